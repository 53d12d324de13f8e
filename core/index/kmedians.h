/* k-medians: the clustering that suits the l1 distance. It serves l2 as well, since sums along axes
 * are near enough to normal that their medians are their means. It works on summaries (sums.h), and
 * gives the same centres for the same rows on every machine. */
#ifndef TC_CORE_INDEX_KMEDIANS_H
#define TC_CORE_INDEX_KMEDIANS_H

#include "core/index/sums.h"

/* The time is about the product of these and of a row's size. */
enum { TC_KMEDIANS_MAX_ROWS = 32768, TC_KMEDIANS_MAX_CENTRES = 512 };

/* Writes `k` centres, one row each, for the `count` rows of `summaries` that are listed in `rows`,
 * or for its first `count` if that is NULL. Of more than TC_KMEDIANS_MAX_ROWS it takes a sample.
 * `k` is from 1 to `count` and to TC_KMEDIANS_MAX_CENTRES. Centres may coincide. Fails only if
 * memory runs out. */
bool tc_kmedians(const tc_quantizer *quantizer, const uint8_t *summaries, const uint32_t *rows,
                 size_t count, size_t k, uint8_t *centres, tc_status *status);

#endif
