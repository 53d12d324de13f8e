/* What the user may say about a file. Whatever is left out is detected.
 * One table gives both the parameters of POST .../import and the flags of `taxicab load`. */
#ifndef TC_API_IMPORT_COMMON_OPTIONS_H
#define TC_API_IMPORT_COMMON_OPTIONS_H

#include "api/import/common/columns.h"
#include "api/params.h"
#include "core/model/settings.h"

enum { TC_DETECT = -1 };

typedef enum {
    TC_FORMAT_NDJSON,
    TC_FORMAT_JSON,
    TC_FORMAT_CSV,
    TC_FORMAT_TSV,
    TC_FORMAT_SVMLIGHT,
    TC_FORMAT_TEXT,
    TC_FORMAT_TAR,
    TC_FORMAT_NPY,
    TC_FORMAT_IDX,
    TC_FORMAT_FVECS,
    TC_FORMAT_BVECS,
    TC_FORMAT_IVECS,
    TC_FORMAT_ZIP,
    TC_FORMAT_NPZ,
    TC_FORMAT_FBIN,
    TC_FORMAT_U8BIN,
    TC_FORMAT_I8BIN,
    TC_FORMAT_MTX,
    TC_FORMAT_WORD2VEC,
    TC_FORMAT_GLOVE,
    TC_FORMAT_FASTTEXT,
    TC_FORMAT_ARFF,
    TC_FORMAT_PG_DUMP,
    TC_FORMAT_COUNT,
} tc_format;

/* Whether the rows have columns or members that a flag can name. */
static inline bool tc_format_has_columns(tc_format format) {
    return format == TC_FORMAT_NDJSON || format == TC_FORMAT_JSON || format == TC_FORMAT_CSV ||
           format == TC_FORMAT_TSV || format == TC_FORMAT_ARFF || format == TC_FORMAT_PG_DUMP;
}

/* Whether the format is one of lines of text, which must be decoded before it is read. word2vec's
 * may be either. */
static inline bool tc_format_is_textual(tc_format format) {
    return tc_format_has_columns(format) || format == TC_FORMAT_SVMLIGHT ||
           format == TC_FORMAT_TEXT || format == TC_FORMAT_MTX || format == TC_FORMAT_GLOVE;
}

typedef enum { TC_DECIMAL_POINT, TC_DECIMAL_COMMA, TC_DECIMAL_COUNT } tc_decimal;

extern const char *const tc_format_names[];
extern const char *const tc_decimal_names[];

typedef enum {
    TC_OF_FILE,
    TC_OF_COLLECTION, /* a field of the collection's settings */
    TC_OF_REQUEST,    /* `load` has no flag that passes it on */
} tc_parameter_kind;

typedef struct {
    tc_parameter_kind kind;
    const char *name;  /* the flag has '-' for '_' */
    const char *value; /* what --help calls the value; NULL for true or false */
    const char *help;
} tc_import_parameter;

enum { TC_IMPORT_PARAMETER_COUNT = 38 };
extern const tc_import_parameter tc_import_parameters[];

/* The ints hold the enum that they name, or TC_DETECT. The strings are borrowed, or NULL. */
typedef struct {
    int format, layout, decimal, type;
    int header;     /* 0 or 1, or TC_DETECT */
    char delimiter; /* or 0 */
    bool quotes;
    uint64_t skip_lines;
    uint32_t dim; /* or 0 */
    const char *filename, *member, *encoding, *id_prefix;
    const char *id, *text, *feature, *value, *columns, *strings; /* by name, or by number from 1 */
    float fill_missing;                                          /* or NaN */
    bool transpose, skip_bad_rows, payloads_only, create, dry_run;

    /* These are the server's, not the user's. */
    size_t max_row_bytes;
    const char *scratch_directory;
    const char *collection, *path; /* for messages; `path` is the file's, if `load` knows it */
    const tc_columns *remembered;  /* the collection's columns */
    bool has_points; /* the collection has some, which the file must be read to suit */
} tc_import_options;

/* Fills `options` from `params`, whose strings they borrow. TC_INVALID_REQUEST for an unknown
 * parameter or a bad value. */
bool tc_import_options_read(const tc_params *params, tc_import_options *options, tc_status *status);

/* Makes the options suit the collection that the file goes into, which has `count` points and may
 * have `columns`. The type and the dimension are its own, where the user has not given them. */
void tc_import_options_suit(tc_import_options *options, const tc_settings *settings, uint64_t count,
                            const tc_columns *columns);

#endif
