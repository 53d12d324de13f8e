/* The search that rules most points out before measuring any. prune.c lists its steps. */
#ifndef TC_CORE_SEARCH_PRUNE_H
#define TC_CORE_SEARCH_PRUNE_H

#include "core/search/state.h"
#include "core/util/thread_pool.h"

/* This many queries share a pass over an index. Their scores must fit in cache with a segment. */
enum { TC_PRUNED_AT_ONCE = 8 };

/* Runs up to that many prepared searches of one tc_rows, by any path but the cells. The results of
 * each are left in its first worker. It returns false only if an arena fails; other failures are
 * noted in the workers. */
bool tc_prune(tc_search_state *const *searches, size_t count, tc_pool *pool, tc_status *status);

#endif
