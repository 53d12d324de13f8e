/* Limits on the code score of a result of `estimate` mode, whose geometric mean is known.
 *
 * The score and the gm come from the same differences, so given the gm the score varies little. It
 * does rise with how far the gm falls short of the true distance, and the results are the rows with
 * the lowest gm. So the limits are for the worst that any distances can make of that: the results
 * are the rows whose gm errs most, among all that were searched. */
#ifndef TC_CORE_INDEX_GM_LIMITS_H
#define TC_CORE_INDEX_GM_LIMITS_H

#include <stdatomic.h>

#include "core/index/codes.h"

/* The chance that a result's score exceeds one limit. With two limits, and a ninth as much again
 * for the rounding of each, a result is lost with a chance of at most 1 in 10,000. */
#define TC_GM_LIMIT_MISS 4.5e-5
#define TC_ESTIMATE_RECALL 0.9999

enum { TC_GM_LIMITS_STEPS = 6 * 4 + 1, TC_GM_LIMITS_ODDS = 17 };

/* The limits for one k, each worked out when it is first asked for. Threads may share them. Start
 * with `k` set, to at least TC_HEAD_COLUMNS, and the rest zero. */
typedef struct {
    uint32_t k;
    /* For the head, and for all the codes. */
    _Atomic(uint16_t) limits[2][TC_GM_LIMITS_ODDS][TC_GM_LIMITS_STEPS];
} tc_gm_limits;

/* A score over `columns`, which are the head or all that have codes, that a result exceeds with a
 * chance of at most TC_GM_LIMIT_MISS. The geometric mean of its differences, without the bias
 * correction, is at most `steps` steps, and there are `odds` rows for each result. The limit never
 * falls as `steps` grows. */
unsigned tc_gm_limit(tc_gm_limits *limits, uint32_t columns, double steps, double odds);

/* Works out all the limits for those odds, so that no query has to. Each takes about 2 ms. */
void tc_gm_limits_prepare(tc_gm_limits *limits, double odds);

#endif
