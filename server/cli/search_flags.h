/* The flags that say how to search, which `query` and `graph` share. */
#ifndef TC_SERVER_CLI_SEARCH_FLAGS_H
#define TC_SERVER_CLI_SEARCH_FLAGS_H

#include "core/util/buffer.h"
#include "server/flags.h"

typedef struct {
    const char *filter;
    uint64_t limit;
    unsigned mode, estimator;
    double recall, max_distance;
    bool has_limit, has_mode, has_estimator, has_recall, has_max_distance;
} tc_search_flags;

/* Sets the defaults, and adds --limit, --filter, --max-distance, --mode, --recall and --estimator.
 */
void tc_search_flags_add(tc_command_line *line, tc_search_flags *given);

/* Writes those that were given, as members of an object. Fails as tc_put_json_flag does. */
bool tc_put_search_flags(tc_buffer *out, const tc_search_flags *given, tc_status *status);

/* Writes the member `key`, unless `json` is NULL. TC_INVALID_JSON names the flag of that name. */
bool tc_put_json_flag(tc_buffer *out, const char *key, const char *json, tc_status *status);

#endif
