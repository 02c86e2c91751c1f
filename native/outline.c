/* Mirrors onboard/navigation/outline_twin.py, function for function. */
#include "beams.h"

enum { MOST_BEAMS = 720, MISSED = 3, FEWEST = 4 };
#define APART 0.07
#define SILENT_APART 0.05
#define SILENT_RANGE 0.9
#define JOINED 0.1
#define SLANT 2.5
#define WIDEST 1.5
#define FLAT 0.03
#define ROUGH 0.045
#define THIN 0.25
#define LONG_EXTENT 1.0
#define SPAN 0.2
#define WIDE_SPAN 0.6

typedef struct {
    double x, y, range;
    int32_t beam;
} hit;

static double apart(const hit *a, const hit *b) { return length(a->x - b->x, a->y - b->y); }

static double off_line(const hit *a, const hit *b, const hit *c) {
    double cross = (b->x - a->x) * (c->y - a->y) - (b->y - a->y) * (c->x - a->x);
    return fabs(cross) / (apart(a, c) + 1e-9);
}

static int are_in_line(const hit *hits, int32_t count, int32_t i) {
    if (i < 1 || i >= count - 1 || hits[i + 1].beam - hits[i - 1].beam > MISSED + 1) return 0;
    double before = apart(hits + i - 1, hits + i), after = apart(hits + i, hits + i + 1);
    return before < 3 * after && after < 3 * before &&
           off_line(hits + i - 1, hits + i, hits + i + 1) < FLAT;
}

static int are_joined(const hit *hits, int32_t count, int32_t i, double spacing) {
    int32_t beams = least_of(hits[i + 1].beam - hits[i].beam, MISSED);
    double gap = apart(hits + i, hits + i + 1);
    if (gap < JOINED + hits[i].range * spacing * (SLANT + beams - 1)) return 1;
    return gap < WIDEST && (are_in_line(hits, count, i) || are_in_line(hits, count, i + 1));
}

static int is_before(const hit *hits, int32_t count, int32_t i, int32_t other) {
    if (other < 0 || other >= count || size_of(hits[other].beam - hits[i].beam) > MISSED) return 1;
    return hits[other].range > hits[i].range;
}

static int32_t kind_of(const hit *hits, int32_t count, int32_t first, int32_t last,
                       int32_t last_beam, double reach) {
    const hit *middle = hits + (first + last) / 2;
    double extent = fmax(apart(hits + first, hits + last), apart(hits + first, middle));
    if (extent >= THIN) return extent >= LONG_EXTENT ? OB_LONG : OB_SHORT;
    if (!hits[first].beam || hits[last].beam == last_beam) return OB_LOOSE;
    if (hits[first].range > SILENT_RANGE * reach) return OB_LOOSE;
    if (!is_before(hits, count, first, first - 1)) return OB_LOOSE;
    return is_before(hits, count, last, last + 1) ? OB_POST : OB_LOOSE;
}

static int32_t end_of(const hit *hits, int32_t i, int32_t end, int32_t way, double span) {
    int32_t j = i;
    while (j != end && apart(hits + j, hits + i) < span) j += way;
    return j;
}

static int is_straight(const hit *hits, int32_t a, int32_t b) {
    if (b - a < FEWEST || apart(hits + a, hits + b) < WIDE_SPAN) return 0;
    for (int32_t i = a + 1; i < b; i++)
        if (!(off_line(hits + a, hits + i, hits + b) < ROUGH)) return 0;
    return 1;
}

static ob_echo echo_of(const ob_outline *out, const hit *hits, int32_t i, int32_t first,
                       int32_t last, int32_t kind) {
    double nx = out->ahead - hits[i].x, ny = out->left - hits[i].y;
    if (kind >= OB_SHORT) {
        int32_t a = end_of(hits, i, first, -1, SPAN), b = end_of(hits, i, last, 1, SPAN);
        nx = hits[a].y - hits[b].y;
        ny = hits[b].x - hits[a].x;
        if (kind == OB_LONG && is_straight(hits, end_of(hits, i, first, -1, WIDE_SPAN),
                                           end_of(hits, i, last, 1, WIDE_SPAN)))
            kind = OB_STRAIGHT;
    }
    double size = length(nx, ny) + 1e-9;
    return (ob_echo){hits[i].x, hits[i].y, nx / size, ny / size, kind};
}

int32_t ob_outline_of(ob_outline *out, const ob_scan *s, int32_t sweep, double seam, double travel,
                      double turn) {
    if (!is_scan(s)) return OB_BAD_TABLES;
    out->ahead = s->ahead;
    out->left = s->left;
    hit hits[MOST_BEAMS];
    ob_echo all[MOST_BEAMS]; /* The silent ones fill it from the end. */
    int32_t stride = (s->count - 1) / MOST_BEAMS + 1, count = 0, silent = 0, kept = 0;
    double spacing = spacing_of(s), quiet = 0;
    for (int32_t beam = 0; beam < s->count; beam += stride) {
        int is_echo = s->ranges[beam] < s->range;
        quiet = is_echo ? 0 : quiet + spacing * stride;
        if (!is_echo && !(quiet >= SILENT_APART)) continue;
        quiet = 0;
        double age = age_of(s, beam, sweep, seam), angle = bearing_of(s, beam) - turn * age;
        double distance = is_echo ? s->ranges[beam] : SILENT_RANGE * s->range;
        double cosine = cos(angle), sine = sin(angle);
        double x = s->ahead + distance * cosine - travel * age, y = s->left + distance * sine;
        if (is_echo) hits[count++] = (hit){x, y, distance, beam / stride};
        else all[MOST_BEAMS - ++silent] = (ob_echo){x, y, -cosine, -sine, OB_SILENT};
    }
    for (int32_t first = 0, last = 0; last < count; last++) {
        if (last + 1 < count && are_joined(hits, count, last, spacing * stride)) continue;
        int32_t kind = kind_of(hits, count, first, last, (s->count - 1) / stride, s->range);
        for (int32_t i = first; i <= last; i++) {
            if (i == first ||
                length(hits[i].x - all[kept - 1].x, hits[i].y - all[kept - 1].y) >= APART)
                all[kept++] = echo_of(out, hits, i, first, last, kind);
        }
        first = last + 1;
    }
    out->count = least_of(kept + silent, OB_ECHOES);
    for (int32_t i = 0; i < out->count; i++) {
        int32_t j = i * (kept + silent) / out->count;
        out->echoes[i] = all[j < kept ? j : MOST_BEAMS - 1 - (j - kept)];
    }
    return out->count;
}
