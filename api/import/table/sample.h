/* The first records of a table, and what they show of its columns. */
#ifndef TC_API_IMPORT_TABLE_SAMPLE_H
#define TC_API_IMPORT_TABLE_SAMPLE_H

#include "api/import/table/table_state.h"

/* Copies the first records into `table->sample`, bad ones too. Fails if the source does, if memory
 * runs out, or at a row that is too long unless bad rows are to be skipped. */
bool tc_table_sample(tc_table *table, tc_status *status);

/* Makes the body of the sampled records from `next_sampled` on, and counts afresh what each column
 * holds in it. */
void tc_table_count_shapes(tc_table *table);

/* Whether `record` equals the header, as happens where files were joined end to end. */
bool tc_table_repeats_header(const tc_table *table, const tc_record *record);

/* The number of distinct cells that the body has in `column`, or of distinct pairs with `second`
 * if that is not NULL. It reorders the body. */
size_t tc_table_distinct(tc_table *table, const tc_column *column, const tc_column *second);

/* The smallest and the largest difference from one number in `column` to the next. It puts the
 * body back in the order of the file. */
void tc_table_steps(tc_table *table, const tc_column *column, double *min_step, double *max_step);

#endif
