/* Nearest-neighbour search over one snapshot. An answer depends on the query, the data and what has
 * been derived from it: not on the CPU, the number of threads, or the other queries of its batch.
 */
#ifndef TC_CORE_SEARCH_SEARCH_H
#define TC_CORE_SEARCH_SEARCH_H

#include "core/index/rows.h"
#include "core/util/thread_pool.h"

/* Answers `count` queries. What the answers point to is in `arena`. The caller holds a permit of
 * `pool`. Fails with:
 *   TC_NEEDS_VECTORS    rescore or exact mode, without originals
 *   TC_INVALID_REQUEST  k is too short for the estimator
 *   TC_TOO_LARGE        the query is too much work to project, or the answer too large
 *   TC_UNAVAILABLE      a resize has left the query's sketch too short, or memory ran out
 *   TC_CORRUPT          part of a point is missing */
bool tc_search(tc_rows *rows, const tc_query *queries, size_t count, tc_pool *pool, tc_arena *arena,
               tc_answer *answers, tc_status *status);

#endif
