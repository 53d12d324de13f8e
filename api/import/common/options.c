#include "api/import/common/options.h"

#include <math.h>
#include <string.h>

#include "api/json/number.h"
#include "core/limits.h"

enum { DEFAULT_MAX_ROW_BYTES = 64 << 20 };

const char *const tc_format_names[] = {
    [TC_FORMAT_NDJSON] = "ndjson",     [TC_FORMAT_JSON] = "json",
    [TC_FORMAT_CSV] = "csv",           [TC_FORMAT_TSV] = "tsv",
    [TC_FORMAT_SVMLIGHT] = "svmlight", [TC_FORMAT_TEXT] = "text",
    [TC_FORMAT_TAR] = "tar",           [TC_FORMAT_NPY] = "npy",
    [TC_FORMAT_IDX] = "idx",           [TC_FORMAT_FVECS] = "fvecs",
    [TC_FORMAT_BVECS] = "bvecs",       [TC_FORMAT_IVECS] = "ivecs",
    [TC_FORMAT_ZIP] = "zip",           [TC_FORMAT_NPZ] = "npz",
    [TC_FORMAT_FBIN] = "fbin",         [TC_FORMAT_U8BIN] = "u8bin",
    [TC_FORMAT_I8BIN] = "i8bin",       [TC_FORMAT_MTX] = "mtx",
    [TC_FORMAT_WORD2VEC] = "word2vec", [TC_FORMAT_GLOVE] = "glove",
    [TC_FORMAT_FASTTEXT] = "fasttext", [TC_FORMAT_ARFF] = "arff",
    [TC_FORMAT_PG_DUMP] = "pg_dump",   NULL,
};
_Static_assert(sizeof tc_format_names / sizeof *tc_format_names == TC_FORMAT_COUNT + 1,
               "a name for each, and NULL");

const char *const tc_decimal_names[] = {
    [TC_DECIMAL_POINT] = "point",
    [TC_DECIMAL_COMMA] = "comma",
    NULL,
};
_Static_assert(sizeof tc_decimal_names / sizeof *tc_decimal_names == TC_DECIMAL_COUNT + 1,
               "a name for each, and NULL");

const tc_import_parameter tc_import_parameters[] = {
    {TC_OF_FILE, "format", "FORMAT",
     "csv, tsv, arff, pg_dump, ndjson, json, npy, npz, idx, fvecs, bvecs, ivecs, fbin, u8bin, "
     "i8bin, mtx, svmlight, word2vec, glove, fasttext, text, tar or zip"},
    {TC_OF_FILE, "member", "NAME", "the one file of an archive to load, or the array of an .npz"},
    {TC_OF_FILE, "encoding", "NAME", "of a text with no byte-order mark, such as cp1251"},
    {TC_OF_FILE, "delimiter", "CHAR", "between the fields of a table: a character, tab or space"},
    {TC_OF_FILE, "decimal", "SIGN", "point, as in 1,234.5, or comma, as in 1.234,5"},
    {TC_OF_FILE, "quotes", NULL, "with =false, quotation marks in a table are plain text"},
    {TC_OF_FILE, "header", NULL, "the first row names the columns; =false if it is data"},
    {TC_OF_FILE, "skip_lines", "N", "pass over the first N lines"},
    {TC_OF_FILE, "layout", "LAYOUT",
     "wide (an id, then numbers), text (an id and a text) or long (id, feature, value)"},
    {TC_OF_FILE, "id", "COLUMN", "the ids, by name or by number from 1; none for row numbers"},
    {TC_OF_FILE, "text", "COLUMN", "the texts"},
    {TC_OF_FILE, "feature", "COLUMN", "the features of a long table"},
    {TC_OF_FILE, "value", "COLUMN", "the values of a long table; none to count its rows"},
    {TC_OF_FILE, "columns", "LIST", "the columns that make the vector, such as x,y,z or 2-785"},
    {TC_OF_FILE, "strings", "LIST", "the columns that are payload as strings, whatever they hold"},
    {TC_OF_FILE, "transpose", NULL, "the points are the columns of the table or matrix"},
    {TC_OF_FILE, "fill_missing", "NUMBER", "what a missing value of a vector counts as"},
    {TC_OF_FILE, "id_prefix", "TEXT",
     "goes before the row number of a row with no id, or a document's name"},
    {TC_OF_FILE, "skip_bad_rows", NULL,
     "list the bad rows and go on, rather than stop at the first"},
    {TC_OF_FILE, "payloads_only", NULL,
     "merge the columns into the payloads of points already there"},
    {TC_OF_COLLECTION, "type", "TYPE", "dense, sparse or text"},
    {TC_OF_COLLECTION, "dim", "N", "the length of a dense vector"},
    {TC_OF_COLLECTION, "metric", "METRIC", "l1 (the default), l2 or cosine"},
    {TC_OF_COLLECTION, "projection", "NAME",
     "cauchy for l1; normal (the default) or sparse for l2 and cosine"},
    {TC_OF_COLLECTION, "tokenizer", "N",
     "how texts are split into words: 2, or 1 as in Taxicab 1.0"},
    {TC_OF_COLLECTION, "normalize", NULL,
     "scale each vector to norm 1: always for cosine; for texts and long tables, unless =false"},
    {TC_OF_COLLECTION, "keep_vectors", NULL, "with =false, store the sketches alone"},
    {TC_OF_COLLECTION, "estimator", "NAME", "gm, median or mle for l1; mean for l2 and cosine"},
    {TC_OF_COLLECTION, "seed", "N", "of the projection"},
    {TC_OF_COLLECTION, "k", "N", "the sketch length"},
    {TC_OF_COLLECTION, "epsilon", "E", "plan k for this relative error"},
    {TC_OF_COLLECTION, "delta", "D", "and this chance of a larger one"},
    {TC_OF_COLLECTION, "points", "N", "and this many points"},
    {TC_OF_COLLECTION, "scope", "SCOPE", "pair, query or all_pairs"},
    {TC_OF_COLLECTION, "bound", "BOUND", "exact, markov or lemma"},
    {TC_OF_REQUEST, "filename", NULL, NULL},
    {TC_OF_REQUEST, "create", NULL, NULL},
    {TC_OF_REQUEST, "dry_run", NULL, NULL},
};
_Static_assert(sizeof tc_import_parameters / sizeof *tc_import_parameters ==
                   TC_IMPORT_PARAMETER_COUNT,
               "the count is that of the table");

static bool check_names(const tc_params *params, tc_status *status) {
    const char *names[TC_IMPORT_PARAMETER_COUNT + 1] = {0};
    for (size_t i = 0; i < TC_IMPORT_PARAMETER_COUNT; i++) {
        names[i] = tc_import_parameters[i].name;
    }
    return tc_params_check(params, names, status);
}

static bool read_delimiter(const char *text, char *delimiter, tc_status *status) {
    if (!text) {
        return true;
    }
    if (strcmp(text, "tab") == 0 || strcmp(text, "\\t") == 0) {
        text = "\t";
    } else if (strcmp(text, "space") == 0) {
        text = " ";
    }
    *delimiter = *text;
    return (strlen(text) == 1 && !strchr("\"\r\n", *text)) ||
           tc_fail(status, TC_INVALID_REQUEST,
                   "?delimiter: expected one ASCII character, tab or space, got \"%s\"", text);
}

static bool read_fill(const char *text, float *fill, tc_status *status) {
    const char *end = text ? text + strlen(text) : NULL;
    return !text ||
           (tc_parse_float(text, end, fill) == end && fabsf(*fill) <= (float)TC_MAX_VALUE) ||
           tc_fail(status, TC_INVALID_REQUEST, "?fill_missing: expected a number, got \"%.40s\"",
                   text);
}

bool tc_import_options_read(const tc_params *params, tc_import_options *options,
                            tc_status *status) {
    *options = (tc_import_options){
        .format = TC_DETECT,
        .layout = TC_DETECT,
        .decimal = TC_DETECT,
        .type = TC_DETECT,
        .quotes = true,
        .filename = tc_params_get(params, "filename"),
        .member = tc_params_get(params, "member"),
        .encoding = tc_params_get(params, "encoding"),
        .id_prefix = tc_params_get(params, "id_prefix"),
        .id = tc_params_get(params, "id"),
        .text = tc_params_get(params, "text"),
        .feature = tc_params_get(params, "feature"),
        .value = tc_params_get(params, "value"),
        .columns = tc_params_get(params, "columns"),
        .strings = tc_params_get(params, "strings"),
        .fill_missing = NAN,
        .max_row_bytes = DEFAULT_MAX_ROW_BYTES,
    };
    uint64_t dim = 0;
    bool header = false;
    bool valid =
        check_names(params, status) &&
        tc_params_choice(params, "format", tc_format_names, &options->format, status) &&
        tc_params_choice(params, "layout", tc_layout_names, &options->layout, status) &&
        tc_params_choice(params, "decimal", tc_decimal_names, &options->decimal, status) &&
        tc_params_choice(params, "type", tc_type_names, &options->type, status) &&
        tc_params_unsigned(params, "dim", 1, TC_MAX_DIM, &dim, status) &&
        tc_params_unsigned(params, "skip_lines", 0, UINT32_MAX, &options->skip_lines, status) &&
        tc_params_flag(params, "header", &header, status) &&
        tc_params_flag(params, "quotes", &options->quotes, status) &&
        tc_params_flag(params, "transpose", &options->transpose, status) &&
        read_fill(tc_params_get(params, "fill_missing"), &options->fill_missing, status) &&
        tc_params_flag(params, "skip_bad_rows", &options->skip_bad_rows, status) &&
        tc_params_flag(params, "payloads_only", &options->payloads_only, status) &&
        tc_params_flag(params, "create", &options->create, status) &&
        tc_params_flag(params, "dry_run", &options->dry_run, status) &&
        read_delimiter(tc_params_get(params, "delimiter"), &options->delimiter, status);
    options->header = tc_params_get(params, "header") ? header : TC_DETECT;
    options->dim = (uint32_t)dim;
    if (dim > 0 && options->type == TC_DETECT) {
        options->type = TC_TYPE_DENSE;
    }
    return valid;
}

void tc_import_options_suit(tc_import_options *options, const tc_settings *settings, uint64_t count,
                            const tc_columns *columns) {
    options->has_points = count > 0;
    options->remembered = columns;
    if (options->type == TC_DETECT) {
        options->type = (int)settings->type;
    }
    if (options->dim == 0) {
        options->dim = settings->dim;
    }
}
