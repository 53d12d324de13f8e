/* What the name of a column, or of a JSON field, says about its role. Case does not count. */
#ifndef TC_API_IMPORT_CELLS_VOCABULARY_H
#define TC_API_IMPORT_CELLS_VOCABULARY_H

#include "api/import/cells/cell.h"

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

/* Such as "title_vector" and "docEmbedding": lists under it are vectors, however short. */
bool tc_hints_at_a_vector(tc_cell name);

/* Such as "tags", "genre_ids" and "location", whose short lists of numbers are no vectors. */
bool tc_names_other_lists(tc_cell name);

/* Such as "class_label", "postal_code" and "phone", whose whole numbers measure nothing. */
bool tc_hints_at_a_code(tc_cell name);

/* Such as "salary" and "population", whose large whole numbers are no codes. */
bool tc_names_an_amount(tc_cell name);

/* Such as "start" and "length", which describe a gene and are no sample. */
bool tc_names_an_annotation(tc_cell name);

/* What the ids under `name` are of: "movie" for "movieId". Empty if it does not say, as "id". */
tc_cell tc_subject_of_key(tc_cell name);

/* Whether two names are alike, as "x" and "y" or "pixel0" and "pixel1" are. */
bool tc_names_in_series(tc_cell a, tc_cell b);

/* Any of the tests above for a role, or another name that is common in headers. */
bool tc_names_a_column(tc_cell name);

#endif
