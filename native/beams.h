/* Mirrors onboard/geometry.py and onboard/sensing/beams.py, for the kernels that take a scan. */
#ifndef OUTBID_BEAMS_H
#define OUTBID_BEAMS_H

#include <math.h>

#include "kernels.h"

#define PI 3.141592653589793
#define ALL_ROUND 6.28

/* Python's %, for a divisor above 0. */
static inline double modulo(double value, double divisor) {
    if (value >= 0 && value < divisor) return value;
    double rest = fmod(value, divisor);
    return rest < 0 ? rest + divisor : rest;
}

static inline int32_t least_of(int32_t a, int32_t b) { return a < b ? a : b; }
static inline int32_t most_of(int32_t a, int32_t b) { return a > b ? a : b; }
static inline int32_t size_of(int32_t a) { return a < 0 ? -a : a; }
static inline double wrap(double angle) { return modulo(angle + PI, 2 * PI) - PI; }
static inline double length(double x, double y) { return sqrt(x * x + y * y); }
static inline double spacing_of(const ob_scan *s) { return s->fov / s->beams; }

static inline double bearing_of(const ob_scan *s, int32_t beam) {
    return s->facing - s->fov / 2 + (beam + 0.5) * spacing_of(s);
}

/* Its twin is in onboard/navigation/outline_twin.py. */
static inline double age_of(const ob_scan *s, int32_t beam, int32_t sweep, double seam) {
    return sweep ? modulo(sweep * (beam + 0.5) / s->beams - seam, 1) * s->fov / (2 * PI) : 0;
}

static inline int is_scan(const ob_scan *s) {
    if (s->beams < 1 || s->beams > OB_MAX_BEAMS || s->count < 0 || s->count > s->beams) return 0;
    return s->fov > 0 && s->cone >= 0 && s->cone < 4 * PI;
}

#endif
