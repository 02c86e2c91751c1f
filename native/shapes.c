/* A scan in pieces, and which have moved. Its twin is onboard/people/shapes_twin.py. */
#include <math.h>

#include "kernels.h"

#define TURN 6.283185307179586
#define JOINED 0.1
#define SLANT 2.0
#define WIDE 0.45
#define LONG 2.0
#define FEWEST 3
#define FITS 6
#define DEPTH 0.7
#define ASIDE 0.03

static double span(double x, double y) { return sqrt(x * x + y * y); }

static double apart(const ob_shapes *t, int32_t a, int32_t b) {
    return span(t->xs[a] - t->xs[b], t->ys[a] - t->ys[b]);
}

static int was_empty(const ob_shapes *t, int32_t now, double x, double y) {
    for (int32_t back = 2; back < t->rows; back += 2) {
        int32_t old = (now + t->rows - back) % t->rows;
        const double *view = t->views + 4 * old;
        double dx = x - view[0], dy = y - view[1], reach = span(dx, dy);
        if (view[3] < 0 || reach < t->radius) continue;
        double angle = fmod(atan2(dy, dx) - view[2] - t->edge, TURN);
        double blur = view[3] + t->views[4 * now + 3] + ASIDE / reach;
        if (angle < 0) angle += TURN;
        if (!(angle >= 0 && blur >= 0)) continue; /* Not a number. */
        int32_t beam = (int32_t)(angle / t->spacing);
        int32_t side = 1 + (int32_t)(fmin(blur, TURN / 2) / t->spacing);
        side += t->ranges[old * t->beams + beam % t->beams] >= t->sight;
        int32_t i = beam - side;
        if (!t->all_round && !(side <= beam && beam < t->beams - side)) continue;
        for (; i <= beam + side; i++)
            if (t->ranges[old * t->beams + (i % t->beams + t->beams) % t->beams] < reach + t->slack)
                break;
        if (i > beam + side) return 1;
    }
    return 0;
}

static void fit(ob_shapes *t, int32_t now, int32_t first, int32_t last, int32_t piece) {
    double n = last - first + 1, x = 0, y = 0;
    for (int32_t i = first; i <= last; i++) x += t->xs[i] / n, y += t->ys[i] / n;
    double dx = x - t->views[4 * now], dy = y - t->views[4 * now + 1];
    double push = DEPTH * t->radius / (span(dx, dy) + 1e-9);
    x += push * dx, y += push * dy;
    for (int32_t round = 0; round < FITS; round++) {
        double sx = 0, sy = 0;
        for (int32_t i = first; i <= last; i++) {
            dx = x - t->xs[i], dy = y - t->ys[i];
            double pull = t->radius / (span(dx, dy) + 1e-9) - 1;
            sx += pull * dx, sy += pull * dy;
        }
        x += sx / n, y += sy / n;
    }
    t->pieces[3 * piece] = x, t->pieces[3 * piece + 1] = y;
}

static int32_t cut(ob_shapes *t, int32_t now, int32_t first, int32_t last, int32_t count) {
    int is_wall = apart(t, first, last) > LONG;
    while (first <= last && count < t->room) {
        int32_t end = first, votes = 0;
        while (end < last && apart(t, first, end + 1) < WIDE) end++;
        if (end - first + 1 >= FEWEST) {
            for (int32_t i = first; i <= end; i += (end - first) / 6 + 1)
                votes += was_empty(t, now, t->xs[i], t->ys[i]);
            int has_moved = votes >= 2;
            t->tally[0] += has_moved, t->tally[1] += is_wall, t->tally[2] += is_wall * has_moved;
            if (has_moved || !is_wall) {
                fit(t, now, first, end, count);
                t->pieces[3 * count++ + 2] = has_moved;
            }
        }
        first = end + 1;
    }
    return count;
}

static int is_echo(const ob_shapes *t, double range) {
    return t->nearest < range && range < t->sight;
}

int32_t ob_cut_scan(ob_shapes *t, int32_t now) {
    if (t->beams < 1 || t->beams > OB_MAX_BEAMS || now < 0 || now >= t->rows ||
        !(t->spacing > 1e-8))
        return OB_BAD_TABLES;
    const double *ranges = t->ranges + now * t->beams, *view = t->views + 4 * now;
    int32_t count = 0, first = 0;
    for (int32_t i = 0; i < t->beams; i++) {
        double angle = view[2] + t->edge + (i + 0.5) * t->spacing;
        t->xs[i] = view[0] + ranges[i] * cos(angle);
        t->ys[i] = view[1] + ranges[i] * sin(angle);
    }
    t->tally[0] = t->tally[1] = t->tally[2] = 0;
    for (int32_t last = 0; last < t->beams; last++) {
        if (!is_echo(t, ranges[last])) {
            first = last + 1;
        } else if (last + 1 == t->beams || !is_echo(t, ranges[last + 1]) ||
                   apart(t, last, last + 1) > JOINED + SLANT * ranges[last] * t->spacing) {
            count = cut(t, now, first, last, count);
            first = last + 1;
        }
    }
    return count;
}
