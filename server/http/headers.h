/* The request headers that the server acts on. */
#ifndef TC_SERVER_HTTP_HEADERS_H
#define TC_SERVER_HTTP_HEADERS_H

#include <stdint.h>

#include "core/util/status.h"

/* Starts zeroed. The values are borrowed, and NULL for a header that is missing. */
typedef struct {
    const char *host, *origin, *authorization, *expect, *preflight_method;
    const char *content_length, *content_type, *content_encoding, *transfer_encoding;
    const char *idempotency_key;
    const char *repeated; /* the name of one that came twice with different values */
} tc_headers;

/* Keeps `value`, which is borrowed, if `name` is one of those headers. */
void tc_headers_add(tc_headers *headers, const char *name, const char *value);

typedef struct {
    uint64_t length; /* 0 if chunked */
    bool chunked;
} tc_framing;

/* How the body is delimited. Refuses whatever a proxy in front could read in another way. */
bool tc_headers_framing(const tc_headers *headers, tc_framing *framing, tc_status *status);

/* Whether the body is gzip. Refuses any other Content-Encoding. */
bool tc_headers_gzip(const tc_headers *headers, bool *gzip, tc_status *status);

#endif
