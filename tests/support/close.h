/* Comparing computed numbers with expected ones. */
#ifndef TC_TESTS_SUPPORT_CLOSE_H
#define TC_TESTS_SUPPORT_CLOSE_H

#include <check.h>
#include <math.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

/* Fails unless `actual` is within a relative `tolerance` of `expected`. NaN fails. */
#define ck_assert_close(actual, expected, tolerance)                                               \
    do {                                                                                           \
        double got_ = (actual), wanted_ = (expected);                                              \
        if (!(fabs(got_ - wanted_) <= fabs(wanted_) * (tolerance))) {                              \
            ck_abort_msg("%s is %.12g, expected %.12g", #actual, got_, wanted_);                   \
        }                                                                                          \
    } while (0)

#endif
