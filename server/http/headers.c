#include "server/http/headers.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

void tc_headers_add(tc_headers *headers, const char *name, const char *value) {
    const struct {
        const char *name;
        const char **value;
    } known[] = {
        {"Host", &headers->host},
        {"Content-Length", &headers->content_length},
        {"Content-Type", &headers->content_type},
        {"Authorization", &headers->authorization},
        {"Origin", &headers->origin},
        {"Expect", &headers->expect},
        {"Content-Encoding", &headers->content_encoding},
        {"Transfer-Encoding", &headers->transfer_encoding},
        {"Idempotency-Key", &headers->idempotency_key},
        {"Access-Control-Request-Method", &headers->preflight_method},
    };
    for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
        if (strcasecmp(name, known[i].name) == 0) {
            if (*known[i].value && strcmp(*known[i].value, value) != 0) {
                headers->repeated = known[i].name;
            }
            *known[i].value = value;
            return;
        }
    }
}

bool tc_headers_framing(const tc_headers *headers, tc_framing *framing, tc_status *status) {
    const char *length = headers->content_length;
    *framing = (tc_framing){.chunked = headers->transfer_encoding != NULL};
    if (headers->repeated) {
        return tc_fail(status, TC_INVALID_REQUEST, "%s: the header is repeated", headers->repeated);
    }
    if (headers->transfer_encoding && strcasecmp(headers->transfer_encoding, "chunked") != 0) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "Transfer-Encoding: only chunked is supported; for a compressed body, send "
                       "Content-Encoding: gzip");
    }
    if (!length) {
        return true;
    }
    if (framing->chunked) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "Content-Length: not allowed together with Transfer-Encoding");
    }
    char *end = NULL;
    framing->length = strtoull(length, &end, 10);
    return (isdigit((unsigned char)*length) && !*end) ||
           tc_fail(status, TC_INVALID_REQUEST, "Content-Length: expected a whole number");
}

bool tc_headers_gzip(const tc_headers *headers, bool *gzip, tc_status *status) {
    const char *encoding = headers->content_encoding ? headers->content_encoding : "identity";
    *gzip = strcasecmp(encoding, "gzip") == 0 || strcasecmp(encoding, "x-gzip") == 0;
    return *gzip || strcasecmp(encoding, "identity") == 0 ||
           tc_fail(status, TC_INVALID_REQUEST,
                   "Content-Encoding: expected gzip or identity, got \"%.40s\"", encoding);
}
