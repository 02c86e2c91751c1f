/* Mirrors onboard/navigation/grid_twin.py, function for function. */
#include "cells.h"

enum { HIT = 3, BELIEVED = 5, PROBES = 6 };
#define LOOK_AHEAD 0.7
#define NEAR 0.25
#define ENOUGH_ROOM 0.15
#define ROOM_SLACK 0.02

static int32_t tiles_in(int32_t cells) { return (cells + OB_TILE - 1) / OB_TILE; }

static int in_bounds(const ob_grid *t) {
    return is_grid(t->width, t->height) && t->reach >= 0 && t->reach < 256;
}

static int is_solid(const ob_grid *t, int32_t c) {
    return t->state[c] >= WALL || (t->state[c] == UNKNOWN && !t->blank);
}

static int is_surface(const ob_grid *t, int32_t x, int32_t y) {
    int32_t w = t->width, c = y * w + x;
    if (!is_solid(t, c)) return 0;
    if ((x > 0 && !is_solid(t, c - 1)) || (x + 1 < w && !is_solid(t, c + 1))) return 1;
    return (y > 0 && !is_solid(t, c - w)) || (y + 1 < t->height && !is_solid(t, c + w));
}

int32_t ob_unpack(ob_grid *t, const uint8_t *runs, int32_t size) {
    if (!in_bounds(t)) return OB_BAD_TABLES;
    int64_t value = 0, filled = 0, cells = t->width * t->height;
    for (int32_t i = 0, shift = 0; i < size; i++) {
        value |= (int64_t)(runs[i] & 0x7F) << shift;
        shift += 7;
        if (shift > 35 || filled + (value >> 2) > cells || (value & 3) > WALL) return 0;
        if (runs[i] >= 0x80) continue;
        for (int64_t end = filled + (value >> 2); filled < end; filled++)
            t->state[filled] = (uint8_t)(value & 3);
        value = shift = 0;
    }
    return filled == cells;
}

int32_t ob_inflate(ob_grid *t, int32_t tile, int32_t first) {
    if (!in_bounds(t) || tile < 0 || tile >= tiles_in(t->width) * tiles_in(t->height))
        return OB_BAD_TABLES;
    int32_t w = t->width, r = t->reach, changed = 0;
    int32_t x0 = tile % tiles_in(w) * OB_TILE, x1 = least_of(x0 + OB_TILE, w);
    int32_t y0 = tile / tiles_in(w) * OB_TILE, y1 = least_of(y0 + OB_TILE, t->height);
    for (int32_t y = y0; y < y1; y++)
        for (int32_t x = x0; x < x1; x++) t->gap[y * w + x] = OPEN;
    for (int32_t sy = most_of(0, y0 - r); sy < least_of(t->height, y1 + r); sy++) {
        for (int32_t sx = most_of(0, x0 - r); sx < least_of(w, x1 + r); sx++) {
            if (t->state[sy * w + sx] == FREE || !is_surface(t, sx, sy)) continue;
            int32_t left = most_of(x0, sx - r), right = least_of(x1, sx + r + 1), top = least_of(y1, sy + r + 1);
            for (int32_t y = most_of(y0, sy - r); y < top; y++) {
                const uint8_t *disc = t->disc + size_of(y - sy) * (r + 1);
                uint8_t *gap = t->gap + y * w;
                for (int32_t x = left; x < right; x++)
                    gap[x] = (uint8_t)least_of(gap[x], disc[size_of(x - sx)]);
            }
        }
    }
    for (int32_t y = y0; y < y1; y++) {
        for (int32_t c = y * w + x0; c < y * w + x1; c++) {
            uint8_t cost = is_solid(t, c) ? 0 : t->price[t->gap[c]];
            changed |= cost != t->cost[c];
            t->cost[c] = cost;
            if (first) t->field[c] = t->gap[c];
        }
    }
    t->stale[tile] = 0;
    return changed;
}

static int32_t change(ob_grid *t, int32_t x, int32_t y, uint8_t state) {
    int32_t c = y * t->width + x, r = most_of(t->state[c], state) >= WALL ? t->reach + 1 : 0;
    if (t->state[c] == state) return 0;
    t->state[c] = state;
    for (int32_t ty = most_of(0, y - r) / OB_TILE; ty <= least_of(t->height - 1, y + r) / OB_TILE; ty++)
        for (int32_t tx = most_of(0, x - r) / OB_TILE; tx <= least_of(t->width - 1, x + r) / OB_TILE; tx++)
            t->stale[ty * tiles_in(t->width) + tx] = 1;
    return 1;
}

static int can_change(const ob_grid *t, int32_t c) {
    return t->state[c] == SEEN || t->state[c] == TOLD || t->state[c] == RUMORED || !is_solid(t, c);
}

static int is_inside(const ob_grid *t, double x, double y) {
    return x >= 0 && y >= 0 && x < t->width && y < t->height;
}

int32_t ob_observe(ob_grid *t, int32_t x, int32_t y, int32_t count, int32_t hits, int32_t apart) {
    if (!in_bounds(t) || count > t->room || hits < 0 || hits > count || !is_inside(t, x, y))
        return OB_BAD_TABLES;
    int32_t changes = 0, w = t->width;
    const uint8_t *state = t->state, *evidence = t->evidence;
    for (int32_t i = 0; i < count; i++) {
        double dx = t->xs[i] - (x + 0.5), dy = t->ys[i] - (y + 0.5);
        double longest = fabs(dx) > fabs(dy) ? fabs(dx) : fabs(dy);
        if (!(longest > 1)) continue;
        dx /= longest;
        dy /= longest;
        /* A ray that ends on the map stays on it. */
        int may_leave = !is_inside(t, t->xs[i], t->ys[i]);
        for (double step = 0; step + 1 < longest; step++) {
            double px = x + 0.5 + dx * step, py = y + 0.5 + dy * step;
            if (may_leave && !is_inside(t, px, py)) break;
            int32_t c = (int32_t)py * w + (int32_t)px;
            if ((!evidence[c] && state[c] == FREE) || !can_change(t, c)) continue;
            if (evidence[c]) t->evidence[c]--;
            else changes += change(t, (int32_t)px, (int32_t)py, FREE);
        }
    }
    for (int32_t i = 0; i < hits; i++) {
        if (!is_inside(t, t->xs[i], t->ys[i])) continue;
        int32_t hx = (int32_t)t->xs[i], hy = (int32_t)t->ys[i], c = hy * t->width + hx;
        if (!can_change(t, c) || t->field[c] < apart) continue;
        t->evidence[c] = (uint8_t)least_of(t->evidence[c] + HIT, SURE);
        if (t->evidence[c] >= BELIEVED) changes += change(t, hx, hy, SEEN);
    }
    return changes;
}

int32_t ob_cast(ob_grid *t, const ob_scan *s, double x, double y, double theta, int32_t first,
                int32_t stride, double sight, int32_t sweep, double seam, double turn) {
    if (!is_scan(s) || first < 0 || first > OB_MAX_BEAMS || stride < 1 || stride > OB_MAX_BEAMS)
        return OB_BAD_TABLES;
    int32_t hits = 0, count = 0;
    for (int32_t beam = first; beam < s->count; beam += stride, count++)
        hits += s->ranges[beam] < sight;
    if (count > t->room) return OB_BAD_TABLES;
    for (int32_t beam = first, hit = 0, miss = hits; beam < s->count; beam += stride) {
        int is_hit = s->ranges[beam] < sight;
        int32_t i = is_hit ? hit++ : miss++;
        double reach = (is_hit ? s->ranges[beam] : sight) / t->resolution + INTO_CELL;
        double angle = theta + bearing_of(s, beam) - turn * age_of(s, beam, sweep, seam);
        t->xs[i] = x + reach * cos(angle);
        t->ys[i] = y + reach * sin(angle);
    }
    return hits;
}

/* Its twin is Grid.center, in grid.py. */
int32_t ob_centers(ob_grid *t, const int32_t *cells, int32_t count, ob_point *centers) {
    if (!in_bounds(t) || count < 0) return OB_BAD_TABLES;
    for (int32_t i = 0; i < count; i++) {
        centers[i].x = t->left + (cells[i] % t->width + 0.5) * t->resolution;
        centers[i].y = t->bottom + (cells[i] / t->width + 0.5) * t->resolution;
    }
    return 0;
}

static double clearance_at(const ob_grid *t, double x, double y) {
    double column = (x - t->left) / t->resolution, row = (y - t->bottom) / t->resolution;
    if (!is_inside(t, column, row)) return 0;
    int32_t c = (int32_t)row * t->width + (int32_t)column;
    return t->cost[c] && t->cost[c] <= SNUG ? t->gap[c] * t->unit - t->resolution / 2 : 0;
}

static int is_clear(const ob_grid *t, double x, double y, ob_point to, double least) {
    for (int32_t k = 1; k < PROBES; k++)
        if (clearance_at(t, x + (to.x - x) * k / PROBES, y + (to.y - y) * k / PROBES) < least)
            return 0;
    return 1;
}

int32_t ob_short_cut(ob_grid *t, const ob_point *path, int32_t count, double x, double y,
                     double radius) {
    if (!in_bounds(t) || count < 1) return OB_BAD_TABLES;
    int32_t last = 0;
    while (last + 1 < count && !(length(path[last].x - x, path[last].y - y) > LOOK_AHEAD)) last++;
    for (int32_t i = last; i > 0; i -= 2) {
        if (length(path[i].x - x, path[i].y - y) < NEAR) return i;
        double room = fmin(clearance_at(t, x, y), radius + ENOUGH_ROOM);
        for (int32_t j = 0; j <= i; j++) room = fmin(room, clearance_at(t, path[j].x, path[j].y));
        if (is_clear(t, x, y, path[i], fmax(room, radius) - ROOM_SLACK)) return i;
    }
    return least_of(2, last);
}
