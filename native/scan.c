/* Mirrors onboard/sensing/scan_twin.py, function for function. */
#include "beams.h"

enum { STEADY, AWAY, BACK };
#define MOST 0.9

int32_t ob_is_plain(const ob_scan *s) {
    if (!is_scan(s)) return OB_BAD_TABLES;
    for (int32_t i = 0; i < s->count; i++)
        if (!(s->ranges[i] > s->min_range && s->ranges[i] <= s->range)) return 0;
    return s->count == s->beams;
}

int32_t ob_shortest(const ob_scan *s) {
    if (!is_scan(s) || !s->count) return OB_BAD_TABLES;
    int32_t beam = 0;
    double least = s->ranges[0];
    for (int32_t i = 1; i < s->count; i++)
        if (s->ranges[i] < least) least = s->ranges[beam = i];
    return beam;
}

int32_t ob_hears(const ob_scan *s, double limit, double bearing, double width) {
    if (!is_scan(s)) return OB_BAD_TABLES;
    for (int32_t i = 0; i < s->count; i++)
        if (s->ranges[i] <= limit && fabs(wrap(bearing_of(s, i) - bearing)) <= width) return 1;
    return 0;
}

static int draws_back(const double *near, const double *far, int32_t count, double leap,
                      double reach) {
    int32_t able = 0, leaps = 0;
    for (int32_t i = 0; i < count; i++) {
        if (!(near[i] < reach - 2 * leap)) continue;
        able++;
        leaps += far[i] > near[i] + leap;
    }
    if (2 * able < count && far[0] <= near[0] + leap) return 0;
    return able >= 3 && able >= count / 8 && leaps >= MOST * able;
}

int32_t ob_leap(ob_scan *s, double metres) {
    if (!is_scan(s)) return OB_BAD_TABLES;
    double now[OB_SAMPLED] = {0};
    int32_t count = 0, leap = STEADY;
    for (int32_t i = 0; i < s->count; i += s->count / OB_SAMPLED + 1) {
        int32_t place = count++;
        for (; place > 0 && now[place - 1] > s->ranges[i]; place--) now[place] = now[place - 1];
        now[place] = s->ranges[i];
    }
    for (int32_t i = 0; i < s->count; i++)
        if (s->ranges[i] < now[0]) now[0] = s->ranges[i];
    if (s->sampled == count) {
        if (draws_back(s->sample, now, count, metres, s->range)) leap = AWAY;
        else if (draws_back(now, s->sample, count, metres, s->range)) leap = BACK;
    }
    for (int32_t i = 0; i < count; i++) s->sample[i] = now[i];
    s->sampled = count;
    return leap;
}
