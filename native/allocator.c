/* Mirrors onboard/sensing/allocator_twin.py, repair_twin.py and exact_twin.py. */
#include "allocator.h"

enum { GREEDY, MCH, EXACT };
#define TIE 1e-9

typedef struct {
    int32_t steps;
    int thorough, met_fusion;
} repair_search;

/* Among single sensors, `exact` seats everyone afresh. So any chain of moves that makes room leads
 * to the same decisions as the twin's repair, and the quickest to find is taken. */
typedef struct {
    int suffice, are_stuck;
} chains;

typedef struct {
    double happiness;
    int32_t moves;
} merit;

static int rises_to(const int32_t *first, int32_t count, int32_t end) {
    for (int32_t i = 0; i < count; i++)
        if (first[i] > first[i + 1]) return 0;
    return first[0] == 0 && first[count] == end;
}

static int in_bounds(const ob_allocator *t) {
    if (t->percepts < 0 || t->percepts > OB_MAX_PERCEPTS) return 0;
    if (t->sensors < 0 || t->choices < 0 || t->members < 0 || t->budget < 0) return 0;
    if (!rises_to(t->first_choice, t->percepts, t->choices)) return 0;
    if (!rises_to(t->first_member, t->choices, t->members)) return 0;
    for (int32_t m = 0; m < t->members; m++)
        if (t->member[m] < 0 || t->member[m] >= t->sensors) return 0;
    EACH_PERCEPT(p) {
        int32_t c = t->chosen[p];
        if (c != NONE && (c < t->first_choice[p] || c >= t->first_choice[p + 1])) return 0;
    }
    return 1;
}

static void prepare(ob_allocator *t, double speed) {
    t->steps[0] = t->budget;
    for (int32_t s = 0; s < t->sensors; s++) t->load[s] = 0;
    EACH_PERCEPT(p) {
        t->flexibility[p] = t->tried[p] = 0;
        EACH_CHOICE(c, p) {
            t->usable[c] = speed <= t->top_speed[c];
            EACH_MEMBER(m, c) if (!t->working[t->member[m]]) t->usable[c] = 0;
            t->flexibility[p] += t->usable[c];
        }
        int32_t held = t->before[p] = t->chosen[p];
        t->chosen[p] = NONE;
        if (held != NONE && t->ticket[p] && t->usable[held]) put(t, p, held);
    }
}

static int32_t conflicts(const ob_allocator *t, int32_t c) {
    int32_t full = 0;
    EACH_MEMBER(m, c) full += t->load[t->member[m]] >= t->capacity[t->member[m]];
    return full;
}

static int32_t best_free(const ob_allocator *t, int32_t p) {
    EACH_CHOICE(c, p) if (t->usable[c] && !conflicts(t, c)) return c;
    return NONE;
}

static int uses(const ob_allocator *t, int32_t c, int32_t s) {
    if (c != NONE) EACH_MEMBER(m, c) if (t->member[m] == s) return 1;
    return 0;
}

static int is_open(const ob_allocator *t, int32_t c) {
    EACH_MEMBER(m, c) {
        int32_t s = t->member[m];
        if (t->firm[s] >= t->capacity[s]) return 0;
        if (t->taken[s] && t->load[s] >= t->capacity[s]) return 0;
    }
    return 1;
}

static int repair(ob_allocator *t, repair_search *search) {
    int32_t s = 0;
    while (s < t->sensors && t->load[s] <= t->capacity[s]) s++;
    if (s == t->sensors) return 1;
    t->taken[s] = !search->thorough;
    for (int local = 1; local >= 0; local--) {
        EACH_PERCEPT(i) {
            int32_t p = t->order[i], held = t->chosen[p];
            if (t->pinned[p] || !uses(t, held, s)) continue;
            t->pinned[p] = 1;
            put(t, p, NONE);
            EACH_CHOICE(c, p) {
                if (!t->usable[c]) continue;
                if (t->first_member[c + 1] - t->first_member[c] > 1) search->met_fusion = 1;
                if (uses(t, c, s) || (conflicts(t, c) == 0) != local || !is_open(t, c)) continue;
                if (search->steps == 0) break;
                search->steps--;
                put(t, p, c);
                count(t, t->firm, c, 1);
                if (repair(t, search)) return 1;
                count(t, t->firm, c, -1);
                put(t, p, NONE);
            }
            put(t, p, held);
            t->pinned[p] = 0;
        }
    }
    return 0;
}

static int start_repair(ob_allocator *t, repair_search *search) {
    for (int32_t s = 0; s < t->sensors; s++) t->firm[s] = t->taken[s] = 0;
    EACH_PERCEPT(p) {
        int32_t i = p;
        for (; i > 0 && t->flexibility[t->order[i - 1]] < t->flexibility[p]; i--)
            t->order[i] = t->order[i - 1];
        t->order[i] = p;
        t->pinned[p] = 0;
    }
    return repair(t, search);
}

static int is_all_single(const ob_allocator *t) {
    if (t->members != t->choices) return 0;
    int32_t uneven = 0;
    for (int32_t c = 0; c < t->choices; c++) uneven |= t->first_member[c] ^ c;
    return !uneven;
}

static int place(ob_allocator *t, int32_t p, chains *known) {
    if (known->suffice) return ob_make_room(t, p, &known->are_stuck);
    int32_t least = NONE;
    EACH_CHOICE(c, p)
        if (t->usable[c] && (least == NONE || conflicts(t, c) < conflicts(t, least))) least = c;
    if (least == NONE) return 0;
    int placed = !conflicts(t, least);
    put(t, p, least);
    if (!placed && t->policy != GREEDY) {
        repair_search path = {t->choices, 0, 0}, full = {t->steps[0], 1, 0};
        placed = start_repair(t, &path) || (path.met_fusion && start_repair(t, &full));
        t->steps[0] = full.steps;
    }
    if (!placed) put(t, p, NONE);
    return placed;
}

static void branch(ob_allocator *t, int32_t p, merit so_far, merit *best) {
    double bound = so_far.happiness;
    for (int32_t q = p; q < t->percepts; q++) {
        if (t->trial[q] == NONE) continue;
        int32_t c = best_free(t, q);
        if (c == NONE) return;
        bound += t->utility[c];
    }
    if (bound < best->happiness - TIE) return;
    if (bound <= best->happiness + TIE && so_far.moves >= best->moves) return;
    while (p < t->percepts && t->trial[p] == NONE) p++;
    if (p == t->percepts) {
        *best = so_far;
        EACH_PERCEPT(q) t->trial[q] = t->chosen[q];
        return;
    }
    EACH_CHOICE(c, p) {
        if (!t->usable[c] || conflicts(t, c)) continue;
        if (t->steps[0] == 0) return;
        t->steps[0]--;
        merit next = {so_far.happiness + t->utility[c], so_far.moves + moved(t, p, c)};
        put(t, p, c);
        branch(t, p + 1, next, best);
        put(t, p, NONE);
    }
}

static int32_t finish(ob_allocator *t) {
    if (t->policy == EXACT) {
        merit best = {0, 0}, nothing = {0, 0};
        EACH_PERCEPT(p) {
            int32_t c = t->trial[p] = t->chosen[p];
            if (c == NONE) continue;
            best.happiness += t->utility[c];
            best.moves += moved(t, p, c);
            put(t, p, NONE);
        }
        if (!ob_assign(t)) branch(t, 0, nothing, &best);
        EACH_PERCEPT(p) put(t, p, t->trial[p]);
    }
    int32_t changes = 0;
    EACH_PERCEPT(p) changes += t->chosen[p] != t->before[p];
    return changes;
}

static int goes_before(const ob_allocator *t, int32_t p, int32_t q) {
    if (t->importance[p] != t->importance[q]) return t->importance[p] > t->importance[q];
    if ((t->before[p] == NONE) != (t->before[q] == NONE)) return t->before[q] == NONE;
    return t->ticket[p] < t->ticket[q];
}

static void displace(ob_allocator *t, int32_t p, chains *known) {
    int evicted = 0;
    EACH_PERCEPT(q) {
        t->saved[q] = t->chosen[q];
        if (t->chosen[q] != NONE && t->importance[q] < t->importance[p]) {
            put(t, q, NONE);
            evicted = 1;
        }
    }
    if (!evicted) return;
    known->are_stuck = 0;
    if (!place(t, p, known)) EACH_PERCEPT(q) put(t, q, t->saved[q]);
    known->are_stuck = 0;
}

int32_t ob_request(ob_allocator *t, double speed, int32_t percept) {
    if (!in_bounds(t) || percept < 0 || percept >= t->percepts) return OB_BAD_TABLES;
    prepare(t, speed);
    chains known = {t->policy == EXACT && is_all_single(t), 0};
    return t->chosen[percept] == NONE && place(t, percept, &known) ? finish(t) : 0;
}

int32_t ob_settle(ob_allocator *t, double speed) {
    if (!in_bounds(t)) return OB_BAD_TABLES;
    prepare(t, speed);
    chains known = {t->policy == EXACT && is_all_single(t), 0};
    for (;;) {
        int32_t p = NONE;
        EACH_PERCEPT(q)
            if (t->ticket[q] && t->chosen[q] == NONE && !t->tried[q])
                if (p == NONE || goes_before(t, q, p)) p = q;
        if (p == NONE) return finish(t);
        t->tried[p] = 1;
        int32_t held = t->before[p];
        if (held != NONE && t->usable[held] && !conflicts(t, held)) {
            put(t, p, held);
            known.are_stuck = 0;
        } else if (t->flexibility[p] && !place(t, p, &known)) {
            displace(t, p, &known);
        }
    }
}

int32_t ob_improve(ob_allocator *t, double speed) {
    if (!in_bounds(t)) return OB_BAD_TABLES;
    prepare(t, speed);
    for (;;) {
        int32_t p = NONE, better = NONE;
        EACH_PERCEPT(q) {
            int32_t held = t->chosen[q];
            if (held == NONE) continue;
            if (p != NONE && !(t->utility[held] < t->utility[t->chosen[p]])) continue;
            put(t, q, NONE);
            int32_t c = best_free(t, q);
            put(t, q, held);
            if (c != NONE && t->utility[c] > t->utility[held]) {
                p = q;
                better = c;
            }
        }
        if (p == NONE) return finish(t);
        put(t, p, better);
    }
}
