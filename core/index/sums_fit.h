/* Chooses the step and the ranges of quantised sums (sums.h), which affect speed alone. */
#ifndef TC_CORE_INDEX_SUMS_FIT_H
#define TC_CORE_INDEX_SUMS_FIT_H

#include "core/index/sums.h"

/* Two dense vectors that are near each other, and not equal. */
typedef struct {
    const float *first, *second;
    double length; /* of their difference */
} tc_near_pair;

/* Completes a quantizer that has its `dim`, `groups`, `nibbles` and metric, with its places or
 * axes, so that scores keep as much as they can of the lengths of `pairs`, of which there is at
 * least one. The dithers are left at zero. Its arrays go in `arena`. Fails only if memory runs out.
 */
bool tc_quantizer_fit(tc_quantizer *quantizer, const tc_near_pair *pairs, size_t count,
                      tc_arena *arena, tc_status *status);

#endif
