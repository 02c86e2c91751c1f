/* Mirrors the decoding in firmware/drivers: _spinning.py, ld06.py and rplidar.py. */
#include "beams.h"

enum { FEWEST = 50, LD06_SIZE = 47, LD06_SAMPLES = 12, HOLE = 25, RPLIDAR_SIZE = 5, STRIDE = 25 };

static int in_bounds(const ob_lidar *t, int32_t size) {
    if (t->beams < 1 || t->beams > OB_MAX_BEAMS || size < 0) return 0;
    return t->doubts >= 0 && t->doubts < OB_IN_A_ROW;
}

static int32_t word_at(const uint8_t *data) { return data[0] | data[1] << 8; }

static void begin_turn(ob_lidar *t) {
    if (t->is_whole && t->samples > FEWEST) {
        for (int32_t i = 0; i < t->beams; i++) t->turn[i] = t->ranges[i];
        t->has_turn = 1;
    }
    for (int32_t i = 0; i < t->beams; i++) t->ranges[i] = t->range;
    t->is_whole = 1;
    t->samples = 0;
}

static void take(ob_lidar *t, double degrees, double metres) {
    t->degrees = degrees;
    t->samples += t->samples <= FEWEST;
    if (!t->is_whole || !(metres >= t->own)) return;
    double beam = modulo(-degrees * PI / 180 - t->first, 2 * PI) * t->per_radian;
    if (beam >= 0 && beam < t->beams && metres < t->ranges[(int32_t)beam])
        t->ranges[(int32_t)beam] = metres;
}

static uint8_t crc8(const uint8_t *data, int32_t size) {
    uint8_t crc = 0;
    for (int32_t i = 0; i < size; i++) {
        crc ^= data[i];
        for (int32_t bit = 0; bit < 8; bit++) crc = (uint8_t)(crc << 1 ^ (crc & 0x80 ? 0x4D : 0));
    }
    return crc;
}

static void take_packet(ob_lidar *t, const uint8_t *packet) {
    int32_t first = word_at(packet + 4);
    double step = modulo(word_at(packet + 42) - first, 36000) / (LD06_SAMPLES - 1);
    double hole = modulo(modulo(first, 36000) / 100 - t->degrees, 360);
    if (HOLE < hole && hole < 359) t->is_whole = 0;
    for (int32_t i = 0; i < LD06_SAMPLES; i++) {
        double degrees = modulo(first + i * step, 36000) / 100;
        if (degrees < t->degrees - 180) begin_turn(t);
        take(t, degrees, word_at(packet + 6 + 3 * i) / 1000.0);
    }
}

int32_t ob_ld06(ob_lidar *t, const uint8_t *data, int32_t size) {
    if (!in_bounds(t, size)) return OB_BAD_TABLES;
    int32_t i = 0;
    while (i <= size - LD06_SIZE) {
        const uint8_t *packet = data + i;
        int is_sound = packet[0] == 0x54 && packet[1] == 0x2C &&
                       crc8(packet, LD06_SIZE - 1) == packet[LD06_SIZE - 1];
        if (is_sound) take_packet(t, packet);
        i += is_sound ? LD06_SIZE : 1;
    }
    return i;
}

static int follows(double degrees, double before) {
    return fabs(modulo(degrees - before + 180, 360) - 180) < STRIDE;
}

static int parse_sample(const uint8_t *data, ob_sample *sample) {
    double degrees = (data[1] >> 1 | data[2] << 7) / 64.0;
    sample->degrees = modulo(degrees, 360);
    sample->metres = word_at(data + 3) / 4000.0;
    sample->begins = data[0] & 1;
    return (data[0] & 3) != 0 && (data[0] & 3) != 3 && data[1] & 1 && degrees < 361;
}

int32_t ob_rplidar(ob_lidar *t, const uint8_t *data, int32_t size) {
    if (!in_bounds(t, size)) return OB_BAD_TABLES;
    int32_t i = 0;
    while (i <= size - RPLIDAR_SIZE) {
        ob_sample sample;
        if (!parse_sample(data + i, &sample) ||
            (t->doubts && !follows(sample.degrees, t->doubted[t->doubts - 1].degrees))) {
            t->doubts = 0;
            i++;
            continue;
        }
        t->doubted[t->doubts++] = sample;
        i += RPLIDAR_SIZE;
        if (t->doubts < OB_IN_A_ROW) continue;
        sample = t->doubted[0];
        t->doubts--;
        for (int32_t j = 0; j < t->doubts; j++) t->doubted[j] = t->doubted[j + 1];
        if (!follows(sample.degrees, t->degrees)) t->is_whole = 0;
        if (sample.begins && follows(sample.degrees, 0)) begin_turn(t);
        take(t, sample.degrees, sample.metres);
    }
    return i;
}
