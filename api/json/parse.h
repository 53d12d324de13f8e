/* JSON text to a tree. cJSON rounds long integers, spends 80 bytes on a number and lets bad text
 * through. So one strict pass checks the text and hands cJSON only its skeleton: numbers and
 * payloads keep their digits, and arrays of numbers go straight into floats. */
#ifndef TC_API_JSON_PARSE_H
#define TC_API_JSON_PARSE_H

#include <stdint.h>

#include "core/util/arena.h"

/* In one text; a TC_JSON_NUMBERS or a TC_JSON_PAYLOAD counts as one. */
enum { TC_JSON_MAX_VALUES = 1 << 21 };

typedef enum {
    TC_JSON_NULL,
    TC_JSON_FALSE,
    TC_JSON_TRUE,
    TC_JSON_NUMBER,  /* `text` is the literal */
    TC_JSON_STRING,  /* `text` is unescaped, valid UTF-8, and ends at its only NUL */
    TC_JSON_ARRAY,   /* `count` items, not all of them numbers; or none */
    TC_JSON_NUMBERS, /* an array of `count` numbers, at least one: `floats`, and `text` as written
                      */
    TC_JSON_OBJECT,  /* `count` items with names, which may repeat */
    TC_JSON_PAYLOAD, /* an object that is a member called "payload": `text` as written */
} tc_json_kind;

typedef struct tc_json {
    tc_json_kind kind;
    uint32_t count;
    uint32_t index;   /* among the items of its parent */
    const char *name; /* of a member, else NULL */
    const struct tc_json *parent;
    const struct tc_json *items;
    const float *floats; /* infinite where a number is too large */
    const char *text;    /* points into the source, with no NUL after it, unless a string */
    size_t length;
} tc_json;

/* The tree is in `arena` and borrows `text`, which needs no NUL and may start with a byte-order
 * mark. NULL with TC_INVALID_JSON, naming the place, or with TC_TOO_LARGE. */
const tc_json *tc_json_parse(const char *text, size_t size, tc_arena *arena, tc_status *status);

/* Only checks the text, as if it were inside a payload: a string may hold \u0000. */
bool tc_json_check(const char *text, size_t size, tc_status *status);

#endif
