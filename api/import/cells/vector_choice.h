/* Which column of a table, or member of a JSON row, holds each point's whole vector. Lists of
 * numbers are the vector unless their values say otherwise, and any that are not get a note. */
#ifndef TC_API_IMPORT_CELLS_VECTOR_CHOICE_H
#define TC_API_IMPORT_CELLS_VECTOR_CHOICE_H

#include "api/import/cells/shape.h"
#include "api/import/common/reader_state.h"

/* What the first rows hold in one column. */
typedef struct {
    uint32_t known;          /* the cells that are not empty or missing */
    uint32_t lists, sparse;  /* those with these shapes */
    uint32_t maps, loose;    /* those that are a vector only if a name or a flag says so */
    uint32_t length, latest; /* of the first list that can be read, and of the last */
    uint32_t changes;        /* how often a list has another length than the one before */
    uint64_t numbers;        /* in all the lists and maps */
    bool fractions, nested;  /* some list has a fraction; some is a list of several lists */
    bool buried; /* some cell is the text of an object that has a vector among its members */
} tc_list_counts;

/* Counts one more cell, which has `shape`. */
void tc_count_list(tc_list_counts *counts, tc_cell cell, tc_shape shape);

/* Whether most of the known cells could be read as vectors. */
bool tc_counts_hold_vectors(const tc_list_counts *counts);

/* Whether those vectors are sparse. */
static inline bool tc_counts_are_sparse(const tc_list_counts *counts) {
    return counts->sparse + counts->maps > counts->lists + counts->loose;
}

typedef struct {
    const char *name;
    size_t number; /* by which a flag can name it too, or 0 */
    tc_list_counts counts;
} tc_vector_candidate;

/* What else could be the content of a row. */
typedef struct {
    size_t rows;        /* that were counted */
    const char *text;   /* a column of texts, or NULL */
    size_t coordinates; /* the columns of single numbers */
    bool series;        /* which have headings such as x, y or e0, e1 */
} tc_vector_rivals;

/* Sets `*chosen` to the vector among the candidates, or to NULL if none is. TC_INVALID_FILE if the
 * user must choose. */
bool tc_choose_vector(tc_reader *reader, const tc_vector_candidate *candidates, size_t count,
                      const tc_vector_rivals *rivals, const tc_vector_candidate **chosen,
                      tc_status *status);

/* Adds a note if the candidate, which is not the vector, looks like one, and says whether it did.
 */
bool tc_note_passed_over(tc_reader *reader, const tc_vector_candidate *candidate);

/* Sets `detected.type` and `detected.dim` from the vector. TC_INVALID_FILE if none of its cells
 * could be read. */
bool tc_describe_vector(tc_reader *reader, const tc_vector_candidate *vector, tc_status *status);

#endif
