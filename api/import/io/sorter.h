/* A stable external merge sort. A record is any bytes that start with a NUL-terminated key. */
#ifndef TC_API_IMPORT_IO_SORTER_H
#define TC_API_IMPORT_IO_SORTER_H

#include <stddef.h>

#include "core/util/status.h"

typedef struct tc_sorter tc_sorter;

/* Holds about `memory_bytes` of records at a time, and the rest in files in `directory`. */
tc_sorter *tc_sorter_create(const char *directory, size_t memory_bytes, tc_status *status);
void tc_sorter_destroy(tc_sorter *sorter); /* takes NULL */

bool tc_sorter_add(tc_sorter *sorter, const char *record, size_t size, tc_status *status);

/* Ends the adding. */
bool tc_sorter_finish(tc_sorter *sorter, tc_status *status);

/* The least record left, which lasts until it is dropped; NULL when there is none. */
const char *tc_sorter_peek(const tc_sorter *sorter);
bool tc_sorter_pop(tc_sorter *sorter, tc_status *status);

#endif
