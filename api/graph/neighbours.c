#include "api/graph/neighbours.h"

#include <stdlib.h>
#include <string.h>

enum {
    READ_BYTES = 4 << 20, /* of the points that are searched from at once */
    GROWTH = 8,           /* of the limit, when a row needs another search */
};

static int compare_neighbours(const void *left, const void *right) {
    const tc_neighbour *a = left, *b = right;
    return a->distance != b->distance ? (a->distance > b->distance) - (a->distance < b->distance)
                                      : (a->point > b->point) - (a->point < b->point);
}

/* Appends the results that are listed, and returns how many. */
static size_t add_listed(const tc_point_list *list, const tc_answer *answer,
                         tc_buffer *neighbours) {
    size_t added = 0;
    for (size_t i = 0; i < answer->count; i++) {
        const tc_hit *hit = &answer->hits[i];
        tc_neighbour neighbour = {hit->distance, tc_point_list_find(list, hit->point.id)};
        if (neighbour.point != TC_UNLISTED) {
            tc_buffer_append(neighbours, &neighbour, sizeof neighbour);
            added++;
        }
    }
    return added;
}

/* The further searches for one row. */
typedef struct {
    tc_buffer excluded; /* of pointers to ids, those of the results being in `ids` */
    tc_arena ids, answer;
} continuation;

/* Replaces `answer` by the results that come after it, which last until the next call. */
static bool search_on(const tc_graph_request *request, continuation *self, tc_query *query,
                      tc_answer *answer, tc_status *status) {
    if (self->excluded.size == 0) {
        tc_buffer_append(&self->excluded, query->excluded_ids, sizeof *query->excluded_ids);
    }
    for (size_t i = 0; i < answer->count; i++) {
        const char *id = answer->hits[i].point.id;
        if (!(id = tc_arena_copy(&self->ids, id, strlen(id), status))) {
            return false;
        }
        tc_buffer_append(&self->excluded, &id, sizeof id);
    }
    tc_arena_free(&self->answer);
    query->excluded_ids = (const char *const *)self->excluded.bytes;
    query->excluded_count = self->excluded.size / sizeof *query->excluded_ids;
    query->limit = query->limit < TC_MAX_LIMIT / GROWTH ? query->limit * GROWTH : TC_MAX_LIMIT;
    return (!self->excluded.failed || tc_fail_memory(status)) &&
           request->backend->search(request->backend, &request->collection, query, 1, &self->answer,
                                    answer, status);
}

/* A full answer may leave a row short: the row has no limit, or some of the results were written
 * after the points were listed. */
static bool add_row(const tc_graph_request *request, uint32_t point, tc_query query,
                    tc_answer answer, tc_graph_rows *found, tc_status *status) {
    tc_buffer *neighbours = &found->neighbours;
    size_t wanted = request->unlimited ? SIZE_MAX : query.limit, start = neighbours->size;
    size_t count = add_listed(&request->points, &answer, neighbours);
    continuation further = {0};
    bool ok = true, repeated = false;
    for (; ok && count < wanted && answer.count == query.limit; repeated = true) {
        ok = search_on(request, &further, &query, &answer, status);
        count += ok ? add_listed(&request->points, &answer, neighbours) : 0;
    }
    tc_buffer_free(&further.excluded);
    tc_arena_free(&further.ids);
    tc_arena_free(&further.answer);
    if (!ok || neighbours->failed) {
        return ok && tc_fail_memory(status);
    }
    /* A later search may find what an earlier one missed. */
    if (repeated && count > 0) {
        qsort(neighbours->bytes + start, count, sizeof(tc_neighbour), compare_neighbours);
    }
    tc_graph_row row = {point, (uint32_t)(count < wanted ? count : wanted)};
    tc_buffer_truncate(neighbours, start + row.count * sizeof(tc_neighbour));
    tc_buffer_append(&found->rows, &row, sizeof row);
    return !found->rows.failed || tc_fail_memory(status);
}

static bool read_points(const tc_graph_request *request, const uint32_t *points, size_t count,
                        tc_arena *arena, tc_page *page, tc_status *status) {
    const char **ids = tc_arena_alloc(arena, count, sizeof *ids, status);
    for (size_t i = 0; ids && i < count; i++) {
        ids[i] = request->points.ids[points[i]];
    }
    /* An estimate needs only the sketch, which spares projecting the point again. */
    tc_selection selection = {
        .ids = ids,
        .count = count,
        .with = request->query.mode == TC_MODE_ESTIMATE ? TC_WITH_SKETCH : TC_WITH_VECTOR,
        .max_bytes = READ_BYTES,
    };
    return ids && request->backend->read(request->backend, &request->collection, &selection, arena,
                                         page, status);
}

/* Adds the rows of the points that were read, as far as there is room. */
static bool search_from(const tc_graph_request *request, const uint32_t *points,
                        const tc_page *page, tc_arena *arena, tc_graph_rows *found,
                        tc_status *status) {
    tc_settings settings = request->collection.settings;
    settings.keep_vectors = request->query.mode != TC_MODE_ESTIMATE; /* as they were read */
    tc_query *queries = tc_arena_alloc(arena, page->count, sizeof *queries, status);
    tc_answer *answers = tc_arena_zeroed(arena, page->count, sizeof *answers, status);
    bool ok = queries && answers;
    size_t count = 0;
    for (const tc_point *point = page->points; ok && point < page->points + page->count; point++) {
        if (point->id) {
            tc_query *query = &queries[count++];
            *query = request->query;
            query->excluded_ids = &point->id;
            query->excluded_count = 1;
            ok = tc_query_vector_from_points(&settings, point, 1, NULL, 0, arena, &query->input,
                                             status);
        }
    }
    ok = ok && (count == 0 || request->backend->search(request->backend, &request->collection,
                                                       queries, count, arena, answers, status));
    for (size_t i = 0; ok && i < page->count && !tc_graph_rows_are_full(found); i++) {
        ok = page->points[i].id
                 ? add_row(request, points[i], *queries++, *answers++, found, status)
                 : add_row(request, points[i], request->query, (tc_answer){0}, found, status);
    }
    return ok;
}

bool tc_find_neighbours(const tc_graph_request *request, const uint32_t *points, size_t count,
                        tc_graph_rows *found, tc_status *status) {
    tc_arena arena = {0};
    tc_page page = {0};
    bool ok = read_points(request, points, count, &arena, &page, status) &&
              search_from(request, points, &page, &arena, found, status);
    tc_arena_free(&arena);
    return ok;
}

void tc_graph_rows_free(tc_graph_rows *rows) {
    tc_buffer_free(&rows->rows);
    tc_buffer_free(&rows->neighbours);
}
