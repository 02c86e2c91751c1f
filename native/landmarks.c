/* Mirrors onboard/navigation/landmarks_twin.py, function for function. */
#include "cells.h"

enum { WEIGHT = 9, DOUBT, ECHOES, FITTING, THROUGH, UNHEARD };
enum { TRUSTED = 8, FIRM = 15, WORN = 2, ANY_WAY = 4, MIDDLE = 0x88, WIDEST = 12, SUPPORT = 2 };
#define OPEN_AIR 0.25
#define SOFT 0.45
#define FIT 0.06
#define FIT_SPREAD 0.01
#define DEPTH 0.12
#define STEEPEST 0.2
#define THICK 0.3
#define ALSO_FITS 0.3
#define CLEARED 10.0
#define SAME 0.7

typedef struct {
    double x, y, nx, ny, distance;
    int32_t kind;
} placed;

typedef struct {
    double x, y, cosine, sine;
} frame;

static int is_sound(const ob_landmarks *t, const ob_outline *o) {
    return is_grid(t->width, t->height) && o->count >= 0 && o->count <= OB_ECHOES;
}

static int is_inside(const ob_landmarks *t, double x, double y) {
    return x >= 0 && y >= 0 && x < t->width && y < t->height;
}

static ob_point eye_of(const ob_landmarks *t, const ob_outline *o, frame f) {
    double x = f.x + o->ahead * f.cosine - o->left * f.sine;
    double y = f.y + o->ahead * f.sine + o->left * f.cosine;
    return (ob_point){(x - t->left) / t->resolution, (y - t->bottom) / t->resolution};
}

static placed place(const ob_landmarks *t, const ob_echo *e, frame f) {
    double c = f.cosine, s = f.sine, size = t->resolution;
    double nx = e->nx * c - e->ny * s, ny = e->nx * s + e->ny * c;
    double x = (f.x - t->left + e->x * c - e->y * s) / size - INTO_CELL * nx;
    double y = (f.y - t->bottom + e->x * s + e->y * c) / size - INTO_CELL * ny;
    return (placed){x, y, nx, ny, length(e->x, e->y) / size, e->kind};
}

static void add(double *sums, double w, double nx, double ny, ob_point off, ob_point arm) {
    double error = off.x * nx + off.y * ny, lever = arm.x * ny - arm.y * nx;
    sums[0] += w * nx * nx;
    sums[1] += w * nx * ny;
    sums[2] += w * nx * lever;
    sums[3] += w * ny * ny;
    sums[4] += w * ny * lever;
    sums[5] += w * lever * lever;
    sums[6] += w * nx * error;
    sums[7] += w * ny * error;
    sums[8] += w * lever * error;
}

static int32_t side(double part) { return part > 0.38 ? 1 : part < -0.38 ? -1 : 0; }

static ob_point spot_at(const ob_landmarks *t, int32_t x, int32_t y) {
    if (!t->blank) return (ob_point){x + 0.5, y + 0.5};
    int32_t spot = t->spots[y * t->width + x];
    return (ob_point){x + ((spot & 15) + 0.5) / 16, y + ((spot >> 4) + 0.5) / 16};
}

static ob_point spot_of(const ob_landmarks *t, int32_t c) {
    return spot_at(t, c % t->width, c / t->width);
}

static int faces(const ob_landmarks *t, int32_t c, int32_t sx, int32_t sy, int32_t least) {
    if (t->blank ? (t->marks[c] & 15) < least : t->field[c]) return 0;
    int32_t before = t->state[c + sy * t->width + sx];
    if (!t->blank) return before != UNKNOWN && before != WALL;
    int32_t way = t->marks[c] >> 4;
    return way == ANY_WAY ? before == FREE : (way % 3 - 1) * sx + (way / 3 - 1) * sy >= 0;
}

static int32_t nearest(const ob_landmarks *t, const placed *p, double within, int32_t evidence) {
    if (!is_inside(t, p->x, p->y)) return -1;
    int32_t x = (int32_t)p->x, y = (int32_t)p->y, sx = side(p->nx), sy = side(p->ny), best = -1;
    double least = within * within;
    if (!t->blank && t->field[y * t->width + x] * t->unit / t->resolution > within + 1) return -1;
    for (int32_t ring = 0; ring <= WIDEST && !(ring && (ring - 1) * (ring - 1) >= least); ring++) {
        int32_t top = least_of(t->height - 1, y + ring + 1);
        for (int32_t row = most_of(1, y - ring); row < top; row++) {
            int32_t step = size_of(row - y) == ring ? 1 : 2 * ring;
            for (int32_t column = x - ring; column <= x + ring; column += step) {
                if (column < 1 || column >= t->width - 1) continue;
                if (!faces(t, row * t->width + column, sx, sy, evidence)) continue;
                ob_point q = spot_at(t, column, row);
                double square = (p->x - q.x) * (p->x - q.x) + (p->y - q.y) * (p->y - q.y);
                if (square < least) best = row * t->width + column, least = square;
            }
        }
    }
    return best;
}

int32_t ob_align(ob_landmarks *t, const ob_outline *o, double x, double y, double theta,
                 double reach, double spread) {
    if (!is_sound(t, o)) return OB_BAD_TABLES;
    double sums[DOUBT + 1] = {0}, size = t->resolution;
    double column = (x - t->left) / size, row = (y - t->bottom) / size;
    frame f = {x, y, cos(theta), sin(theta)};
    for (int32_t i = 0; i < o->count; i++) {
        if (o->echoes[i].kind < OB_POST) continue;
        placed p = place(t, o->echoes + i, f);
        double within = reach / size + spread * p.distance;
        int32_t c = nearest(t, &p, within, TRUSTED);
        if (c < 0) continue;
        ob_point q = spot_of(t, c);
        double dx = p.x - q.x, dy = p.y - q.y;
        double off = (p.kind == OB_POST ? length(dx, dy) : dx * p.nx + dy * p.ny) / (SOFT * within);
        double weight = 1 / (1 + off * off);
        weight *= weight;
        sums[WEIGHT] += weight;
        sums[DOUBT] += t->blank ? weight * t->doubts[c] : 0;
        ob_point apart = {dx * size, dy * size}, arm = {(p.x - column) * size, (p.y - row) * size};
        add(sums, weight, p.nx, p.ny, apart, arm);
        if (p.kind == OB_POST) add(sums, weight / 2, -p.ny, p.nx, apart, arm);
    }
    sums[DOUBT] /= sums[WEIGHT] + 1e-9;
    for (int32_t i = 0; i <= DOUBT; i++) t->sums[i] = sums[i];
    return 0;
}

static double free_run(const ob_landmarks *t, ob_point eye, const placed *p) {
    double distance = length(p->x - eye.x, p->y - eye.y) + 1e-9;
    double slant = fmax(STEEPEST, ((eye.x - p->x) * p->nx + (eye.y - p->y) * p->ny) / distance);
    return distance - (1 + DEPTH / t->resolution + FIT_SPREAD * distance) / slant;
}

static int lasts(const ob_landmarks *t, int32_t c, int32_t least) {
    if (!t->blank || t->state[c] != SEEN) return t->state[c] != RUMORED;
    int32_t x = c % t->width, y = c / t->width, right = least_of(t->width, x + SUPPORT + 1);
    for (int32_t row = most_of(0, y - SUPPORT); row < least_of(t->height, y + SUPPORT + 1); row++)
        for (int32_t column = most_of(0, x - SUPPORT); column < right; column++)
            if ((t->marks[row * t->width + column] & 15) >= least) return 1;
    return 0;
}

static int is_barred(const ob_landmarks *t, ob_point eye, const placed *p, double run) {
    double distance = length(p->x - eye.x, p->y - eye.y) + 1e-9, unknown = 0;
    double ux = (p->x - eye.x) / distance, uy = (p->y - eye.y) / distance;
    for (double along = 0; along < run;) {
        double x = eye.x + ux * along, y = eye.y + uy * along;
        if (!is_inside(t, x, y)) return !t->blank;
        int32_t c = (int32_t)y * t->width + (int32_t)x;
        if (t->state[c] == WALL || (t->blank && t->state[c] == SEEN && lasts(t, c, TRUSTED)))
            return 1;
        if (t->state[c] == UNKNOWN && !t->blank) {
            along += 1;
            unknown += t->resolution;
            if (unknown >= THICK) return 1;
        } else {
            double room = t->field[c] * t->unit / t->resolution - 1.5;
            along += room > 0.7 ? room : 0.7;
        }
    }
    return 0;
}

int32_t ob_look(ob_landmarks *t, const ob_outline *o, double x, double y, double theta) {
    if (!is_sound(t, o)) return OB_BAD_TABLES;
    frame f = {x, y, cos(theta), sin(theta)};
    ob_point eye = eye_of(t, o, f);
    double *sums = t->sums;
    sums[ECHOES] = sums[FITTING] = sums[THROUGH] = sums[UNHEARD] = 0;
    for (int32_t i = 0; i < o->count; i++) {
        placed p = place(t, o->echoes + i, f);
        int barred = is_barred(t, eye, &p, free_run(t, eye, &p));
        if (p.kind == OB_SILENT) {
            sums[UNHEARD] += barred;
            continue;
        }
        sums[ECHOES] += 1;
        int fits = nearest(t, &p, 1 + FIT / t->resolution + FIT_SPREAD * p.distance, TRUSTED) >= 0;
        if (barred) sums[THROUGH] += fits ? ALSO_FITS : 1;
        else sums[FITTING] += fits;
    }
    return 0;
}

static void wear_away(ob_landmarks *t, ob_point eye, const placed *p, double run) {
    double distance = length(p->x - eye.x, p->y - eye.y) + 1e-9;
    double ux = (p->x - eye.x) / distance, uy = (p->y - eye.y) / distance;
    double step = 1 / fmax(fmax(fabs(ux), fabs(uy)), 0.5);
    for (double along = 0; along < run; along += step) {
        double x = eye.x + ux * along, y = eye.y + uy * along;
        if (!is_inside(t, x, y)) return;
        int32_t c = (int32_t)y * t->width + (int32_t)x, evidence = t->marks[c] & 15;
        if (!t->marks[c]) continue;
        ob_point q = spot_of(t, c);
        if (fabs((q.x - eye.x) * uy - (q.y - eye.y) * ux) < (evidence >= TRUSTED ? 0.3 : 0.6))
            t->marks[c] = (uint8_t)(evidence > WORN ? t->marks[c] - WORN : 0);
    }
}

static void leave_mark(ob_landmarks *t, const placed *p, int32_t gain, int32_t doubt) {
    int32_t x = (int32_t)p->x, y = (int32_t)p->y, own = y * t->width + x;
    int32_t c = nearest(t, p, 1 + FIT / t->resolution, TRUSTED);
    if (c >= 0) {
        ob_point q = spot_of(t, c);
        if (!(fabs((p->x - q.x) * p->ny - (p->y - q.y) * p->nx) < SAME)) c = -1;
    }
    if (c < 0) c = nearest(t, p, 1, 1);
    if (c < 0) c = own;
    int32_t evidence = t->marks[c] & 15;
    int32_t u = (int32_t)((p->x - x) * 16), v = (int32_t)((p->y - y) * 16);
    if (!evidence) {
        t->marks[c] = (uint8_t)((side(p->ny) * 3 + side(p->nx) + ANY_WAY) << 4);
        t->spots[c] = (uint8_t)(v << 4 | u);
        t->doubts[c] = (uint8_t)doubt;
    } else if (c == own && evidence < FIRM) {
        u = (2 * (t->spots[c] & 15) + u + 1) / 3;
        v = (2 * (t->spots[c] >> 4) + v + 1) / 3;
        t->spots[c] = (uint8_t)(v << 4 | u);
    }
    t->marks[c] = (uint8_t)(t->marks[c] + least_of(gain, FIRM - evidence));
}

int32_t ob_mark(ob_landmarks *t, const ob_outline *o, double x, double y, double theta,
                int32_t doubt) {
    if (!is_sound(t, o) || !t->blank) return OB_BAD_TABLES;
    frame f = {x, y, cos(theta), sin(theta)};
    ob_point eye = eye_of(t, o, f);
    int32_t silent = 0;
    for (int32_t i = 0; i < o->count; i++) {
        placed p = place(t, o->echoes + i, f);
        silent += p.kind == OB_SILENT;
        wear_away(t, eye, &p, fmin(free_run(t, eye, &p), CLEARED / t->resolution));
    }
    for (int32_t i = 0; i < o->count; i++) {
        placed p = place(t, o->echoes + i, f);
        int32_t gain = p.kind == OB_LONG && silent <= OPEN_AIR * o->count ? 4 : 2;
        if (p.kind != OB_SILENT && is_inside(t, p.x, p.y))
            leave_mark(t, &p, p.kind == OB_STRAIGHT ? TRUSTED : gain, doubt);
    }
    return 0;
}

int32_t ob_adopt(ob_landmarks *t) {
    if (!is_grid(t->width, t->height) || !t->blank) return OB_BAD_TABLES;
    for (int32_t c = 0, cells = t->width * t->height; c < cells; c++) {
        if (t->state[c] != WALL) continue;
        t->state[c] = SEEN;
        t->evidence[c] = SURE;
        t->marks[c] = ANY_WAY << 4 | FIRM;
        t->spots[c] = MIDDLE;
    }
    return 0;
}

static int32_t lasting(const ob_landmarks *t, int32_t c) {
    return t->state[c] < SEEN ? t->state[c] : lasts(t, c, FIRM) ? WALL : FREE;
}

/* A run takes no more bytes than it has cells, so `out` needs room for `count`. */
int32_t ob_pack(ob_landmarks *t, int32_t first, int32_t count, uint8_t *out) {
    if (!is_grid(t->width, t->height) || first < 0 || count < 0) return OB_BAD_TABLES;
    if (count > t->width * t->height - first) return OB_BAD_TABLES;
    int32_t size = 0;
    for (int32_t c = first, end = first + count; c < end;) {
        int32_t begin = c, state = lasting(t, c++);
        while (c < end && (t->state[c] == state || lasting(t, c) == state)) c++;
        int32_t value = (c - begin) << 2 | state;
        for (; value > 0x7F; value >>= 7) out[size++] = (uint8_t)((value & 0x7F) | 0x80);
        out[size++] = (uint8_t)value;
    }
    return size;
}
