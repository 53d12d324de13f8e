#include "api/import/reader.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/import/formats/formats.h"
#include "api/import/table/headings.h"
#include "api/json/number.h"
#include "api/schema/point_json.h"

static bool (*const OPENERS[])(tc_reader *, tc_status *) = {
    [TC_FORMAT_NDJSON] = tc_open_json,       [TC_FORMAT_JSON] = tc_open_json,
    [TC_FORMAT_CSV] = tc_open_csv,           [TC_FORMAT_TSV] = tc_open_csv,
    [TC_FORMAT_ARFF] = tc_open_arff,         [TC_FORMAT_PG_DUMP] = tc_open_pg_dump,
    [TC_FORMAT_SVMLIGHT] = tc_open_svmlight, [TC_FORMAT_TEXT] = tc_open_text,
    [TC_FORMAT_TAR] = tc_open_documents,     [TC_FORMAT_ZIP] = tc_open_documents,
    [TC_FORMAT_NPY] = tc_open_npy,           [TC_FORMAT_NPZ] = tc_open_sparse_npz,
    [TC_FORMAT_IDX] = tc_open_idx,           [TC_FORMAT_FVECS] = tc_open_vecs,
    [TC_FORMAT_BVECS] = tc_open_vecs,        [TC_FORMAT_IVECS] = tc_open_vecs,
    [TC_FORMAT_FBIN] = tc_open_bin,          [TC_FORMAT_U8BIN] = tc_open_bin,
    [TC_FORMAT_I8BIN] = tc_open_bin,         [TC_FORMAT_MTX] = tc_open_matrix_market,
    [TC_FORMAT_WORD2VEC] = tc_open_words,    [TC_FORMAT_GLOVE] = tc_open_words,
    [TC_FORMAT_FASTTEXT] = tc_open_fasttext,
};
_Static_assert(sizeof OPENERS / sizeof *OPENERS == TC_FORMAT_COUNT, "an opener for each format");

/* Vectors convert between dense and sparse; texts do not convert. */
static bool apply_type_option(tc_reader *reader, tc_status *status) {
    const tc_import_options *options = &reader->options;
    tc_detected *detected = &reader->detected;
    if (options->type == TC_DETECT || options->payloads_only || tc_reader_is_empty(reader)) {
        return true;
    }
    if ((options->type == TC_TYPE_TEXT) != (detected->type == TC_TYPE_TEXT)) {
        return tc_fail(status, TC_INVALID_FILE, "the file holds %s, but the collection is %s",
                       detected->type == TC_TYPE_TEXT ? "texts" : "vectors",
                       tc_type_names[options->type]);
    }
    detected->type = (tc_type)options->type;
    if (detected->type != TC_TYPE_DENSE) {
        detected->dim = 0;
    } else if (options->dim > 0) {
        detected->dim = options->dim;
    }
    return detected->type != TC_TYPE_DENSE || detected->dim > 0 || detected->dim_after_scan ||
           tc_fail(status, TC_INVALID_FILE, "the file holds sparse vectors: give their --dim");
}

/* A flag that did nothing would leave the user believing that it had. */
static bool check_column_flags(const tc_reader *reader, tc_status *status) {
    const tc_import_options *options = &reader->options;
    const char *flag = options->id && strcmp(options->id, "none") != 0 ? "id"
                       : options->columns                              ? "columns"
                       : options->strings                              ? "strings"
                       : options->text                                 ? "text"
                       : options->feature                              ? "feature"
                       : options->value                                ? "value"
                                                                       : NULL;
    tc_format format = reader->detected.format;
    if (options->member && format != TC_FORMAT_PG_DUMP) {
        return tc_fail(status, TC_INVALID_FILE,
                       "--member names a file in an archive, but this is none");
    }
    return !flag || tc_format_has_columns(format) ||
           tc_fail(status, TC_INVALID_FILE,
                   "--%s names a column of a table or of JSON, but the file is read as %s (see "
                   "--format)",
                   flag, tc_format_names[format]);
}

static bool open_format(tc_reader *reader, tc_status *status) {
    tc_format format = reader->detected.format;
    bool wanted = reader->options.transpose;
    if (!OPENERS[format](reader, status)) {
        return false;
    }
    reader->place = (tc_place){0};
    return !wanted || reader->detected.transposed || tc_reader_is_empty(reader) ||
           tc_fail(status, TC_INVALID_FILE,
                   "--transpose is for a wide table or a matrix, but the file is read as %s, a "
                   "point a row",
                   tc_format_names[format]);
}

/* Python writes a missing value as NaN, which is not JSON. */
static void advise_on_nan(const tc_reader *reader, tc_status *status) {
    if (status->code == TC_INVALID_JSON && strstr(status->message, "found NaN") &&
        !reader->options.skip_bad_rows) {
        tc_status cause = *status;
        tc_status_set(
            status, cause.code,
            "%s: --skip-bad-rows leaves out such rows, and --fill-missing needs null for NaN",
            cause.message);
    }
}

/* The file of an archive is named, since the user has not seen what was chosen. */
static bool fail_to_open(tc_reader *reader, tc_status *status) {
    advise_on_nan(reader, status);
    if (reader->detected.member) {
        tc_status_prefix(status, "in %.200s: ", reader->detected.member);
    }
    return false;
}

bool tc_reader_open(tc_reader *reader, tc_source *source, const tc_import_options *options,
                    tc_status *status) {
    *reader = (tc_reader){
        .options = *options,
        .detected = {.layout = TC_DETECT, .decimal = TC_DETECT, .header = TC_DETECT},
    };
    return (tc_stream_open(&reader->stream, source, status) && tc_detect_format(reader, status) &&
            check_column_flags(reader, status) && open_format(reader, status) &&
            apply_type_option(reader, status) && tc_check_headings(reader, status)) ||
           fail_to_open(reader, status);
}

tc_read_result tc_reader_scan(tc_reader *reader, tc_status *status) {
    tc_read_result result = reader->scan ? reader->scan(reader, status) : TC_READ_END;
    if (result != TC_READ_END) {
        return result;
    }
    reader->scan = NULL;
    reader->place = (tc_place){0};
    return !reader->detected.transposed_table || tc_check_headings(reader, status) ? TC_READ_END
                                                                                   : TC_READ_FAILED;
}

void tc_reader_close(tc_reader *reader) {
    if (reader->close) {
        reader->close(reader->state);
    }
    tc_stream_close(&reader->stream);
    tc_arena_free(&reader->arena);
}

static bool make_sparse(tc_point *point, tc_arena *arena, tc_status *status) {
    const tc_vector *dense = &point->vector;
    float *values = tc_arena_alloc(arena, dense->count, sizeof *values, status);
    uint64_t *keys = tc_arena_alloc(arena, dense->count, sizeof *keys, status);
    if (!values || !keys) {
        return false;
    }
    uint32_t count = 0;
    for (uint32_t i = 0; i < dense->count; i++) {
        keys[count] = i;
        values[count] = dense->values[i];
        count += dense->values[i] != 0;
    }
    point->form = TC_FORM_INDICES;
    point->vector = (tc_vector){count, values, keys, NULL};
    return true;
}

static bool make_dense(tc_point *point, uint32_t dim, tc_arena *arena, tc_status *status) {
    const tc_vector *sparse = &point->vector;
    float *values = tc_arena_zeroed(arena, dim, sizeof *values, status);
    if (!values) {
        return false;
    }
    for (uint32_t i = 0; i < sparse->count; i++) {
        if (sparse->names && sparse->names[i]) {
            return tc_fail(status, TC_INVALID_VECTOR, "a dense vector has no feature \"%s\"",
                           sparse->names[i]);
        }
        if (sparse->keys[i] >= dim) {
            return tc_fail(status, TC_INVALID_VECTOR, "expected an index below %u, got %" PRIu64,
                           dim, sparse->keys[i]);
        }
        values[sparse->keys[i]] = sparse->values[i];
    }
    point->form = TC_FORM_DENSE;
    point->vector = (tc_vector){.count = dim, .values = values};
    return true;
}

/* Every format gives a missing value as NaN. */
static bool fill_missing(tc_reader *reader, tc_vector *vector, tc_arena *arena, tc_status *status) {
    uint32_t missing = 0;
    for (uint32_t i = 0; i < vector->count; i++) {
        missing += isnan(vector->values[i]) != 0;
    }
    if (missing == 0) {
        return true;
    }
    float fill = reader->options.fill_missing;
    float *values = tc_arena_copy(arena, vector->values, vector->count * sizeof *values, status);
    for (uint32_t i = 0; values && i < vector->count; i++) {
        if (isnan(values[i]) && isnan(fill)) {
            return tc_fail(status, TC_INVALID_VECTOR,
                           "index %" PRIu64
                           ": expected a number, got NaN or null: " TC_MISSING_ADVICE,
                           vector->keys ? vector->keys[i] : i);
        }
        values[i] = isnan(values[i]) ? fill : values[i];
    }
    reader->filled += missing;
    vector->values = values;
    return values;
}

static bool convert_and_check_vector(tc_point *point, const tc_settings *settings, tc_arena *arena,
                                     tc_status *status) {
    bool converted = true;
    if (point->form == TC_FORM_DENSE && settings->type != TC_TYPE_DENSE) {
        converted = make_sparse(point, arena, status);
    } else if (point->form != TC_FORM_DENSE && settings->type == TC_TYPE_DENSE) {
        converted = make_dense(point, settings->dim, arena, status);
    }
    return converted && tc_check_vector(settings, &point->vector, status);
}

static bool assign_id(const tc_reader *reader, tc_row *row, tc_arena *arena, tc_status *status) {
    char digits[TC_NUMBER_BYTES];
    const char *id = row->point.id;
    if (!id) {
        *tc_format_unsigned(digits, reader->rows) = '\0';
        id = digits;
        row->numbered = true;
    }
    if (row->numbered || tc_rows_are_documents(&reader->detected)) {
        const char *prefix = reader->options.id_prefix ? reader->options.id_prefix : "";
        char *whole = tc_arena_alloc(arena, strlen(prefix) + strlen(id) + 1, 1, status);
        if (!whole) {
            return false;
        }
        stpcpy(stpcpy(whole, prefix), id);
        row->point.id = whole;
    }
    return tc_check_id(row->point.id, strlen(row->point.id), status);
}

tc_read_result tc_reader_next(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                              tc_row *row, tc_status *status) {
    assert(!reader->scan);
    *row = (tc_row){0};
    if (tc_reader_is_empty(reader)) {
        return TC_READ_END;
    }
    tc_read_result result = reader->next(reader, settings, arena, row, status);
    if (result == TC_READ_OK &&
        !(assign_id(reader, row, arena, status) &&
          (row->point.form == TC_FORM_NONE ||
           (fill_missing(reader, &row->point.vector, arena, status) &&
            convert_and_check_vector(&row->point, settings, arena, status))))) {
        result = tc_result_refused(status);
    }
    if (result == TC_READ_BAD) {
        advise_on_nan(reader, status);
    }
    if (result == TC_READ_BAD && !reader->place.unit && row->point.id) {
        tc_status_prefix(status, "the point \"%.64s\": ", row->point.id);
    }
    if (result == TC_READ_END && reader->filled > 0) {
        tc_reader_note(reader, "%" PRIu64 " missing %s taken for %g.", reader->filled,
                       reader->filled == 1 ? "value is" : "values are",
                       reader->options.fill_missing);
        reader->filled = 0;
    }
    reader->rows++;
    return result;
}
