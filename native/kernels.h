/* The hot path. Callers own every buffer; the kernels use no heap, globals or I/O.
 *
 * Each kernel has a Python twin, which is its specification and explains each table:
 * the *_twin.py files of onboard.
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

#define OB_TILE 16

typedef struct {
    int32_t width, height, reach, blank, room;
    uint8_t *state, *evidence, *gap, *field, *cost; /* per cell */
    const uint8_t *disc;                            /* (reach + 1) squared */
    const uint8_t *price;                           /* 256 */
    const double *likeness;                         /* 256 */
    uint8_t *stale;                                 /* per tile */
    const double *xs, *ys;                          /* room */
} ob_grid;

int32_t ob_unpack(ob_grid *t, const uint8_t *runs, int32_t size);
int32_t ob_inflate(ob_grid *t, int32_t tile, int32_t first);
int32_t ob_observe(ob_grid *t, int32_t x, int32_t y, int32_t count, int32_t hits, int32_t apart);
double ob_fit(ob_grid *t, int32_t count, double x, double y, double cosine, double sine);

#endif
