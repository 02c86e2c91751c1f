/* Mirrors onboard/arbitration/auction_twin.py, function for function. */
#include <float.h>

#include "kernels.h"

enum { INVALID = -1, LOST = 0, WON = 1 };
enum { COUNTER = -1, DENIAL_SCALE = 100, LONGEST = 0x3FFFFFFF };
#define UNKNOWN (-1.0)

static int in_bounds(const ob_auction *t, int32_t elapsed_ms) {
    if (t->bidders < 0 || t->bidders > OB_MAX_BIDDERS || t->variables < 0) return 0;
    if (t->mutexes < 0 || t->mutexes > OB_MAX_MUTEXES) return 0;
    if (t->patience < 1 || elapsed_ms < 0) return 0;
    for (int32_t b = 0; b < t->bidders; b++) {
        if (t->terms[b] < 0 || t->terms[b] > OB_TERMS) return 0;
        if (t->wants[b] < 0 || t->wants[b] >> t->mutexes) return 0;
        for (int32_t i = b * OB_TERMS; i < b * OB_TERMS + t->terms[b]; i++)
            if (t->variable[i] < COUNTER || t->variable[i] >= t->variables) return 0;
    }
    return 1;
}

static int is_valid(const ob_auction *t, int32_t b) {
    for (int32_t i = b * OB_TERMS; i < b * OB_TERMS + t->terms[b]; i++)
        if (t->value[i] != UNKNOWN && !(t->value[i] >= 0 && t->value[i] <= DBL_MAX)) return 0;
    return 1;
}

static int competes(const ob_auction *t, int32_t b) {
    return t->ticket[b] && t->wants[b] && t->outcome[b] != INVALID;
}

static void share_maxima(ob_auction *t) {
    for (int32_t v = 0; v < t->variables; v++) t->maximum[v] = 0;
    for (int32_t b = 0; b < t->bidders; b++) {
        if (!competes(t, b)) continue;
        for (int32_t i = b * OB_TERMS; i < b * OB_TERMS + t->terms[b]; i++) {
            int32_t v = t->variable[i];
            if (v != COUNTER && t->value[i] > t->maximum[v]) t->maximum[v] = t->value[i];
        }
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
    t->activation[b] = t->score[b] = known ? total / known : 0.0;
    if (!known) t->score[b] = -1.0 - t->margin;
    t->seniority[b] = t->steady ? t->waited[b] / t->patience : 0;
    if (t->steady && t->outcome[b] == WON) t->score[b] += t->margin;
}

static int beats(const ob_auction *t, int32_t a, int32_t b) {
    if (t->tier[a] != t->tier[b]) return t->tier[a] > t->tier[b];
    if (t->seniority[a] != t->seniority[b]) return t->seniority[a] > t->seniority[b];
    if (t->score[a] != t->score[b]) return t->score[a] > t->score[b];
    return t->ticket[a] < t->ticket[b];
}

static void grant(ob_auction *t) {
    int32_t sold = 0;
    for (int32_t m = 0; m < t->mutexes; m++) t->owner[m] = -1;
    for (;;) {
        int32_t best = -1;
        for (int32_t b = 0; b < t->bidders; b++)
            if (competes(t, b) && !(t->wants[b] & sold) && (best < 0 || beats(t, b, best)))
                best = b;
        if (best < 0) return;
        t->outcome[best] = WON;
        sold |= t->wants[best];
        for (int32_t m = 0; m < t->mutexes; m++)
            if (t->wants[best] >> m & 1) t->owner[m] = best;
    }
}

static int32_t later(int32_t count, int32_t step) {
    int64_t sum = (int64_t)count + step;
    return sum < LONGEST ? (int32_t)sum : LONGEST;
}

static void age(ob_auction *t, int32_t b, int32_t elapsed_ms) {
    if (!t->steady) {
        t->waited[b] = competes(t, b) && t->outcome[b] == LOST ? later(t->waited[b], 1) : 0;
    } else if (competes(t, b)) {
        t->waited[b] = later(t->waited[b], elapsed_ms);
        if (t->outcome[b] == WON) t->held[b] = later(t->held[b], elapsed_ms);
        if (t->held[b] >= t->patience) t->waited[b] = t->held[b] = 0;
    }
}

int32_t ob_resolve(ob_auction *t, int32_t elapsed_ms) {
    if (!in_bounds(t, elapsed_ms)) return OB_BAD_TABLES;
    for (int32_t b = 0; b < t->bidders; b++) {
        if (t->ticket[b] && !is_valid(t, b)) t->outcome[b] = INVALID;
        else if (t->outcome[b] == INVALID) t->outcome[b] = LOST;
    }
    share_maxima(t);
    for (int32_t b = 0; b < t->bidders; b++) {
        if (competes(t, b)) rate(t, b);
        if (t->outcome[b] != INVALID) t->outcome[b] = t->ticket[b] && !t->wants[b] ? WON : LOST;
    }
    grant(t);
    for (int32_t b = 0; b < t->bidders; b++) age(t, b, elapsed_ms);
    return 0;
}
