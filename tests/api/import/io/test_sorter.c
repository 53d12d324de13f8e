#include <stdio.h>
#include <string.h>

#include "api/import/io/sorter.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { RECORDS = 3000, KEYS = 100 };

typedef struct {
    char key[12];
    uint32_t serial;
} record;

/* From a run for each record, which makes three levels of merging, to one run for all. */
static const size_t MEMORY_BYTES[] = {1, 300, 10000, 1 << 20};

START_TEST(records_come_out_by_key_and_then_as_they_went_in) {
    tc_status status;
    tc_sorter *sorter = tc_sorter_create(NULL, MEMORY_BYTES[_i], &status);
    ck_assert_ok(sorter, status);
    static record records[RECORDS];
    uint64_t state = 1;
    for (uint32_t i = 0; i < RECORDS; i++) {
        records[i] = (record){.serial = i};
        snprintf(records[i].key, sizeof records[i].key, "%d", (int)(tc_random_next(&state) % KEYS));
        ck_assert_ok(tc_sorter_add(sorter, records[i].key, sizeof(record), &status), status);
    }
    ck_assert_ok(tc_sorter_finish(sorter, &status), status);

    record previous = {0}, next;
    size_t count = 0;
    for (const char *first; (first = tc_sorter_peek(sorter)); count++, previous = next) {
        memcpy(&next, first, sizeof next);
        ck_assert_str_eq(next.key, records[next.serial].key);
        int order = strcmp(previous.key, next.key);
        ck_assert(order < 0 || (order == 0 && previous.serial < next.serial));
        ck_assert_ok(tc_sorter_pop(sorter, &status), status);
    }
    ck_assert_uint_eq(count, RECORDS);
    tc_sorter_destroy(sorter);
}
END_TEST

START_TEST(a_missing_directory_is_reported) {
    tc_status status;
    tc_sorter *sorter = tc_sorter_create(TC_TEST_SOURCE_DIR "/no such directory", 1, &status);
    ck_assert_ok(sorter, status);
    ck_assert(!tc_sorter_add(sorter, "a", sizeof "a", &status));
    ck_assert_ptr_nonnull(strstr(status.message, "temporary file"));
    tc_sorter_destroy(sorter);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, records_come_out_by_key_and_then_as_they_went_in, 0,
                        sizeof MEMORY_BYTES / sizeof *MEMORY_BYTES);
    tcase_add_test(tests, a_missing_directory_is_reported);
}
