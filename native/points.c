/* Mirrors onboard/percepts/points_twin.py, function for function, and `place` in lookout.py. */
#include <string.h>

#include "beams.h"

#define SECTOR 0.07
#define STRAIGHT 0.01
#define TOUCHING 0.8
#define SAME_SURFACE 0.5
#define NEARER 0.05
#define FARTHER 0.35
#define ASIDE 0.04

static int in_bounds(const ob_points *t) {
    if (t->slots < 0 || t->slots > OB_MAX_POINTS || t->room > OB_MAX_POINTS || t->first[0]) return 0;
    for (int32_t part = 0; part < 2 * t->slots; part++)
        if (t->first[part] > t->first[part + 1]) return 0;
    return t->first[2 * t->slots] <= t->room;
}

static int32_t count_of(const ob_points *t) { return t->first[2 * t->slots]; }

int32_t ob_put(ob_points *t, int32_t part, const ob_point *points, int32_t count, int32_t keep) {
    if (!in_bounds(t) || part < 0 || part >= 2 * t->slots || count < 0 || count > OB_MAX_POINTS)
        return OB_BAD_TABLES;
    int32_t begin = t->first[part + (keep != 0)], end = t->first[part + 1];
    int32_t more = count - (end - begin);
    if (count_of(t) + more > t->room) return count_of(t) + more - t->room;
    if (count_of(t) > end)
        memmove(t->points + end + more, t->points + end,
                (size_t)(count_of(t) - end) * sizeof *points);
    for (int32_t i = 0; i < count; i++) t->points[begin + i] = points[i];
    for (int32_t later = part + 1; later <= 2 * t->slots; later++) t->first[later] += more;
    return 0;
}

static int32_t likely_edge(const ob_scan *s, int32_t beam) {
    int32_t edge = 0;
    double nearest = s->ranges[beam];
    for (int32_t side = -1; side <= 1; side += 2) {
        if (!(s->cone > TOUCHING * spacing_of(s))) continue;
        if (!(s->fov > ALL_ROUND) && (beam + side < 0 || beam + side >= s->count)) continue;
        double beside = s->ranges[(beam + side + s->count) % s->count];
        if (SAME_SURFACE * s->ranges[beam] < beside && beside < nearest) {
            edge = side;
            nearest = beside;
        }
    }
    return edge;
}

int32_t ob_take(ob_points *t, int32_t slot, const ob_scan *s, double horizon) {
    if (!in_bounds(t) || !is_scan(s) || slot < 0 || slot >= t->slots) return OB_BAD_TABLES;
    double beams = SECTOR / spacing_of(s), limit = horizon + length(s->ahead, s->left);
    int32_t stride = beams < 1 ? 1 : beams < s->beams ? (int32_t)beams : s->beams;
    int32_t steps = (int32_t)(s->cone / (4 * SECTOR) + 0.5) * 2;
    int32_t most = (s->count + stride - 1) / stride * (steps + 1), likely = 0, possible = 0;
    if (count_of(t) + 2 * most > t->room) return count_of(t) + 2 * most - t->room;
    limit = limit < s->range ? limit : s->range;
    for (int32_t first = 0; first < s->count; first += stride) {
        int32_t beam = first;
        for (int32_t i = first + 1; i < first + stride && i < s->count; i++)
            if (s->ranges[i] < s->ranges[beam]) beam = i;
        double distance = s->ranges[beam];
        if (!(distance < limit)) continue;
        int32_t edge = steps ? likely_edge(s, beam) : 0;
        for (int32_t step = 0; step <= steps; step++) {
            double across = steps ? 2.0 * step / steps - 1 : 0;
            double bearing = bearing_of(s, beam) + across * s->cone / 2;
            ob_point *point = t->fresh + (edge && edge != across ? most + possible++ : likely++);
            point->x = s->ahead + distance * cos(bearing);
            point->y = s->left + distance * sin(bearing);
        }
    }
    ob_put(t, slot, t->fresh, likely, 0);
    return ob_put(t, t->slots + slot, t->fresh + most, possible, 0);
}

int32_t ob_move(ob_points *t, double travel, double turn) {
    if (!in_bounds(t)) return OB_BAD_TABLES;
    double c = cos(turn), s = sin(turn);
    for (ob_point *p = t->points, *end = p + count_of(t); p < end; p++) {
        double x = p->x - travel, y = p->y;
        p->x = x * c + y * s;
        p->y = y * c - x * s;
    }
    return 0;
}

int32_t ob_nearest(const ob_points *t) {
    if (!in_bounds(t)) return OB_BAD_TABLES;
    int32_t nearest = t->first[t->slots];
    double least = INFINITY;
    for (int32_t i = 0; i < t->first[t->slots]; i++) {
        double square = t->points[i].x * t->points[i].x + t->points[i].y * t->points[i].y;
        if (square < least) {
            nearest = i;
            least = square;
        }
    }
    return nearest;
}

double ob_run(const ob_points *t, double bearing, double reach, int32_t wary) {
    if (!in_bounds(t)) return OB_BAD_TABLES;
    double c = cos(bearing), s = sin(bearing), room = INFINITY;
    for (int32_t i = 0; i < t->first[wary ? 2 * t->slots : t->slots]; i++) {
        double x = t->points[i].x, y = t->points[i].y, aside = y * c - x * s, ahead = x * c + y * s;
        if (!(fabs(aside) < reach && ahead > 0)) continue;
        ahead -= sqrt(reach * reach - aside * aside);
        if (ahead < room) room = ahead;
    }
    return room;
}

double ob_room(const ob_points *t, int32_t direction, double curvature, double reach) {
    if (!in_bounds(t)) return OB_BAD_TABLES;
    double room = ob_run(t, direction > 0 ? 0 : PI, reach, 1);
    if (!(STRAIGHT < fabs(curvature) && fabs(curvature) < 1 / reach)) return room;
    double center = 1 / curvature, radius = fabs(center);
    for (int32_t i = 0; i < count_of(t); i++) {
        double x = t->points[i].x, y = t->points[i].y;
        if (!((direction > 0 ? x > 0 : x < 0) && (center > 0 ? y > -reach : y < reach))) continue;
        double aside = length(x, y - center) - radius;
        if (!(fabs(aside) < reach)) continue;
        double ahead = radius * atan2(fabs(x), radius - y * center / radius);
        ahead -= sqrt(reach * reach - aside * aside);
        if (ahead < room) room = ahead;
    }
    return room;
}

/* Where the twin sorts the sightings and takes the first that fits, this takes the least. */
int32_t ob_place(ob_points *known, ob_scan *s, double horizon, ob_point *placed, int32_t room) {
    if (!in_bounds(known) || !is_scan(s) || room < s->count) return OB_BAD_TABLES;
    int32_t count = 0, points = known->first[known->slots];
    ob_point *sightings = known->fresh; /* Distance, and bearing from the middle of the field. */
    for (int32_t i = 0; i < points; i++) {
        double x = known->points[i].x - s->ahead, y = known->points[i].y - s->left;
        sightings[i].x = length(x, y);
        sightings[i].y = wrap(atan2(y, x) - s->facing);
    }
    for (int32_t beam = 0; beam < s->count; beam++) {
        double echo = s->ranges[beam], middle = bearing_of(s, beam) - s->facing;
        const ob_point *best = NULL;
        if (!(echo < s->range && echo < horizon)) continue;
        for (const ob_point *p = sightings; p < sightings + points; p++) {
            if (p->x > echo + FARTHER || !(p->x > echo - NEARER)) continue;
            if (best && (p->x > best->x || (p->x == best->x && p->y > best->y))) continue;
            if (fabs(wrap(p->y - middle)) < s->cone / 2 + ASIDE) best = p;
        }
        if (!best) continue;
        s->ranges[beam] = s->range;
        placed[count].x = s->ahead + echo * cos(s->facing + best->y);
        placed[count++].y = s->left + echo * sin(s->facing + best->y);
    }
    return count;
}
