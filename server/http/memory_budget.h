/* The memory that requests in flight may hold between them. */
#ifndef TC_SERVER_HTTP_MEMORY_BUDGET_H
#define TC_SERVER_HTTP_MEMORY_BUDGET_H

#include <stdatomic.h>
#include <stdint.h>

#include "core/util/status.h"

/* What each request may hold outside the budget. So large requests cannot starve the usual small
 * ones, which the limit on connections bounds. */
enum { TC_MEMORY_ALLOWANCE = 256 << 10 };

typedef struct {
    uint64_t limit;
    _Atomic uint64_t used;
} tc_memory_budget;

/* Makes a request's share enough for `bytes`; 0 gives it all back. `share` starts at 0.
 * TC_UNAVAILABLE, with the share as it was, if that would pass the limit. A request that has the
 * budget to itself is never refused, since no retry would help it. */
bool tc_memory_budget_hold(tc_memory_budget *budget, uint64_t *share, uint64_t bytes,
                           tc_status *status);

#endif
