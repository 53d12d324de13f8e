/* The parameters of a query string. Errors are TC_INVALID_REQUEST and start "?name: ". */
#ifndef TC_API_PARAMS_H
#define TC_API_PARAMS_H

#include <stdint.h>

#include "api/json/value.h"
#include "api/names.h"
#include "core/util/arena.h"

/* Decoded, and valid UTF-8 with no NUL inside. "?flag" has the value "". */
typedef struct {
    const char *name, *value;
} tc_param;

typedef struct {
    const tc_param *items; /* in the order written */
    size_t count;
} tc_params;

/* Decodes what follows the '?' of a URL, into `arena`. */
bool tc_params_parse(const char *query, tc_arena *arena, tc_params *params, tc_status *status);

/* Refuses a parameter that is repeated, or is not among `known`. */
bool tc_params_check(const tc_params *params, tc_names known, tc_status *status);

/* The value of a parameter, which is borrowed, or NULL if it is absent. */
const char *tc_params_get(const tc_params *params, const char *name);

/* Reads true, 1 or an empty value as true, and false or 0 as false. Here and below, an absent
 * parameter leaves the default in `result`. */
bool tc_params_flag(const tc_params *params, const char *name, bool *result, tc_status *status);

/* Reads a whole number from `min` to `max`. */
bool tc_params_unsigned(const tc_params *params, const char *name, uint64_t min, uint64_t max,
                        uint64_t *result, tc_status *status);

/* Reads one of `names`, as its position. */
bool tc_params_choice(const tc_params *params, const char *name, tc_names names, int *result,
                      tc_status *status);

/* Makes an object, in `arena`, of the parameters other than `except`. A value is JSON if it starts
 * with a brace or a bracket, or is a number, true, false or null; an empty one is true; any other
 * is a string. Fails with NULL, as tc_json_parse does. */
const tc_json *tc_params_as_json(const tc_params *params, const char *except, tc_arena *arena,
                                 tc_status *status);

/* Percent-decodes one segment of a path, into `arena`. Fails with NULL unless the result is valid
 * UTF-8 with no NUL inside. */
const char *tc_decode_segment(const char *text, size_t length, tc_arena *arena, tc_status *status);

#endif
