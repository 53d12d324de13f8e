/* Every reader of files. An input is a query string, a line end, and the file. The file is read
 * twice, whole and in small pieces, and must give the same rows, all of them fit to store. */
#include <string.h>
#include <xxhash.h>

#include "api/import/common/detected_json.h"
#include "api/import/reader.h"
#include "api/json/parse.h"
#include "api/schema/point_json.h"
#include "require.h"

enum { MAX_ROW_BYTES = 1 << 14, MAX_ROWS = 2000, MAX_QUERY_BYTES = 200 };

typedef struct {
    tc_source source;
    tc_memory_source whole;
    size_t chunk_bytes;
} chunked_source;

static ssize_t read_chunk(tc_source *source, char *bytes, size_t size, tc_status *status) {
    chunked_source *self = (chunked_source *)source;
    size = size < self->chunk_bytes ? size : self->chunk_bytes;
    return self->whole.source.read(&self->whole.source, bytes, size, status);
}

static uint64_t check_point(const tc_settings *settings, const tc_point *point, uint64_t digest) {
    tc_status status;
    require(tc_check_id(point->id, strlen(point->id), &status));
    digest = XXH3_64bits_withSeed(point->id, strlen(point->id), digest);
    if (point->payload) {
        size_t length = strlen(point->payload);
        require(point->payload[0] == '{' && tc_json_check(point->payload, length, &status));
        require(!memchr(point->payload, '\n', length));
        digest = XXH3_64bits_withSeed(point->payload, length, digest);
    }
    const tc_vector *vector = &point->vector;
    if (point->form != TC_FORM_NONE) {
        require(tc_check_vector(settings, vector, &status));
        require((settings->type == TC_TYPE_DENSE) == (point->form == TC_FORM_DENSE));
        require(point->form != TC_FORM_TEXT || settings->type == TC_TYPE_TEXT);
        for (uint32_t i = 1; vector->keys && i < vector->count; i++) {
            require(vector->keys[i - 1] < vector->keys[i]);
        }
        digest = XXH3_64bits_withSeed(vector->values, vector->count * sizeof(float), digest);
    }
    return digest;
}

/* What a collection remembers must read back. */
static void check_headings(const tc_columns *headings) {
    if (!headings) {
        return;
    }
    tc_buffer text = {0};
    tc_arena arena = {0};
    tc_status status;
    const tc_columns *again = NULL;
    tc_put_columns(&text, headings);
    const tc_json *json = tc_json_parse(text.bytes, text.size, &arena, &status);
    require(json && tc_read_columns(json, &arena, &again, &status));
    require(again && again->vector.count == headings->vector.count);
    tc_arena_free(&arena);
    tc_buffer_free(&text);
}

static tc_read_result read_rows(tc_reader *reader, uint64_t *digest, tc_status *status) {
    const tc_detected *detected = &reader->detected;
    tc_read_result result;
    while ((result = tc_reader_scan(reader, status)) == TC_READ_BAD) {
    }
    if (result == TC_READ_FAILED) {
        require(status->code != TC_OK);
        return result;
    }
    check_headings(detected->headings);
    tc_settings settings = {.type = detected->type, .dim = detected->dim, .k = 2};
    result = TC_READ_OK;
    for (int rows = 0; rows < MAX_ROWS && (result == TC_READ_OK || result == TC_READ_BAD); rows++) {
        tc_arena arena = {0};
        tc_row row;
        *status = (tc_status){0};
        result = tc_reader_next(reader, &settings, &arena, &row, status);
        require(result == TC_READ_OK || result == TC_READ_END || status->code != TC_OK);
        if (result == TC_READ_OK) {
            *digest = check_point(&settings, &row.point, *digest);
        }
        tc_arena_free(&arena);
    }
    return result;
}

/* A digest of the rows, or 0 unless the file could be read to its end. */
static uint64_t read_file(const tc_import_options *options, const char *bytes, size_t size,
                          size_t chunk_bytes) {
    chunked_source source = {{read_chunk}, tc_source_of_memory(bytes, size), chunk_bytes};
    tc_reader reader;
    tc_status status = {0};
    uint64_t digest = 1;
    if (tc_reader_open(&reader, &source.source, options, &status)) {
        tc_buffer description = {0};
        tc_put_detected(&description, NULL, &reader);
        require(tc_json_check(description.bytes, description.size, &status));
        tc_buffer_free(&description);
        digest = read_rows(&reader, &digest, &status) == TC_READ_END ? digest : 0;
    } else {
        require(status.code != TC_OK);
        digest = 0;
    }
    tc_place_prefix(&reader.place, &status);
    tc_reader_close(&reader);
    return digest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *text = (const char *)data;
    const char *newline = memchr(text, '\n', size < MAX_QUERY_BYTES ? size : MAX_QUERY_BYTES);
    if (!newline) {
        return 0;
    }
    tc_arena arena = {0};
    tc_status status;
    tc_params params;
    tc_import_options options;
    const char *query = tc_arena_copy(&arena, text, (size_t)(newline - text), &status);
    if (tc_params_parse(query, &arena, &params, &status) &&
        tc_import_options_read(&params, &options, &status) && options.dim <= MAX_ROW_BYTES) {
        options.max_row_bytes = MAX_ROW_BYTES;
        if (options.create) { /* it stands for a collection that has a first file */
            static const char *const names[] = {"x", "y", "z", "town"};
            static const tc_payload_type types[] = {TC_PAYLOAD_NUMBER};
            static const tc_columns kept = {TC_LAYOUT_WIDE, "id", .vector = {names, 3, NULL},
                                            .others = {names + 3, 1, NULL}, .types = types};
            tc_import_options_suit(&options, &(tc_settings){.dim = 3}, 1, &kept);
        }
        size -= (size_t)(newline + 1 - text);
        require(read_file(&options, newline + 1, size, SIZE_MAX) ==
                read_file(&options, newline + 1, size, size % 7 + 1));
    }
    tc_arena_free(&arena);
    return 0;
}
