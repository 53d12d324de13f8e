/* The search that rules most points out before measuring any. prune.c lists its steps. */
#ifndef TC_CORE_SEARCH_PRUNE_H
#define TC_CORE_SEARCH_PRUNE_H

#include "core/search/state.h"
#include "core/util/thread_pool.h"

/* Runs `count` prepared searches, at least one. They share one tc_rows and one arena, and each has
 * a pipeline with stages. The results of each are left in its first worker. It returns false only
 * if the arena fails; other failures are noted in the workers. */
bool tc_prune(tc_search_state *const *searches, size_t count, tc_pool *pool, tc_status *status);

#endif
