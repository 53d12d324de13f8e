#include "server/cli/search_flags.h"

#include <string.h>

#include "api/json/parse.h"
#include "api/json/write.h"
#include "api/names.h"
#include "core/limits.h"

void tc_search_flags_add(tc_command_line *line, tc_search_flags *given) {
    *given = (tc_search_flags){.limit = 10};
    const tc_flag flags[] = {
        {"limit", "N", "the most results", .count = &given->limit, .min = 1, .max = TC_MAX_LIMIT,
         .given = &given->has_limit},
        {"filter", "JSON", "only among the points that match", .text = &given->filter},
        {"max-distance", "D", "only as far as this", .number = &given->max_distance,
         .given = &given->has_max_distance},
        {"mode", "MODE", "how to search", .choice = &given->mode, .choices = tc_mode_names,
         .given = &given->has_mode},
        {"recall", "R", "the least chance of each true neighbour in rescore; the mean in fast",
         .number = &given->recall, .given = &given->has_recall},
        {"estimator", "NAME", "for the estimates (l2 and cosine have only mean)",
         .choice = &given->estimator, .choices = tc_estimator_names,
         .given = &given->has_estimator},
    };
    TC_FLAGS_ADD(line, flags);
}

bool tc_put_search_flags(tc_buffer *out, const tc_search_flags *given, tc_status *status) {
    if (given->has_limit) {
        tc_put_unsigned(out, "limit", given->limit);
    }
    if (given->has_mode) {
        tc_put_string(out, "mode", tc_mode_names[given->mode]);
    }
    if (given->has_estimator) {
        tc_put_string(out, "estimator", tc_estimator_names[given->estimator]);
    }
    if (given->has_recall) {
        tc_put_double(out, "recall", given->recall);
    }
    if (given->has_max_distance) {
        tc_put_double(out, "max_distance", given->max_distance);
    }
    return tc_put_json_flag(out, "filter", given->filter, status);
}

bool tc_put_json_flag(tc_buffer *out, const char *key, const char *json, tc_status *status) {
    if (json && !tc_json_check(json, strlen(json), status)) {
        return tc_fail_within(status, "--%s: ", key);
    }
    if (json) {
        tc_put_raw(out, key, json, strlen(json));
    }
    return true;
}
