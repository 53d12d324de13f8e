/* What a query in fast mode asks of its collection (tc_rows.cells), and what it gets.
 *
 * Ten neighbours among a tenth of the points lie as far off as a hundred among all. So a query has
 * a depth, its limit over the share that its filter lets in, and each depth has its calibration. */
#ifndef TC_CORE_SEARCH_CELL_DEMAND_H
#define TC_CORE_SEARCH_CELL_DEMAND_H

#include "core/search/effort.h"

/* Fewer points are read whole as soon as their cells could be. */
enum { TC_MIN_CELL_POINTS = 4096 };

/* Depths are rounded up to 1, 2, 5, 10, 20 and so on, which are numbered from 0. */
enum { TC_DEPTHS = 13 };

struct tc_cell_demand {
    unsigned depth;   /* its number */
    uint32_t queries; /* that the calibration should have been made from */
    double recall;
    bool filtered;
};

struct tc_cell_view {
    const tc_cells *cells;           /* NULL if they or their calibration are not ready */
    const tc_segment_view *segments; /* say which rows the cells cover */
    tc_effort effort;
    bool audited; /* the answer should be given to tc_rows.audit */
};

/* The depth that has a number. */
uint32_t tc_depth_of(unsigned number);

/* Sets the demand of a query whose filter lets in `allowed` points. Returns false if cells cannot
 * serve it: it is not in fast mode, the points are few or not dense, or no calibration could vouch
 * for its recall. */
bool tc_cell_demand_of(const tc_rows *rows, const tc_query *query, size_t allowed,
                       tc_cell_demand *demand);

#endif
