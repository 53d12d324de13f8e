/* Reads the records of data, and their cells as ids, features and numbers, in the same way
 * for every layout. */
#ifndef TC_API_IMPORT_TABLE_FIELDS_H
#define TC_API_IMPORT_TABLE_FIELDS_H

#include "api/import/table/table_state.h"

/* The next record of data, from the sample and then from the source, passing over repeats of the
 * header. It sets the reader's place. A record that lacks a column, or has one too many, is bad. */
tc_read_result tc_table_next_record(tc_table *table, tc_record *record, tc_status *status);

/* Reads the id or the feature in `column`, undoing what tools do to integers (7.0, 1e+05). `*key`
 * lasts until the next record is read. TC_INVALID_FILE, with the column in the reader's place, if
 * it is empty, was rounded by a spreadsheet, or is too long for an id. */
bool tc_table_key(tc_table *table, const tc_record *record, const tc_column *column, tc_cell *key,
                  tc_status *status);

/* Reads the number in `column`; in a column of booleans, 1 or 0; for a missing one, any value
 * that the options fill in. TC_INVALID_FILE, with the column
 * in the reader's place, if it is no number or its magnitude is past TC_MAX_VALUE. */
bool tc_table_value(tc_table *table, const tc_record *record, const tc_column *column, float *value,
                    tc_status *status);

/* Reads the values of a wide table's record, in the order of the vector. Fails as tc_table_value
 * does, or for a row of totals. */
bool tc_table_values(tc_table *table, const tc_record *record, float *values, tc_status *status);

/* Puts `column` in the reader's place, for a fault whose status is set already. Returns false. */
bool tc_table_fail_at(tc_table *table, const tc_column *column);

#endif
