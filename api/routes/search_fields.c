#include "api/routes/search_fields.h"

#include <math.h>

#include "api/json/read.h"
#include "api/routes/common.h"
#include "api/schema/filter_json.h"

#define DEFAULT_RECALL 0.99
enum { DEFAULT_LIMIT = 10 };

enum { LIMIT = TC_LIMIT_FIELD, MODE, RECALL, MAX_DISTANCE, FILTER, ESTIMATOR, PATH, FIELDS };
_Static_assert((int)FIELDS == TC_SEARCH_FIELDS, "one for each name");

bool tc_read_search_fields(const tc_call *call, const tc_json *const *fields, tc_arena *arena,
                           tc_query *query, tc_status *status) {
    uint64_t limit = DEFAULT_LIMIT;
    int path = TC_PATH_AUTO;
    *query = (tc_query){
        .mode = call->collection.settings.keep_vectors ? TC_MODE_RESCORE : TC_MODE_ESTIMATE,
        .recall = DEFAULT_RECALL,
        .max_distance = INFINITY,
    };
    if (!tc_json_unsigned(fields[LIMIT], 1, TC_MAX_LIMIT, &limit, status) ||
        !tc_read_mode(call, fields[MODE], &query->mode, status) ||
        !tc_json_double(fields[RECALL], &query->recall, status) ||
        !tc_json_double(fields[MAX_DISTANCE], &query->max_distance, status) ||
        !tc_read_filter(fields[FILTER], arena, &query->filter, status) ||
        !tc_read_estimator(call, fields[ESTIMATOR], &query->estimator, status) ||
        !tc_json_choice(fields[PATH], tc_path_names, &path, status)) {
        return false;
    }
    query->limit = (uint32_t)limit;
    query->path = path;
    if (query->recall <= 0 || query->recall > 1) {
        return tc_fail_expected(fields[RECALL], "a number above 0 and at most 1",
                                TC_INVALID_REQUEST, status);
    }
    return query->max_distance >= 0 ||
           tc_fail_expected(fields[MAX_DISTANCE], "a number of at least 0", TC_INVALID_REQUEST,
                            status);
}
