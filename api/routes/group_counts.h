/* How many results each group of a query has so far. A point's groups are the strings, numbers and
 * booleans at a key of its payload. Functions fail only when memory runs out. */
#ifndef TC_API_ROUTES_GROUP_COUNTS_H
#define TC_API_ROUTES_GROUP_COUNTS_H

#include "core/model/query.h"
#include "core/util/buffer.h"

/* Set the first two, and zero the rest. End with tc_group_counts_free. */
typedef struct {
    const char *key; /* borrowed */
    uint32_t size;   /* the most results of one group */
    tc_buffer groups;
} tc_group_counts;

/* Makes a filter in `arena` for the points that `filter`, which may be NULL, lets in, and that have
 * a group but none that is full. NULL on failure. */
const tc_filter *tc_group_counts_filter(const tc_group_counts *counts, const tc_filter *filter,
                                        tc_arena *arena, tc_status *status);

/* Goes through the hits of `answer`, which carry their payloads, and keeps the first `limit` for
 * which each of their groups has room. They are counted. */
bool tc_group_counts_admit(tc_group_counts *counts, tc_answer *answer, uint32_t limit,
                           tc_status *status);

/* Frees the counts. */
void tc_group_counts_free(tc_group_counts *counts);

#endif
