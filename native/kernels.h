/* The hot path. Callers own every buffer; the kernels use no heap, globals or I/O.
 *
 * Each kernel has a Python twin, which is its specification and explains each table:
 * the *_twin.py files of onboard, unless its source file names another.
 * A call returns OB_BAD_TABLES, with its results untouched, if a count or index is out of range.
 * That covers the arguments and the tables that callers fill. A search trusts its own heap.
 */
#ifndef OUTBID_KERNELS_H
#define OUTBID_KERNELS_H

#include <stdint.h>

#define OB_BAD_TABLES -1
#define OB_TERMS 8
#define OB_MAX_BIDDERS 1048576
#define OB_MAX_MUTEXES 30
#define OB_MAX_PERCEPTS 512

typedef struct {
    int32_t bidders, variables, mutexes, steady, patience;
    double margin;
    const int32_t *ticket, *wants, *tier, *terms; /* per bidder */
    const int32_t *variable;                      /* OB_TERMS per bidder */
    const double *value, *scale;                  /* OB_TERMS per bidder */
    int32_t *outcome, *waited, *held, *seniority; /* per bidder */
    int32_t *rivals;                              /* per bidder; scratch */
    double *activation, *score;                   /* per bidder */
    double *maximum;                              /* per variable */
    int32_t *owner;                               /* per mutex */
} ob_auction;

int32_t ob_resolve(ob_auction *t, int32_t elapsed_ms);

typedef struct {
    int32_t sensors, percepts, choices, members, policy, budget;
    const int32_t *capacity, *working; /* per sensor */
    const int32_t *ticket;             /* per percept */
    const double *importance;          /* per percept */
    const int32_t *first_choice;       /* per percept, and one more */
    const double *utility, *top_speed; /* per choice */
    const int32_t *first_member;       /* per choice, and one more */
    const int32_t *member;             /* per member */
    int32_t *chosen;                   /* per percept */
    int32_t *steps;                    /* one */
    /* Scratch, meaningless between calls. */
    int32_t *load, *firm, *taken;                                           /* per sensor */
    int32_t *before, *saved, *trial, *tried, *pinned, *flexibility, *order; /* per percept */
    int32_t *usable;                                                        /* per choice */
    int64_t *ledger; /* Under the exact policy: four per sensor, and two per choice. */
} ob_allocator;

int32_t ob_request(ob_allocator *t, double speed, int32_t percept);
int32_t ob_settle(ob_allocator *t, double speed);
int32_t ob_improve(ob_allocator *t, double speed);

#define OB_MAX_CELLS 67108864

typedef struct {
    int32_t width, height;
    const uint8_t *cost, *state; /* per cell */
    int32_t *g, *rhs, *place;    /* per cell */
    int32_t *heap, *key;         /* one and two per cell */
    uint8_t *covered;            /* per row */
    int32_t *sample;             /* one per 32 cells, and one more */
    int32_t *memory;             /* ten */
    int32_t path_room;
    int32_t *path;
} ob_planner;

int32_t ob_aim(ob_planner *t, int32_t goal, int32_t weight);
int32_t ob_touch(ob_planner *t, int32_t x0, int32_t y0, int32_t x1, int32_t y1);
int32_t ob_search(ob_planner *t, int32_t start, int32_t steps);
int32_t ob_trace(ob_planner *t, int32_t start);

#define OB_MAX_BEAMS 4096
#define OB_SAMPLED 64

typedef struct {
    int32_t beams, count, sampled;
    double facing, fov, cone, range, min_range, ahead, left;
    double *ranges; /* per beam; `count` of them are read */
    double sample[OB_SAMPLED];
} ob_scan;

int32_t ob_is_plain(const ob_scan *s);
int32_t ob_shortest(const ob_scan *s);
int32_t ob_hears(const ob_scan *s, double limit, double bearing, double width);
int32_t ob_leap(ob_scan *s, double metres);

#define OB_IN_A_ROW 6

typedef struct {
    double degrees, metres;
    int32_t begins;
} ob_sample;

typedef struct {
    int32_t beams, samples, is_whole, has_turn, doubts;
    double first, per_radian, own, range, degrees;
    double *ranges, *turn; /* per beam: the turn under way, and the last whole one */
    ob_sample doubted[OB_IN_A_ROW];
} ob_lidar;

/* Each returns how many bytes it has used up. */
int32_t ob_ld06(ob_lidar *t, const uint8_t *data, int32_t size);
int32_t ob_rplidar(ob_lidar *t, const uint8_t *data, int32_t size);

#define OB_MAX_POINTS 16777216

typedef struct {
    double x, y;
} ob_point;

typedef struct {
    int32_t slots, room;
    int32_t *first;   /* two per slot, and one more */
    ob_point *points; /* room */
    ob_point *fresh;  /* room; scratch */
} ob_points;

/* These two return 0, or else change nothing and return how much more room they need. */
int32_t ob_put(ob_points *t, int32_t part, const ob_point *points, int32_t count, int32_t keep);
int32_t ob_take(ob_points *t, int32_t slot, const ob_scan *s, double horizon);
int32_t ob_move(ob_points *t, double travel, double turn);
int32_t ob_nearest(const ob_points *t); /* Past the likely points if there are none. */
double ob_run(const ob_points *t, double bearing, double reach, int32_t wary);
double ob_room(const ob_points *t, int32_t direction, double curvature, double reach);
int32_t ob_place(ob_points *known, ob_scan *s, double horizon, ob_point *placed, int32_t room);

#define OB_TILE 16

typedef struct {
    int32_t width, height, reach, blank, room;
    uint8_t *state, *evidence, *gap, *field, *cost; /* per cell */
    const uint8_t *disc;                            /* (reach + 1) squared */
    const uint8_t *price;                           /* 256 */
    uint8_t *stale;                                 /* per tile */
    double *xs, *ys;                                /* room */
    double left, bottom, resolution, unit;
} ob_grid;

int32_t ob_unpack(ob_grid *t, const uint8_t *runs, int32_t size);
int32_t ob_inflate(ob_grid *t, int32_t tile, int32_t first);
int32_t ob_observe(ob_grid *t, int32_t x, int32_t y, int32_t count, int32_t hits, int32_t apart);
int32_t ob_cast(ob_grid *t, const ob_scan *s, double x, double y, double theta, int32_t first,
                int32_t stride, double sight, int32_t sweep, double seam, double turn);
int32_t ob_centers(ob_grid *t, const int32_t *cells, int32_t count, ob_point *centers);
int32_t ob_short_cut(ob_grid *t, const ob_point *path, int32_t count, double x, double y,
                     double radius);

#define OB_ECHOES 256
enum { OB_SILENT, OB_LOOSE, OB_POST, OB_SHORT, OB_LONG, OB_STRAIGHT };

typedef struct {
    double x, y, nx, ny;
    int32_t kind;
} ob_echo;

typedef struct {
    double ahead, left;
    int32_t count;
    ob_echo echoes[OB_ECHOES];
} ob_outline;

int32_t ob_outline_of(ob_outline *out, const ob_scan *s, int32_t sweep, double seam, double travel,
                      double turn);

typedef struct {
    int32_t width, height, blank;
    double left, bottom, resolution, unit;
    uint8_t *state, *evidence, *field; /* per cell */
    uint8_t *marks, *spots, *doubts;   /* per cell, if blank */
    double *sums;                      /* fifteen */
} ob_landmarks;

int32_t ob_align(ob_landmarks *t, const ob_outline *o, double x, double y, double theta,
                 double reach, double spread);
int32_t ob_look(ob_landmarks *t, const ob_outline *o, double x, double y, double theta);
int32_t ob_mark(ob_landmarks *t, const ob_outline *o, double x, double y, double theta,
                int32_t doubt);
int32_t ob_adopt(ob_landmarks *t);
int32_t ob_pack(ob_landmarks *t, int32_t first, int32_t count, uint8_t *out);

#define OB_HEADINGS 120
#define OB_PROBES 32
#define OB_LEADS 100

typedef struct {
    int32_t width, height, stride, apart, tightest;
    double resolution;
    const uint8_t *state, *field; /* per cell */
    const uint8_t *miss;          /* 256 */
    int32_t *offsets;             /* two per heading and probe */
    int32_t *leads;               /* four per lead */
    int32_t *memory;              /* four */
} ob_sweep;

int32_t ob_begin_sweep(ob_sweep *t, const ob_outline *o);
int32_t ob_go_on(ob_sweep *t, int32_t lookups);

typedef struct {
    int32_t beams, rows, room, all_round;
    double edge, spacing, radius, slack, nearest, sight;
    const double *ranges; /* per row and beam */
    const double *views;  /* four per row */
    double *xs, *ys;      /* per beam; scratch */
    double *pieces;       /* three per piece, for `room` of them */
    int32_t *tally;       /* three */
} ob_shapes;

int32_t ob_cut_scan(ob_shapes *t, int32_t now);

typedef struct {
    int32_t most_walkers, most_points;
    double radius, reach, accel, max_turn, turn_accel;
    const double *walkers; /* five each */
    const double *points;  /* two each */
    const double *motion;  /* two */
    double *outcome;       /* three */
} ob_courses;

int32_t ob_play(ob_courses *t, int32_t walkers, int32_t points, double heading, double pace,
                double most);

#endif
