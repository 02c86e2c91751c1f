/* `exact` among single sensors. Decides as onboard/sensing/assignment_twin.py does. */
#include <float.h>

#include "allocator.h"

#define WHOLE 2199023255552.0 /* 2 to the 41st */
#define MOVE 1024
#define UNREACHED INT64_MAX

typedef struct {
    int64_t price, distance;
    int32_t first_user; /* The rest follow in rising order, through `pinned`. */
    int32_t mover, way; /* Who enters it on the cheapest chain, and by which of the ways. */
    int32_t queued;     /* Where it is in the queue. */
} sensor;

/* A usable choice. Those of percept p are from first_choice[p] up to saved[p]. */
typedef struct {
    int64_t cost;
    int32_t sensor, choice;
} way;

typedef struct {
    sensor *sensors;
    way *ways;
    /* The full sensors that are reached, each as distance * OB_MAX_PERCEPTS + first_user. */
    int64_t queue[OB_MAX_PERCEPTS];
    int32_t passed, reached;
    int32_t end;   /* The nearest sensor with room, */
    int64_t reach; /* and its distance. Nothing farther can matter. */
} search;

static int is_full(const ob_allocator *t, int32_t s) { return t->load[s] >= t->capacity[s]; }

/* Serve p along the shortest chain of moves. A search that fails leaves in `taken` sensors that no
 * chain leads out of, so while nobody moves, the next need not enter them. */
int ob_make_room(ob_allocator *t, int32_t p, int *is_stuck) {
    sensor *sensors = (sensor *)t->ledger;
    if (!*is_stuck) {
        for (int32_t s = 0; s < t->sensors; s++) t->taken[s] = 0, sensors[s].first_user = NONE;
        EACH_PERCEPT(q) {
            if (t->chosen[q] == NONE) continue;
            t->pinned[q] = sensors[t->member[t->chosen[q]]].first_user;
            sensors[t->member[t->chosen[q]]].first_user = q;
        }
    }
    t->order[0] = p;
    for (int32_t next = 0, waiting = 1; next < waiting; next++) {
        int32_t mover = t->order[next];
        EACH_CHOICE(c, mover) {
            int32_t s = t->member[c];
            if (!t->usable[c] || t->taken[s]) continue;
            t->taken[s] = 1;
            sensors[s].mover = mover;
            sensors[s].way = c;
            if (!is_full(t, s)) {
                for (int32_t left; s != NONE; s = left == NONE ? NONE : t->member[left]) {
                    left = t->chosen[sensors[s].mover];
                    put(t, sensors[s].mover, sensors[s].way);
                }
                *is_stuck = 0;
                return 1;
            }
            for (int32_t q = sensors[s].first_user; q != NONE; q = t->pinned[q]) t->order[waiting++] = q;
        }
    }
    *is_stuck = 1;
    return 0;
}

/* Returns 0 at a fused choice, or where the tables are spoiled. */
static int list_ways(ob_allocator *t, way *ways) {
    double top = 1;
    EACH_PERCEPT(p) if (t->trial[p] != NONE) EACH_CHOICE(c, p) {
        if (!t->usable[c]) continue;
        if (t->utility[c] > top) top = t->utility[c];
        break; /* The best comes first. */
    }
    if (top > DBL_MAX) return 0;
    EACH_PERCEPT(p) {
        int32_t i = t->first_choice[p], end = t->first_choice[p + 1], held = t->before[p];
        double last = top, scale = WHOLE / top;
        for (int32_t c = i; t->trial[p] != NONE && c < end; c++) {
            if (!t->usable[c]) continue;
            if (t->first_member[c + 1] - t->first_member[c] != 1) return 0;
            if (!(t->utility[c] >= 0 && t->utility[c] <= last)) return 0;
            last = t->utility[c];
            int64_t cost = (int64_t)((top - last) * scale) + MOVE * (held != NONE && held != c);
            ways[i++] = (way){cost, t->member[t->first_member[c]], c};
        }
        t->saved[p] = i;
    }
    return 1;
}

static inline void offer(const ob_allocator *t, search *a, int32_t p, int64_t base) {
    for (int32_t i = t->first_choice[p], end = t->saved[p]; i < end; i++) {
        int64_t distance = base + a->ways[i].cost;
        if (distance - MOVE > a->reach) return; /* The later choices are worse still. */
        int32_t s = a->ways[i].sensor;
        sensor *it = a->sensors + s;
        distance += it->price;
        if (distance >= it->distance || distance > a->reach) continue;
        if (!is_full(t, s)) {
            if (distance == a->reach && s >= a->end) continue;
            a->end = s;
            a->reach = distance;
        } else if (it->first_user != NONE) {
            if (it->distance == UNREACHED) it->queued = a->reached++;
            it->distance = distance;
            a->queue[it->queued] = distance * OB_MAX_PERCEPTS + it->first_user;
        }
        it->mover = p;
        it->way = i;
    }
}

/* order[q] is the way that q is seated by. */
static sensor *sensor_of(const ob_allocator *t, const search *a, int32_t q) {
    return a->sensors + a->ways[t->order[q]].sensor;
}

static sensor *queued(const ob_allocator *t, const search *a, int64_t entry) {
    return sensor_of(t, a, (int32_t)((uint64_t)entry % OB_MAX_PERCEPTS));
}

static int32_t *link_to(ob_allocator *t, sensor *it, int32_t q) {
    int32_t *link = &it->first_user;
    while (*link != NONE && *link < q) link = t->pinned + *link;
    return link;
}

static int seat(ob_allocator *t, search *a, int32_t p) {
    a->passed = a->reached = 0;
    a->end = NONE;
    a->reach = UNREACHED;
    offer(t, a, p, 0);
    while (a->passed < a->reached) {
        int64_t first = a->queue[a->passed], least = first;
        for (int32_t i = a->passed + 1; i < a->reached; i++) least = a->queue[i] < least ? a->queue[i] : least;
        sensor *it = queued(t, a, least);
        if (it->distance >= a->reach) break;
        a->queue[queued(t, a, first)->queued = it->queued] = first;
        a->queue[a->passed++] = least;
        for (int32_t q = it->first_user; q != NONE; q = t->pinned[q])
            offer(t, a, q, it->distance - it->price - a->ways[t->order[q]].cost);
    }
    if (a->end == NONE) return 0;
    for (int32_t i = 0; i < a->reached; i++) {
        sensor *it = queued(t, a, a->queue[i]);
        if (i < a->passed) it->price += a->reach - it->distance;
        it->distance = UNREACHED;
    }
    t->load[a->end]++;
    for (sensor *it = a->sensors + a->end, *left; it; it = left) {
        int32_t q = it->mover;
        left = q == p ? 0 : sensor_of(t, a, q);
        if (left) *link_to(t, left, q) = t->pinned[q];
        int32_t *link = link_to(t, it, q);
        t->pinned[q] = *link;
        *link = q;
        t->order[q] = it->way;
    }
    return 1;
}

/* Nobody is seated before or after. The result goes in `trial`. */
int ob_assign(ob_allocator *t) {
    search a;
    a.sensors = (sensor *)t->ledger;
    a.ways = (way *)(a.sensors + t->sensors);
    if (!list_ways(t, a.ways)) return 0;
    for (int32_t s = 0; s < t->sensors; s++) a.sensors[s] = (sensor){0, UNREACHED, NONE, 0, 0, 0};
    int fits = 1; /* As they did a moment ago, unless a capacity has been spoiled. */
    EACH_PERCEPT(p) fits = fits && (t->trial[p] == NONE || seat(t, &a, p));
    EACH_PERCEPT(p) if (fits && t->trial[p] != NONE) t->trial[p] = a.ways[t->order[p]].choice;
    for (int32_t s = 0; s < t->sensors; s++) t->load[s] = 0;
    return 1;
}
