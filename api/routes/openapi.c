#include "api/routes/handlers.h"

/* api/openapi.json, built in by cmake/Embed.cmake. */
extern const unsigned char tc_openapi[];
extern const size_t tc_openapi_size;

bool tc_handle_openapi(tc_call *call, tc_status *status) {
    (void)status;
    tc_buffer_append(&call->response.body, tc_openapi, tc_openapi_size);
    return true;
}
