/* The tree that a JSON text is parsed into (parse.h), and that read.h takes values out of. */
#ifndef TC_API_JSON_VALUE_H
#define TC_API_JSON_VALUE_H

#include <stddef.h>
#include <stdint.h>

/* The most values in one text. A TC_JSON_NUMBERS or a TC_JSON_PAYLOAD counts as one. */
enum { TC_JSON_MAX_VALUES = 1 << 21 };

typedef enum {
    TC_JSON_NULL,
    TC_JSON_FALSE,
    TC_JSON_TRUE,
    TC_JSON_NUMBER,  /* `text` is the literal */
    TC_JSON_STRING,  /* `text` is unescaped, valid UTF-8, and ends at its only NUL */
    TC_JSON_ARRAY,   /* `count` items, not all of them numbers; or none */
    TC_JSON_NUMBERS, /* `count` numbers, at least one, as `floats` and as `text` */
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

#endif
