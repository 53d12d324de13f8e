/* A column of a table: its name, its role, and counts of what it holds in the sample. */
#ifndef TC_API_IMPORT_TABLE_COLUMN_H
#define TC_API_IMPORT_TABLE_COLUMN_H

#include "api/import/cells/vector_choice.h"

#define TC_TRUE_WORDS "true t yes y"
#define TC_FALSE_WORDS "false f no n"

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
    uint32_t trues, falses;          /* the cells that are one of the words above */
    uint64_t words;                  /* the words in all its cells of TC_SHAPE_WORDS */
    tc_list_counts lists;
    tc_column_role role;
    tc_payload_type type;
    bool settled;   /* a flag or the collection says that it is no part of the vector */
    unsigned doubt; /* see doubts.c; 0 for none */
    bool noted;     /* a note is about it */
} tc_column;

/* The number of known cells: those that are neither empty nor a mark such as NA. */
uint32_t tc_column_known(const tc_column *column);

/* Whether some cells are numbers, and they are at least half of the known cells. */
bool tc_column_is_numeric(const tc_column *column);

/* Whether there are known cells, and all of them have `shape`. */
bool tc_column_is_all(const tc_column *column, tc_shape shape);

/* Whether it holds words, and not mostly numbers. */
bool tc_column_holds_words(const tc_column *column);

/* Whether it holds integers or short names, as ids and features are. */
bool tc_column_holds_keys(const tc_column *column);

/* Whether it holds numbers, and nothing says that they are no part of a vector. */
bool tc_column_holds_coordinates(const tc_column *column);

/* Whether every known cell is true or false, in any of their words. */
bool tc_column_holds_booleans(const tc_column *column);

/* Whether every known cell could be a Unix time. */
bool tc_column_holds_times(const tc_column *column);

/* Whether it is from 1995 to 2039, in seconds or in milliseconds. */
static inline bool tc_is_unix_time(double value) {
    return (value > 8e8 && value < 2.2e9) || (value > 8e11 && value < 2.2e12);
}

/* Sets the role of `column`, unless that is NULL, and returns it. */
static inline tc_column *tc_set_role(tc_column *column, tc_column_role role) {
    if (column) {
        column->role = role;
    }
    return column;
}

#endif
