/* The cells (cells.h) in order of nearness to a summary. Only the cells of the nearest regions are
 * compared at first, and more regions join as the reading goes on, so the order is not exact. But
 * it is the same however far it is followed, which calibration relies on. */
#ifndef TC_CORE_INDEX_CELL_ORDER_H
#define TC_CORE_INDEX_CELL_ORDER_H

#include "core/index/cells.h"

/* Its members are private. A region is opened by scoring its cells, which become candidates. */
typedef struct {
    const tc_centres *centres;
    const tc_sums_query *query;
    int32_t *region_keys; /* score and number; INT32_MAX once opened */
    uint32_t opened, candidates;
    uint16_t *scores;          /* of each candidate */
    uint32_t *cells;           /* the cell that each is */
    uint64_t *waiting, *marks; /* bitmaps: not yet in `ordered`; scratch */
    uint64_t *ordered;         /* score and candidate */
    uint32_t *listed;          /* scratch */
    uint32_t ordered_count;
} tc_cell_order;

/* Gives `order` its arrays, in `arena`, and fails as that does. It borrows `centres`, which has at
 * least one cell. */
bool tc_cell_order_init(tc_cell_order *order, const tc_centres *centres, tc_arena *arena,
                        tc_status *status);

/* Starts on a query of the long level, which it borrows. It may be started any number of times. */
void tc_cell_order_start(tc_cell_order *order, const tc_sums_query *query);

/* The cell at `rank`, counted from 0, or TC_NO_CELL past the last. */
uint32_t tc_cell_order_at(tc_cell_order *order, size_t rank);

/* The score of the centre of a cell that tc_cell_order_at has given. */
uint16_t tc_cell_order_score(const tc_cell_order *order, size_t rank);

/* The same as the cell at rank 0, but quicker. */
uint32_t tc_cell_order_nearest(const tc_cell_order *order);

#endif
