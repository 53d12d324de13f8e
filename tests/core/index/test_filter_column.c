#include <stdio.h>
#include <string.h>

#include "core/index/filter_column.h"
#include "core/util/random.h"
#include "support/suite.h"

static tc_scalar number(uint64_t value) {
    char text[24];
    return tc_scalar_number(text, (size_t)snprintf(text, sizeof text, "%u", (unsigned)value));
}

/* The sizes lie around the steps of the prefixes. In the last case some rows have two numbers.
 * In every other case each number comes with an instant, which no span of numbers may notice. */
START_TEST(a_span_of_any_width_gives_its_rows) {
    static const size_t SIZES[] = {0, 511, 512, 513, 1024, 1300, 5000, TC_SEGMENT_ROWS, 9000};
    enum { VALUES = 3000 };
    static uint64_t values[TC_SEGMENT_ROWS];
    size_t size = SIZES[_i], rows = _i == 8 ? 7000 : TC_SEGMENT_ROWS;
    uint64_t random = 1;
    tc_filter_column column = {0};
    tc_status status;
    for (size_t i = 0; i < size; i++) {
        values[i] = tc_random_next(&random) % VALUES;
        tc_filter_column_add(&column, i * 11 % rows, number(values[i]));
        if (_i % 2 == 1) {
            tc_filter_column_add(&column, i * 11 % rows, tc_scalar_instant((tc_instant){0}));
        }
    }
    ck_assert_ok(tc_filter_column_finish(&column, NULL, NULL, &status), status);
    ck_assert(column.repeated == (_i == 8));
    for (int trial = 0; trial < 200; trial++) {
        uint64_t from = trial % 4 == 0 ? 0 : tc_random_next(&random) % VALUES;
        uint64_t to = trial % 3 == 0 ? VALUES : tc_random_next(&random) % VALUES;
        uint64_t found[TC_SEGMENT_WORDS] = {1}, expected[TC_SEGMENT_WORDS] = {1};
        for (size_t i = 0; i < size; i++) {
            if (values[i] >= from && values[i] <= to) {
                tc_bitmap_add(expected, i * 11 % rows);
            }
        }
        tc_filter_column_match(&column, &(tc_span){number(from), number(to)}, found);
        ck_assert_mem_eq(found, expected, sizeof found);
    }
    tc_filter_column_free(&column);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_span_of_any_width_gives_its_rows, 0, 9);
}
