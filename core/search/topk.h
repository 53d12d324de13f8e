/* The best results so far: a heap with the worst on top, ordered by distance and then by id. */
#ifndef TC_CORE_SEARCH_TOPK_H
#define TC_CORE_SEARCH_TOPK_H

#include "core/index/rows.h"

typedef struct {
    double distance;
    uint32_t slot;
    const char *id; /* looked up only for a tie */
} tc_result;

typedef struct {
    tc_rows *rows;
    tc_result *results; /* an array of `limit` */
    uint32_t count, limit;
    double radius; /* nothing farther can get in; it starts as the query's max_distance */
} tc_topk;

/* Keeps the point if it is within the radius and among the best. */
void tc_topk_offer(tc_topk *topk, uint32_t slot, double distance);

/* Puts the results in ascending order. Nothing may be offered afterwards. */
void tc_topk_sort(tc_topk *topk);

#endif
