/* What a collection should hold, kept as plainly as can be: a table with a row for every id that
 * may be used (see id_of) and a column for every feature. */
#ifndef TC_TESTS_STORAGE_SUPPORT_MODEL_H
#define TC_TESTS_STORAGE_SUPPORT_MODEL_H

#include "storage/read/snapshot.h"
#include "storage/support/fixture.h"
#include "storage/write/accumulator.h"

enum { MODEL_MAX_K = 160, MODEL_KEYS = 6, MODEL_SPARSE_WIDTH = 16 };

typedef struct {
    bool live, has_payload, incremented, has_negative;
    tc_form form;
    int members[MEMBERS];
    double mass; /* the norms of all that was added up, which bounds the rounding */
} model_point;

/* What never changes. */
typedef struct {
    size_t ids, width;
    tc_feature *features; /* in order of key */
    float *matrix;        /* of the projection: MODEL_MAX_K entries for each feature */
} model_space;

typedef struct {
    const model_space *space;
    tc_settings settings; /* with the k that any running resize will give */
    model_point *points;
    double *values;        /* NaN for a feature that a sparse point lacks */
    tc_rounding *rounding; /* of each value */
    struct {
        int64_t time;
        uint64_t fingerprint, count;
    } idempotency_records[MODEL_KEYS]; /* idempotency keys are one digit */
} model;

/* An empty collection. It and its copies live in the arena. */
model model_create(const tc_settings *settings, size_t ids, tc_arena *arena);
model model_copy(const model *self, tc_arena *arena);
void model_assign(model *self, const model *from);
void model_clear(model *self);

static inline double *model_row(const model *self, size_t point) {
    return self->values + point * self->space->width;
}

size_t model_number(const char *id);
bool model_matches(const model *self, size_t point, const tc_filter *filter);

/* A row as a vector of floats; and, for a row of word counts, a text that has them. */
tc_vector model_vector(const model *self, const double *row, tc_arena *arena);
const char *model_text(const model *self, const double *row, tc_arena *arena);

/* Applies an upsert, update or delete, and gives the code that the store should. After a refusal
 * the model is half changed. */
tc_error_code model_apply(model *self, const tc_batch *batch, uint64_t *count);

/* compare.c: these fail the test if the store differs from the model. */
void compare_totals(const model *self, fixture *store, const char *name);
void compare_points(const model *self, fixture *store, const char *name, const size_t *points,
                    size_t count);
void compare_list(const model *self, fixture *store, const char *name, const tc_filter *filter,
                  size_t page_size);
void compare_estimates(const model *self, fixture *store, const char *name, const double *query_row,
                       const tc_filter *filter);
/* By every path that gives exact distances; in `pinned`, if that is not NULL. Adds the paths that
 * ran to the bits of `paths`. */
void compare_searches(const model *self, fixture *store, const char *name, tc_snapshot *pinned,
                      const double *query_row, const tc_filter *filter, unsigned *paths);

#endif
