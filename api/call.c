#include "api/call.h"

#include "api/json/write.h"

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
