/* Every point's neighbours, as NDJSON or as an .npz. api/graph/job.h says how they are found. */
#include <math.h>
#include <stdlib.h>

#include "api/chunked_response.h"
#include "api/graph/csr.h"
#include "api/json/read.h"
#include "api/json/write.h"
#include "api/numpy/npz.h"
#include "api/routes/common.h"
#include "api/routes/handlers.h"
#include "api/routes/search_fields.h"
#include "api/schema/export_line.h"

enum { FIRST_GUESS = 50 }; /* of how many points lie within max_distance */

typedef struct {
    tc_arena arena;
    tc_graph_request request;
    tc_graph_job *job;
    tc_csr_writer *csr; /* or NULL, for NDJSON */
    tc_buffer *chunk;   /* that is being made */
    bool has_lines;
} graph_response;

/* As in an export, a line is ended only once it is known whether another follows. */
static void put_line(void *context, tc_graph_row row, const tc_neighbour *neighbours) {
    graph_response *self = context;
    const tc_graph_request *request = &self->request;
    tc_buffer *out = self->chunk;
    tc_buffer_append_text(out, self->has_lines ? TC_EXPORT_GOES_ON "{" : "{");
    self->has_lines = true;
    tc_put_string(out, "id", request->points.ids[row.point]);
    tc_put_array(out, "ids");
    for (size_t i = 0; i < row.count; i++) {
        tc_put_string(out, NULL, request->points.ids[neighbours[i].point]);
    }
    tc_put_array_end(out);
    tc_put_array(out, "distances");
    for (size_t i = 0; i < row.count; i++) {
        tc_put_distance(out, NULL, &request->collection.settings, request->query.mode,
                        neighbours[i].distance);
    }
    tc_put_array_end(out);
}

static bool next_chunk(void *state, tc_buffer *chunk, bool *last, tc_status *status) {
    graph_response *self = state;
    if (self->csr) {
        return tc_csr_writer_next(self->csr, chunk, last, status);
    }
    self->chunk = chunk;
    bool ok = tc_graph_job_step(self->job, put_line, self, last, status);
    tc_buffer_append_text(chunk, ok && *last && self->has_lines ? TC_EXPORT_ENDS : "");
    return ok;
}

static void free_graph(void *state) {
    graph_response *self = state;
    tc_csr_writer_free(self->csr);
    tc_graph_job_free(self->job);
    tc_arena_free(&self->arena);
    free(self);
}

static bool read_request(tc_call *call, tc_arena *arena, tc_graph_request *request,
                         tc_status *status) {
    static const char *const names[] = {TC_SEARCH_FIELD_NAMES, NULL};
    const tc_json *fields[TC_SEARCH_FIELDS];
    *request = (tc_graph_request){call->api->backend, .collection = call->collection};
    /* A filter borrows from its tree, and here it outlives the call. */
    const tc_json *body = call->body;
    if (call->text.size > 0) {
        const char *text = tc_arena_copy(arena, call->text.bytes, call->text.size, status);
        body = text ? tc_json_parse(text, call->text.size, arena, status) : NULL;
    }
    if (!body || !tc_json_fields(body, names, fields, status) ||
        !tc_read_search_fields(call, fields, arena, &request->query, status)) {
        return false;
    }
    request->unlimited = !fields[TC_LIMIT_FIELD] && isfinite(request->query.max_distance);
    request->query.limit = request->unlimited ? FIRST_GUESS : request->query.limit;
    return tc_point_list_read(&request->points, request->backend, &request->collection,
                              request->query.filter, arena, status);
}

bool tc_handle_graph(tc_call *call, tc_status *status) {
    enum { NDJSON, NPZ };
    static const char *const formats[] = {"ndjson", "npz", NULL};
    graph_response *self = calloc(1, sizeof *self);
    if (!self) {
        return tc_fail_memory(status);
    }
    const tc_api *api = call->api;
    tc_arena *arena = &self->arena;
    arena->quota = call->request.quota;
    int format = NDJSON;
    if (!tc_params_choice(&call->params, "format", formats, &format, status) ||
        !read_request(call, arena, &self->request, status) ||
        !(self->job = tc_graph_job_create(&self->request, api->graph_pool, arena, status)) ||
        (format == NPZ &&
         !(self->csr = tc_csr_writer_create(&self->request.points, self->job,
                                            api->scratch_directory, arena, status)))) {
        free_graph(self);
        return false;
    }
    call->response.content_type = format == NPZ ? TC_NUMPY_CONTENT_TYPE : "application/x-ndjson";
    tc_chunked_response chunks = {next_chunk, free_graph, self,
                                  arena->bytes + tc_graph_job_bytes(self->job), .size = 0};
    return tc_respond_chunked(&call->response, chunks, status);
}
