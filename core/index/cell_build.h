/* Makes the next version of some cells (cells.h), in steps that are short enough to share a thread.
 * The first build and every later change go the same way:
 *
 *   1. The rows that have changed are taken from the collection, a segment at a time.
 *   2. If there are no centres yet, k-medians finds the regions, each of which starts as one cell.
 *   3. Each new row joins the cell that a search for it would read first.
 *   4. A cell that is too large is split by k-medians, and its rows go back to step 3.
 *   5. The cells that have changed are written to new places.
 *
 * One thread at a time may work on the builds of one line of versions. After a failure a build can
 * only be destroyed. */
#ifndef TC_CORE_INDEX_CELL_BUILD_H
#define TC_CORE_INDEX_CELL_BUILD_H

#include "core/index/cells.h"

typedef struct tc_cell_build tc_cell_build;

/* The cell that the point in a slot was in. It holds only while the point's summary has this hash.
 */
typedef struct {
    uint32_t cell, hash; /* the cell is TC_NO_CELL for a slot with no point */
} tc_home;

/* Sets homes[slot] for each of `slots`, which must take in all that the cells have. */
void tc_cells_list_homes(const tc_cells *cells, tc_home *homes, size_t slots);

/* Starts from `base`, and holds a reference to it. It borrows `homes`, one for each of the first
 * `home_count` slots, which spare those points step 3. NULL if memory runs out. */
tc_cell_build *tc_cell_build_create(tc_cells *base, const tc_home *homes, size_t home_count,
                                    tc_status *status);

/* How many of the rows that have been taken were still at their `homes`. */
size_t tc_cell_build_at_home(const tc_cell_build *build);

/* Frees a build, finished or not. Does nothing for NULL. */
void tc_cell_build_destroy(tc_cell_build *build);

/* Replaces the rows of a segment that are in `which`, or all if that is NULL, by those that are
 * live in `rows`, which may have fewer segments. Call it at most once for each, before any step.
 * Fails if memory runs out or a vector is missing (TC_CORRUPT). */
bool tc_cell_build_take(tc_cell_build *build, tc_rows *rows, size_t segment, const uint64_t *which,
                        tc_status *status);

/* Does a little more. The last step sets `built` to a reference to the new cells, and the others
 * set it to NULL. Fails only if memory runs out. */
bool tc_cell_build_step(tc_cell_build *build, tc_cells **built, tc_status *status);

#endif
