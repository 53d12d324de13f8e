/* Cells: a collection's dense points in clusters of a few hundred, so that a search can read only
 * those that are near. The cells are in turn grouped into regions, about as many as each has cells.
 *
 * Every point has two levels of sums (sums.h): a short one, and a summary. The centres of cells and
 * regions are summaries too. The rows of a cell lie together, each at a numbered place.
 *
 * Cells are derived data, and no part of the format. They never change once they are built
 * (cell_build.h), so threads share them, and drop them with tc_release. */
#ifndef TC_CORE_INDEX_CELLS_H
#define TC_CORE_INDEX_CELLS_H

#include "core/index/sums.h"
#include "core/util/refcount.h"

enum { TC_SHORT_LEVEL, TC_LONG_LEVEL, TC_CELL_LEVELS };

enum { TC_MAX_REGIONS = 512 };

#define TC_NO_CELL UINT32_MAX

/* The cells of region r are those from starts[r] up to starts[r + 1]. A region may have none. Both
 * arrays of centres end with TC_SUMS_PADDING more bytes. */
typedef struct {
    uint32_t regions, cells;
    const uint32_t *starts;
    const uint8_t *region_centres, *centres;
} tc_centres;

/* The rows, by place. A changed cell is written after the places in use, so one of these serves
 * many versions of the cells. */
typedef struct {
    tc_refcount refcount;
    size_t room, used; /* in places; only the thread that builds may look at `used` */
    size_t bytes;
    uint32_t *slots;
    uint8_t *sums[TC_CELL_LEVELS];
} tc_cell_rows;

/* The places of a cell's rows. */
typedef struct {
    uint32_t first, count;
} tc_places;

typedef struct {
    tc_refcount refcount;
    tc_quantizer levels[TC_CELL_LEVELS];
    tc_centres centres;
    tc_places *cells;
    tc_cell_rows *rows; /* a reference; NULL until they have been built */
    size_t count;       /* of the rows in all the cells */
    tc_arena arena;
} tc_cells;

_Static_assert(offsetof(tc_cell_rows, refcount) == 0 && offsetof(tc_cells, refcount) == 0,
               "tc_release finds the count at the start");

/* Returns a reference to empty cells, with copies of `levels` and of `centres`. With no regions, a
 * build finds its own centres. NULL if memory runs out. */
tc_cells *tc_cells_create(const tc_quantizer levels[TC_CELL_LEVELS], const tc_centres *centres,
                          tc_status *status);

/* Returns a reference to `room` unused places, or NULL if memory runs out. */
tc_cell_rows *tc_cell_rows_create(const tc_quantizer levels[TC_CELL_LEVELS], size_t room,
                                  tc_status *status);

/* The memory that they take, with the room that is kept for changes. */
size_t tc_cells_bytes(const tc_cells *cells);

#endif
