/* Mirrors onboard/navigation/planner_twin.py, function for function. */
#include <string.h>

#include "kernels.h"

enum { STRAIGHT = 408, DIAGONAL = 577, FAR = 1 << 29 };
enum { FRONTIER = -1 };
enum { FREE, UNKNOWN };
enum { SNUG = 40 };
enum { SIZE, START, GOAL, SHIFT, WEIGHT, LENGTH, PHASE, TAKEN, LOOKED, CREDIT };
enum { FRESH, ANSWERED, REPAIRING };
enum { SAMPLED = 32, LOWERING = 10, UNDOING = 24 };

static const int32_t DX[8] = {1, -1, 0, 0, 1, -1, 1, -1}, DY[8] = {0, 0, 1, -1, 1, 1, -1, -1};

static int has(const ob_planner *t, int32_t c) { return c >= 0 && c < t->width * t->height; }

static int in_bounds(const ob_planner *t) {
    if (t->width < 1 || t->height < 1 || t->width > OB_MAX_CELLS / t->height) return 0;
    const int32_t *m = t->memory;
    if (m[SIZE] < 0 || m[SIZE] > t->width * t->height || !has(t, m[START])) return 0;
    if (m[TAKEN] < 0 || m[TAKEN] > t->width * t->height || m[LOOKED] < 0) return 0;
    return m[SHIFT] >= 0 && m[SHIFT] <= FAR && m[WEIGHT] >= 0 && m[WEIGHT] < 256;
}

static int32_t capped(int64_t value) { return value < FAR ? (int32_t)value : FAR; }

static int32_t guess(const ob_planner *t, int32_t a, int32_t b) {
    int64_t dx = a % t->width - b % t->width, dy = a / t->width - b / t->width;
    dx = dx < 0 ? -dx : dx;
    dy = dy < 0 ? -dy : dy;
    int64_t less = dx < dy ? dx : dy;
    return capped(((dx + dy - 2 * less) * STRAIGHT + less * DIAGONAL) * t->memory[WEIGHT]);
}

static inline void cover(ob_planner *t, int32_t c, int32_t reach) {
    for (int32_t y = c / t->width - reach, last = y + 2 * reach; y <= last; y++) {
        if (y < 0 || y >= t->height || t->covered[y]) continue;
        t->covered[y] = 1;
        for (int32_t n = y * t->width, end = n + t->width; n < end; n++) {
            t->g[n] = t->rhs[n] = FAR;
            t->place[n] = 0;
        }
    }
}

/* The neighbor in direction d, or -1 if there is none or the way cuts a corner. */
static inline int32_t beside(const ob_planner *t, int32_t x, int32_t y, int d) {
    int32_t nx = x + DX[d], ny = y + DY[d], w = t->width;
    if (nx < 0 || ny < 0 || nx >= w || ny >= t->height) return -1;
    return d < 4 || (t->cost[y * w + nx] && t->cost[ny * w + x]) ? ny * w + nx : -1;
}

static int32_t via(const ob_planner *t, int32_t c, int d) {
    if (!t->cost[c]) return FAR;
    return capped((int64_t)t->g[c] + (d < 4 ? STRAIGHT : DIAGONAL) * t->cost[c]);
}

static int is_goal(const ob_planner *t, int32_t c) {
    if (t->memory[GOAL] != FRONTIER) return c == t->memory[GOAL];
    if (t->state[c] != UNKNOWN || !t->cost[c] || t->cost[c] > SNUG) return 0;
    for (int d = 0, x = c % t->width, y = c / t->width; d < 4; d++) {
        int32_t n = beside(t, x, y, d);
        if (n >= 0 && t->state[n] == FREE) return 1;
    }
    return 0;
}

/* Two keys, which are never negative, as one number: it is compared without a branch. */
static int64_t both(int32_t first, int32_t second) { return (int64_t)first << 32 | second; }

static int64_t key_at(const ob_planner *t, int32_t i) { return both(t->key[2 * i], t->key[2 * i + 1]); }

static int less(const ob_planner *t, int32_t first, int32_t second, int32_t i) {
    return both(first, second) < key_at(t, i);
}

static void seat(ob_planner *t, int32_t i, int32_t c, int32_t first, int32_t second) {
    t->heap[i] = c;
    t->key[2 * i] = first;
    t->key[2 * i + 1] = second;
    t->place[c] = i + 1;
}

static inline void sift(ob_planner *t, int32_t i, int32_t c, int32_t first, int32_t second) {
    for (int32_t up; i > 0 && less(t, first, second, up = (i - 1) / 2); i = up)
        seat(t, i, t->heap[up], t->key[2 * up], t->key[2 * up + 1]);
    for (int32_t size = t->memory[SIZE], n; (n = 2 * i + 1) < size; i = n) {
        if (n + 1 < size) n += key_at(t, n + 1) < key_at(t, n);
        if (key_at(t, n) >= both(first, second)) break;
        seat(t, i, t->heap[n], t->key[2 * n], t->key[2 * n + 1]);
    }
    seat(t, i, c, first, second);
}

static int32_t least(const ob_planner *t, int32_t c) {
    return t->g[c] < t->rhs[c] ? t->g[c] : t->rhs[c];
}

static int32_t rank(const ob_planner *t, int32_t c) {
    return least(t, c) + guess(t, t->memory[START], c) + t->memory[SHIFT];
}

static inline void requeue(ob_planner *t, int32_t c) {
    int32_t i = t->place[c] - 1;
    if (t->g[c] != t->rhs[c]) {
        sift(t, i < 0 ? t->memory[SIZE]++ : i, c, rank(t, c), least(t, c));
    } else if (i >= 0) {
        int32_t last = --t->memory[SIZE];
        t->place[c] = 0;
        if (i < last) sift(t, i, t->heap[last], t->key[2 * last], t->key[2 * last + 1]);
    }
}

static void reconsider(ob_planner *t, int32_t c) {
    int32_t best = is_goal(t, c) ? 0 : FAR, x = c % t->width, y = c / t->width;
    for (int d = 0; d < 8 && best; d++) {
        int32_t n = beside(t, x, y, d);
        if (n >= 0 && via(t, n, d) < best) best = via(t, n, d);
    }
    if (best != t->rhs[c]) {
        t->rhs[c] = best;
        requeue(t, c);
    }
}

int32_t ob_aim(ob_planner *t, int32_t goal, int32_t weight) {
    if (!in_bounds(t) || (goal != FRONTIER && !has(t, goal))) return OB_BAD_TABLES;
    if (weight < 0 || weight > 255) return OB_BAD_TABLES;
    int32_t *m = t->memory, w = t->width;
    m[SIZE] = m[SHIFT] = m[TAKEN] = m[LOOKED] = m[CREDIT] = 0;
    m[PHASE] = FRESH;
    m[GOAL] = goal;
    m[WEIGHT] = weight;
    memset(t->covered, 0, (size_t)t->height);
    if (goal != FRONTIER) {
        cover(t, goal, 1);
        reconsider(t, goal);
    }
    for (int32_t y = 0; y < t->height && goal == FRONTIER; y++) {
        int32_t low = y ? y - 1 : 0, high = y + 1 < t->height ? y + 2 : y + 1;
        if (!memchr(t->state + low * w, FREE, (size_t)((high - low) * w))) continue;
        cover(t, y * w, 1);
        for (int32_t c = y * w; c < (y + 1) * w; c++)
            if (is_goal(t, c)) reconsider(t, c);
    }
    return 0;
}

int32_t ob_touch(ob_planner *t, int32_t x0, int32_t y0, int32_t x1, int32_t y1) {
    if (!in_bounds(t) || x0 < 0 || y0 < 0 || x1 > t->width || y1 > t->height) return OB_BAD_TABLES;
    int32_t *m = t->memory, rises = 0;
    for (int32_t y = y0 ? y0 - 1 : 0; y <= y1 && y < t->height; y++) {
        cover(t, y * t->width, 1);
        for (int32_t x = x0 ? x0 - 1 : 0; x <= x1 && x < t->width; x++) {
            int32_t c = y * t->width + x;
            reconsider(t, c);
            rises |= t->rhs[c] > t->g[c];
        }
    }
    if (rises && m[PHASE] == ANSWERED && m[GOAL] != FRONTIER) m[PHASE] = REPAIRING;
    return 0;
}

static void expand(ob_planner *t, int32_t c) {
    int32_t old = t->g[c], x = c % t->width, y = c / t->width;
    int falls = old > t->rhs[c];
    cover(t, c, 2);
    t->g[c] = falls ? t->rhs[c] : FAR;
    requeue(t, c);
    if (!t->cost[c]) return;
    int64_t from = falls ? t->g[c] : old;
    int32_t straight = capped(from + STRAIGHT * t->cost[c]);
    int32_t diagonal = capped(from + DIAGONAL * t->cost[c]);
#pragma GCC unroll 8
    for (int d = 0; d < 8; d++) {
        int32_t n = beside(t, x, y, d), through = d < 4 ? straight : diagonal;
        if (n < 0) continue;
        if (falls && through < t->rhs[n]) {
            t->rhs[n] = through;
            requeue(t, n);
        } else if (!falls && through == t->rhs[n]) {
            reconsider(t, n);
        }
    }
}

static void note(ob_planner *t, int32_t c) {
    int32_t *m = t->memory;
    if (m[TAKEN] == t->width * t->height) return;
    if (m[TAKEN] % SAMPLED == 0) t->sample[m[TAKEN] / SAMPLED] = c;
    m[TAKEN]++;
}

static int can_pay(ob_planner *t, int32_t price) {
    int32_t *m = t->memory;
    m[CREDIT] -= price;
    while (m[CREDIT] < 0 && m[CREDIT] > -2 * SAMPLED && m[LOOKED] < m[TAKEN] / SAMPLED) {
        int32_t c = t->sample[m[LOOKED]++];
        m[CREDIT] += less(t, rank(t, c), least(t, c), 0) ? SAMPLED : -1;
    }
    return m[CREDIT] >= 0;
}

int32_t ob_search(ob_planner *tables, int32_t start, int32_t steps) {
    ob_planner copy = *tables, *t = &copy; /* No write through its pointers can change a copy. */
    if (!in_bounds(t) || !has(t, start) || steps < 0) return OB_BAD_TABLES;
    int32_t *m = t->memory, moved = guess(t, m[START], start);
    m[START] = start;
    if (m[SHIFT] + moved >= FAR / 2) ob_aim(t, m[GOAL], m[WEIGHT]);
    else m[SHIFT] += moved;
    cover(t, start, 0);
    for (; steps > 0 && m[SIZE]; steps--) {
        int32_t c = t->heap[0], second = least(t, start), first = second + m[SHIFT];
        int behind = first < t->key[0] || (first == t->key[0] && second <= t->key[1]);
        if (behind && t->rhs[start] <= t->g[start]) break;
        int is_stale = t->key[0] < rank(t, c), lowers = !is_stale && t->g[c] > t->rhs[c];
        if (m[PHASE] == REPAIRING && !can_pay(t, lowers ? LOWERING : UNDOING)) {
            ob_aim(t, m[GOAL], m[WEIGHT]);
            cover(t, start, 0);
        } else if (is_stale) {
            requeue(t, c);
        } else {
            if (m[PHASE] == FRESH) note(t, c);
            expand(t, c);
        }
    }
    if (steps) {
        m[LOOKED] = m[CREDIT] = 0;
        if (m[PHASE] == FRESH) m[PHASE] = ANSWERED;
    }
    return steps;
}

int32_t ob_trace(ob_planner *t, int32_t start) {
    if (!in_bounds(t) || !has(t, start) || t->path_room < 0) return OB_BAD_TABLES;
    int32_t count = 0, length = 0;
    cover(t, start, 0);
    for (int32_t c = start, left = t->rhs[start]; left < FAR; left = t->g[c]) {
        if (count < t->path_room) t->path[count] = c;
        count++;
        if (!left) {
            t->memory[LENGTH] = length;
            return count;
        }
        cover(t, c, 1);
        int32_t best = FAR, next = -1, step = 0;
        for (int d = 0; d < 8; d++) {
            int32_t n = beside(t, c % t->width, c / t->width, d);
            if (n < 0 || t->g[n] >= left || via(t, n, d) >= best) continue;
            best = via(t, n, d);
            next = n;
            step = d < 4 ? STRAIGHT : DIAGONAL;
        }
        if (next < 0) break;
        c = next;
        length = capped((int64_t)length + step);
    }
    return 0;
}
