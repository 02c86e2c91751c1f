/* What allocator.c and assignment.c share. Python sees none of it. */
#ifndef OUTBID_ALLOCATOR_H
#define OUTBID_ALLOCATOR_H

#include "kernels.h"

enum { NONE = -1 };

#define EACH_PERCEPT(p) for (int32_t p = 0; p < t->percepts; p++)
#define EACH_CHOICE(c, p) for (int32_t c = t->first_choice[p]; c < t->first_choice[(p) + 1]; c++)
#define EACH_MEMBER(m, c) for (int32_t m = t->first_member[c]; m < t->first_member[(c) + 1]; m++)

static inline void count(const ob_allocator *t, int32_t *users, int32_t c, int32_t change) {
    if (c != NONE) EACH_MEMBER(m, c) users[t->member[m]] += change;
}

static inline void put(ob_allocator *t, int32_t p, int32_t c) {
    count(t, t->load, t->chosen[p], -1);
    count(t, t->load, c, 1);
    t->chosen[p] = c;
}

static inline int32_t moved(const ob_allocator *t, int32_t p, int32_t c) {
    return t->before[p] != NONE && t->before[p] != c;
}

int ob_make_room(ob_allocator *t, int32_t p, int *is_stuck);
int ob_assign(ob_allocator *t);

#endif
