/* Vectors, their stored forms, and the scalars of filters. */
#include <math.h>
#include <string.h>

#include "core/limits.h"
#include "core/model/distance.h"
#include "core/model/filter.h"
#include "core/model/packed.h"
#include "support/suite.h"

START_TEST(values_take_the_narrowest_type_that_holds_them) {
    static const struct {
        float values[2];
        tc_element element;
    } cases[] = {
        {{0, 255}, TC_U8},        {{-128, 127}, TC_I8},       {{0, 256}, TC_U16},
        {{-1, 128}, TC_I16},      {{65535, 1}, TC_U16},       {{-32768, 32767}, TC_I16},
        {{0.5F, -65504}, TC_F16}, {{0x1p-24F, 2047}, TC_F16}, {{-1, 32768}, TC_F16},
        {{0x1p-25F, 0}, TC_F32},  {{65536, 0}, TC_F32},       {{0.5F, 2049}, TC_F32},
        {{0.1F, 1}, TC_F32},      {{1e18F, -1e18F}, TC_F32},  {{1e6F, 0}, TC_F32},
        {{-32769, 0}, TC_F32},    {{1e-45F, 0}, TC_F32},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        unsigned elements = tc_elements_holding(cases[i].values, 2);
        ck_assert_int_eq(tc_element_narrowest(elements), cases[i].element);
        for (tc_element element = TC_U8; element <= TC_F32; element++) {
            float packed[2], back[2];
            if (elements >> element & 1) {
                tc_pack_values(element, cases[i].values, 2, packed);
                tc_unpack_into(&(tc_packed){2, element, 0, packed, NULL}, back, NULL);
                ck_assert_mem_eq(back, cases[i].values, sizeof back);
            }
        }
    }
}
END_TEST

START_TEST(only_plain_decimals_are_indices) {
    ck_assert_uint_eq(tc_feature_named("0", 1).key, 0);
    ck_assert_uint_eq(tc_feature_named("9007199254740992", 1).key, TC_MAX_INDEX);
    const char *names[] = {"", "04", "+4", "-4", "4.0", "4 ", "9007199254740993"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        ck_assert_uint_gt(tc_feature_named(names[i], 1).key, TC_MAX_INDEX);
    }
    /* XXH3 of no bytes, as its specification gives it, with the top bit set. */
    ck_assert_uint_eq(tc_feature_named("", 1).key, UINT64_C(0xAD06800538D394C2));
}
END_TEST

START_TEST(sparse_vectors_are_sorted_and_measured) {
    tc_arena arena = {0};
    tc_status status;
    tc_vector a, b;
    tc_feature first[] = {{9, NULL, 1}, {2, NULL, -3}, {9, NULL, 4}};
    tc_feature second[] = {{5, NULL, 2}, {2, NULL, 1}, {11, NULL, 0.5F}};
    ck_assert(!tc_vector_from_features(first, 3, TC_REPEATS_REFUSED, &arena, &a, &status));
    ck_assert_str_eq(status.message, "index 9 is repeated");
    ck_assert_ok(tc_vector_from_features(first, 3, TC_REPEATS_ADDED, &arena, &a, &status), status);
    ck_assert_ok(tc_vector_from_features(second, 3, TC_REPEATS_REFUSED, &arena, &b, &status),
                 status);
    tc_scaled_vector x = {a, 1}, y = {b, 1}, zero = {.scale = 1};
    tc_settings l1 = {0}, l2 = {.metric = TC_METRIC_L2};
    ck_assert_double_eq(tc_exact_distance(&l1, &x, &y), 4 + 2 + 5 + 0.5);
    ck_assert_double_eq(tc_exact_distance(&l1, &zero, &x), 8);
    ck_assert_double_eq(tc_exact_distance(&l2, &x, &y), sqrt(16 + 4 + 25 + 0.25));
    ck_assert_double_eq(tc_exact_distance(&l2, &zero, &x), sqrt(9 + 25));
    tc_arena_free(&arena);
}
END_TEST

static tc_scalar number(const char *literal) {
    return tc_scalar_number(literal, strlen(literal));
}

static int compare(const char *left, const char *right) {
    tc_scalar a = number(left), b = number(right);
    return tc_scalar_compare(&a, &b);
}

START_TEST(numbers_keep_their_order_and_their_digits) {
    const char *ascending[] = {"-1e999",
                               "-9007199254740993",
                               "-9007199254740992",
                               "-0.5",
                               "0",
                               "1e-320",
                               "9007199254740992",
                               "9007199254740993",
                               "18446744073709551614",
                               "18446744073709551615",
                               "1e40"};
    for (size_t i = 1; i < sizeof ascending / sizeof *ascending; i++) {
        ck_assert_int_lt(compare(ascending[i - 1], ascending[i]), 0);
    }
    ck_assert_int_eq(compare("-0", "0.0"), 0);
    ck_assert_int_eq(compare("-0.0", "0"), 0);
    ck_assert_int_eq(compare("1999", "1.999e3"), 0);
}
END_TEST

START_TEST(a_long_message_is_cut_between_characters) {
    tc_status status;
    char text[sizeof status.message * 2 + 1] = "";
    for (size_t i = 0; i + 2 < sizeof text; i += 2) {
        text[i] = '\xC3';
        text[i + 1] = '\xA9';
    }
    tc_status_set(&status, TC_INVALID_REQUEST, "%s", text);
    ck_assert_uint_eq(strlen(status.message), sizeof status.message - 2);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, values_take_the_narrowest_type_that_holds_them);
    tcase_add_test(tests, only_plain_decimals_are_indices);
    tcase_add_test(tests, sparse_vectors_are_sorted_and_measured);
    tcase_add_test(tests, numbers_keep_their_order_and_their_digits);
    tcase_add_test(tests, a_long_message_is_cut_between_characters);
}
