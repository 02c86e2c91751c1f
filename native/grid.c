/* Mirrors onboard/navigation/grid_twin.py, function for function. */
#include "beams.h"

enum { FREE, UNKNOWN, WALL, SEEN, FELT };
enum { HIT = 3, BELIEVED = 5, SURE = 9, OPEN = 255 };
enum { PRIOR = 0, VARIANCES = 3, POSE = 5, MERIT = 8 };
enum { MOST_BEAMS = 120, MOST_POINTS = 90, PROBES = 6 };
#define INTO_CELL 0.35
#define LOOK_AHEAD 0.7
#define NEAR 0.25
#define ENOUGH_ROOM 0.15
#define ROOM_SLACK 0.02

static int32_t min(int32_t a, int32_t b) { return a < b ? a : b; }
static int32_t max(int32_t a, int32_t b) { return a > b ? a : b; }
static int32_t size_of(int32_t a) { return a < 0 ? -a : a; }
static int32_t tiles_in(int32_t cells) { return (cells + OB_TILE - 1) / OB_TILE; }

static int in_bounds(const ob_grid *t) {
    if (t->width < 1 || t->height < 1 || t->width > OB_MAX_CELLS / t->height) return 0;
    return t->reach >= 0 && t->reach < 256;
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
    int32_t x0 = tile % tiles_in(w) * OB_TILE, x1 = min(x0 + OB_TILE, w);
    int32_t y0 = tile / tiles_in(w) * OB_TILE, y1 = min(y0 + OB_TILE, t->height);
    for (int32_t y = y0; y < y1; y++)
        for (int32_t x = x0; x < x1; x++) t->gap[y * w + x] = OPEN;
    for (int32_t sy = max(0, y0 - r); sy < min(t->height, y1 + r); sy++) {
        for (int32_t sx = max(0, x0 - r); sx < min(w, x1 + r); sx++) {
            if (t->state[sy * w + sx] == FREE || !is_surface(t, sx, sy)) continue;
            int32_t left = max(x0, sx - r), right = min(x1, sx + r + 1), top = min(y1, sy + r + 1);
            for (int32_t y = max(y0, sy - r); y < top; y++) {
                const uint8_t *disc = t->disc + size_of(y - sy) * (r + 1);
                uint8_t *gap = t->gap + y * w;
                for (int32_t x = left; x < right; x++)
                    gap[x] = (uint8_t)min(gap[x], disc[size_of(x - sx)]);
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
    int32_t c = y * t->width + x, r = max(t->state[c], state) >= WALL ? t->reach + 1 : 0;
    if (t->state[c] == state) return 0;
    t->state[c] = state;
    for (int32_t ty = max(0, y - r) / OB_TILE; ty <= min(t->height - 1, y + r) / OB_TILE; ty++)
        for (int32_t tx = max(0, x - r) / OB_TILE; tx <= min(t->width - 1, x + r) / OB_TILE; tx++)
            t->stale[ty * tiles_in(t->width) + tx] = 1;
    return 1;
}

static int can_change(const ob_grid *t, int32_t c) {
    return t->state[c] == SEEN || !is_solid(t, c);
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
        t->evidence[c] = (uint8_t)min(t->evidence[c] + HIT, SURE);
        if (t->evidence[c] >= BELIEVED) changes += change(t, hx, hy, SEEN);
    }
    return changes;
}

double ob_fit(ob_grid *t, int32_t count, double x, double y, double cosine, double sine) {
    if (!in_bounds(t) || count < 0 || count > t->room) return OB_BAD_TABLES;
    double total = 0;
    for (int32_t i = 0; i < count; i++) {
        double px = x + t->xs[i] * cosine - t->ys[i] * sine - 0.5;
        double py = y + t->xs[i] * sine + t->ys[i] * cosine - 0.5;
        if (!is_inside(t, px, py) || !is_inside(t, px + 1, py + 1)) continue;
        const uint8_t *low = t->field + (int32_t)py * t->width + (int32_t)px, *high = low + t->width;
        double u = px - (int32_t)px, v = py - (int32_t)py;
        double below = t->likeness[low[0]] * (1 - u) + t->likeness[low[1]] * u;
        double above = t->likeness[high[0]] * (1 - u) + t->likeness[high[1]] * u;
        total += below * (1 - v) + above * v;
    }
    return total;
}

int32_t ob_cast(ob_grid *t, const ob_scan *s, double x, double y, double theta, int32_t first,
                int32_t stride, double sight) {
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
        double angle = theta + bearing_of(s, beam);
        t->xs[i] = x + reach * cos(angle);
        t->ys[i] = y + reach * sin(angle);
    }
    return hits;
}

int32_t ob_gather(ob_grid *t, const ob_scan *s) {
    if (!is_scan(s) || t->room < MOST_POINTS) return OB_BAD_TABLES;
    int32_t beams[2 * MOST_BEAMS], echoes = 0;
    for (int32_t beam = 0; beam < s->count; beam += max(1, s->count / MOST_BEAMS))
        if (s->ranges[beam] < s->range) beams[echoes++] = beam;
    int32_t count = min(echoes, MOST_POINTS);
    for (int32_t i = 0; i < count; i++) {
        int32_t beam = beams[i * echoes / count];
        double x = s->ahead + s->ranges[beam] * cos(bearing_of(s, beam));
        double y = s->left + s->ranges[beam] * sin(bearing_of(s, beam));
        double stretch = 1 / t->resolution + INTO_CELL / (length(x, y) + 1e-6);
        t->xs[i] = x * stretch;
        t->ys[i] = y * stretch;
    }
    return count;
}

int32_t ob_attempt(ob_grid *t, int32_t count, double x, double y, double theta) {
    if (!in_bounds(t) || count < 0 || count > t->room) return OB_BAD_TABLES;
    double *m = t->match, dx = x - m[PRIOR], dy = y - m[PRIOR + 1], turn = theta - m[PRIOR + 2];
    double surprise = (dx * dx + dy * dy) / m[VARIANCES] + turn * turn / m[VARIANCES + 1];
    double column = (x - t->left) / t->resolution, row = (y - t->bottom) / t->resolution;
    double merit = ob_fit(t, count, column, row, cos(theta), sin(theta)) - surprise / 2;
    if (!(merit > m[MERIT] + 1e-6)) return 0;
    m[POSE] = x;
    m[POSE + 1] = y;
    m[POSE + 2] = theta;
    m[MERIT] = merit;
    return 1;
}

int32_t ob_climb(ob_grid *t, int32_t count, double step, double turn) {
    if (!in_bounds(t) || count < 0 || count > t->room) return OB_BAD_TABLES;
    double x = t->match[POSE], y = t->match[POSE + 1], theta = t->match[POSE + 2];
    int32_t gains = 0;
    for (int32_t sign = 1; sign >= -1; sign -= 2) {
        gains += ob_attempt(t, count, x + sign * step, y, theta);
        gains += ob_attempt(t, count, x, y + sign * step, theta);
        gains += ob_attempt(t, count, x, y, theta + sign * turn);
    }
    return gains;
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
    return t->cost[c] ? t->gap[c] * t->unit - t->resolution / 2 : 0;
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
    return min(2, last);
}
