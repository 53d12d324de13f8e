/* Parsing JSON, and writing it. */
#include <math.h>
#include <string.h>

#include "api/json/read.h"
#include "api/json/scan.h"
#include "api/json/write.h"
#include "core/limits.h"
#include "support/suite.h"

static const tc_json *parse(const char *text, tc_arena *arena) {
    tc_status status;
    const tc_json *root = tc_json_parse(text, strlen(text), arena, &status);
    ck_assert_ok(root, status);
    return root;
}

static void expect_text(const tc_json *value, tc_json_kind kind, const char *text) {
    ck_assert_int_eq(value->kind, kind);
    ck_assert_uint_eq(value->length, strlen(text));
    ck_assert_mem_eq(value->text, text, value->length);
}

START_TEST(every_kind_of_value_is_kept_whole) {
    tc_arena arena = {0};
    const tc_json *root = parse("\xEF\xBB\xBF {\"id\": 9007199254740993, \"none\": null,\n"
                                "\"v\": [ 0.1 , -2e3,7 ], \"mixed\": [1, true, [], false],"
                                "\"t\\u00e9\": \"\\ud83d\\ude95\\n\xC3\xA9\","
                                "\"p\\u0061yload\": {\"n\": 1.10, \"z\": \"\\u0000\"}} ",
                                &arena);
    ck_assert_uint_eq(root->count, 6);
    expect_text(tc_json_member(root, "id"), TC_JSON_NUMBER, "9007199254740993");
    ck_assert_int_eq(tc_json_member(root, "none")->kind, TC_JSON_NULL);
    expect_text(tc_json_member(root, "t\xC3\xA9"), TC_JSON_STRING, "\xF0\x9F\x9A\x95\n\xC3\xA9");
    expect_text(tc_json_member(root, "payload"), TC_JSON_PAYLOAD,
                "{\"n\": 1.10, \"z\": \"\\u0000\"}");
    ck_assert_ptr_null(tc_json_member(root, "ID"));

    tc_status status;
    const tc_json *numbers = tc_json_member(root, "v");
    ck_assert_uint_eq(numbers->count, 3);
    ck_assert_mem_eq(numbers->floats, ((float[]){0.1f, -2000, 7}), 3 * sizeof(float));
    expect_text(&tc_json_items(numbers, &arena, &status)[1], TC_JSON_NUMBER, "-2e3");

    const tc_json *mixed = tc_json_member(root, "mixed")->items;
    expect_text(&mixed[0], TC_JSON_NUMBER, "1");
    ck_assert(mixed[1].kind == TC_JSON_TRUE && mixed[3].kind == TC_JSON_FALSE);
    ck_assert(mixed[2].kind == TC_JSON_ARRAY && mixed[2].count == 0);
    tc_arena_free(&arena);
}
END_TEST

static const struct {
    const char *text, *message;
} faults[] = {
    {"", "expected a JSON value, but the JSON ends at column 1"},
    {"{\"a\": [1, 2", "a: expected ',' or ']', but the JSON ends at column 12"},
    {"{\"a\": 1,}", "expected a name in double quotes, found '}' at column 9"},
    {"{'a': 1}", "expected a name in double quotes, found ''' at column 2"},
    {"{\"a\" 1}", "expected ':', found '1' at column 6"},
    {"[1,]", "[1]: expected a JSON value, found ']' at column 4"},
    {"{} {}", "expected nothing after the JSON, found '{' at column 4"},
    {"[01]", "[0]: malformed number at column 2"},
    {"[1.]", "[0]: malformed number at column 2"},
    {"[True]", "[0]: expected a JSON value, found 'T' at column 2"},
    {"[nul]", "[0]: expected a JSON value, found 'n' at column 2"},
    {"{\"p\": [{\"v\": [0, NaN]}]}", "p[0].v[1]: expected a finite number, found NaN at column 18"},
    {"[-Infinity]", "[0]: expected a finite number, found Infinity at column 2"},
    {"{\n\"\xC3\xA9\": ?}", "\xC3\xA9: expected a JSON value, found '?' at line 2, column 6"},
    {"\"a", "expected the '\"' that ends a string, but the JSON ends at column 3"},
    {"\"a\tb\"", "unescaped control character in a string at column 3"},
    {"\"\\x\"", "malformed escape in a string at column 2"},
    {"\"\\u12g4\"", "malformed escape in a string at column 2"},
    {"\"\\ud83d\"", "half of a surrogate pair in a string at column 2"},
    {"\"\\ude95\\ude95\"", "half of a surrogate pair in a string at column 2"},
    {"\"a\\u0000\"", "only a payload may hold \\u0000, found at column 3"},
    {"\"\xE9\"", "invalid UTF-8 in a string at column 2"},
    {"\"\xC0\x80\"", "invalid UTF-8 in a string at column 2"},
    {"\"\xED\xA0\x80\"", "invalid UTF-8 in a string at column 2"},
    {"\"\xF4\x90\x80\x80\"", "invalid UTF-8 in a string at column 2"},
    {"{\"payload\": {\"a\": .5}}", "payload.a: expected a JSON value, found '.' at column 19"},
};

START_TEST(a_fault_is_named_with_its_place) {
    tc_arena arena = {0};
    tc_status status;
    ck_assert_ptr_null(tc_json_parse(faults[_i].text, strlen(faults[_i].text), &arena, &status));
    ck_assert_int_eq(status.code, TC_INVALID_JSON);
    ck_assert_str_eq(status.message, faults[_i].message);
    tc_arena_free(&arena);
}
END_TEST

/* The code that parsing `open`..., `middle`, `close`... gives, each side repeated. */
static tc_error_code parse_repeated(const char *open, const char *middle, const char *close,
                                    size_t repeats) {
    tc_buffer text = {0};
    tc_buffer_append_text(&text, "[");
    for (size_t i = 0; i < 2 * repeats; i++) {
        tc_buffer_append_text(&text, i == repeats ? middle : "");
        tc_buffer_append_text(&text, i < repeats ? open : close);
    }
    tc_buffer_append_text(&text, "]");
    tc_arena arena = {0};
    tc_status status = {0};
    tc_json_parse(text.bytes, text.size, &arena, &status);
    tc_arena_free(&arena);
    tc_buffer_free(&text);
    return status.code;
}

START_TEST(nesting_and_values_are_bounded) {
    ck_assert_int_eq(parse_repeated("[", "1", "]", TC_MAX_NESTING - 1), TC_OK);
    ck_assert_int_eq(parse_repeated("[", "1", "]", TC_MAX_NESTING), TC_INVALID_JSON);
    ck_assert_int_eq(parse_repeated("{\"payload\":", "1", "}", TC_MAX_NESTING), TC_INVALID_JSON);
    ck_assert_int_eq(parse_repeated("[],", "[]", "", TC_JSON_MAX_VALUES), TC_TOO_LARGE);
    ck_assert_int_eq(parse_repeated("1,", "1", "", TC_JSON_MAX_VALUES), TC_OK);
}
END_TEST

START_TEST(fields_are_known_single_and_typed) {
    static const char *const names[] = {"a", "b", NULL};
    tc_arena arena = {0};
    tc_status status;
    const tc_json *fields[2];
    const tc_json *items = parse("[{\"b\":1e3,\"a\":null},{\"A\":1},{\"a\":null,\"a\":2},"
                                 "{\"a\":1.5,\"b\":9007199254740993.0}]",
                                 &arena)
                               ->items;
    uint64_t whole = 7;
    ck_assert(tc_json_fields(&items[0], names, fields, &status));
    ck_assert(tc_json_unsigned(fields[0], 0, 1000, &whole, &status) && whole == 7);
    ck_assert(tc_json_unsigned(fields[1], 0, 1000, &whole, &status) && whole == 1000);
    ck_assert(!tc_json_fields(&items[1], names, fields, &status));
    ck_assert_str_eq(status.message, "[1].A: unknown field; expected a or b");
    ck_assert(!tc_json_fields(&items[2], names, fields, &status));
    ck_assert_str_eq(status.message, "[2].a: the field is repeated");
    ck_assert(tc_json_fields(&items[3], names, fields, &status));
    ck_assert(!tc_json_unsigned(fields[0], 1, 9, &whole, &status));
    ck_assert_str_eq(status.message, "[3].a: expected a whole number from 1 to 9, got 1.5");
    ck_assert(!tc_json_unsigned(fields[1], 0, TC_MAX_INDEX, &whole, &status));
    tc_arena_free(&arena);
}
END_TEST

START_TEST(the_scanner_is_not_fooled_by_strings) {
    const char *text = "{ \"a\\\"]\" : [ \"}\\\\\", {\"b\": \" ,\"} ] , \"c\" : -1e3 }";
    const char *cursor = text;
    tc_json_entry entry;
    ck_assert(tc_json_next_member(&cursor, &entry));
    ck_assert_int_eq(tc_json_prefix_of(entry.name, entry.name_length, "a\"].b"), 3);
    ck_assert_int_eq(tc_json_prefix_of(entry.name, entry.name_length, "a\""), -1);
    char compact[64] = "";
    tc_json_compact(entry.value, entry.length, compact);
    ck_assert_str_eq(compact, "[\"}\\\\\",{\"b\":\" ,\"}]");
    ck_assert(tc_json_next_member(&cursor, &entry) && entry.length == 4);
    ck_assert(!tc_json_next_member(&cursor, &entry) && !tc_json_next_member(&cursor, &entry));
}
END_TEST

START_TEST(what_is_written_is_valid_whatever_goes_in) {
    tc_buffer out = {0};
    tc_put_object(&out, NULL);
    tc_put_bytes(&out, "s", "\"\\\n\0\x1F\xC3\xA9\xFF:", 9);
    tc_put_name(&out, "a\"b");
    tc_put_floats(&out, NULL, (float[]){0.1f, INFINITY}, 2);
    tc_put_double(&out, "d", 0.1f);
    tc_put_unsigned(&out, "u", UINT64_MAX);
    tc_put_string(&out, "n", NULL);
    tc_put_object_end(&out);
    ck_assert_str_eq(out.bytes, "{\"s\":\"\\\"\\\\\\n\\u0000\\u001f\xC3\xA9\xEF\xBF\xBD:\","
                                "\"a\\\"b\":[0.1,null],\"d\":0.10000000149011612,"
                                "\"u\":18446744073709551615,\"n\":null}");
    tc_buffer_free(&out);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, every_kind_of_value_is_kept_whole);
    tcase_add_loop_test(tests, a_fault_is_named_with_its_place, 0, sizeof faults / sizeof *faults);
    tcase_add_test(tests, nesting_and_values_are_bounded);
    tcase_add_test(tests, fields_are_known_single_and_typed);
    tcase_add_test(tests, the_scanner_is_not_fooled_by_strings);
    tcase_add_test(tests, what_is_written_is_valid_whatever_goes_in);
}
