/* The file `cells-NUMBER` in a data directory, which holds what is slow to learn of a collection's
 * cells: their quantizers, centres and calibrations, and the cell of each point. The rows are made
 * again from the data file, and a point that has changed since is placed anew, so the two cannot
 * disagree.
 *
 * It is a cache, and no part of the format. One that is missing, damaged or of another version only
 * costs time, so nothing here reports a failure, and nothing is synced. `directory` is open. */
#ifndef TC_STORAGE_DERIVED_CELL_FILE_H
#define TC_STORAGE_DERIVED_CELL_FILE_H

#include "storage/derived/cell_set.h"

/* Replaces the file by that of `cached`, which has cells. `changes` is tc_cache_change_count. */
void tc_cell_file_save(int directory, uint32_t number, const tc_cached_cells *cached,
                       int64_t changes);

/* Returns a reference to the saved version, with empty cells and that many `segments`, or NULL if
 * there is none for such a collection. It appends to `homes` a tc_home for each slot. */
tc_cached_cells *tc_cell_file_load(int directory, uint32_t number, const tc_settings *settings,
                                   size_t segments, tc_buffer *homes);

/* Deletes the file. */
void tc_cell_file_remove(int directory, uint32_t number);

/* Whether there is such a file. */
bool tc_cell_file_exists(int directory, uint32_t number);

/* Calls `keep` with the number of each such file, and deletes those that it refuses. */
void tc_cell_files_visit(int directory, bool (*keep)(void *context, uint32_t number),
                         void *context);

#endif
