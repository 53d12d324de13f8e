/* Filters from JSON. */
#ifndef TC_API_SCHEMA_FILTER_JSON_H
#define TC_API_SCHEMA_FILTER_JSON_H

#include "api/json/parse.h"
#include "core/model/filter.h"

/* Reads a dotted path into `arena`, with `a[].b` as `a.b`. Fails with NULL, and `code` unless
 * memory ran out. */
const char *tc_read_key(const tc_json *value, tc_error_code code, tc_arena *arena,
                        tc_status *status);

/* Reads a filter into `arena`. `*filter` is NULL if `value` is NULL or sets no condition, so that
 * every point matches. Faults are TC_INVALID_FILTER. */
bool tc_read_filter(const tc_json *value, tc_arena *arena, const tc_filter **filter,
                    tc_status *status);

/* As tc_read_filter, but cautiously, for deletes: an entry with no condition or an empty `should`
 * matches no point, where it would otherwise match all. The filter thus matches the same points or
 * fewer. `*empty` is the first such part, or NULL if the two readings are the same. Neither `value`
 * nor `*filter` is NULL. */
bool tc_read_narrow_filter(const tc_json *value, tc_arena *arena, const tc_filter **filter,
                           const tc_json **empty, tc_status *status);

#endif
