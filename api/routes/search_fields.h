/* The fields that say how to search, which a query and a graph share. */
#ifndef TC_API_ROUTES_SEARCH_FIELDS_H
#define TC_API_ROUTES_SEARCH_FIELDS_H

#include "api/call.h"

#define TC_SEARCH_FIELD_NAMES                                                                      \
    "limit", "mode", "recall", "max_distance", "filter", "estimator", "path"
enum { TC_SEARCH_FIELDS = 7, TC_LIMIT_FIELD = 0 };

/* Reads the fields of those names, in that order, into a query that is otherwise zero. The filter
 * is in `arena`, and borrows the fields. Errors are as in api/json/read.h. */
bool tc_read_search_fields(const tc_call *call, const tc_json *const *fields, tc_arena *arena,
                           tc_query *query, tc_status *status);

#endif
