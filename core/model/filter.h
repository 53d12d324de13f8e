/* A filter on payloads and ids, as a tree. It owns nothing: an arena holds its parts. */
#ifndef TC_CORE_MODEL_FILTER_H
#define TC_CORE_MODEL_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/model/instant.h"
#include "core/util/arena.h"

/* The numbers are sent between nodes. Those after TC_SCALAR_BOOL are of format 2. */
typedef enum {
    TC_SCALAR_NUMBER = 0,
    TC_SCALAR_STRING = 1,
    TC_SCALAR_BOOL = 2,
    TC_SCALAR_OTHER = 3,   /* an object, or null or [] in an array; no value, but not empty */
    TC_SCALAR_INSTANT = 4, /* a second value of a string that is a date or a time */
} tc_scalar_kind;

/* A payload value in fixed size, ordered by kind, then `high`, then `low`. Numbers and instants
 * keep their order, and integers of up to 64 bits stay distinct. A string is its 128-bit hash. */
typedef struct {
    uint64_t high, low;
    tc_scalar_kind kind;
} tc_scalar;

/* The scalar for `length` bytes of a valid JSON number. They need not end in a NUL. */
tc_scalar tc_scalar_number(const char *literal, size_t length);

/* The scalar for a string, after unescaping. It keeps no pointer to the bytes. */
tc_scalar tc_scalar_string(const char *bytes, size_t length);

/* The scalar for true or false. */
tc_scalar tc_scalar_bool(bool value);

/* The scalar for a date or a time. */
tc_scalar tc_scalar_instant(tc_instant instant);

/* Negative, zero or positive, as `a` sorts before, with or after `b`. */
int tc_scalar_compare(const tc_scalar *a, const tc_scalar *b);

/* The values from `from` to `to`, both included. */
typedef struct {
    tc_scalar from, to;
} tc_span;

/* The span of all numbers. */
tc_span tc_span_of_numbers(void);

/* The span of all values of one kind. */
tc_span tc_span_of_kind(tc_scalar_kind kind);

/* Narrows a span of numbers or instants to those above `bound`, for gt and gte. */
void tc_span_above(tc_span *span, tc_scalar bound, bool inclusive);

/* Narrows a span of numbers or instants to those below `bound`, for lt and lte. */
void tc_span_below(tc_span *span, tc_scalar bound, bool inclusive);

typedef enum {
    TC_FILTER_ALL = 0,    /* every child matches; true with no children */
    TC_FILTER_ANY = 1,    /* some child matches; false with none */
    TC_FILTER_NONE = 2,   /* no child matches */
    TC_FILTER_VALUES = 3, /* some value at `key` lies in some span: both match and range */
    TC_FILTER_IDS = 4,
    /* Some object at `key` matches every child, whose keys start from that object. It has no id, so
     * TC_FILTER_IDS does not match it. Of format 2. */
    TC_FILTER_NESTED = 5,
} tc_filter_kind;

typedef struct tc_filter {
    tc_filter_kind kind;
    size_t count; /* of the children, spans or ids */
    const struct tc_filter *children;
    const char *key; /* a dotted path */
    const tc_span *spans;
    const char *const *ids;
} tc_filter;

/* The path to `key` in the objects at the path `prefix`, in `arena`; or `key` itself, if `prefix`
 * is NULL. Fails as tc_arena_alloc does. */
const char *tc_join_keys(const char *prefix, const char *key, tc_arena *arena, tc_status *status);

/* Whether `count` is that of the children. */
static inline bool tc_filter_has_children(const tc_filter *filter) {
    return filter->kind != TC_FILTER_VALUES && filter->kind != TC_FILTER_IDS;
}

#endif
