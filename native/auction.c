/* Mirrors onboard/arbitration/auction_twin.py. */
#include <float.h>

#include "kernels.h"

enum { INVALID = -1, LOST = 0, WON = 1 };
enum { COUNTER = -1, DENIAL_SCALE = 100, LONGEST = 0x3FFFFFFF };
#define UNKNOWN (-1e30)

static int in_bounds(const ob_auction *t, int32_t elapsed_ms) {
    if (t->bidders < 0 || t->bidders > OB_MAX_BIDDERS || t->variables < 0) return 0;
    if (t->mutexes < 0 || t->mutexes > OB_MAX_MUTEXES) return 0;
    if (t->patience < 1 || elapsed_ms < 0) return 0;
    for (int32_t b = 0; b < t->bidders; b++) {
        if (!t->ticket[b]) continue; /* Nothing of its bid is read. */
        if (t->terms[b] < 0 || t->terms[b] > OB_TERMS) return 0;
        if (t->wants[b] < 0 || t->wants[b] >> t->mutexes) return 0;
        for (int32_t i = b * OB_TERMS; i < b * OB_TERMS + t->terms[b]; i++)
            if (t->variable[i] < COUNTER || t->variable[i] >= t->variables) return 0;
    }
    return 1;
}

static int is_valid(const ob_auction *t, int32_t b) {
    const double *value = t->value + b * OB_TERMS;
    for (int32_t k = 0, terms = t->terms[b]; k < terms; k++)
        if (!(value[k] >= 0 && value[k] <= DBL_MAX) && value[k] != UNKNOWN) return 0;
    return 1;
}

static void share_maxima(ob_auction *t, int32_t b) {
    for (int32_t i = b * OB_TERMS, end = i + t->terms[b]; i < end; i++) {
        int32_t v = t->variable[i];
        if (v != COUNTER && t->value[i] > t->maximum[v]) t->maximum[v] = t->value[i];
    }
}

static double saturate(double count, double scale) { return count < scale ? count / scale : 1.0; }

static double term(const ob_auction *t, int32_t i) {
    if (t->variable[i] == COUNTER) return saturate(t->value[i], t->scale[i]);
    double maximum = t->maximum[t->variable[i]];
    return maximum > 0 ? 1.0 - t->value[i] / maximum : 1.0;
}

static void rate(ob_auction *t, int32_t b) {
    double total = 0;
    int32_t known = 0;
    for (int32_t i = b * OB_TERMS; i < b * OB_TERMS + t->terms[b]; i++) {
        if (t->value[i] == UNKNOWN) continue;
        total += term(t, i);
        known++;
    }
    if (!t->steady) {
        total += saturate(t->waited[b], DENIAL_SCALE);
        known++;
    }
    t->activation[b] = t->score[b] = known > 1 ? total / known : total;
    if (!known) t->score[b] = -1.0 - t->margin;
    t->seniority[b] = t->steady && t->waited[b] >= t->patience ? t->waited[b] / t->patience : 0;
    if (t->steady && t->outcome[b] == WON) t->score[b] += t->margin;
}

static int beats(const ob_auction *t, int32_t a, int32_t b) {
    if (t->tier[a] != t->tier[b]) return t->tier[a] > t->tier[b];
    if (t->seniority[a] != t->seniority[b]) return t->seniority[a] > t->seniority[b];
    if (t->score[a] != t->score[b]) return t->score[a] > t->score[b];
    return t->ticket[a] < t->ticket[b];
}

/* Each round leaves in `rivals` only those who can still be served. Returns how many won. */
static int32_t grant(ob_auction *t, int32_t rivals, int32_t best) {
    int32_t winners = 0;
    for (; best >= 0; winners++) {
        int32_t sold = t->wants[best], left = 0;
        t->outcome[best] = WON;
        for (int32_t m = 0; m < t->mutexes; m++)
            if (sold >> m & 1) t->owner[m] = best;
        best = -1;
        for (int32_t r = 0; r < rivals; r++) {
            int32_t b = t->rivals[r];
            if (t->wants[b] & sold) continue;
            t->rivals[left++] = b;
            if (best < 0 || beats(t, b, best)) best = b;
        }
        rivals = left;
    }
    return winners;
}

static int32_t later(int32_t count, int32_t step) {
    int64_t sum = (int64_t)count + step;
    return sum < LONGEST ? (int32_t)sum : LONGEST;
}

static void end_turn(ob_auction *t, int32_t b, int32_t elapsed_ms) {
    t->held[b] = later(t->held[b], elapsed_ms);
    if (!t->steady || t->held[b] >= t->patience) t->waited[b] = t->held[b] = 0;
}

int32_t ob_resolve(ob_auction *tables, int32_t elapsed_ms) {
    ob_auction copy = *tables, *t = &copy; /* No write through its pointers can change a copy. */
    if (!in_bounds(t, elapsed_ms)) return OB_BAD_TABLES;
    int32_t rivals = 0, not_lost = 0, best = -1;
    for (int32_t v = 0; v < t->variables; v++) t->maximum[v] = 0;
    for (int32_t m = 0; m < t->mutexes; m++) t->owner[m] = -1;
    for (int32_t b = 0; b < t->bidders; b++) {
        int valid = t->ticket[b] && is_valid(t, b);
        if (valid && t->wants[b]) {
            t->rivals[rivals++] = b;
            share_maxima(t, b);
            continue;
        }
        t->outcome[b] = valid ? WON : t->ticket[b] ? INVALID : LOST;
        not_lost += t->outcome[b] != LOST;
        if (!t->steady) t->waited[b] = 0;
    }
    for (int32_t r = 0; r < rivals; r++) {
        int32_t b = t->rivals[r];
        rate(t, b);
        t->outcome[b] = LOST;
        t->waited[b] = later(t->waited[b], t->steady ? elapsed_ms : 1);
        if (best < 0 || beats(t, b, best)) best = b;
    }
    not_lost += grant(t, rivals, best);
    for (int32_t m = 0; m < t->mutexes; m++) { /* Each winner once, at its first mutex. */
        int32_t b = t->owner[m];
        if (b >= 0 && !(t->wants[b] & ((1 << m) - 1))) end_turn(t, b, elapsed_ms);
    }
    return not_lost;
}
