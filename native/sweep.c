/* Mirrors onboard/navigation/sweep_twin.py, function for function. */
#include "cells.h"

enum { NEXT, USED, FOUND, LIMIT };
enum { WORST = 100, SHUFFLE = 13, MOST_MISS = 60, TURNS = 6 };
#define NEAR 7.0
#define FARTHEST 100.0

static int is_sound(const ob_sweep *t) {
    return is_grid(t->width, t->height) && t->stride >= 1 && t->resolution >= 0.01;
}

int32_t ob_begin_sweep(ob_sweep *t, const ob_outline *o) {
    if (!is_sound(t) || o->count < 0 || o->count > OB_ECHOES) return OB_BAD_TABLES;
    const ob_echo *echoes[OB_ECHOES];
    int32_t count = 0;
    for (int32_t pass = 0; pass < 2 && count < OB_PROBES; pass++) {
        count = 0;
        for (const ob_echo *e = o->echoes; e < o->echoes + o->count; e++)
            if (e->kind != OB_SILENT && length(e->x, e->y) < (pass ? FARTHEST : NEAR))
                echoes[count++] = e;
    }
    int32_t used = least_of(count, OB_PROBES);
    for (int32_t heading = 0; heading < OB_HEADINGS; heading++) {
        double c = cos(2 * PI * heading / OB_HEADINGS), s = sin(2 * PI * heading / OB_HEADINGS);
        for (int32_t k = 0; k < used; k++) {
            int32_t probe = used == OB_PROBES ? k * SHUFFLE % OB_PROBES : k;
            const ob_echo *e = echoes[probe * count / used];
            int32_t *offset = t->offsets + 2 * (heading * OB_PROBES + k);
            offset[0] = (int32_t)floor((e->x * c - e->y * s) / t->resolution + 0.5);
            offset[1] = (int32_t)floor((e->x * s + e->y * c) / t->resolution + 0.5);
        }
    }
    t->memory[NEXT] = t->memory[FOUND] = 0;
    t->memory[USED] = used;
    t->memory[LIMIT] = MOST_MISS * used;
    return used;
}

static void keep(ob_sweep *t, int32_t x, int32_t y, int32_t heading, int32_t miss) {
    int32_t *leads = t->leads, end = 4 * t->memory[FOUND], slot = end, worst = 0;
    for (int32_t i = 0; i < end; i += 4) {
        if (leads[i + 3] > leads[worst + 3]) worst = i;
        if (size_of(leads[i] - x) > t->apart || size_of(leads[i + 1] - y) > t->apart) continue;
        if ((leads[i + 2] - heading + TURNS + OB_HEADINGS) % OB_HEADINGS > 2 * TURNS) continue;
        if (leads[i + 3] <= miss) return;
        slot = i;
    }
    if (slot == 4 * OB_LEADS) slot = worst;
    else if (slot == end) t->memory[FOUND]++;
    leads[slot] = x;
    leads[slot + 1] = y;
    leads[slot + 2] = heading;
    leads[slot + 3] = miss;
    if (t->memory[FOUND] < OB_LEADS) return;
    t->memory[LIMIT] = 0;
    for (int32_t i = 3; i < 4 * OB_LEADS; i += 4)
        t->memory[LIMIT] = most_of(t->memory[LIMIT], leads[i]);
}

static int32_t try_place(ob_sweep *t, int32_t x, int32_t y) {
    const uint8_t *field = t->field, *misses = t->miss;
    uint32_t width = (uint32_t)t->width, height = (uint32_t)t->height;
    int32_t lookups = 0, used = t->memory[USED];
    for (int32_t heading = 0; heading < OB_HEADINGS; heading++) {
        const int32_t *offset = t->offsets + 2 * heading * OB_PROBES;
        int32_t miss = 0, limit = t->memory[LIMIT], k = 0;
        while (k < used) {
            uint32_t px = (uint32_t)x + (uint32_t)offset[2 * k];
            uint32_t py = (uint32_t)y + (uint32_t)offset[2 * k + 1];
            miss += px < width && py < height ? misses[field[py * width + px]] : WORST;
            k++;
            if (miss >= limit) break;
        }
        lookups += k;
        if (miss >= limit) continue;
        lookups += 2 * OB_LEADS;
        keep(t, x, y, heading, miss);
    }
    return lookups;
}

int32_t ob_go_on(ob_sweep *t, int32_t lookups) {
    int32_t *memory = t->memory;
    if (!is_sound(t) || memory[NEXT] < 0 || memory[USED] > OB_PROBES) return OB_BAD_TABLES;
    if (memory[FOUND] < 0 || memory[FOUND] > OB_LEADS) return OB_BAD_TABLES;
    int32_t columns = (t->width - 1) / t->stride + 1, rows = (t->height - 1) / t->stride + 1;
    while (memory[NEXT] < columns * rows && lookups > 0) {
        int32_t x = memory[NEXT] % columns * t->stride, y = memory[NEXT] / columns * t->stride;
        memory[NEXT]++;
        lookups--;
        if (t->state[y * t->width + x] == FREE && t->field[y * t->width + x] >= t->tightest)
            lookups -= try_place(t, x, y);
    }
    return memory[NEXT] >= columns * rows;
}
