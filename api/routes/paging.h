/* `offset`, `group_by` and `group_size`. They are carried out above the backend, by asking it for
 * more results than the query shows, so they work alike in every mode and in a cluster.
 *
 * A page rests on the results before it, since each miss among those moves one of the page's onto
 * the page before. So the backend is asked for a higher recall than the query was. */
#ifndef TC_API_ROUTES_PAGING_H
#define TC_API_ROUTES_PAGING_H

#include "api/call.h"

#define TC_PAGING_FIELD_NAMES "offset", "group_by", "group_size"
enum { TC_PAGING_FIELDS = 3 };

typedef struct {
    uint32_t offset;      /* at most TC_MAX_LIMIT, together with the query's limit */
    const char *group_by; /* a dotted path, or NULL */
    uint32_t group_size;
} tc_paging;

/* Reads the fields of TC_PAGING_FIELD_NAMES, in that order, for a query with that `limit`. The key
 * is in `arena`. Errors are as in api/json/read.h. */
bool tc_read_paging(const tc_json *const *fields, uint32_t limit, tc_arena *arena,
                    tc_paging *paging, tc_status *status);

/* What to ask of the backend for a page without groups. */
tc_query tc_page_query(const tc_query *query, const tc_paging *paging);

/* For a page with groups: finds its results and those before it, in as many searches as that takes.
 * `answer` points into `arena`. Fails as the backend's `search` does. */
bool tc_search_groups(tc_call *call, const tc_query *query, const tc_paging *paging,
                      tc_arena *arena, tc_answer *answer, tc_status *status);

/* Drops the results before the page. */
void tc_cut_page(tc_answer *answer, const tc_paging *paging);

#endif
