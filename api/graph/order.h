/* The order in which a graph's rows are found: that of core/sketch/near_order.h, within a window of
 * the listed points. */
#ifndef TC_API_GRAPH_ORDER_H
#define TC_API_GRAPH_ORDER_H

#include "api/graph/neighbours.h"
#include "core/util/thread_pool.h"

/* Sets `order` to the numbers of the `count` points from `first` on, counted from there. It takes
 * TC_ORDER_COLUMNS bytes for each meanwhile. The caller holds a permit of `pool`. Fails as the
 * backend's `read` does. */
bool tc_graph_order(const tc_graph_request *request, uint32_t first, uint32_t count, tc_pool *pool,
                    uint32_t *order, tc_status *status);

#endif
