/* Seeded random rows, filters and batches for a model's collection. All live in the arena. */
#ifndef TC_TESTS_STORAGE_SUPPORT_DRAW_H
#define TC_TESTS_STORAGE_SUPPORT_DRAW_H

#include "storage/support/model.h"

typedef struct {
    uint64_t random;
    const model *model;
    tc_arena *arena;
    unsigned elements; /* values are of the first so many tc_elements */
} generator;

size_t draw_below(generator *self, size_t bound);
bool draw_one_in(generator *self, size_t odds);

/* Values for a vector written in `form`. */
double *draw_row(generator *self, tc_form form);
tc_form draw_form(generator *self);
const tc_filter *draw_filter(generator *self);

/* The ids are in `numbers`. Some batches are made to be refused, unless `sure`. */
tc_batch draw_upsert(generator *self, const size_t *numbers, size_t count, bool sure);
tc_batch draw_update(generator *self, const size_t *numbers, size_t count);
tc_batch draw_delete(generator *self, const size_t *numbers, size_t count);

#endif
