/* Each line of the input is one request header, put before every check that reads headers. */
#include <stdlib.h>
#include <string.h>

#include "require.h"
#include "server/http/access.h"
#include "server/http/headers.h"

static void check_access(const tc_headers *headers) {
    tc_access access = {
        .origins = {.items = {"https://a.test, http://b.test:81"}, .count = 1},
        .hosts = {.items = {"c.test"}, .count = 1},
        .own_host = "127.0.0.1",
        .loopback = true,
    };
    tc_status status;
    bool cross_origin = false;
    if (tc_access_admit(&access, headers->host, headers->origin, &cross_origin, &status) &&
        cross_origin) {
        require(headers->origin != NULL);
        require(strcasecmp(headers->origin, "https://a.test") == 0 ||
                strcasecmp(headers->origin, "http://b.test:81") == 0);
    }
    tc_api_key_set(&access.write_key, "write", &status);
    tc_api_key_set(&access.read_key, "read", &status);
    if (tc_access_authorize(&access, headers->authorization, TC_RIGHT_WRITE, &status)) {
        require(headers->authorization && strstr(headers->authorization, "write"));
    }
    access.origins.items[0] = headers->origin ? headers->origin : "";
    tc_access_check_origins(&access, &status);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = strndup((const char *)data, size);
    tc_headers headers = {0};
    for (char *rest = text; rest;) {
        char *value = strsep(&rest, "\n");
        const char *name = strsep(&value, ":");
        tc_headers_add(&headers, name, value ? value : "");
    }
    tc_status status;
    tc_framing framing;
    bool gzip = false;
    if (tc_headers_framing(&headers, &framing, &status)) {
        require(!framing.chunked || framing.length == 0);
    }
    tc_headers_gzip(&headers, &gzip, &status);
    check_access(&headers);
    free(text);
    return 0;
}
