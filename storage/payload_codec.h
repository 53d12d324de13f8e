/* Payloads are JSON, which the storage layer does not parse. The layer above supplies these two
 * functions, and the store calls them from any thread. */
#ifndef TC_STORAGE_PAYLOAD_CODEC_H
#define TC_STORAGE_PAYLOAD_CODEC_H

#include "core/model/filter.h"
#include "core/util/arena.h"

typedef struct {
    /* Calls `found` for each number, string and boolean at the dotted path `key`, looking inside
     * arrays on the way and at the end. */
    void (*values)(const char *payload, const char *key,
                   void (*found)(void *context, tc_scalar value), void *context);

    /* Sets `merged` to `payload`, which may be NULL, with `patch` merged into it. The result is in
     * `arena`. TC_TOO_LARGE past the limit on a payload's size; TC_UNAVAILABLE when out of
     * memory. */
    bool (*merge)(const char *payload, const char *patch, tc_arena *arena, const char **merged,
                  tc_status *status);
} tc_payload_codec;

#endif
