/* JSON text to a tree. cJSON rounds long integers, spends 80 bytes on a number and lets bad text
 * through. So one strict pass checks the text and hands cJSON only its skeleton: numbers and
 * payloads keep their digits, and arrays of numbers go straight into floats. */
#ifndef TC_API_JSON_PARSE_H
#define TC_API_JSON_PARSE_H

#include "api/json/value.h"
#include "core/util/arena.h"

/* The tree is in `arena` and borrows `text`, which needs no NUL and may start with a byte-order
 * mark. NULL with TC_INVALID_JSON, naming the place, or with TC_TOO_LARGE. */
const tc_json *tc_json_parse(const char *text, size_t size, tc_arena *arena, tc_status *status);

/* Only checks the text, as if it were inside a payload: a string may hold \u0000. */
bool tc_json_check(const char *text, size_t size, tc_status *status);

#endif
