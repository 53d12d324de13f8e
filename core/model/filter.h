/* A filter on payloads and ids, as a tree. It owns nothing: an arena holds its parts. */
#ifndef TC_CORE_MODEL_FILTER_H
#define TC_CORE_MODEL_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum { TC_SCALAR_NUMBER, TC_SCALAR_STRING, TC_SCALAR_BOOL } tc_scalar_kind;

/* A payload value in fixed size, ordered by kind, then `high`, then `low`. Numbers keep their
 * order, and integers of up to 64 bits stay distinct. A string is its 128-bit hash. */
typedef struct {
    uint64_t high, low;
    tc_scalar_kind kind;
} tc_scalar;

/* `literal` is `length` bytes of a valid JSON number; `bytes` is a string after unescaping. */
tc_scalar tc_scalar_number(const char *literal, size_t length);
tc_scalar tc_scalar_string(const char *bytes, size_t length);
tc_scalar tc_scalar_bool(bool value);
int tc_scalar_compare(const tc_scalar *a, const tc_scalar *b);

/* The values from `from` to `to`, both included. */
typedef struct {
    tc_scalar from, to;
} tc_span;

/* Every number. The two below narrow it, by gt or gte and by lt or lte. */
tc_span tc_span_of_numbers(void);
void tc_span_above(tc_span *span, tc_scalar bound, bool inclusive);
void tc_span_below(tc_span *span, tc_scalar bound, bool inclusive);

typedef enum {
    TC_FILTER_ALL,    /* every child matches; true with no children */
    TC_FILTER_ANY,    /* some child matches; false with none */
    TC_FILTER_NONE,   /* no child matches */
    TC_FILTER_VALUES, /* some value at `key` lies in some span: both match and range */
    TC_FILTER_IDS,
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
