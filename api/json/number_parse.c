/* A decimal is first read as an integer and a power of ten. One operation in double precision then
 * settles nearly every value; the C library gets the few that it cannot. */
#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/json/number.h"

enum { MAX_DIGITS = 19, MAX_EXACT_POWER = 22, MAX_POWER = 37 };

static const double powers_of_ten[MAX_POWER + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11, 1e12,
    1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22, 1e23, 1e24, 1e25,
    1e26, 1e27, 1e28, 1e29, 1e30, 1e31, 1e32, 1e33, 1e34, 1e35, 1e36, 1e37};

typedef struct {
    uint64_t digits;
    int64_t exponent;
    bool negative;
    bool overflowed; /* `digits` could not hold them all */
} decimal;

#define HOT static inline __attribute__((always_inline))

HOT bool is_digit(const char *at, const char *end) {
    return at < end && *at >= '0' && *at <= '9';
}

/* The value of eight digits, one a byte, the first in the lowest. */
HOT uint64_t join_digits(uint64_t bytes) {
    uint64_t pairs = (bytes * (10 * 256 + 1)) >> 8 & UINT64_C(0x00FF00FF00FF00FF);
    uint64_t fours = (pairs * (100 * 65536 + 1)) >> 16 & UINT64_C(0x0000FFFF0000FFFF);
    return (fours * ((UINT64_C(10000) << 32) + 1)) >> 32;
}

/* Takes digits eight at a time, so that no branch depends on just how many there are. */
HOT const char *append_digits(const char *at, const char *end, uint64_t *value) {
    static const uint32_t scales[8] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000};
    for (; end - at >= 8; at += 8) {
        uint64_t bytes;
        memcpy(&bytes, at, sizeof bytes);
        bytes = le64toh(bytes) ^ UINT64_C(0x3030303030303030);
        uint64_t others =
            ((bytes + UINT64_C(0x7676767676767676)) | bytes) & UINT64_C(0x8080808080808080);
        if (others) {
            int count = __builtin_ctzll(others) / 8;
            *value = *value * scales[count] + join_digits(bytes << (56 - 8 * count) << 8);
            return at + count;
        }
        *value = *value * 100000000 + join_digits(bytes);
    }
    for (; is_digit(at, end); at++) {
        *value = *value * 10 + (uint64_t)(*at - '0');
    }
    return at;
}

static ptrdiff_t leading_zeros(const char *at, const char *end) {
    ptrdiff_t zeros = 0;
    for (; at < end && (*at == '0' || *at == '.'); at++) {
        zeros += *at == '0';
    }
    return zeros;
}

/* `at` is at an 'e', which is no part of the number unless digits follow. */
static const char *add_exponent(const char *at, const char *end, int64_t *exponent) {
    const char *digit = at + 1;
    bool negative = digit < end && *digit == '-';
    digit += negative || (digit < end && *digit == '+');
    if (!is_digit(digit, end)) {
        return at;
    }
    int64_t value = 0;
    for (; is_digit(digit, end); digit++) {
        value = value < INT64_MAX / 100 ? value * 10 + (*digit - '0') : value;
    }
    *exponent += negative ? -value : value;
    return digit;
}

HOT const char *scan_decimal(const char *at, const char *end, bool json, decimal *number) {
    if (at == end) {
        return NULL;
    }
    *number = (decimal){.negative = *at == '-'};
    const char *first = at + (number->negative | (!json && *at == '+'));
    if (end - first > 1 && first[1] == '.' && is_digit(first, end)) {
        /* Most real data look like this, and a well-predicted branch is quicker than counting the
         * digits. */
        number->digits = (uint64_t)(*first - '0');
        at = first + 1;
    } else {
        at = append_digits(first, end, &number->digits);
    }
    ptrdiff_t count = at - first;
    if (json && (count == 0 || ((count > 1) & (*first == '0')))) {
        return NULL;
    }
    if (at < end && *at == '.') {
        const char *fraction = at + 1;
        at = append_digits(fraction, end, &number->digits);
        if (json && at == fraction) {
            return NULL;
        }
        number->exponent = fraction - at;
        count += at - fraction;
    }
    if (count == 0) {
        return NULL;
    }
    number->overflowed = count > MAX_DIGITS && count - leading_zeros(first, at) > MAX_DIGITS;
    return at < end && (*at | 0x20) == 'e' ? add_exponent(at, end, &number->exponent) : at;
}

HOT double scaled(const decimal *number) {
    static const double signs[2] = {1, -1};
    double digits = (double)number->digits * signs[number->negative];
    return number->exponent < 0 ? digits / powers_of_ten[-number->exponent]
                                : digits * powers_of_ten[number->exponent];
}

/* NaN, which every caller refuses, if memory runs out. */
static double parse_slowly(const char *text, const char *end, bool as_float) {
    char *copy = strndup(text, (size_t)(end - text));
    double value = !copy ? NAN : as_float ? strtof(copy, NULL) : strtod(copy, NULL);
    free(copy);
    return value;
}

HOT const char *parse_float(const char *text, const char *end, bool json, float *value) {
    decimal number;
    const char *after = scan_decimal(text, end, json, &number);
    if (!after) {
        return NULL;
    }
    if (!number.overflowed && llabs(number.exponent) <= MAX_POWER) {
        /* After three roundings this is within three units in the last place. It therefore rounds
         * to the right float, unless the 29 bits that a float drops are that close to a tie. */
        double close = scaled(&number);
        uint64_t bits;
        memcpy(&bits, &close, sizeof bits);
        if (((bits - (1 << 28) + 4) & ((1 << 29) - 1)) > 8) {
            *value = (float)close;
            return after;
        }
    }
    *value = (float)parse_slowly(text, after, true);
    return after;
}

const char *tc_parse_float(const char *text, const char *end, float *value) {
    return parse_float(text, end, false, value);
}

const char *tc_parse_json_float(const char *text, const char *end, float *value) {
    return parse_float(text, end, true, value);
}

const char *tc_parse_double(const char *text, const char *end, double *value) {
    decimal number;
    const char *after = scan_decimal(text, end, false, &number);
    if (after) {
        bool exact_operands = !number.overflowed && number.digits <= UINT64_C(1) << 53 &&
                              llabs(number.exponent) <= MAX_EXACT_POWER;
        *value = exact_operands ? scaled(&number) : parse_slowly(text, after, false);
    }
    return after;
}

const char *tc_parse_unsigned(const char *text, const char *end, uint64_t *value) {
    uint64_t sum = 0;
    const char *at = text;
    for (; is_digit(at, end); at++) {
        if (__builtin_mul_overflow(sum, 10, &sum) || __builtin_add_overflow(sum, *at - '0', &sum)) {
            return NULL;
        }
    }
    *value = sum;
    return at == text ? NULL : at;
}
