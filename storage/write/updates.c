#include "storage/write/updates.h"

#include <stdlib.h>
#include <string.h>

static int by_id_then_place(const void *a, const void *b) {
    const tc_point *left = *(const tc_point *const *)a, *right = *(const tc_point *const *)b;
    int order = strcmp(left->id, right->id);
    return order ? order : (left > right) - (left < right);
}

tc_updates *tc_updates_by_id(const tc_batch *batch, tc_arena *arena, tc_status *status) {
    const tc_point **sorted = tc_arena_alloc(arena, batch->count, sizeof(tc_point *), status);
    tc_updates *groups = tc_arena_zeroed(arena, batch->count, sizeof *groups, status),
               *group = NULL;
    if (!sorted || !groups) {
        return NULL;
    }
    for (size_t i = 0; i < batch->count; i++) {
        sorted[i] = &batch->points[i];
    }
    qsort(sorted, batch->count, sizeof(tc_point *), by_id_then_place);
    for (size_t i = 0; i < batch->count; i++) {
        if (!group || strcmp(sorted[i]->id, sorted[i - 1]->id) != 0) {
            group = &groups[sorted[i] - batch->points];
            group->items = &sorted[i];
        }
        group->count++;
    }
    return groups;
}

size_t tc_updates_before_creation(tc_updates updates) {
    size_t count = 0;
    while (count < updates.count && updates.items[count]->form == TC_FORM_NONE) {
        count++;
    }
    return count;
}
