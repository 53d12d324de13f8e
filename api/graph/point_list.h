/* The ids of the points that a graph is of, numbered in the order of strcmp. Once it is made, any
 * number of threads may read it. */
#ifndef TC_API_GRAPH_POINT_LIST_H
#define TC_API_GRAPH_POINT_LIST_H

#include "storage/backend.h"

typedef struct {
    const char **ids;
    uint32_t count;
    uint32_t *table; /* a hash table of numbers plus one, with linear probing */
    size_t mask;
} tc_point_list;

#define TC_UNLISTED UINT32_MAX

/* Lists the points that pass `filter`, which may be NULL, into `arena`. Fails as the backend's
 * `read` and the arena do, or with TC_TOO_LARGE past 2^31 - 1 points. */
bool tc_point_list_read(tc_point_list *list, tc_backend *backend, const tc_collection *collection,
                        const tc_filter *filter, tc_arena *arena, tc_status *status);

/* The number of an id, or TC_UNLISTED. */
uint32_t tc_point_list_find(const tc_point_list *list, const char *id);

#endif
