#include "core/model/filter.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#define SIGN_BIT (UINT64_C(1) << 63)

/* `high` holds the nearest double, in bits that sort as doubles do. `low` holds the integer
 * remainder, so that long integers stay distinct. */
static tc_scalar number(double nearest, int64_t remainder) {
    uint64_t bits;
    nearest += 0.0; /* -0 is 0 */
    memcpy(&bits, &nearest, sizeof bits);
    return (tc_scalar){bits & SIGN_BIT ? ~bits : bits | SIGN_BIT, (uint64_t)remainder ^ SIGN_BIT,
                       TC_SCALAR_NUMBER};
}

tc_scalar tc_scalar_number(const char *literal, size_t length) {
    /* Any integer of 30 digits fits 128 bits, and what a double leaves out of it fits 64. */
    enum { EXACT_DIGITS = 30 };
    bool negative = literal[0] == '-';
    __extension__ __int128 integer = 0;
    size_t i = negative;
    for (; i < length && i < EXACT_DIGITS && literal[i] >= '0' && literal[i] <= '9'; i++) {
        integer = integer * 10 + (literal[i] - '0');
    }
    if (i == length) {
        integer = negative ? -integer : integer;
        double nearest = (double)integer;
        return number(nearest, (int64_t)(integer - __extension__(__int128) nearest));
    }
    /* The literal need not end in a NUL. */
    char on_stack[64];
    char *text = length < sizeof on_stack ? on_stack : malloc(length + 1);
    if (!text) {
        return number(NAN, 0); /* which lies in no span */
    }
    memcpy(text, literal, length);
    text[length] = '\0';
    double nearest = strtod(text, NULL);
    if (text != on_stack) {
        free(text);
    }
    return number(nearest, 0);
}

tc_scalar tc_scalar_string(const char *bytes, size_t length) {
    XXH128_hash_t hash = XXH3_128bits(bytes, length);
    return (tc_scalar){hash.high64, hash.low64, TC_SCALAR_STRING};
}

tc_scalar tc_scalar_bool(bool value) {
    return (tc_scalar){value, 0, TC_SCALAR_BOOL};
}

tc_scalar tc_scalar_instant(tc_instant instant) {
    return (tc_scalar){(uint64_t)instant.seconds ^ SIGN_BIT,
                       (uint64_t)instant.attoseconds ^ SIGN_BIT, TC_SCALAR_INSTANT};
}

int tc_scalar_compare(const tc_scalar *a, const tc_scalar *b) {
    if (a->kind != b->kind) {
        return a->kind < b->kind ? -1 : 1;
    }
    if (a->high != b->high) {
        return a->high < b->high ? -1 : 1;
    }
    return (a->low > b->low) - (a->low < b->low);
}

tc_span tc_span_of_numbers(void) {
    return (tc_span){number(-INFINITY, 0), number(INFINITY, 0)};
}

tc_span tc_span_of_kind(tc_scalar_kind kind) {
    return kind == TC_SCALAR_NUMBER ? tc_span_of_numbers()
                                    : (tc_span){{0, 0, kind}, {UINT64_MAX, UINT64_MAX, kind}};
}

void tc_span_above(tc_span *span, tc_scalar bound, bool inclusive) {
    bound.low += !inclusive;
    if (tc_scalar_compare(&bound, &span->from) > 0) {
        span->from = bound;
    }
}

void tc_span_below(tc_span *span, tc_scalar bound, bool inclusive) {
    bound.low -= !inclusive;
    if (tc_scalar_compare(&bound, &span->to) < 0) {
        span->to = bound;
    }
}

const char *tc_join_keys(const char *prefix, const char *key, tc_arena *arena, tc_status *status) {
    if (!prefix) {
        return key;
    }
    size_t size = strlen(prefix) + strlen(key) + sizeof ".";
    char *joined = tc_arena_alloc(arena, size, 1, status);
    if (joined) {
        snprintf(joined, size, "%s.%s", prefix, key);
    }
    return joined;
}
