/* How a file is read: what the user said about it, and what was detected from its first rows. */
#ifndef TC_API_IMPORT_COMMON_DETECTED_H
#define TC_API_IMPORT_COMMON_DETECTED_H

#include "api/import/common/options.h"

enum { TC_MAX_NOTES = 32, TC_PREVIEW_ROWS = 3 };

/* A column of a table, as a dry run reports it. */
typedef struct {
    const char *name, *role;
    const char *selector;                  /* what names it in a flag, whatever its heading is */
    const char *examples[TC_PREVIEW_ROWS]; /* the starts of its first cells */
    size_t example_count;
    bool noted; /* a note is about it */
} tc_column_preview;

/* What does not apply to the file's format is NULL, 0 or TC_DETECT. The pointers last until the
 * reader is closed. */
typedef struct {
    tc_format format;
    const char *member; /* the one file that is read out of an archive */
    tc_type type;
    uint32_t dim;
    bool transposed;             /* the points are the columns */
    bool dim_after_scan;         /* `dim` may stay 0 until the file has been scanned */
    bool transposed_table;       /* its `headings` are known only then */
    const tc_settings *settings; /* of the collection that was exported, if the file is an export */
    char delimiter;
    bool delimiter_doubled;      /* two in a row separate the fields, as in "1::2::3" */
    int layout, decimal, header; /* as in tc_import_options */
    const char *id;              /* the column of the ids; NULL when rows are numbered */
    bool id_counts_rows;         /* that column only numbers the rows, as pandas' index does */
    const char *text, *feature, *value; /* the columns with these roles */
    tc_column_names columns, payload;   /* the columns of the vector, and the keys of the payload */
    const tc_columns *headings;         /* for a collection to remember, if the file has any */
    const char *notes[TC_MAX_NOTES];    /* sentences for the user */
    size_t note_count;
    const tc_column_preview *table; /* only under `dry_run` */
    size_t table_width;
} tc_detected;

/* Whether the ids are only the numbers of the rows, so that another file would repeat them. */
static inline bool tc_rows_are_numbered(const tc_detected *detected) {
    return !detected->id || detected->id_counts_rows;
}

/* Whether each row is a whole text file, whose id is the file's name. */
static inline bool tc_rows_are_documents(const tc_detected *detected) {
    return detected->format == TC_FORMAT_TEXT || detected->format == TC_FORMAT_TAR ||
           detected->format == TC_FORMAT_ZIP;
}

#endif
