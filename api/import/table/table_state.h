/* The state of a table that is being read. It is private to this folder. */
#ifndef TC_API_IMPORT_TABLE_TABLE_STATE_H
#define TC_API_IMPORT_TABLE_TABLE_STATE_H

#include "api/import/cells/vocabulary.h"
#include "api/import/common/reader_state.h"
#include "api/import/io/sorter.h"
#include "api/import/io/transposer.h"
#include "api/import/table/column.h"
#include "api/import/table/record.h"
#include "api/json/number.h"

typedef struct {
    tc_record record;       /* has no cells if it is bad */
    const tc_status *fault; /* why it is bad, or NULL */
} tc_sampled_record;

/* The table and its arrays are in the reader's arena. */
typedef struct {
    tc_reader *reader;
    tc_record_source *records;
    tc_sampled_record *sample; /* the first records of the file */
    size_t sample_count;
    size_t next_sampled;     /* the first of them that is data and has not been read as a row */
    const tc_record *header; /* NULL unless there is one that no row of data could equal */
    tc_column *columns;
    size_t width;    /* the number of columns */
    tc_record *body; /* the sample's rows of data that have every column */
    size_t body_count;

    tc_column *id, *text, *feature, *value;    /* or NULL; `value` is that of a long table */
    tc_column *list;                           /* holds each vector in one cell; or NULL */
    uint32_t *value_columns, *payload_columns; /* positions in `columns` */
    size_t value_count, payload_count;
    bool vector_given; /* a flag or the collection has named the columns of the vector */
    tc_columns headings;

    tc_buffer payload, scratch;
    char id_digits[TC_NUMBER_BYTES], feature_digits[TC_NUMBER_BYTES]; /* for tc_table_key */
    double sum; /* of the values so far, by which a row of totals is recognised */
    uint64_t summed_rows;
    tc_sorter *sorter; /* for a long table */

    /* For a transposed table. */
    tc_transposer transposer;
    tc_buffer row_names; /* a string in the reader's arena for each row, if the rows have ids */
    size_t row_name_bytes;
} tc_table;

#define TC_UNDECIDED_COLUMNS(column, table)                                                        \
    for (tc_column * (column) = (table)->columns; (column) < (table)->columns + (table)->width;    \
         (column)++)                                                                               \
        if ((column)->role == TC_ROLE_UNDECIDED)

/* The place of a whole record. */
static inline tc_place tc_table_place(const tc_table *table, const tc_record *record) {
    return (tc_place){.unit = table->records->unit, .number = record->line};
}

/* The column as one that may hold the vectors. */
static inline tc_vector_candidate tc_table_candidate(const tc_table *table,
                                                     const tc_column *column) {
    return (tc_vector_candidate){column->name, (size_t)(column - table->columns) + 1,
                                 column->lists};
}

/* The cell of `column` in a record that has every column. */
static inline tc_cell tc_table_cell(const tc_table *table, const tc_record *record,
                                    const tc_column *column) {
    return record->cells[column - table->columns];
}

#endif
