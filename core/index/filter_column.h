/* The values that one payload key has in one segment, sorted, so that a condition is two binary
 * searches and no JSON is read per query. Columns are no part of the format. */
#ifndef TC_CORE_INDEX_FILTER_COLUMN_H
#define TC_CORE_INDEX_FILTER_COLUMN_H

#include "core/index/rows.h"

/* A zeroed column is empty. */
typedef struct {
    tc_buffer entries;
    bool repeated; /* some row has several values of one kind */
    /* These two are from malloc. They are made as the column is finished. */
    uint16_t *rows; /* of the entries */
    /* Unless `repeated`, a bitmap for every so many entries, of the rows of all that come before. A
     * wide span of one kind is the difference of two, and so takes no time for each of its rows. */
    uint64_t (*prefixes)[TC_SEGMENT_WORDS];
} tc_filter_column;

/* Adds a value of a row, in any order. tc_filter_column_finish reports a lack of memory. */
void tc_filter_column_add(tc_filter_column *column, size_t row, tc_scalar value);

/* Sorts the column. If `old` is not NULL, its values for the rows that are not in `changed` are
 * copied in. Fails if memory ran out, here or in an add; the column must still be freed. */
bool tc_filter_column_finish(tc_filter_column *column, const tc_filter_column *old,
                             const uint64_t *changed, tc_status *status);

/* Adds to `matches`, a segment's bitmap, the rows that have a value in `span`. */
void tc_filter_column_match(const tc_filter_column *column, const tc_span *span, uint64_t *matches);

/* The memory that it holds. */
size_t tc_filter_column_bytes(const tc_filter_column *column);

/* Frees that. */
void tc_filter_column_free(tc_filter_column *column);

#endif
