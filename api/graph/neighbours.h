/* Rows of a neighbour graph, found by ordinary queries through the backend. Each keeps the promise
 * of its mode, and a graph works on a cluster as it does on a store. */
#ifndef TC_API_GRAPH_NEIGHBOURS_H
#define TC_API_GRAPH_NEIGHBOURS_H

#include "api/graph/point_list.h"
#include "core/util/buffer.h"

/* Which graph to find. It owns nothing. */
typedef struct {
    tc_backend *backend;
    tc_collection collection;
    tc_query query; /* but for its input and its excluded ids */
    bool unlimited; /* all within max_distance are wanted, and `limit` is only a first guess */
    tc_point_list points;
} tc_graph_request;

typedef struct {
    double distance;
    uint32_t point; /* its number in the list */
} tc_neighbour;

typedef struct {
    uint32_t point, count; /* of its neighbours */
} tc_graph_row;

/* Some rows. A zeroed one is empty. */
typedef struct {
    tc_buffer rows;       /* of tc_graph_row */
    tc_buffer neighbours; /* of tc_neighbour, row after row, by distance and then by id */
} tc_graph_rows;

/* Whether they take enough memory that no more should be added. */
static inline bool tc_graph_rows_are_full(const tc_graph_rows *rows) {
    return rows->neighbours.size >= 1 << 20;
}

/* Appends a row for each of the first few of `count` listed points: at least one, unless `found` is
 * full. Only listed points are neighbours, and one that has since been deleted has none. Any thread
 * may call it. Fails as the backend's `read` and `search` do. */
bool tc_find_neighbours(const tc_graph_request *request, const uint32_t *points, size_t count,
                        tc_graph_rows *found, tc_status *status);

/* Frees the buffers. */
void tc_graph_rows_free(tc_graph_rows *rows);

#endif
