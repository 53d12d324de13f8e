#include "api/graph/point_list.h"

#include <string.h>
#include <xxhash.h>

#include "core/util/buffer.h"

enum { PAGE_POINTS = 1 << 15 };

static bool append_page(const tc_page *page, tc_buffer *ids, tc_arena *arena, tc_status *status) {
    size_t bytes = 0;
    for (size_t i = 0; i < page->count; i++) {
        bytes += strlen(page->points[i].id) + 1;
    }
    char *text = tc_arena_alloc(arena, bytes, 1, status);
    for (size_t i = 0; text && i < page->count; i++) {
        tc_buffer_append(ids, &text, sizeof text);
        text = stpcpy(text, page->points[i].id) + 1;
    }
    if (ids->size / sizeof text > INT32_MAX) {
        return tc_fail(status, TC_TOO_LARGE, "a graph has at most %d points", INT32_MAX);
    }
    return text && (!ids->failed || tc_fail_memory(status));
}

/* Where `id` is in the table, or else the free place where it belongs. */
static uint32_t *place_of(const tc_point_list *list, const char *id) {
    size_t place = XXH3_64bits(id, strlen(id)) & list->mask;
    while (list->table[place] != 0 && strcmp(list->ids[list->table[place] - 1], id) != 0) {
        place = (place + 1) & list->mask;
    }
    return &list->table[place];
}

static bool make_table(tc_point_list *list, tc_arena *arena, tc_status *status) {
    size_t places = 1;
    while (places < 2 * (size_t)list->count) {
        places *= 2;
    }
    list->mask = places - 1;
    list->table = tc_arena_zeroed(arena, places, sizeof *list->table, status);
    for (uint32_t i = 0; list->table && i < list->count; i++) {
        *place_of(list, list->ids[i]) = i + 1;
    }
    return list->table != NULL;
}

bool tc_point_list_read(tc_point_list *list, tc_backend *backend, const tc_collection *collection,
                        const tc_filter *filter, tc_arena *arena, tc_status *status) {
    tc_buffer ids = {0};
    tc_selection selection = {.count = PAGE_POINTS, .filter = filter};
    bool ok = true;
    for (tc_page page = {.more = true}; ok && page.more;) {
        tc_arena scratch = {0};
        ok = backend->read(backend, collection, &selection, &scratch, &page, status) &&
             append_page(&page, &ids, arena, status);
        tc_arena_free(&scratch);
        selection.after = ids.size > 0 ? ((const char **)(ids.bytes + ids.size))[-1] : NULL;
    }
    list->count = (uint32_t)(ids.size / sizeof *list->ids);
    ok = ok && (list->ids = tc_arena_copy(arena, ids.bytes, ids.size, status));
    tc_buffer_free(&ids);
    return ok && make_table(list, arena, status);
}

uint32_t tc_point_list_find(const tc_point_list *list, const char *id) {
    uint32_t entry = *place_of(list, id);
    return entry == 0 ? TC_UNLISTED : entry - 1;
}
