/* Payloads are JSON, which the storage layer does not parse. The layer above supplies these
 * functions, and the store calls them from any thread. */
#ifndef TC_STORAGE_PAYLOAD_CODEC_H
#define TC_STORAGE_PAYLOAD_CODEC_H

#include "core/model/filter.h"
#include "core/util/arena.h"

typedef struct {
    /* Calls `found` for each scalar at the dotted path `key`, looking inside arrays on the way and
     * at the end. There is none just if the key is missing, null or []. */
    void (*values)(const char *payload, const char *key,
                   void (*found)(void *context, tc_scalar value), void *context);

    /* Sets `merged` to `payload`, which may be NULL, with `patch` merged into it. The result is in
     * `arena`. TC_TOO_LARGE past the limit on a payload's size; TC_UNAVAILABLE when out of
     * memory. */
    bool (*merge)(const char *payload, const char *patch, tc_arena *arena, const char **merged,
                  tc_status *status);

    /* As `values`, for each object at `key`. It points into `payload`, and may stand for a payload
     * here and in `values`, though no NUL follows it. */
    void (*objects)(const char *payload, const char *key,
                    void (*found)(void *context, const char *object), void *context);
} tc_payload_codec;

#endif
