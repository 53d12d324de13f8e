/* A column of a table: its name, its role, and counts of what it holds in the sample. */
#ifndef TC_API_IMPORT_TABLE_COLUMN_H
#define TC_API_IMPORT_TABLE_COLUMN_H

#include "api/import/table/cell.h"

typedef enum {
    TC_ROLE_UNDECIDED, /* no column is left so once the roles are assigned */
    TC_ROLE_ID,
    TC_ROLE_TEXT,
    TC_ROLE_FEATURE,
    TC_ROLE_VALUE, /* a coordinate, a whole vector, or the value of a long table */
    TC_ROLE_PAYLOAD,
    TC_ROLE_DROPPED,
} tc_column_role;

typedef struct {
    tc_cell heading;                 /* empty if there is none */
    const char *name;                /* the heading, or else such as "column3" */
    const char *key;                 /* its name in the payload, if it goes there */
    uint32_t shapes[TC_SHAPE_COUNT]; /* how many cells of the sample have each shape */
    uint32_t padded;                 /* integers with a leading zero, as in postcodes */
    uint32_t whole_floats;           /* integers written as 12.0 */
    uint32_t times;                  /* integers that could be Unix times */
    uint64_t words;                  /* the words in all its cells of TC_SHAPE_WORDS */
    uint64_t listed;                 /* the numbers in all its cells of TC_SHAPE_LIST */
    tc_column_role role;
} tc_column;

/* The number of known cells: those that are neither empty nor a mark such as NA. */
uint32_t tc_column_known(const tc_column *column);

/* Whether some cells are numbers, and they are at least half of the known cells. */
bool tc_column_is_numeric(const tc_column *column);

/* Whether there are known cells, and all of them have `shape`. */
bool tc_column_is_all(const tc_column *column, tc_shape shape);

#endif
