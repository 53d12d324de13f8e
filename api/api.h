/* The HTTP API without the sockets: a request goes in by chunks, and a response comes out. */
#ifndef TC_API_API_H
#define TC_API_API_H

#include <sys/types.h>

#include "core/util/buffer.h"
#include "storage/store.h"

/* Borrowed by every exchange, and never changed by one. */
typedef struct {
    tc_backend *backend;
    tc_pool *pool;                 /* or NULL */
    tc_pool *graph_pool;           /* the threads from which graphs call the backend, or NULL */
    size_t max_body_bytes;         /* of a JSON body, or of one imported row */
    const char *scratch_directory; /* for the unnamed files of imports and graphs */
} tc_api;

typedef struct {
    const char *method;
    const char *target;          /* the path and query string, still percent-encoded */
    const char *idempotency_key; /* these headers, or NULL */
    const char *content_type;
    const char *content_encoding;
    tc_memory_quota *quota; /* charged for the exchange's working memory, or NULL; borrowed */
} tc_request;

/* A body that is made while it is sent. */
typedef struct {
    /* Returns the bytes written, 0 at the end, or -1 to break the connection off. */
    ssize_t (*read)(void *context, char *bytes, size_t size);
    void (*close)(void *context);
    void *context;
    size_t held_bytes; /* about what it keeps until it is closed */
    uint64_t size;     /* of the whole body; 0 if that is not known, and the body marks its end */
} tc_body_stream;

/* The receiver frees `body`, and closes `stream` if its `read` is set. Both outlive the exchange.
 */
typedef struct {
    unsigned status;
    const char *content_type; /* static */
    char allow[48];           /* the Allow header of a 405, or "" */
    tc_buffer body;
    tc_body_stream stream;
} tc_response;

/* What the server must know of a request before its body comes. */
typedef struct {
    const char *pattern; /* static, such as "/v1/collections/{name}/query"; NULL for no route */
    bool writes;         /* a read-only key is not enough */
    bool streams;        /* the body has no size limit, and is not held in memory */
} tc_route_info;

/* Looks up the route of a request, before anything else is done with it. It cannot fail. */
tc_route_info tc_api_route(const char *method, const char *target);

typedef struct tc_exchange tc_exchange;

/* Starts one request and its response. It copies what it needs of `request`. End with
 * tc_exchange_free. NULL only if memory runs out: a fault in the request shows in the response. */
tc_exchange *tc_exchange_begin(const tc_api *api, const tc_request *request);

/* Takes the next chunk of the body, and may block. False once the request has failed: further
 * chunks are dropped, and tc_exchange_finish says why. */
bool tc_exchange_feed(tc_exchange *exchange, const char *bytes, size_t size);

/* Ends the body, does the work, and fills `response`, with an error if it failed. Call it at most
 * once. */
void tc_exchange_finish(tc_exchange *exchange, tc_response *response);

/* Frees the exchange, finished or not. Does nothing for NULL. */
void tc_exchange_free(tc_exchange *exchange);

/* Makes `response` the error in `status`, for the refusals that the server decides itself. */
void tc_response_error(tc_response *response, const tc_status *status);

/* The functions with which a store filters and merges JSON payloads, for tc_store_options. */
tc_payload_codec tc_api_payload_codec(void);

#endif
