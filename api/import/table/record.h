/* A record is one row of a table as its format gives it: a list of cells, not yet interpreted. */
#ifndef TC_API_IMPORT_TABLE_RECORD_H
#define TC_API_IMPORT_TABLE_RECORD_H

#include "api/import/cells/cell.h"
#include "api/import/io/input.h"
#include "core/limits.h"

enum { TC_MAX_PAYLOAD_COLUMNS = 4096, TC_MAX_COLUMNS = TC_MAX_DIM + TC_MAX_PAYLOAD_COLUMNS };

typedef struct {
    const tc_cell *cells;
    size_t count;
    uint64_t line; /* where it starts, counted in the `unit` of its source */
} tc_record;

/* What a format implements to be read as a table, as the first member of its own struct. */
typedef struct tc_record_source {
    /* Reads the next record, whose cells last until the next call. It sets `record->line` whatever
     * the result, so that a fault has a place. */
    tc_read_result (*next)(struct tc_record_source *self, tc_record *record, tc_status *status);

    /* Frees what the source holds, but not `self`. */
    void (*close)(struct tc_record_source *self);

    const char *unit;    /* "line" or "row", as in tc_place */
    bool names_first;    /* the first record is known to name the columns, and to be no title */
    const bool *nominal; /* for each of those: it is declared to hold categories; or NULL */
} tc_record_source;

/* The number of cells that are not empty. */
size_t tc_record_filled(const tc_record *record);

/* The number of cells up to and including the last that is not empty. */
size_t tc_record_width(const tc_record *record);

#endif
