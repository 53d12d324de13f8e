/* Writing, reading, listing, counting and deleting points. */
#include <string.h>
#include <time.h>
#include <xxhash.h>

#include "api/json/read.h"
#include "api/json/write.h"
#include "api/routes/common.h"
#include "api/routes/handlers.h"
#include "api/schema/filter_json.h"
#include "api/schema/point_json.h"
#include "core/util/bitmap.h"

enum { DEFAULT_PAGE_POINTS = 100, PAGE_BYTES = 32 << 20 };

typedef bool point_reader(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                          tc_point *point, tc_status *status);

/* Fills the batch's points from the body's only field. */
static bool read_points(tc_call *call, const char *name, point_reader *read, tc_batch *batch,
                        tc_status *status) {
    const tc_json *array;
    if (!tc_json_fields(call->body, (const char *[]){name, NULL}, &array, status) ||
        !tc_json_require(array, call->body, name, status)) {
        return false;
    }
    const tc_json *items = tc_json_items(array, &call->arena, status);
    tc_point *points =
        items ? tc_arena_alloc(&call->arena, array->count, sizeof *points, status) : NULL;
    batch->points = points;
    batch->count = array->count;
    for (size_t i = 0; points && i < batch->count; i++) {
        if (!read(&call->collection.settings, &items[i], &call->arena, &points[i], status)) {
            return false;
        }
    }
    return points != NULL;
}

/* Writes the batch to the call's collection, and answers with the number of points. */
static bool write_and_answer(tc_call *call, tc_batch *batch, const char *key, tc_status *status) {
    batch->collection = call->name;
    batch->settings = call->collection.settings;
    tc_outcome outcome;
    if (!tc_call_write(call, batch, &call->arena, &outcome, status)) {
        return false;
    }
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_unsigned(out, key, outcome.count);
    if (outcome.missing) {
        tc_put_array(out, "missing");
        TC_BITMAP_EACH (i, outcome.missing, 0, batch->count) {
            tc_put_string(out, NULL, batch->points[i].id);
        }
        tc_put_array_end(out);
    }
    tc_put_object_end(out);
    return true;
}

bool tc_handle_put_points(tc_call *call, tc_status *status) {
    tc_batch batch = {.kind = TC_BATCH_UPSERT};
    return read_points(call, "points", tc_read_point, &batch, status) &&
           write_and_answer(call, &batch, "upserted", status);
}

static bool read_increment(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                           tc_point *point, tc_status *status) {
    static const char *const names[] = {"vector", "features", "text", NULL};
    const tc_json *fields[3];
    return tc_json_fields(object, names, fields, status) &&
           tc_read_content(settings, object, arena, point, status);
}

static bool read_update(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                        tc_point *point, tc_status *status) {
    enum { ID, ADD, PAYLOAD, FIELDS };
    static const char *const names[] = {"id", "add", "payload", NULL};
    const tc_json *fields[FIELDS];
    *point = (tc_point){0};
    if (!tc_json_fields(object, names, fields, status) ||
        !tc_json_require(fields[ID], object, "id", status)) {
        return false;
    }
    if (!fields[ADD] && !fields[PAYLOAD]) {
        return tc_fail_at(object, status, TC_INVALID_REQUEST, "expected \"add\" or \"payload\"");
    }
    return tc_read_id(fields[ID], arena, &point->id, status) &&
           (!fields[ADD] || read_increment(settings, fields[ADD], arena, point, status)) &&
           tc_read_payload(fields[PAYLOAD], arena, &point->payload, status);
}

static bool read_idempotency_key(const tc_call *call, tc_batch *batch, tc_status *status) {
    const char *key = call->request.idempotency_key;
    if (!key) {
        return true;
    }
    if (!*key || strlen(key) > TC_MAX_IDEMPOTENCY_KEY_BYTES) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "Idempotency-Key: expected 1 to %d bytes, got %zu",
                       TC_MAX_IDEMPOTENCY_KEY_BYTES, strlen(key));
    }
    batch->idempotency_key = key;
    batch->fingerprint = XXH3_64bits(call->text.bytes, call->text.size);
    return true;
}

bool tc_handle_update_points(tc_call *call, tc_status *status) {
    tc_batch batch = {.kind = TC_BATCH_UPDATE, .time = time(NULL)};
    return read_idempotency_key(call, &batch, status) &&
           read_points(call, "updates", read_update, &batch, status) &&
           write_and_answer(call, &batch, "updated", status);
}

static void put_point(tc_call *call, const tc_point *point, unsigned with) {
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_string(out, "id", point->id);
    tc_put_point_parts(out, &call->collection.settings, point, with);
    tc_put_object_end(out);
}

bool tc_handle_get_point(tc_call *call, tc_status *status) {
    unsigned with = TC_WITH_PAYLOAD | (call->collection.settings.keep_vectors ? TC_WITH_VECTOR : 0);
    tc_page page;
    if (!tc_fetch_points(call, (tc_selection){.ids = &call->id, .count = 1, .with = with},
                         &call->arena, &page, status)) {
        return false;
    }
    put_point(call, &page.points[0], with);
    return true;
}

static bool read_listing(tc_call *call, tc_selection *selection, tc_status *status) {
    enum { FILTER, AFTER, LIMIT, WITH_PAYLOAD, WITH_VECTOR, FIELDS };
    static const char *const names[] = {"filter",       "after",       "limit",
                                        "with_payload", "with_vector", NULL};
    const tc_json *fields[FIELDS];
    uint64_t limit = DEFAULT_PAGE_POINTS;
    bool ok =
        tc_json_fields(call->body, names, fields, status) &&
        tc_read_filter(fields[FILTER], &call->arena, &selection->filter, status) &&
        (!fields[AFTER] || tc_read_id(fields[AFTER], &call->arena, &selection->after, status)) &&
        tc_json_unsigned(fields[LIMIT], 1, TC_MAX_LIMIT, &limit, status) &&
        tc_read_with(call, fields[WITH_PAYLOAD], fields[WITH_VECTOR], &selection->with, status);
    selection->count = limit;
    return ok;
}

bool tc_handle_list_points(tc_call *call, tc_status *status) {
    tc_backend *backend = call->api->backend;
    tc_selection selection = {.max_bytes = PAGE_BYTES};
    tc_page page;
    if (!read_listing(call, &selection, status) ||
        !backend->read(backend, &call->collection, &selection, &call->arena, &page, status)) {
        return false;
    }
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_array(out, "points");
    for (size_t i = 0; i < page.count; i++) {
        put_point(call, &page.points[i], selection.with);
    }
    tc_put_array_end(out);
    tc_put_string(out, "next", page.more && page.count ? page.points[page.count - 1].id : NULL);
    tc_put_object_end(out);
    return true;
}

bool tc_handle_count_points(tc_call *call, tc_status *status) {
    tc_backend *backend = call->api->backend;
    const tc_json *value;
    const tc_filter *filter;
    uint64_t count;
    if (!tc_json_fields(call->body, (const char *[]){"filter", NULL}, &value, status) ||
        !tc_read_filter(value, &call->arena, &filter, status) ||
        !backend->count(backend, &call->collection, filter, &count, status)) {
        return false;
    }
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_unsigned(out, "count", count);
    tc_put_object_end(out);
    return true;
}

bool tc_handle_delete_point(tc_call *call, tc_status *status) {
    tc_filter by_id = {.kind = TC_FILTER_IDS, .count = 1, .ids = &call->id};
    return write_and_answer(call, &(tc_batch){.kind = TC_BATCH_DELETE, .filter = &by_id}, "deleted",
                            status);
}

/* An empty filter, or an empty part of one, most likely comes from a list that happened to be
 * empty. A point that matches only because of it is not deleted. */
static bool read_delete_filter(tc_call *call, const tc_json *value, const tc_filter **filter,
                               tc_status *status) {
    const tc_filter *wide;
    const tc_json *empty;
    if (!tc_read_filter(value, &call->arena, &wide, status) ||
        !tc_read_narrow_filter(value, &call->arena, filter, &empty, status)) {
        return false;
    }
    if (!wide) {
        return tc_fail_at(value, status, TC_INVALID_FILTER,
                          "it sets no condition, and would delete every point; if that is meant, "
                          "use {\"must_not\": [{\"has_id\": []}]}");
    }
    if (!empty) {
        return true;
    }
    const tc_filter parts[] = {*wide, {TC_FILTER_NONE, 1, .children = *filter}};
    const tc_filter difference = {TC_FILTER_ALL, 2, .children = parts};
    tc_page page;
    return tc_fetch_points(call, (tc_selection){.count = 1, .filter = &difference}, &call->arena,
                           &page, status) &&
           (page.count == 0 ||
            tc_fail_at(empty, status, TC_INVALID_FILTER,
                       "it is empty and so matches every point, which would delete \"%s\" among "
                       "others; if that is meant, leave it out",
                       page.points[0].id));
}

bool tc_handle_delete_points(tc_call *call, tc_status *status) {
    enum { IDS, FILTER, FIELDS };
    static const char *const names[] = {"ids", "filter", NULL};
    const tc_json *fields[FIELDS];
    int chosen;
    if (!tc_json_fields(call->body, names, fields, status) ||
        !tc_json_one_of(fields, FIELDS, &chosen, status)) {
        return false;
    }
    if (chosen < 0) {
        return tc_fail(status, TC_INVALID_REQUEST, "expected \"ids\" or \"filter\"");
    }
    tc_filter by_id = {.kind = TC_FILTER_IDS};
    tc_batch batch = {.kind = TC_BATCH_DELETE, .filter = &by_id};
    return (chosen == IDS ? tc_read_ids(fields[IDS], &call->arena, &by_id.ids, &by_id.count, status)
                          : read_delete_filter(call, fields[FILTER], &batch.filter, status)) &&
           write_and_answer(call, &batch, "deleted", status);
}
