/* A stable external merge sort. A record is any bytes that start with a NUL-terminated key. A call
 * fails if memory runs out, or as scratch.h says. */
#ifndef TC_API_IMPORT_IO_SORTER_H
#define TC_API_IMPORT_IO_SORTER_H

#include <stddef.h>

#include "core/util/status.h"

typedef struct tc_sorter tc_sorter;

/* A sorter that holds about `memory_bytes` of records at a time, and the rest in files in
 * `directory`, which it borrows. NULL on failure. */
tc_sorter *tc_sorter_create(const char *directory, size_t memory_bytes, tc_status *status);

/* Frees the sorter, which may be NULL, and its files. */
void tc_sorter_destroy(tc_sorter *sorter);

/* Adds a copy of a record. */
bool tc_sorter_add(tc_sorter *sorter, const char *record, size_t size, tc_status *status);

/* Ends the adding. The records can then be read in order. */
bool tc_sorter_finish(tc_sorter *sorter, tc_status *status);

/* The smallest record left, which lasts until the next pop; NULL when there is none. */
const char *tc_sorter_peek(const tc_sorter *sorter);

/* Drops the record that tc_sorter_peek shows. */
bool tc_sorter_pop(tc_sorter *sorter, tc_status *status);

#endif
