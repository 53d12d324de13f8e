/* A body must inflate to the same bytes however it is cut into pieces. */
#include <stdlib.h>
#include <string.h>

#include "core/util/buffer.h"
#include "require.h"
#include "server/http/inflater.h"

static bool keep(void *context, const char *bytes, size_t size, tc_status *status) {
    tc_buffer *out = context;
    tc_buffer_append(out, bytes, size);
    return out->size <= 1 << 20 || tc_fail(status, TC_TOO_LARGE, "too large");
}

static bool inflate_in_chunks(const char *bytes, size_t size, size_t chunk, tc_buffer *out) {
    tc_status status;
    tc_inflater *inflater = tc_inflater_create(keep, out, &status);
    bool ok = inflater != NULL;
    for (size_t at = 0; ok && at < size; at += chunk) {
        ok = tc_inflater_feed(inflater, bytes + at, size - at < chunk ? size - at : chunk, &status);
    }
    ok = ok && tc_inflater_finish(inflater, &status);
    tc_inflater_free(inflater);
    return ok;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tc_buffer whole = {0}, chunks = {0};
    bool ok = inflate_in_chunks((const char *)data, size, size, &whole);
    require(ok == inflate_in_chunks((const char *)data, size, 1 + size % 7, &chunks));
    if (ok) {
        require(whole.size == chunks.size);
        require(whole.size == 0 || memcmp(whole.bytes, chunks.bytes, whole.size) == 0);
    }
    tc_buffer_free(&whole);
    tc_buffer_free(&chunks);
    return 0;
}
