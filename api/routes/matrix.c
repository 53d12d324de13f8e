/* All the distances among a set of stored points, as JSON or as a NumPy array. */
#include <stdlib.h>
#include <string.h>

#include "api/chunked_response.h"
#include "api/json/read.h"
#include "api/json/write.h"
#include "api/routes/common.h"
#include "api/routes/handlers.h"
#include "api/schema/filter_json.h"
#include "api/schema/point_json.h"
#include "api/schema/settings_json.h"
#include "core/sketch/pairwise.h"

enum { CHUNK_BYTES = 1 << 20 };

typedef struct {
    tc_settings settings;
    tc_mode mode;
    tc_estimator estimator;
    bool npy, condensed;
    tc_buffer head; /* what comes before the distances */
    double *distances;
    size_t count, next_row;
} matrix_response;

static void free_matrix(void *state) {
    matrix_response *self = state;
    tc_buffer_free(&self->head);
    free(self->distances);
    free(self);
}

static bool read_format(const tc_params *params, matrix_response *self, tc_status *status) {
    static const char *const formats[] = {"json", "npy", NULL};
    int format = 0;
    if (!tc_params_choice(params, "format", formats, &format, status) ||
        !tc_params_flag(params, "condensed", &self->condensed, status)) {
        return false;
    }
    self->npy = format == 1;
    return self->npy || !self->condensed ||
           tc_fail(status, TC_INVALID_REQUEST, "?condensed: this needs format=npy");
}

static bool read_points(tc_call *call, matrix_response *self, tc_page *page, tc_status *status) {
    enum { IDS, FILTER, MODE, ESTIMATOR, FIELDS };
    static const char *const names[] = {"ids", "filter", "mode", "estimator", NULL};
    const tc_json *fields[FIELDS];
    tc_selection selection = {.count = TC_MAX_MATRIX_POINTS};
    int chosen;
    self->mode = TC_MODE_ESTIMATE;
    if (!tc_json_fields(call->body, names, fields, status) ||
        !tc_json_one_of(fields, FILTER + 1, &chosen, status) ||
        !tc_read_mode(call, fields[MODE], &self->mode, status) ||
        !tc_read_filter(fields[FILTER], &call->arena, &selection.filter, status) ||
        (fields[IDS] &&
         !tc_read_ids(fields[IDS], &call->arena, &selection.ids, &selection.count, status))) {
        return false;
    }
    if (selection.count > TC_MAX_MATRIX_POINTS) {
        return tc_fail(status, TC_TOO_LARGE, "ids: %zu points are more than the limit of %d",
                       selection.count, TC_MAX_MATRIX_POINTS);
    }
    selection.with = self->mode == TC_MODE_ESTIMATE ? TC_WITH_SKETCH : TC_WITH_VECTOR;
    if (!tc_fetch_points(call, selection, &call->arena, page, status)) {
        return tc_fail_within_json(chosen < 0 ? call->body : fields[chosen], status);
    }
    if (page->more) {
        return tc_fail(status, TC_TOO_LARGE,
                       "a matrix holds at most %d points; choose fewer with \"ids\" or \"filter\"",
                       TC_MAX_MATRIX_POINTS);
    }
    /* A resize may have ended since the collection was found. */
    if (page->count > 0 && self->mode == TC_MODE_ESTIMATE) {
        call->collection.settings.k = page->points[0].sketch.k;
    }
    self->settings = call->collection.settings;
    self->count = page->count;
    return tc_read_estimator(call, fields[ESTIMATOR], &self->estimator, status);
}

static size_t distance_bytes(const matrix_response *self) {
    return self->count * self->count * sizeof *self->distances;
}

static size_t condensed_count(const matrix_response *self) {
    return self->count * (self->count - 1) / 2;
}

static bool compute(tc_call *call, matrix_response *self, const tc_point *points,
                    tc_status *status) {
    tc_memory_quota *quota = call->request.quota;
    tc_pool *pool = call->api->pool;
    if (self->count == 0) {
        return true;
    }
    if (quota && !quota->take(quota, distance_bytes(self), status)) {
        return false;
    }
    tc_pool_acquire(pool);
    self->distances = malloc(distance_bytes(self));
    bool ok = self->distances ? tc_matrix(&self->settings, points, self->count, self->mode,
                                          self->estimator, pool, self->distances, status)
                              : tc_fail_memory(status);
    tc_pool_release(pool);
    return ok;
}

/* Version 1.0 of the format, padded so that the data start at byte 128. */
static void put_npy_head(matrix_response *self) {
    enum { HEAD_BYTES = 128 };
    tc_buffer *out = &self->head;
    tc_buffer_append(out, "\x93NUMPY\1\0\x76\0", 10);
    tc_buffer_printf(out, "{'descr': '%cf8', 'fortran_order': False, 'shape': (",
                     __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>');
    if (self->condensed) {
        tc_buffer_printf(out, "%zu,)}", condensed_count(self));
    } else {
        tc_buffer_printf(out, "%zu, %zu)}", self->count, self->count);
    }
    tc_buffer_printf(out, "%*s", (int)(HEAD_BYTES - out->size), "\n");
}

static void put_json_head(matrix_response *self, const tc_point *points) {
    tc_buffer *out = &self->head;
    bool estimated = self->mode == TC_MODE_ESTIMATE;
    tc_put_object(out, NULL);
    tc_put_string(out, "mode", tc_mode_names[estimated ? TC_MODE_ESTIMATE : TC_MODE_EXACT]);
    if (estimated) {
        tc_put_estimator(out, self->estimator);
    }
    tc_put_array(out, "ids");
    for (size_t i = 0; i < self->count; i++) {
        tc_put_string(out, NULL, points[i].id);
    }
    tc_put_array_end(out);
    tc_put_array(out, "distances");
}

static void put_row(const matrix_response *self, size_t row, tc_buffer *out) {
    const double *distances = self->distances + row * self->count;
    if (self->npy) {
        size_t first = self->condensed ? row + 1 : 0;
        tc_buffer_append(out, distances + first, (self->count - first) * sizeof *distances);
        return;
    }
    tc_buffer_append_text(out, row > 0 ? ",[" : "[");
    for (size_t i = 0; i < self->count; i++) {
        tc_put_distance(out, NULL, &self->settings, self->mode, distances[i]);
    }
    tc_put_array_end(out);
}

static bool next_chunk(void *state, tc_buffer *chunk, bool *last, tc_status *status) {
    matrix_response *self = state;
    if (self->head.failed) {
        return tc_fail_memory(status);
    }
    tc_buffer_append(chunk, self->head.bytes, self->head.size);
    tc_buffer_free(&self->head);
    while (self->next_row < self->count && chunk->size < CHUNK_BYTES) {
        put_row(self, self->next_row++, chunk);
    }
    *last = self->next_row == self->count;
    if (*last && !self->npy) {
        tc_buffer_append_text(chunk, "]}\n");
    }
    return true;
}

bool tc_handle_matrix(tc_call *call, tc_status *status) {
    matrix_response *self = calloc(1, sizeof *self);
    if (!self) {
        return tc_fail_memory(status);
    }
    tc_page page;
    if (!read_format(&call->params, self, status) || !read_points(call, self, &page, status) ||
        !compute(call, self, page.points, status)) {
        free_matrix(self);
        return false;
    }
    if (self->npy) {
        call->response.content_type = "application/octet-stream";
        put_npy_head(self);
    } else {
        put_json_head(self, page.points);
    }
    size_t values = self->condensed ? condensed_count(self) : self->count * self->count;
    tc_chunked_response chunks = {next_chunk, free_matrix, self, distance_bytes(self),
                                  .size =
                                      self->npy ? self->head.size + values * sizeof(double) : 0};
    return tc_respond_chunked(&call->response, chunks, status);
}
