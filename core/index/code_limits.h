/* The distribution of the code score between two points, which depends on distance / step alone.
 * It is tabulated exactly, by convolution, the first time that each distance is asked for.
 * The tables are constants, so all threads share them until the process ends. */
#ifndef TC_CORE_INDEX_CODE_LIMITS_H
#define TC_CORE_INDEX_CODE_LIMITS_H

#include "core/index/codes.h"

/* A score over `columns` columns (a multiple of 64, up to TC_CODE_COLUMNS) that a point within
 * `steps` steps exceeds with probability at most `miss`. It never falls as `steps` grows. Where
 * the codes say nothing, or memory is short, it is the highest score there is. */
unsigned tc_code_limit(uint32_t columns, double steps, double miss);

typedef struct {
    double mean, variance;
} tc_score_moments;

/* Those of one column's score, for a point that is `steps` steps away. */
tc_score_moments tc_code_column_moments(double steps);

#endif
