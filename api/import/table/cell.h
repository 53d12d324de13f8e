/* One field of a table, and the numbers that people write in one. */
#ifndef TC_API_IMPORT_TABLE_CELL_H
#define TC_API_IMPORT_TABLE_CELL_H

#include <string.h>

#include "api/import/common/options.h"

typedef enum {
    TC_CELL_UNTYPED, /* as in CSV: its column tells what it is */
    TC_CELL_STRING,
    TC_CELL_JSON, /* any other JSON value, as written */
} tc_cell_kind;

/* Valid UTF-8, with no NUL inside or after it. */
typedef struct {
    const char *text;
    uint32_t length;
    tc_cell_kind kind;
} tc_cell;

typedef enum {
    TC_SHAPE_EMPTY,
    TC_SHAPE_MISSING, /* such as NA, NaN or #DIV/0! */
    TC_SHAPE_INTEGER,
    TC_SHAPE_NUMBER,    /* with either decimal sign */
    TC_SHAPE_DECORATED, /* meant as a number but not read as one, such as $5, 12% or (4.5) */
    TC_SHAPE_BOOL,
    TC_SHAPE_LIST,   /* of numbers, in brackets */
    TC_SHAPE_NESTED, /* any other JSON array, or an object */
    TC_SHAPE_WORDS,
    TC_SHAPE_COUNT,
} tc_shape;

/* A cell that borrows `text`, less the white space at its ends. */
tc_cell tc_cell_trimmed(const char *text, size_t length);

/* What the cell looks like it holds. */
tc_shape tc_cell_shape(tc_cell cell);

/* Roughly how many words the cell has. */
size_t tc_cell_words(tc_cell cell);

/* Orders cells by length and then by bytes, for finding equal ones. */
int tc_cell_compare(tc_cell a, tc_cell b);

/* Whether two names differ only in ASCII case and punctuation, as movieId and movie_id do. */
bool tc_cell_same_name(tc_cell a, tc_cell b);

/* Whether the cell is one of the `words`, which have spaces between them, in any ASCII case. */
bool tc_cell_among(tc_cell cell, const char *words);

/* A cell that borrows a whole string. */
static inline tc_cell tc_cell_of(const char *text) {
    return (tc_cell){text, (uint32_t)strlen(text), TC_CELL_UNTYPED};
}

/* Whether the shape is that of one number, readable or not. */
static inline bool tc_shape_is_numeric(tc_shape shape) {
    return shape == TC_SHAPE_INTEGER || shape == TC_SHAPE_NUMBER || shape == TC_SHAPE_DECORATED;
}

/* Reads a number, or returns false. `decimal` is a tc_decimal, which also allows the other sign
 * between thousands; or TC_DETECT, which allows a point and no comma. */
bool tc_cell_float(tc_cell cell, int decimal, float *value);

/* The size of the buffer for tc_cell_plain_number. */
enum { TC_PLAIN_NUMBER_BYTES = 400 };

/* As tc_cell_float, but writes the number as text: with a point, no grouping, and a NUL. */
bool tc_cell_plain_number(tc_cell cell, int decimal, char plain[TC_PLAIN_NUMBER_BYTES]);

/* Counts the numbers of a cell such as "[1, 2.5]", "{1,2.5}" or "1. 2.5", and writes them if
 * `values` is not NULL. 0 if it is no such list. */
size_t tc_cell_list(tc_cell cell, float *values);

/* For "%.*s" in a message: no more than the start of a long cell. */
#define TC_CELL_EXCERPT(cell) (int)((cell).length < 40 ? (cell).length : 40), (cell).text

#endif
