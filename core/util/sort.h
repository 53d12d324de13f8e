/* Sorting numbers. */
#ifndef TC_CORE_UTIL_SORT_H
#define TC_CORE_UTIL_SORT_H

#include <stdlib.h>

/* qsort's comparison for doubles. */
static inline int tc_compare_doubles(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* Puts `values`, of which none is NaN, in ascending order. */
static inline void tc_sort_doubles(double *values, size_t count) {
    qsort(values, count, sizeof *values, tc_compare_doubles);
}

#endif
