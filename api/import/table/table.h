/* Tables, whether from CSV or from flat JSON objects. The first records are kept as a sample, from
 * which the header and the part of each column are decided; then all become points. */
#ifndef TC_API_IMPORT_TABLE_TABLE_H
#define TC_API_IMPORT_TABLE_TABLE_H

#include "api/import/formats/formats.h"
#include "api/import/io/sorter.h"
#include "api/import/table/vocabulary.h"
#include "api/json/number.h"
#include "core/limits.h"

enum { TC_MAX_PAYLOAD_COLUMNS = 4096, TC_MAX_COLUMNS = TC_MAX_DIM + TC_MAX_PAYLOAD_COLUMNS };

typedef struct {
    const tc_cell *cells; /* at least one is not empty */
    size_t count;
    uint64_t line; /* or the number in the unit of its records */
} tc_record;

/* The first member of each kind of records. `next` always sets the line. A record lasts until the
 * next call. */
typedef struct tc_records {
    tc_read_result (*next)(struct tc_records *self, tc_record *record, tc_status *status);
    void (*close)(struct tc_records *self);
    const char *unit; /* as in tc_place */
} tc_records;

/* Makes `reader` read `records`, and close them. */
bool tc_open_table(tc_reader *reader, tc_records *records, tc_status *status);

/* The rest is shared by the files of this folder. */

typedef enum {
    TC_ROLE_UNDECIDED, /* not decided yet; in the end, not used */
    TC_ROLE_ID,
    TC_ROLE_TEXT,
    TC_ROLE_FEATURE,
    TC_ROLE_VALUE,
    TC_ROLE_PAYLOAD,
    TC_ROLE_DROPPED,
} tc_column_role;

typedef struct {
    tc_cell heading;                 /* empty if there is none */
    const char *name;                /* the heading, or "column3" */
    const char *key;                 /* in the payload */
    uint32_t shapes[TC_SHAPE_COUNT]; /* how many cells of the sample have each */
    uint32_t padded;                 /* integers with a leading zero, as in codes */
    uint32_t whole_floats;           /* integers written as 12.0 */
    uint32_t times;                  /* integers that could be Unix times */
    uint64_t words, listed;          /* in all its cells of words, and of lists */
    tc_column_role part;
} tc_column;

typedef struct {
    tc_record record;       /* with no cells if it is bad, */
    const tc_status *fault; /* and then this says why */
} tc_sampled;

typedef struct {
    tc_reader *reader;
    tc_records *records;
    tc_sampled *sample;
    size_t sample_count;
    size_t next_sampled;     /* the first that is data, and has not been read as such */
    const tc_record *header; /* if it is of a kind that no row of data could equal; else NULL */
    tc_column *columns;
    size_t width;
    tc_record *body; /* the sample's rows of data that have every column */
    size_t body_count;

    tc_column *id, *text, *feature, *value; /* or NULL; `value` is of a long table */
    tc_column *list;                        /* holds each vector in one cell */
    uint32_t *value_columns, *payload_columns;
    size_t value_count, payload_count;

    tc_buffer payload, scratch;
    char id_digits[TC_NUMBER_BYTES], feature_digits[TC_NUMBER_BYTES]; /* of the last keys read */
    double sum; /* of the values so far, by which a row of totals is known */
    tc_sorter *sorter;
    bool sorted;
} tc_table;

static inline tc_place tc_table_place(const tc_table *table, const tc_record *record) {
    return (tc_place){.unit = table->records->unit, .number = record->line};
}

static inline tc_cell tc_table_cell(const tc_table *table, const tc_record *record,
                                    const tc_column *column) {
    return record->cells[column - table->columns];
}

/* sample.c */
bool tc_table_sample(tc_table *table, tc_status *status);
/* Counts the shapes in the records from `next_sampled` on, which become the body. */
void tc_table_survey(tc_table *table);
/* Files that were joined end to end have their headers in the middle. */
bool tc_table_repeats_header(const tc_table *table, const tc_record *record);
size_t tc_record_filled(const tc_record *record);
size_t tc_record_width(const tc_record *record);    /* up to its last cell that is not empty */
uint32_t tc_column_known(const tc_column *column);  /* cells neither empty nor missing */
bool tc_column_is_numeric(const tc_column *column); /* by a majority of those */
bool tc_column_is_all(const tc_column *column, tc_shape shape);
/* These two reorder the body. The distinct cells in `column`, or pairs with `second` if given: */
size_t tc_table_distinct(tc_table *table, const tc_column *column, const tc_column *second);
/* The least step from each integer to the next, and the largest, in the order of the file. */
void tc_table_steps(tc_table *table, const tc_column *column, double *least, double *largest);

/* header.c: sets the width, the columns' headings and names, and where the data starts. */
bool tc_table_find_header(tc_table *table, tc_status *status);

/* parts.c: decides the layout and the part of each column. */
bool tc_table_assign_roles(tc_table *table, tc_status *status);

/* describe.c: lists the columns by part, decides the decimal sign, and fills in `detected`. */
bool tc_table_describe(tc_table *table, tc_status *status);

/* rows.c. The next record of data, which has every column; and the parts of one. The last two set
 * the column of the reader's place when they fail. */
tc_read_result tc_table_next_record(tc_table *table, tc_record *record, tc_status *status);
void tc_table_write_payload(tc_table *table, const tc_record *record);
bool tc_table_key(tc_table *table, const tc_record *record, const tc_column *column, tc_cell *key,
                  tc_status *status);
bool tc_table_value(tc_table *table, const tc_record *record, const tc_column *column, float *value,
                    tc_status *status);

/* long.c */
tc_read_result tc_table_next_long(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                  tc_row *row, tc_status *status);

#endif
