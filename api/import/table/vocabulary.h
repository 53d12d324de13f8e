/* What the name of a column, or of a JSON field, says about its role. Case does not count. */
#ifndef TC_API_IMPORT_TABLE_VOCABULARY_H
#define TC_API_IMPORT_TABLE_VOCABULARY_H

#include "api/import/table/cell.h"

typedef bool tc_name_test(tc_cell name);

bool tc_names_the_id(tc_cell name);      /* "id" itself */
bool tc_names_an_id(tc_cell name);       /* the above, or such as "movieId" and "doc_id" */
bool tc_names_a_key(tc_cell name);       /* the above, or such as "user" and "word" */
bool tc_names_a_row(tc_cell name);       /* the above, or such as "name" and "sample" */
bool tc_names_row_numbers(tc_cell name); /* such as no name, or pandas' "Unnamed: 0" */
bool tc_names_a_text(tc_cell name);      /* such as "body" and "abstract" */
bool tc_names_a_vector(tc_cell name);    /* such as "embedding" */
bool tc_names_a_value(tc_cell name);     /* of a long table, such as "rating" */
bool tc_names_a_time(tc_cell name);      /* such as "timestamp" and "created_at" */
bool tc_names_a_total(tc_cell name);     /* the margin of a pivot table, such as "Grand Total" */
bool tc_names_a_label(tc_cell name);     /* a number that is no coordinate, such as "year" */

/* Any of the above, or another name that is common in headers. */
bool tc_names_a_column(tc_cell name);

#endif
