/* A binary number stands for an interval of reals. Scaled by a power of ten, its ends are exact in
 * 128 bits at every usual magnitude; digits are then dropped for as long as an integer stays
 * inside. The C library prints the very small and the very large. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/json/number.h"

typedef unsigned __int128 uint128;

enum { MAX_POWER_OF_FIVE = 27 }; /* the last below 2^63 */

typedef struct {
    int bits;   /* of the significand */
    int digits; /* that tell any two values apart */
} precision;

char *tc_format_unsigned(char *text, uint64_t value) {
    char digits[20];
    char *first = digits + sizeof digits;
    do {
        *--first = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    return mempcpy(text, first, (size_t)(digits + sizeof digits - first));
}

static uint64_t power_of_five(int power) {
    uint64_t result = 1;
    for (uint64_t square = 5; power; power /= 2, square *= square) {
        result *= power % 2 ? square : 1;
    }
    return result;
}

/* Finds the shortest digits * 10^exponent for a positive value; false if it is out of range. */
static bool shorten(double value, precision kind, uint64_t *digits, int *exponent) {
    int binade;
    uint64_t significand = (uint64_t)(frexp(value, &binade) * (double)(UINT64_C(1) << kind.bits));
    int power = kind.digits - 1 - (int)floor((binade - 1) * (M_LN2 / M_LN10));
    power = power < 0 ? 0 : power;
    if (power > MAX_POWER_OF_FIVE || binade > 63) {
        return false;
    }
    /* A quarter of the spacing, times 10^power, is `quarter` / 2^shift. */
    uint128 quarter = power_of_five(power);
    int shift = kind.bits + 2 - binade - power;
    if (shift < 1) {
        quarter <<= 1 - shift;
        shift = 1;
    }
    bool closer_below = significand == UINT64_C(1) << (kind.bits - 1);
    uint128 centre = quarter * 4 * significand;
    uint64_t low = (uint64_t)((centre - quarter * (closer_below ? 1 : 2)) >> shift) + 1;
    uint64_t high = (uint64_t)((centre + quarter * 2 - 1) >> shift);
    uint64_t nearest = (uint64_t)(centre >> shift);
    bool round_up = (centre >> (shift - 1)) & 1;
    for (*exponent = -power; (low + 9) / 10 <= high / 10; ++*exponent) {
        low = (low + 9) / 10;
        high /= 10;
        round_up = nearest % 10 >= 5;
        nearest /= 10;
    }
    nearest += round_up;
    *digits = nearest < low ? low : nearest > high ? high : nearest;
    return true;
}

static char *put_zeros(char *text, int count) {
    memset(text, '0', (size_t)count);
    return text + count;
}

static char *put_decimal(char *text, uint64_t digits, int exponent) {
    char figures[TC_NUMBER_BYTES];
    int count = (int)(tc_format_unsigned(figures, digits) - figures);
    if (exponent >= 0) {
        return put_zeros(mempcpy(text, figures, (size_t)count), exponent);
    }
    int whole = count + exponent;
    if (whole <= 0 && whole > -6) {
        return mempcpy(put_zeros(mempcpy(text, "0.", 2), -whole), figures, (size_t)count);
    }
    int before = whole > 0 ? whole : 1;
    text = mempcpy(text, figures, (size_t)before);
    if (count > before) {
        *text++ = '.';
        text = mempcpy(text, figures + before, (size_t)(count - before));
    }
    return whole > 0 ? text : tc_format_unsigned(mempcpy(text, "e-", 2), (uint64_t)(1 - whole));
}

/* Most clients read a float as a double and round again, so that has to come out right too. */
static bool reads_back(const char *text, double value, precision kind) {
    double read = strtod(text, NULL);
    return kind.bits == DBL_MANT_DIG ? read == value
                                     : (float)read == value && strtof(text, NULL) == value;
}

static char *format_slowly(char *text, double value, precision kind) {
    char trial[TC_NUMBER_BYTES];
    int digits = 0, length;
    do {
        length = snprintf(trial, sizeof trial, "%.*g", ++digits, value);
    } while (digits < DBL_DECIMAL_DIG && !reads_back(trial, value, kind));
    return mempcpy(text, trial, (size_t)length);
}

static inline char *format(char *text, double value, precision kind) {
    *text = '-';
    text += signbit(value) != 0;
    value = fabs(value);
    if (value < (double)(UINT64_C(1) << kind.bits) && value == (double)(int64_t)value) {
        return tc_format_unsigned(text, (uint64_t)value);
    }
    uint64_t digits;
    int exponent;
    return shorten(value, kind, &digits, &exponent) ? put_decimal(text, digits, exponent)
                                                    : format_slowly(text, value, kind);
}

char *tc_format_float(char *text, float value) {
    return format(text, value, (precision){FLT_MANT_DIG, FLT_DECIMAL_DIG});
}

char *tc_format_double(char *text, double value) {
    return format(text, value, (precision){DBL_MANT_DIG, DBL_DECIMAL_DIG});
}
