/* The layout and the headings of a table. A collection keeps those of its first, as the member
 * "columns" of its description, and later files are matched against them. */
#ifndef TC_API_IMPORT_COMMON_COLUMNS_H
#define TC_API_IMPORT_COMMON_COLUMNS_H

#include "api/json/value.h"
#include "core/util/arena.h"
#include "core/util/buffer.h"

typedef enum { TC_LAYOUT_WIDE, TC_LAYOUT_TEXT, TC_LAYOUT_LONG, TC_LAYOUT_COUNT } tc_layout;
extern const char *const tc_layout_names[];

/* The one type of a column that is payload. */
typedef enum {
    TC_PAYLOAD_ANY, /* it had no values, or they were JSON, or it was left out */
    TC_PAYLOAD_NUMBER,
    TC_PAYLOAD_BOOLEAN,
    TC_PAYLOAD_STRING,
} tc_payload_type;

typedef struct {
    const char *const *names;
    size_t count;
    const bool *noted; /* those that a note is about, which no summary may leave out; or NULL */
} tc_column_names;

/* Whether a summary that has room for the `first` names and the last lists name `i`. */
static inline bool tc_summary_lists(tc_column_names list, size_t first, size_t i) {
    return i < first || i + 1 == list.count || (list.noted && list.noted[i]);
}

/* What does not apply is NULL or empty. */
typedef struct {
    tc_layout layout;
    const char *id, *text, *feature, *value;
    tc_column_names vector; /* of a dense vector, in order */
    bool whole;             /* `vector` is one column, which holds it whole */
    bool transposed;        /* `vector` has the names of the rows */
    tc_column_names others;
    const tc_payload_type *types; /* of the others */
} tc_columns;

/* Reads the member "columns" into `arena`, borrowing its strings. A NULL or null `json` gives NULL.
 * Fails as api/json/read.h says, or with TC_UNAVAILABLE if memory runs out. */
bool tc_read_columns(const tc_json *json, tc_arena *arena, const tc_columns **columns,
                     tc_status *status);

/* Writes the object that tc_read_columns reads. If memory runs out, `out` is marked as failed. */
void tc_put_columns(tc_buffer *out, const tc_columns *columns);

#endif
