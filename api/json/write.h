/* Compact JSON, appended to a buffer. `key` names a member, and is NULL for an element or the root;
 * it is written as it is, so it is a literal. Commas are put in where the last byte calls for one.
 * Check `out->failed` at the end. */
#ifndef TC_API_JSON_WRITE_H
#define TC_API_JSON_WRITE_H

#include <stdint.h>

#include "core/util/buffer.h"

void tc_put_object(tc_buffer *out, const char *key);
void tc_put_object_end(tc_buffer *out);
void tc_put_array(tc_buffer *out, const char *key);
void tc_put_array_end(tc_buffer *out);

/* A member's name that needs escaping. Its value follows, with a NULL key. */
void tc_put_name(tc_buffer *out, const char *name);

/* Bytes that are not UTF-8 become U+FFFD. A NULL `text` is null. */
void tc_put_string(tc_buffer *out, const char *key, const char *text);
void tc_put_bytes(tc_buffer *out, const char *key, const char *bytes, size_t size);

void tc_put_null(tc_buffer *out, const char *key);
void tc_put_bool(tc_buffer *out, const char *key, bool value);
void tc_put_unsigned(tc_buffer *out, const char *key, uint64_t value);

/* The fewest digits that read back the same; null if not finite. */
void tc_put_float(tc_buffer *out, const char *key, float value);
void tc_put_double(tc_buffer *out, const char *key, double value);
void tc_put_floats(tc_buffer *out, const char *key, const float *values, size_t count);

/* Text that is JSON already. */
void tc_put_raw(tc_buffer *out, const char *key, const char *json, size_t size);

#endif
