/* An input is "METHOD TARGET\nBODY", sent to a real store with the collections d (dense), s
 * (sparse, no originals), t (text), c (cosine) and e (l2, no originals). No request gets a 5xx, and
 * every JSON answer is valid. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "api/api.h"
#include "api/json/parse.h"
#include "require.h"

static char directory[] = "/tmp/taxicab-fuzz-XXXXXX";
static tc_store *store;

static unsigned send(const char *method, const char *target, const char *body, size_t size) {
    tc_api api = {tc_store_backend(store), .max_body_bytes = 1 << 20};
    tc_exchange *exchange = tc_exchange_begin(&api, &(tc_request){method, .target = target});
    tc_response response;
    tc_exchange_feed(exchange, body, size);
    tc_exchange_finish(exchange, &response);
    tc_exchange_free(exchange);

    tc_status status;
    if (response.stream.read) {
        response.stream.close(response.stream.context);
    } else if (strcmp(response.content_type, "application/json") == 0 &&
               !tc_json_check(response.body.bytes, response.body.size, &status)) {
        require(strstr(status.message, "nested more than") != NULL); /* a deep payload */
    }
    tc_buffer_free(&response.body);
    return response.status;
}

static void remove_store(void) {
    tc_store_close(store);
    require(chdir(directory) == 0);
    remove(TC_STORE_FILE);
    remove("lock.mdb");
    remove(directory);
}

static void open_store(void) {
    static const char *const setup[][2] = {
        {"/v1/collections/d", "{\"dim\":2,\"k\":8}"},
        {"/v1/collections/s", "{\"type\":\"sparse\",\"k\":8,\"keep_vectors\":false}"},
        {"/v1/collections/t", "{\"type\":\"text\",\"k\":8}"},
        {"/v1/collections/c", "{\"dim\":2,\"k\":8,\"metric\":\"cosine\"}"},
        {"/v1/collections/e", "{\"type\":\"sparse\",\"k\":2,\"keep_vectors\":false,\"seed\":1,"
                              "\"metric\":\"l2\",\"projection\":\"sparse\"}"},
        {"/v1/collections/c/points",
         "{\"points\":[{\"id\":1,\"vector\":[1,2]},{\"id\":2,\"vector\":[0,0]}]}"},
        {"/v1/collections/e/points", "{\"points\":[{\"id\":1,\"features\":{\"a\":1}}]}"},
        {"/v1/collections/d/points",
         "{\"points\":[{\"id\":1,\"vector\":[1,2],\"payload\":{\"a\":[{\"b\":\"2024-03-01\"}]}}]}"},
        {"/v1/collections/s/points", "{\"points\":[{\"id\":1,\"features\":{\"a\":1}}]}"},
        {"/v1/collections/t/points", "{\"points\":[{\"id\":1,\"text\":\"a b\"}]}"},
    };
    tc_status status;
    tc_store_options options = {mkdtemp(directory), 1 << 30, .payloads = tc_api_payload_codec()};
    require(options.directory && (store = tc_store_open(&options, &status)));
    atexit(remove_store);
    for (size_t i = 0; i < sizeof setup / sizeof *setup; i++) {
        require(send("PUT", setup[i][0], setup[i][1], strlen(setup[i][1])) / 100 == 2);
    }
}

/* These would take the collections away, or have fuzz targets of their own. */
static bool is_left_out(const char *method, const char *target) {
    tc_route_info route = tc_api_route(method, target);
    return route.streams || (route.writes && strcmp(route.pattern, "/v1/collections/{name}") == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!store) {
        open_store();
    }
    const char *text = (const char *)data, *newline = memchr(text, '\n', size);
    char *method = newline ? strndup(text, (size_t)(newline - text)) : NULL;
    char *target = method ? strchr(method, ' ') : NULL;
    if (target) {
        *target++ = '\0';
        require(is_left_out(method, target) ||
                send(method, target, newline + 1, (size_t)(text + size - newline - 1)) < 500);
    }
    free(method);
    return 0;
}
