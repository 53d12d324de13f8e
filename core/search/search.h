/* Nearest-neighbour search over one snapshot. An answer depends on the query and the data alone:
 * not on the CPU, the number of threads, or the other queries of its batch. */
#ifndef TC_CORE_SEARCH_SEARCH_H
#define TC_CORE_SEARCH_SEARCH_H

#include "core/index/rows.h"
#include "core/util/thread_pool.h"

/* Answers `count` queries, in `arena`. The caller holds a seat of `pool`.
 * TC_NEEDS_VECTORS for rescore or exact without originals; TC_TOO_LARGE for an answer that would
 * not fit in memory; TC_UNAVAILABLE for a query sketch that a resize has left too short. */
bool tc_search(tc_rows *rows, const tc_query *queries, size_t count, tc_pool *pool, tc_arena *arena,
               tc_answer *answers, tc_status *status);

/* A good step for the codes: about the exact distance to the tenth neighbour, from a sample that
 * costs one exact scan. It is 0 if the points are all alike. It does not depend on the seed, as the
 * recall promise requires. */
bool tc_choose_code_step(tc_rows *rows, tc_pool *pool, float *step, tc_status *status);

#endif
