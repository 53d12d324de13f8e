#include "api/routes/query_array.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/numpy/npz.h"
#include "api/schema/point_json.h"

enum { FLUSH_BYTES = 64 << 10 };

static bool read_header(const tc_buffer *body, tc_array *array, size_t *size, tc_status *status) {
    tc_memory_source source = tc_source_of_memory(body->bytes, body->size);
    tc_input input = {.source = &source.source};
    bool read = tc_read_npy_header(&input, array, status);
    *size = body->size - source.size - (input.end - input.start);
    tc_input_free(&input);
    return read;
}

bool tc_query_array_open(tc_query_array *queries, const tc_call *call, tc_status *status) {
    const tc_settings *settings = &call->collection.settings;
    tc_array *array = &queries->array;
    size_t header_bytes;
    if (settings->type != TC_TYPE_DENSE) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "an .npy array holds dense vectors, but collection \"%s\" is %s: send its "
                       "queries as JSON",
                       call->name, tc_type_names[settings->type]);
    }
    if (!read_header(&call->text, array, &header_bytes, status)) {
        return false;
    }
    if (array->axes == 0) {
        return tc_fail(status, TC_INVALID_FILE, "the .npy holds one number, not an array");
    }
    if (array->axes == 1) {
        *array = (tc_array){array->element, {1, array->shape[0]}, .axes = 2};
    }
    uint64_t dim = 1, bytes, present = call->text.size - header_bytes;
    for (size_t axis = 1; axis < array->axes; axis++) {
        dim = __builtin_mul_overflow(dim, array->shape[axis], &dim) ? UINT64_MAX : dim;
    }
    if (dim != settings->dim) {
        return tc_fail(status, TC_INVALID_VECTOR,
                       "expected rows of %" PRIu32 " values, got %" PRIu64, settings->dim, dim);
    }
    if (__builtin_mul_overflow(array->shape[0], dim * array->element.width, &bytes) ||
        bytes != present) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the .npy header says %" PRIu64 " rows of %" PRIu64 " bytes, but %" PRIu64
                       " bytes follow it",
                       array->shape[0], dim * array->element.width, present);
    }
    queries->values = call->text.bytes + header_bytes;
    queries->rows = array->shape[0];
    return true;
}

bool tc_query_array_row(const tc_query_array *queries, const tc_settings *settings, size_t row,
                        float *values, tc_vector *vector, tc_status *status) {
    const tc_array *array = &queries->array;
    size_t width = array->element.width;
    if (array->fortran_order) {
        for (uint32_t i = 0; i < settings->dim; i++) {
            size_t position = tc_fortran_column(array, i) * queries->rows + row;
            values[i] = (float)tc_dtype_value(queries->values + position * width, array->element);
        }
    } else {
        tc_dtype_floats(queries->values + row * settings->dim * width, array->element,
                        settings->dim, values);
    }
    *vector = (tc_vector){.count = settings->dim, .values = values};
    return tc_check_vector(settings, vector, status) || tc_fail_within(status, "row %zu: ", row);
}

static tc_npy_shape shape_of(const tc_result_table *table) {
    return (tc_npy_shape){2, {table->rows, table->columns}};
}

static bool check_size(const tc_result_table *table, tc_status *status) {
    uint64_t bytes = tc_npy_bytes(table->id_type, shape_of(table)) +
                     tc_npy_bytes(TC_NPY_DOUBLE, shape_of(table));
    return bytes <= TC_MAX_ANSWER_BYTES ||
           tc_fail(status, TC_TOO_LARGE,
                   "%zu rows of %zu results are more than the limit of %d bytes; send the queries "
                   "in parts",
                   table->rows, table->columns, TC_MAX_ANSWER_BYTES);
}

bool tc_result_table_init(tc_result_table *table, size_t rows, size_t limit, tc_memory_quota *quota,
                          tc_status *status) {
    *table = (tc_result_table){rows, limit, quota, .id_type = TC_NPY_TEXT};
    return check_size(table, status);
}

static void note_missing_shard(tc_result_table *table, int32_t shard) {
    const int32_t *noted = (const int32_t *)table->missing_shards.bytes;
    for (size_t i = 0; i < table->missing_shards.size / sizeof shard; i++) {
        if (noted[i] == shard) {
            return;
        }
    }
    tc_buffer_append(&table->missing_shards, &shard, sizeof shard);
}

bool tc_result_table_add(tc_result_table *table, const tc_answer *answer, tc_status *status) {
    size_t before = table->ids.size + table->distances.size;
    for (size_t i = 0; i < table->columns; i++) {
        const char *id = i < answer->count ? answer->hits[i].point.id : "";
        double distance = i < answer->count ? answer->hits[i].distance : INFINITY;
        table->id_type = tc_npy_widen(table->id_type, id);
        tc_buffer_append(&table->ids, id, strlen(id) + 1);
        tc_buffer_append(&table->distances, &distance, sizeof distance);
    }
    for (uint32_t i = 0; i < answer->missing_shard_count; i++) {
        note_missing_shard(table, (int32_t)answer->missing_shards[i]);
    }
    size_t added = table->ids.size + table->distances.size - before;
    return check_size(table, status) &&
           (!table->quota || table->quota->take(table->quota, added, status));
}

static bool put_ids(const tc_result_table *table, tc_npz *npz, tc_buffer *out, tc_status *status) {
    tc_buffer elements = {0};
    bool ok = tc_npz_begin_array(npz, "ids", table->id_type, shape_of(table), out, status);
    for (size_t at = 0; ok && at < table->ids.size; at += strlen(table->ids.bytes + at) + 1) {
        tc_put_npy_text(&elements, table->id_type, table->ids.bytes + at);
        ok = elements.size < FLUSH_BYTES || tc_npz_flush(npz, &elements, out, status);
    }
    ok = ok && tc_npz_flush(npz, &elements, out, status);
    tc_buffer_free(&elements);
    return ok;
}

static bool put_missing_shards(const tc_buffer *shards, tc_npz *npz, tc_buffer *out,
                               tc_status *status) {
    tc_npy_type type = {'i', sizeof(int32_t)};
    return shards->size == 0 ||
           (tc_npz_begin_array(npz, "missing_shards", type,
                               (tc_npy_shape){1, {shards->size / type.size}}, out, status) &&
            tc_npz_write(npz, shards->bytes, shards->size, out, status));
}

bool tc_result_table_respond(const tc_result_table *table, tc_call *call, tc_status *status) {
    if (table->ids.failed || table->distances.failed || table->missing_shards.failed) {
        return tc_fail_memory(status);
    }
    tc_buffer *out = &call->response.body;
    call->response.content_type = TC_NUMPY_CONTENT_TYPE;
    tc_npz *npz = tc_npz_create(status);
    bool ok = npz && put_ids(table, npz, out, status) &&
              tc_npz_begin_array(npz, "distances", TC_NPY_DOUBLE, shape_of(table), out, status) &&
              tc_npz_write(npz, table->distances.bytes, table->distances.size, out, status) &&
              put_missing_shards(&table->missing_shards, npz, out, status);
    double took_ms = tc_call_milliseconds(call);
    ok = ok && tc_npz_begin_array(npz, "took_ms", TC_NPY_DOUBLE, (tc_npy_shape){0}, out, status) &&
         tc_npz_write(npz, &took_ms, sizeof took_ms, out, status) &&
         tc_npz_finish(npz, out, status);
    tc_npz_free(npz);
    return ok;
}

void tc_result_table_free(tc_result_table *table) {
    tc_buffer_free(&table->ids);
    tc_buffer_free(&table->distances);
    tc_buffer_free(&table->missing_shards);
}
