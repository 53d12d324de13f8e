/* The strict pass behind parse.h. It checks a text, and extracts the values that cJSON would
 * spoil. */
#ifndef TC_API_JSON_SKELETON_H
#define TC_API_JSON_SKELETON_H

#include "api/json/value.h"
#include "core/util/arena.h"
#include "core/util/buffer.h"

typedef struct {
    tc_buffer text; /* the source, with `null` in place of each value that was extracted */
    /* Those values as an array of tc_json, in order: nulls, numbers, arrays of them, payloads. */
    tc_buffer extracted;
} tc_skeleton;

/* Checks `text` and, unless `skeleton` is NULL, fills that, with floats in `arena`. The caller
 * frees its buffers, also on failure. */
bool tc_skeleton_make(const char *text, size_t size, tc_arena *arena, tc_skeleton *skeleton,
                      tc_status *status);

#endif
