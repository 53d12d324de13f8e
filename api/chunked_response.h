/* An answer that may be too large to hold, made chunk by chunk as the client takes it. */
#ifndef TC_API_CHUNKED_RESPONSE_H
#define TC_API_CHUNKED_RESPONSE_H

#include "api/api.h"

typedef struct {
    /* Appends the next chunk to an empty buffer, and sets `*last` with the final one. */
    bool (*next)(void *state, tc_buffer *chunk, bool *last, tc_status *status);
    void (*free)(void *state);
    void *state; /* outlives the exchange */
    size_t state_bytes;
    uint64_t size; /* as in tc_body_stream */
} tc_chunked_response;

/* Takes over `source`, also on failure. The first chunk is made at once, so that a failure there is
 * still a proper error response; if it is also the last, it is sent as a plain body. A later
 * failure breaks the connection off. A proxy may hide that, so give the size, or end the body with
 * a mark that the client can check. */
bool tc_respond_chunked(tc_response *response, tc_chunked_response source, tc_status *status);

#endif
