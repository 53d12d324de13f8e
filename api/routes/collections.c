/* /v1/plan and /v1/collections. */
#include <string.h>

#include "api/import/target.h"
#include "api/json/read.h"
#include "api/json/scan.h"
#include "api/json/write.h"
#include "api/routes/handlers.h"
#include "api/schema/settings_json.h"

bool tc_handle_plan(tc_call *call, tc_status *status) {
    tc_plan plan;
    if (!tc_read_plan(call->body, &plan, status)) {
        return false;
    }
    tc_put_plan(&call->response.body, &plan);
    return true;
}

bool tc_handle_list_collections(tc_call *call, tc_status *status) {
    tc_backend *backend = call->api->backend;
    tc_collection *collections;
    size_t count;
    if (!backend->list(backend, &call->arena, &collections, &count, status)) {
        return false;
    }
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_array(out, "collections");
    for (size_t i = 0; i < count; i++) {
        tc_put_collection(out, &collections[i]);
    }
    tc_put_array_end(out);
    tc_put_object_end(out);
    return true;
}

bool tc_handle_get_collection(tc_call *call, tc_status *status) {
    tc_backend *backend = call->api->backend;
    if (!backend->describe(backend, call->name, &call->arena, &call->collection, status)) {
        return false;
    }
    tc_put_collection(&call->response.body, &call->collection);
    return true;
}

static bool same_member(const tc_json_entry *a, const tc_json_entry *b) {
    size_t length = (size_t)(a->value + a->length - a->name);
    return length == (size_t)(b->value + b->length - b->name) &&
           memcmp(a->name, b->name, length) == 0;
}

static bool refuse_difference(const char *name, const char *have, const char *want,
                              tc_status *status) {
    tc_json_entry had, wanted;
    while (tc_json_next_member(&have, &had) && tc_json_next_member(&want, &wanted)) {
        if (!same_member(&had, &wanted)) {
            return tc_fail(status, TC_CONFLICT,
                           "collection \"%s\" exists with %.*s %.*s, but the request means "
                           "%.*s %.*s",
                           name, (int)had.name_length, had.name, (int)had.length, had.value,
                           (int)wanted.name_length, wanted.name, (int)wanted.length, wanted.value);
        }
    }
    return true;
}

/* Compares the settings as a user would see them, so that the message can quote the difference. */
static bool check_same(const char *name, const tc_settings *existing, const tc_settings *asked,
                       tc_status *status) {
    /* These come first, since other defaults follow from them. */
    bool same_metric = existing->metric == asked->metric;
    if (!same_metric || existing->projection != asked->projection) {
        const char *field = same_metric ? "projection" : "metric";
        tc_names names = same_metric ? tc_projection_names : tc_metric_names;
        return tc_fail(status, TC_CONFLICT,
                       "collection \"%s\" exists with %s \"%s\", but the request means %s \"%s\"",
                       name, field, names[same_metric ? existing->projection : existing->metric],
                       field, names[same_metric ? asked->projection : asked->metric]);
    }
    tc_buffer have = {0}, want = {0};
    tc_put_settings(&have, NULL, existing, NULL);
    tc_put_settings(&want, NULL, asked, NULL);
    bool same = have.failed || want.failed
                    ? tc_fail_memory(status)
                    : refuse_difference(name, have.bytes, want.bytes, status);
    tc_buffer_free(&have);
    tc_buffer_free(&want);
    return same;
}

bool tc_handle_put_collection(tc_call *call, tc_status *status) {
    bool is_alias;
    if (!tc_call_resolve(call, &is_alias, status)) {
        return false;
    }
    tc_batch batch = {.kind = TC_BATCH_CREATE, .collection = call->name};
    tc_outcome outcome = {.existed = true, .settings = call->collection.settings};
    const tc_columns *columns;
    if (!tc_read_settings(call->body, tc_backend_tokenizer(call->api->backend), &batch.settings,
                          status) ||
        !tc_read_columns(tc_json_member(call->body, "columns"), &call->arena, &columns, status) ||
        (!is_alias && !tc_call_write(call, &batch, &call->arena, &outcome, status))) {
        return false;
    }
    if (outcome.existed) {
        tc_adopt_unstated_settings(call->body, &outcome.settings, &batch.settings);
    } else {
        call->response.status = 201;
    }
    if (outcome.existed || columns) {
        return (!outcome.existed ||
                check_same(call->name, &outcome.settings, &batch.settings, status)) &&
               tc_target_keep_columns(call, &batch.settings, columns, status) &&
               tc_handle_get_collection(call, status);
    }
    tc_collection created = {.settings = batch.settings, .index.known = true};
    memcpy(created.name, call->name, strlen(call->name) + 1);
    tc_put_collection(&call->response.body, &created);
    return true;
}

bool tc_handle_patch_collection(tc_call *call, tc_status *status) {
    tc_backend *backend = call->api->backend;
    tc_batch batch = {.kind = TC_BATCH_RESIZE, .collection = call->name};
    tc_outcome outcome;
    return backend->describe(backend, call->name, NULL, &call->collection, status) &&
           tc_read_resize(call->body, &call->collection, &batch.settings, status) &&
           tc_call_write(call, &batch, &call->arena, &outcome, status) &&
           tc_handle_get_collection(call, status);
}

/* An alias is not resolved here. The store refuses it, since either the alias or the collection may
 * be meant. */
bool tc_handle_delete_collection(tc_call *call, tc_status *status) {
    tc_batch batch = {.kind = TC_BATCH_DROP, .collection = call->name};
    tc_outcome outcome;
    tc_buffer_append_text(&call->response.body, "{\"deleted\":1}");
    return tc_call_write(call, &batch, &call->arena, &outcome, status);
}
