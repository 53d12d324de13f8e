/* The codec that the store reads and merges payloads with. */
#include <string.h>

#include "api/api.h"
#include "support/suite.h"

static void collect(void *context, tc_scalar value) {
    tc_buffer_append(context, &value, sizeof value);
}

static void expect_values(const char *payload, const char *key, const tc_scalar *expected,
                          size_t count) {
    tc_buffer found = {0};
    tc_api_payload_codec().values(payload, key, collect, &found);
    ck_assert_msg(found.size == count * sizeof *expected, "%s has %zu values", key,
                  found.size / sizeof *expected);
    for (size_t i = 0; i < count; i++) {
        ck_assert_int_eq(tc_scalar_compare((const tc_scalar *)found.bytes + i, &expected[i]), 0);
    }
    tc_buffer_free(&found);
}

START_TEST(values_are_found_through_arrays_and_escapes) {
    const char *payload = "{\"ab\":9,\"a\":[{\"b\":[1,[\"x\\u0000\\n\"],null,{\"c\":3}]},7,"
                          "{\"\\u0062\":false}],\"a.b\":-2e0,\"s\":\"\\\"a\\\":5\"}";
    tc_scalar other = {.kind = TC_SCALAR_OTHER};
    expect_values(payload, "a.b",
                  (tc_scalar[]){tc_scalar_number("1", 1), tc_scalar_string("x\0\n", 3), other,
                                other, tc_scalar_bool(false), tc_scalar_number("-2", 2)},
                  6);
    expect_values(payload, "a", (tc_scalar[]){other, tc_scalar_number("7", 1), other}, 3);
    expect_values(payload, "a.b.c", (tc_scalar[]){tc_scalar_number("3", 1)}, 1);
    expect_values(payload, "ab.c", NULL, 0);
    expect_values(payload, "b", NULL, 0);
    expect_values("{}", "a", NULL, 0);
}
END_TEST

START_TEST(a_long_escaped_string_is_unescaped_too) {
    enum { LINES = 5000 };
    char lines[LINES];
    memset(lines, '\n', sizeof lines);
    tc_buffer payload = {0};
    tc_buffer_append_text(&payload, "{\"a\":\"");
    for (int i = 0; i < LINES; i++) {
        tc_buffer_append_text(&payload, "\\n");
    }
    tc_buffer_append_text(&payload, "\"}");
    expect_values(payload.bytes, "a", (tc_scalar[]){tc_scalar_string(lines, LINES)}, 1);
    tc_buffer_free(&payload);
}
END_TEST

static const struct {
    const char *payload, *patch, *merged;
} merges[] = {
    {NULL, "{}", "{}"},
    {NULL, "{\"a\":1.10,\"b\":null}", "{\"a\":1.10}"},
    {"{\"a\":null}", "{}", "{\"a\":null}"},
    {"{\"a\":1}", "{\"a\":null}", "{}"},
    {"{\"a\":{\"x\":1},\"ab\":2}", "{\"a\":{\"y\":null}}", "{\"ab\":2,\"a\":{\"y\":null}}"},
    {"{\"\\u00e9\":1,\"\xC3\xA9\":2}", "{\"\\u00E9\":3}", "{\"\\u00E9\":3}"},
};

START_TEST(a_merge_replaces_and_removes_top_level_members) {
    tc_arena arena = {0};
    tc_status status;
    const char *merged;
    ck_assert_ok(tc_api_payload_codec().merge(merges[_i].payload, merges[_i].patch, &arena, &merged,
                                              &status),
                 status);
    ck_assert_str_eq(merged, merges[_i].merged);
    tc_arena_free(&arena);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, values_are_found_through_arrays_and_escapes);
    tcase_add_test(tests, a_long_escaped_string_is_unescaped_too);
    tcase_add_loop_test(tests, a_merge_replaces_and_removes_top_level_members, 0,
                        sizeof merges / sizeof *merges);
}
