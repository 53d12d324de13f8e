/* Lines of delimited fields, as the records of a table. */
#ifndef TC_API_IMPORT_FORMATS_DELIMITED_H
#define TC_API_IMPORT_FORMATS_DELIMITED_H

#include <csv.h>

#include "api/import/table/record.h"
#include "core/util/buffer.h"

/* What may follow a backslash in the text of PostgreSQL's COPY. */
#define TC_ESCAPED_LETTERS "bfnrtv\\"

typedef struct {
    char delimiter;
    bool doubled; /* two delimiters in a row separate the fields */
    bool quotes;  /* as in CSV: a field may be in quotation marks, which are doubled in it */
    bool arff;    /* it may be in single ones too, with backslashes in it; '%' starts a comment */
    bool escapes; /* a backslash and a letter stand for a tab or a line end, as in COPY */
    const char *null; /* a field that is read as empty */
} tc_dialect;

typedef struct {
    tc_record_source records;
    tc_input *input;
    tc_dialect dialect;
    size_t max_bytes;
    tc_buffer cells;
    tc_buffer unquoted; /* the text of the cells that came through libcsv, one after another */
    struct csv_parser parser;
    bool record_ended;
} tc_delimited;
_Static_assert(offsetof(tc_delimited, records) == 0, "a source is cast to it");

/* Starts reading records of at most `max_bytes` from `input`, which it borrows. Empty ones are
 * passed over. `records.close` frees it. */
void tc_delimited_open(tc_delimited *self, tc_input *input, tc_dialect dialect, size_t max_bytes);

#endif
