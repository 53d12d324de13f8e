/* The number reader and printer, against the C library. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/json/number.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { TRIALS = 100000 };

static float any_float(uint64_t *state) {
    float value;
    do {
        uint32_t bits = (uint32_t)tc_random_next(state);
        memcpy(&value, &bits, sizeof value);
    } while (!isfinite(value));
    return value;
}

/* Spread evenly over the magnitudes from 2^-range to 2^range. */
static double usual_double(uint64_t *state, int range) {
    int exponent = (int)(tc_random_next(state) % (uint64_t)(2 * range)) - range;
    return ldexp((double)(tc_random_next(state) >> 11) * 0x1p-53, exponent);
}

/* These abort rather than assert, since check reports every assertion that passes to its parent. */
static void expect_library_value(const char *text) {
    const char *end = text + strlen(text);
    float single = NAN;
    double wide = NAN;
    if (tc_parse_float(text, end, &single) != end || single != strtof(text, NULL) ||
        tc_parse_double(text, end, &wide) != end || wide != strtod(text, NULL) ||
        !signbit(single) != (text[0] != '-')) {
        ck_abort_msg("%s was read as %.9g and %.17g", text, single, wide);
    }
}

START_TEST(random_decimals_round_as_the_library_does) {
    uint64_t state = 1;
    for (int i = 0; i < TRIALS; i++) {
        char text[96];
        int digits = (int)(tc_random_next(&state) % 24);
        snprintf(text, sizeof text, "%.*e", digits, any_float(&state) * tc_random_uniform(&state));
        expect_library_value(text);
        snprintf(text, sizeof text, "%.*f", digits, -usual_double(&state, 30));
        expect_library_value(text);
    }
}
END_TEST

/* Rounding to a double first would send half of these the wrong way. */
START_TEST(decimals_beside_a_tie_round_correctly) {
    uint64_t state = 2;
    for (int i = 0; i < TRIALS / 5; i++) {
        float below = (float)usual_double(&state, 60);
        double tie = ((double)below + nextafterf(below, INFINITY)) / 2;
        for (int digits = 14; digits <= 18; digits++) {
            char text[64];
            snprintf(text, sizeof text, "%.*e", digits, tie);
            expect_library_value(text);
        }
    }
}
END_TEST

START_TEST(extremes_round_as_the_library_does) {
    static const char *const texts[] = {"0",
                                        "-0",
                                        "-0.0e5",
                                        "16777217",
                                        "16777219",
                                        "1e999",
                                        "-1e999",
                                        "1e-999",
                                        "0e99999999999",
                                        "1e99999999999999999999999",
                                        "3.4028235677973366e38",
                                        "3.4028235677973367e38",
                                        "7.1e-46",
                                        "1.17549435e-38",
                                        "18446744073709551616",
                                        "9007199254740993",
                                        "+1.5",
                                        ".5",
                                        "5.",
                                        "007",
                                        "0.000000000000000000000000000012345",
                                        "100000000000000000000000000000e-29"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        expect_library_value(texts[i]);
    }
}
END_TEST

START_TEST(each_grammar_stops_where_it_should) {
    static const struct {
        const char *text;
        int lenient, json; /* bytes taken, or -1 */
    } cases[] = {{"", -1, -1},   {"-", -1, -1},   {".", -1, -1},   {"nan", -1, -1},
                 {" 1", -1, -1}, {"+1", 2, -1},   {".5", 2, -1},   {"5.", 2, -1},
                 {"01", 2, -1},  {"1e", 1, 1},    {"1e+", 1, 1},   {"0x10", 1, 1},
                 {"1,5", 1, 1},  {"1.5.2", 3, 3}, {"-0E-0", 5, 5}, {"12345678\xC3\xA9", 8, 8}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *text = cases[i].text, *end = text + strlen(text);
        float value;
        const char *after = tc_parse_float(text, end, &value);
        ck_assert_msg((after ? after - text : -1) == cases[i].lenient, "%s", text);
        after = tc_parse_json_float(text, end, &value);
        ck_assert_msg((after ? after - text : -1) == cases[i].json, "%s as JSON", text);
    }
    const char *digits = "18446744073709551615"
                         "0";
    float value;
    uint64_t whole;
    ck_assert(tc_parse_float(digits, digits + 3, &value) == digits + 3 && value == 184);
    ck_assert(tc_parse_unsigned(digits, digits + 20, &whole) && whole == UINT64_MAX);
    ck_assert_ptr_null(tc_parse_unsigned(digits, digits + 21, &whole));
}
END_TEST

static int significant_digits(const char *text) {
    int count = 0, zeros = 0;
    for (text += strspn(text, "-0."); *text && *text != 'e'; text++) {
        count += *text != '.';
        zeros = *text == '0' ? zeros + 1 : *text == '.' ? zeros : 0;
    }
    return count - zeros;
}

static bool reads_as(const char *text, double value, bool single) {
    return single ? strtof(text, NULL) == value && (float)strtod(text, NULL) == value
                  : strtod(text, NULL) == value;
}

static void expect_shortest(double value, bool single) {
    char text[TC_NUMBER_BYTES + 1], shorter[320];
    char *end = single ? tc_format_float(text, (float)value) : tc_format_double(text, value);
    *end = '\0';
    float unused;
    if (!reads_as(text, value, single) || tc_parse_json_float(text, end, &unused) != end) {
        ck_abort_msg("%.17g was printed as %s", value, text);
    }
    /* Among large integers a shorter form may lie just on the edge of the interval. */
    int digits = significant_digits(text);
    snprintf(shorter, sizeof shorter, "%.*g", digits - 1, value);
    if (digits > 1 && fabs(value) < (single ? 0x1p24 : 0x1p53) &&
        reads_as(shorter, value, single)) {
        ck_abort_msg("%s is longer than %s", text, shorter);
    }
}

START_TEST(printing_is_shortest_and_reads_back) {
    uint64_t state = 3;
    for (int i = 0; i < TRIALS; i++) {
        expect_shortest(i % 10 ? (float)usual_double(&state, 64) : any_float(&state), true);
        expect_shortest(-usual_double(&state, i % 20 ? 40 : 1000), false);
    }
    for (int exponent = -149; exponent < 128; exponent++) {
        expect_shortest(ldexp(1, exponent), true);
        expect_shortest(ldexp(1, exponent), false);
    }
    expect_shortest(-DBL_MAX, false);
    expect_shortest(-DBL_MIN, false);
    expect_shortest(7.038531e-26f, true); /* the float that a double reads wrongly from 7 digits */
}
END_TEST

START_TEST(printing_looks_as_people_write) {
    static const char *const texts[] = {
        "0",      "-0",       "255",    "0.1",   "-2.5",
        "5911.2", "0.000001", "1.5e-7", "1e-10", "1000000000000000"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        char text[TC_NUMBER_BYTES + 1];
        *tc_format_float(text, strtof(texts[i], NULL)) = '\0';
        ck_assert_str_eq(text, texts[i]);
        *tc_format_double(text, strtod(texts[i], NULL)) = '\0';
        ck_assert_str_eq(text, texts[i]);
    }
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, random_decimals_round_as_the_library_does);
    tcase_add_test(tests, decimals_beside_a_tie_round_correctly);
    tcase_add_test(tests, extremes_round_as_the_library_does);
    tcase_add_test(tests, each_grammar_stops_where_it_should);
    tcase_add_test(tests, printing_is_shortest_and_reads_back);
    tcase_add_test(tests, printing_looks_as_people_write);
}
