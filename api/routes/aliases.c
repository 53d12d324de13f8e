/* /v1/aliases. */
#include "api/json/read.h"
#include "api/json/write.h"
#include "api/routes/handlers.h"

static void put_alias(tc_buffer *out, const char *name, const char *collection) {
    tc_put_object(out, NULL);
    tc_put_string(out, "alias", name);
    tc_put_string(out, "collection", collection);
    tc_put_object_end(out);
}

bool tc_handle_list_aliases(tc_call *call, tc_status *status) {
    tc_backend *backend = call->api->backend;
    tc_alias *aliases;
    size_t count;
    if (!backend->aliases(backend, &call->arena, &aliases, &count, status)) {
        return false;
    }
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_array(out, "aliases");
    for (size_t i = 0; i < count; i++) {
        put_alias(out, aliases[i].name, aliases[i].collection);
    }
    tc_put_array_end(out);
    tc_put_object_end(out);
    return true;
}

/* `collection` may itself be an alias. What that points to now is stored, so no chain can form. */
bool tc_handle_put_alias(tc_call *call, tc_status *status) {
    tc_backend *backend = call->api->backend;
    const tc_json *field;
    const char *name = NULL;
    tc_batch batch = {TC_BATCH_SET_ALIAS, call->name, .target = call->collection.name};
    tc_outcome outcome;
    if (!tc_json_fields(call->body, (const char *[]){"collection", NULL}, &field, status) ||
        !tc_json_require(field, call->body, "collection", status) ||
        !tc_json_string(field, &name, status) ||
        !(tc_check_collection_name(name, status) || tc_fail_within_json(field, status)) ||
        !backend->find(backend, name, &call->collection, status) ||
        !tc_call_write(call, &batch, &call->arena, &outcome, status)) {
        return false;
    }
    put_alias(&call->response.body, call->name, batch.target);
    return true;
}

bool tc_handle_delete_alias(tc_call *call, tc_status *status) {
    tc_batch batch = {TC_BATCH_DELETE_ALIAS, .collection = call->name};
    tc_outcome outcome;
    tc_buffer_append_text(&call->response.body, "{\"deleted\":1}");
    return tc_call_write(call, &batch, &call->arena, &outcome, status);
}
