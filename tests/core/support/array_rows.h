/* Rows in plain arrays, where a test can set what a store would choose for itself. */
#ifndef TC_TESTS_CORE_SUPPORT_ARRAY_ROWS_H
#define TC_TESTS_CORE_SUPPORT_ARRAY_ROWS_H

#include "core/search/search.h"
#include "core/search/tuning.h"

typedef struct {
    tc_rows rows;
    tc_projector projector;
    tc_arena arena;
    float *vectors, *sketches;
    char *ids;
    tc_tuning tuning;
    tc_segment_view *views[TC_INDEX_POSTINGS]; /* built when a search first asks for them */
    tc_arena index_arena;
} array_rows;

/* Points at the origin, with ids that sort against the order of their slots. */
array_rows *array_rows_create(uint32_t count, uint32_t dim, uint32_t k);

void array_rows_destroy(array_rows *t);

/* With the metric's default projection. Cosine normalises in any case. */
void array_rows_set_metric(array_rows *t, tc_metric metric, bool normalize);

/* Zeroed memory that lasts as long as the rows. */
void *array_rows_allocate(array_rows *t, size_t count, size_t size);

/* Learns the tuning from the vectors as they are now. */
void array_rows_tune(array_rows *t, bool with_sums);

/* Makes the sketches and the dithers for a seed, and drops the indexes. The tuning stays. */
void array_rows_seed(array_rows *t, uint64_t seed);

/* The answers last as long as the rows. */
tc_answer *array_rows_search(array_rows *t, const tc_query *queries, size_t count, tc_pool *pool);

/* For ten neighbours, with the API's defaults. */
tc_query array_rows_query(const array_rows *t, const float *values, tc_mode mode, tc_path path);

/* How many points two answers have in common. */
unsigned count_shared(const tc_answer *a, const tc_answer *b);

void fill_uniform(float *values, size_t count, uint64_t seed);

#endif
