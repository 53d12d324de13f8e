/* One field of a table, and the numbers that people write in one. */
#ifndef TC_API_IMPORT_CELLS_CELL_H
#define TC_API_IMPORT_CELLS_CELL_H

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

/* A cell that borrows `text`, less the white space at its ends. */
tc_cell tc_cell_trimmed(const char *text, size_t length);

/* Roughly how many words the cell has. */
size_t tc_cell_words(tc_cell cell);

/* Orders cells by length and then by bytes, for finding equal ones. */
int tc_cell_compare(tc_cell a, tc_cell b);

/* Orders names without regard to ASCII case and punctuation, other than that of a number. */
int tc_cell_compare_names(tc_cell a, tc_cell b);

/* Whether two names differ only in ASCII case and punctuation, as movieId and movie_id do. */
bool tc_cell_same_name(tc_cell a, tc_cell b);

/* Whether the cell is one of the `words`, which have spaces between them, in any ASCII case. */
bool tc_cell_among(tc_cell cell, const char *words);

/* A cell that borrows a whole string. */
static inline tc_cell tc_cell_of(const char *text) {
    return (tc_cell){text, (uint32_t)strlen(text), TC_CELL_UNTYPED};
}

/* Reads a number, or returns false. `decimal` is a tc_decimal, which also allows the other sign
 * between thousands; or TC_DETECT, which allows a point and no comma. */
bool tc_cell_float(tc_cell cell, int decimal, float *value);

/* The size of the buffer for tc_cell_plain_number. */
enum { TC_PLAIN_NUMBER_BYTES = 400 };

/* As tc_cell_float, but writes the number as text: with a point, no grouping, and a NUL. */
bool tc_cell_plain_number(tc_cell cell, int decimal, char plain[TC_PLAIN_NUMBER_BYTES]);

/* Whether the cell would be a number but for signs around it, as $5, 12% and (4.5) would. */
bool tc_cell_is_decorated(tc_cell cell);

/* Whether the cell is a number, with either decimal sign. */
bool tc_cell_is_number(tc_cell cell);

/* For "%.*s" in a message: no more than the start of a long cell. */
#define TC_CELL_EXCERPT(cell) (int)((cell).length < 40 ? (cell).length : 40), (cell).text

#endif
