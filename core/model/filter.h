/* A filter on payloads and ids, as a tree. It owns nothing: an arena holds its parts. */
#ifndef TC_CORE_MODEL_FILTER_H
#define TC_CORE_MODEL_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum { TC_SCALAR_NUMBER = 0, TC_SCALAR_STRING = 1, TC_SCALAR_BOOL = 2 } tc_scalar_kind;

/* A payload value in fixed size, ordered by kind, then `high`, then `low`. Numbers keep their
 * order, and integers of up to 64 bits stay distinct. A string is its 128-bit hash. */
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

/* Negative, zero or positive, as `a` sorts before, with or after `b`. */
int tc_scalar_compare(const tc_scalar *a, const tc_scalar *b);

/* The values from `from` to `to`, both included. */
typedef struct {
    tc_scalar from, to;
} tc_span;

/* The span of all numbers. */
tc_span tc_span_of_numbers(void);

/* Narrows a span of numbers to those above `bound`, for gt and gte. */
void tc_span_above(tc_span *span, tc_scalar bound, bool inclusive);

/* Narrows a span of numbers to those below `bound`, for lt and lte. */
void tc_span_below(tc_span *span, tc_scalar bound, bool inclusive);

typedef enum {
    TC_FILTER_ALL = 0,    /* every child matches; true with no children */
    TC_FILTER_ANY = 1,    /* some child matches; false with none */
    TC_FILTER_NONE = 2,   /* no child matches */
    TC_FILTER_VALUES = 3, /* some value at `key` lies in some span: both match and range */
    TC_FILTER_IDS = 4,
} tc_filter_kind;

typedef struct tc_filter {
    tc_filter_kind kind;
    size_t count; /* of the children, spans or ids */
    const struct tc_filter *children;
    const char *key; /* a dotted path */
    const tc_span *spans;
    const char *const *ids;
} tc_filter;

#endif
