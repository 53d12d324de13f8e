/* All the distances among a set of stored points, as JSON, as CSV or for NumPy. */
#include <stdlib.h>
#include <string.h>

#include "api/chunked_response.h"
#include "api/json/read.h"
#include "api/json/write.h"
#include "api/numpy/npz.h"
#include "api/routes/common.h"
#include "api/routes/handlers.h"
#include "api/schema/filter_json.h"
#include "api/schema/point_json.h"
#include "api/schema/settings_json.h"
#include "core/sketch/pairwise.h"

enum { CHUNK_BYTES = 1 << 20 };

typedef enum { JSON, NPY, NPZ, CSV } matrix_format;

typedef struct {
    tc_settings settings;
    tc_mode mode;
    tc_estimator estimator;
    matrix_format format;
    bool condensed;
    tc_buffer head; /* what comes before the distances */
    tc_npz *npz;
    tc_buffer labels; /* for CSV: each row's first field, with a NUL after it */
    size_t next_label;
    double *distances;
    size_t count, next_row;
} matrix_response;

static void free_matrix(void *state) {
    matrix_response *self = state;
    tc_buffer_free(&self->head);
    tc_npz_free(self->npz);
    tc_buffer_free(&self->labels);
    free(self->distances);
    free(self);
}

static bool read_format(const tc_params *params, matrix_response *self, tc_status *status) {
    static const char *const formats[] = {"json", "npy", "npz", "csv", NULL};
    int format = JSON;
    if (!tc_params_choice(params, "format", formats, &format, status) ||
        !tc_params_flag(params, "condensed", &self->condensed, status)) {
        return false;
    }
    self->format = format;
    return format == NPY || format == NPZ || !self->condensed ||
           tc_fail(status, TC_INVALID_REQUEST, "?condensed: this needs format=npy or npz");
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

static tc_npy_shape shape_of(const matrix_response *self) {
    return self->condensed ? (tc_npy_shape){1, {self->count * (self->count - 1) / 2}}
                           : (tc_npy_shape){2, {self->count, self->count}};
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

static bool put_npz_head(matrix_response *self, const tc_point *points, tc_status *status) {
    tc_npy_type type = TC_NPY_TEXT;
    for (size_t i = 0; i < self->count; i++) {
        type = tc_npy_widen(type, points[i].id);
    }
    tc_buffer ids = {0}, *out = &self->head;
    for (size_t i = 0; i < self->count; i++) {
        tc_put_npy_text(&ids, type, points[i].id);
    }
    tc_npz *npz = self->npz = tc_npz_create(status);
    bool ok = npz &&
              tc_npz_begin_array(npz, "ids", type, (tc_npy_shape){1, {self->count}}, out, status) &&
              tc_npz_flush(npz, &ids, out, status) &&
              tc_npz_begin_array(npz, "distances", TC_NPY_DOUBLE, shape_of(self), out, status);
    tc_buffer_free(&ids);
    return ok;
}

/* A spreadsheet would run an id that starts like a formula, unless an apostrophe comes first. One
 * that starts with an apostrophe gets another, so that a reader can always take the first off. */
static void put_csv_id(tc_buffer *out, const char *id) {
    bool is_number = id[0] == '-' && id[1 + strspn(id + 1, "0123456789.")] == '\0';
    char first = id[strspn(id, " ")];
    bool guarded = first && strchr("=+-@\t\r\n'", first) && !is_number;
    tc_buffer_append_text(out, guarded ? "\"'" : "\"");
    for (; *id; id++) {
        tc_buffer_append(out, *id == '"' ? "\"\"" : id, *id == '"' ? 2 : 1);
    }
    tc_buffer_append_text(out, "\"");
}

static void put_csv_head(matrix_response *self, const tc_point *points) {
    tc_buffer_append_text(&self->head, "id");
    for (size_t i = 0; i < self->count; i++) {
        tc_buffer_append_text(&self->head, ",");
        put_csv_id(&self->head, points[i].id);
        put_csv_id(&self->labels, points[i].id);
        tc_buffer_append(&self->labels, "", 1);
    }
    tc_buffer_append_text(&self->head, "\n");
}

static void put_json_head(matrix_response *self, const tc_point *points) {
    tc_buffer *out = &self->head;
    bool estimated = self->mode == TC_MODE_ESTIMATE;
    tc_put_object(out, NULL);
    tc_put_string(out, "mode", tc_mode_names[estimated ? TC_MODE_ESTIMATE : TC_MODE_EXACT]);
    if (estimated) {
        tc_put_estimator(out, tc_settings_estimation(&self->settings, self->estimator));
    }
    tc_put_array(out, "ids");
    for (size_t i = 0; i < self->count; i++) {
        tc_put_string(out, NULL, points[i].id);
    }
    tc_put_array_end(out);
    tc_put_array(out, "distances");
}

static bool put_head(matrix_response *self, const tc_point *points, tc_status *status) {
    if (self->format == NPZ) {
        return put_npz_head(self, points, status);
    }
    if (self->format == NPY) {
        tc_put_npy_header(&self->head, TC_NPY_DOUBLE, shape_of(self));
    } else {
        (self->format == CSV ? put_csv_head : put_json_head)(self, points);
    }
    return !(self->head.failed || self->labels.failed) || tc_fail_memory(status);
}

static bool put_row(matrix_response *self, size_t row, tc_buffer *out, tc_status *status) {
    size_t first = self->condensed ? row + 1 : 0, count = self->count - first;
    const double *distances = self->distances + row * self->count + first;
    if (self->format == NPZ) {
        return tc_npz_write(self->npz, distances, count * sizeof *distances, out, status);
    }
    if (self->format == NPY) {
        tc_buffer_append(out, distances, count * sizeof *distances);
        return true;
    }
    const char *start = row > 0 ? ",[" : "[";
    if (self->format == CSV) {
        start = self->labels.bytes + self->next_label;
        self->next_label += strlen(start) + 1;
    }
    tc_buffer_append_text(out, start);
    for (size_t i = 0; i < count; i++) {
        tc_put_distance(out, NULL, &self->settings, self->mode, distances[i]);
    }
    tc_buffer_append_text(out, self->format == CSV ? "\n" : "]");
    return true;
}

static bool next_chunk(void *state, tc_buffer *chunk, bool *last, tc_status *status) {
    matrix_response *self = state;
    tc_buffer_append(chunk, self->head.bytes, self->head.size);
    tc_buffer_free(&self->head);
    while (self->next_row < self->count && chunk->size < CHUNK_BYTES) {
        if (!put_row(self, self->next_row++, chunk, status)) {
            return false;
        }
    }
    *last = self->next_row == self->count;
    tc_buffer_append_text(chunk, *last && self->format == JSON ? "]}\n" : "");
    return !*last || self->format != NPZ || tc_npz_finish(self->npz, chunk, status);
}

bool tc_handle_matrix(tc_call *call, tc_status *status) {
    matrix_response *self = calloc(1, sizeof *self);
    if (!self) {
        return tc_fail_memory(status);
    }
    tc_page page;
    if (!read_format(&call->params, self, status) || !read_points(call, self, &page, status) ||
        !compute(call, self, page.points, status) || !put_head(self, page.points, status)) {
        free_matrix(self);
        return false;
    }
    if (self->format != JSON) {
        call->response.content_type =
            self->format == CSV ? "text/csv; charset=utf-8" : TC_NUMPY_CONTENT_TYPE;
    }
    tc_chunked_response chunks = {
        next_chunk, free_matrix, self, distance_bytes(self),
        .size = self->format == NPY ? tc_npy_bytes(TC_NPY_DOUBLE, shape_of(self)) : 0};
    return tc_respond_chunked(&call->response, chunks, status);
}
