/* One query's way through the cells: their order, its limits, and how far it has got. A search and
 * a trace share it, so that a trace says what a search would do. */
#ifndef TC_CORE_SEARCH_CELL_READER_H
#define TC_CORE_SEARCH_CELL_READER_H

#include "core/index/cell_order.h"

/* A large cell is read in parts of this many rows. */
enum { TC_CELL_PART = 512, TC_CELL_PART_WORDS = TC_CELL_PART / 64 };

typedef struct {
    const tc_cells *cells;
    const uint64_t *allowed; /* a bitmap of at least `slots` */
    uint32_t slots;
    double share; /* of the points, that a filter lets in; 0 if there is no filter */

    tc_sums_bound bounds[TC_CELL_LEVELS];
    tc_cell_order order;
    size_t rank;    /* of the next cell */
    tc_places rest; /* of the cell under way */
    size_t passed,
        passed_allowed; /* the rows so far, and of those the ones that a filter lets in */
} tc_cell_reader;

/* Completes a reader that has its first four members, for a dense vector. It borrows them, puts the
 * rest in `arena`, and fails as that does. The cells must not be empty. */
bool tc_cell_reader_init(tc_cell_reader *reader, const float *vector, tc_arena *arena,
                         tc_status *status);

/* Goes to the first cell. It needs no arena, so any thread may call it. */
void tc_cell_reader_start(tc_cell_reader *reader);

/* Gives the next rows, all of one cell; none after the last. It sets a bit of `let_in` for each, if
 * there is no filter, and else for each that is allowed. */
tc_places tc_cell_reader_next(tc_cell_reader *reader, uint64_t let_in[TC_CELL_PART_WORDS]);

/* Sets scores[i] to the score at a level of row i of the part that was given last, and prefetches
 * the next part. */
void tc_cell_reader_scan(tc_cell_reader *reader, size_t level, tc_places part,
                         uint16_t scores[TC_CELL_PART]);

/* How far it has got, as an effort counts that: the rows passed, weighted by how much farther off
 * the next cell is than the first, beside the radius. A query whose neighbours stand out thus stops
 * sooner than one to which many cells are about as near. Where a filter has let in less than its
 * share, the rows count for less. It is 0 within a cell, and never falls as the radius does. */
float tc_cell_reader_progress(tc_cell_reader *reader, double radius);

/* Whether the point in a slot may be returned. The cells may be older or newer than the search. */
static inline bool tc_cell_reader_allows(const tc_cell_reader *reader, uint32_t slot) {
    return slot < reader->slots && tc_bitmap_has(reader->allowed, slot);
}

/* Sets scores[i] to the score at a level of the row at places[i]. */
void tc_cell_reader_score(const tc_cell_reader *reader, size_t level, const uint32_t *places,
                          size_t count, uint16_t *scores);

/* The narrowing (effort.h) that a score needs at a radius. */
float tc_cell_reader_narrowing(const tc_cell_reader *reader, size_t level, uint16_t score,
                               double radius);

/* The highest score that a narrowing lets through at a radius, which may be infinite. */
uint16_t tc_cell_reader_limit(const tc_cell_reader *reader, size_t level, float narrowing,
                              double radius);

#endif
