/* Keeps a collection's cells (derived/cell_set.h) in step with its points, as its queries ask.
 *
 * The cells are restored from their file, or learned from a sample. Changed rows are moved to their
 * cells, and once half the points have changed the cells are learned again. Each depth in use is
 * calibrated, and calibrated again as the points change. What there is serves meanwhile. */
#ifndef TC_STORAGE_READ_CELL_WORK_H
#define TC_STORAGE_READ_CELL_WORK_H

#include "storage/read/snapshot_state.h"

/* For the builder: works for about `seconds`, and sets whether there is `more` to do. It may end
 * the snapshot's transaction. tc_snapshot_load_live must have been called. Fails as tc_search does,
 * and then drops the work that was under way. */
bool tc_cells_work(tc_snapshot *snapshot, double seconds, bool *more, tc_status *status);

/* The same for a query that waits: it does all that is wanted, and keeps the transaction. */
bool tc_cells_finish_work(tc_snapshot *snapshot, tc_status *status);

#endif
