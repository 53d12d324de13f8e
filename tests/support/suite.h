/* What every check suite shares: the entry point, and an assertion that shows a status. */
#ifndef TC_TESTS_SUPPORT_SUITE_H
#define TC_TESTS_SUPPORT_SUITE_H

#include <check.h>

#include "core/util/status.h"

/* Each test_NAME.c defines this and adds its tests to `tests`. */
void tc_add_tests(TCase *tests);

/* Fails with the message in `status`, a tc_status, unless `call` returns true. */
#define ck_assert_ok(call, status)                                                                 \
    do {                                                                                           \
        if (!(call)) {                                                                             \
            ck_abort_msg("%s: %s", #call, (status).message);                                       \
        }                                                                                          \
    } while (0)

#endif
