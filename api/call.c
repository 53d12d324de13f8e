#include "api/call.h"

#include <math.h>
#include <string.h>

#include "api/json/write.h"
#include "core/util/clock.h"

double tc_call_milliseconds(const tc_call *call) {
    return round((tc_clock_seconds() - call->started) * 1e6) / 1e3;
}

bool tc_call_find(tc_call *call, tc_status *status) {
    tc_backend *backend = call->api->backend;
    const char *own = call->collection.name;
    if (!backend->find(backend, call->name, &call->collection, status) ||
        !(own = tc_arena_copy(&call->arena, own, strlen(own), status))) {
        return false;
    }
    call->name = own;
    return true;
}

bool tc_call_resolve(tc_call *call, bool *is_alias, tc_status *status) {
    const char *written = call->name;
    bool ok = tc_call_find(call, status) || status->code == TC_COLLECTION_NOT_FOUND;
    *is_alias = strcmp(written, call->name) != 0;
    return ok;
}

bool tc_call_write(tc_call *call, const tc_batch *batch, tc_arena *arena, tc_outcome *outcome,
                   tc_status *status) {
    tc_backend *backend = call->api->backend;
    if (backend->write(backend, batch, arena, outcome, status)) {
        return true;
    }
    if (outcome->in_doubt_count > 0) {
        tc_put_array(&call->error_members, "in_doubt");
        for (size_t i = 0; i < outcome->in_doubt_count; i++) {
            tc_put_string(&call->error_members, NULL, outcome->in_doubt[i]);
        }
        tc_put_array_end(&call->error_members);
    }
    return false;
}
