/* The member "detected" of an import's answer, which tells the user how the file was read. */
#ifndef TC_API_IMPORT_COMMON_DETECTED_JSON_H
#define TC_API_IMPORT_COMMON_DETECTED_JSON_H

#include "api/import/common/reader_state.h"

/* Writes what an open reader has detected as a JSON object, under `key` unless that is NULL. If
 * memory runs out, `out` is marked as failed. */
void tc_put_detected(tc_buffer *out, const char *key, const tc_reader *reader);

#endif
