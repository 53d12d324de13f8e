#include "core/model/point.h"

#include <string.h>

typedef struct {
    tc_arena *arena;
    tc_status *status;
    bool failed;
} copier;

/* NULL stays NULL. */
static void *copy_array(copier *self, const void *items, size_t count, size_t size) {
    void *copy = items ? tc_arena_copy(self->arena, items, count * size, self->status) : NULL;
    self->failed |= items && !copy;
    return copy;
}

static const char *copy_text(copier *self, const char *text) {
    return text ? copy_array(self, text, strlen(text), 1) : NULL;
}

bool tc_point_copy(tc_point *point, tc_arena *arena, tc_status *status) {
    copier self = {arena, status, false};
    tc_vector *vector = &point->vector;
    point->id = copy_text(&self, point->id);
    point->payload = copy_text(&self, point->payload);
    point->text = copy_text(&self, point->text);
    point->sketch.values = copy_array(&self, point->sketch.values, point->sketch.k, sizeof(float));
    vector->values = copy_array(&self, vector->values, vector->count, sizeof *vector->values);
    vector->keys = copy_array(&self, vector->keys, vector->count, sizeof *vector->keys);
    const char **names = copy_array(&self, vector->names, vector->count, sizeof *names);
    for (uint32_t i = 0; names && i < vector->count; i++) {
        names[i] = copy_text(&self, names[i]);
    }
    vector->names = names;
    return !self.failed;
}
