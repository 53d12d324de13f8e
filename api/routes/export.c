/* A collection as NDJSON. Each page is read on its own, so a slow client holds no snapshot. */
#include <stdlib.h>
#include <string.h>

#include "api/chunked_response.h"
#include "api/json/write.h"
#include "api/routes/handlers.h"
#include "api/schema/export_line.h"
#include "api/schema/point_json.h"
#include "api/schema/settings_json.h"

enum { PAGE_POINTS = 4096, PAGE_BYTES = 2 << 20 };

typedef struct {
    tc_backend *backend;
    tc_collection collection;
    tc_arena arena;                    /* for its columns */
    char last_id[TC_MAX_ID_BYTES + 1]; /* "" before the first point */
} exporter;

static bool put_row(exporter *self, const tc_point *point, unsigned with, tc_buffer *out,
                    tc_status *status) {
    const tc_settings *settings = &self->collection.settings;
    if (with & TC_WITH_SKETCH && point->sketch.k < settings->k) {
        return tc_fail(status, TC_CONFLICT, "the collection was resized during the export");
    }
    /* A line is ended only once it is known whether another follows. */
    tc_buffer_append_text(out, self->last_id[0] ? TC_EXPORT_GOES_ON "{" : "{");
    if (!self->last_id[0]) {
        tc_put_settings(out, "collection", settings, self->collection.columns);
    }
    tc_put_string(out, "id", point->id);
    tc_put_point_parts(out, settings, point, point->payload ? with : with & ~TC_WITH_PAYLOAD);
    memcpy(self->last_id, point->id, strlen(point->id) + 1);
    return true;
}

static bool next_page(void *state, tc_buffer *chunk, bool *last, tc_status *status) {
    exporter *self = state;
    bool has_vectors = self->collection.settings.keep_vectors;
    tc_selection selection = {
        .count = PAGE_POINTS,
        .after = self->last_id[0] ? self->last_id : NULL,
        .with = TC_WITH_PAYLOAD | (has_vectors ? TC_WITH_VECTOR : TC_WITH_SKETCH),
        .max_bytes = PAGE_BYTES,
    };
    tc_arena arena = {0};
    tc_page page = {0};
    bool ok =
        self->backend->read(self->backend, &self->collection, &selection, &arena, &page, status);
    for (size_t i = 0; ok && i < page.count; i++) {
        ok = put_row(self, &page.points[i], selection.with, chunk, status);
    }
    if (ok && !self->last_id[0] && !page.more) { /* no point carries the settings */
        tc_put_object(chunk, NULL);
        tc_put_settings(chunk, "collection", &self->collection.settings, self->collection.columns);
    }
    *last = !page.more;
    tc_buffer_append_text(chunk, *last ? TC_EXPORT_ENDS : "");
    tc_arena_free(&arena);
    return ok;
}

static void free_exporter(void *state) {
    tc_arena_free(&((exporter *)state)->arena);
    free(state);
}

bool tc_handle_export(tc_call *call, tc_status *status) {
    exporter *self = malloc(sizeof *self);
    if (!self) {
        return tc_fail_memory(status);
    }
    *self = (exporter){.backend = call->api->backend};
    if (!self->backend->describe(self->backend, call->name, &self->arena, &self->collection,
                                 status)) {
        free_exporter(self);
        return false;
    }
    call->response.content_type = "application/x-ndjson";
    return tc_respond_chunked(&call->response,
                              (tc_chunked_response){next_page, free_exporter, self,
                                                    sizeof *self + self->arena.bytes, .size = 0},
                              status);
}
