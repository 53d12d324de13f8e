/* Compact JSON, appended to a buffer.
 *
 * `key` names a member, and is NULL for an array's element or the root. It is not escaped, so it
 * must be a literal. Commas are added as needed. No function keeps a pointer that it is given, or
 * reports a failure: check `out->failed` at the end. */
#ifndef TC_API_JSON_WRITE_H
#define TC_API_JSON_WRITE_H

#include <stdint.h>

#include "api/json/scan.h"
#include "core/util/buffer.h"

/* Opens an object. */
void tc_put_object(tc_buffer *out, const char *key);

/* Closes the innermost object. */
void tc_put_object_end(tc_buffer *out);

/* Opens an array. */
void tc_put_array(tc_buffer *out, const char *key);

/* Closes the innermost array. */
void tc_put_array_end(tc_buffer *out);

/* A member's name that needs escaping. Its value follows, with a NULL key. */
void tc_put_name(tc_buffer *out, const char *name);

/* An escaped string, in which bytes that are not UTF-8 become U+FFFD. A NULL `text` gives null. */
void tc_put_string(tc_buffer *out, const char *key, const char *text);

/* As tc_put_string, but a NULL `text` writes nothing. */
void tc_put_string_if_set(tc_buffer *out, const char *key, const char *text);

/* As tc_put_string, for `size` bytes that need not end in a NUL. */
void tc_put_bytes(tc_buffer *out, const char *key, const char *bytes, size_t size);

/* The value null. */
void tc_put_null(tc_buffer *out, const char *key);

/* The value true or false. */
void tc_put_bool(tc_buffer *out, const char *key, bool value);

/* A whole number, with all its digits. */
void tc_put_unsigned(tc_buffer *out, const char *key, uint64_t value);

/* The fewest digits that read back as the same float; null if it is not finite. */
void tc_put_float(tc_buffer *out, const char *key, float value);

/* The fewest digits that read back as the same double; null if it is not finite. */
void tc_put_double(tc_buffer *out, const char *key, double value);

/* An array of floats, each as by tc_put_float. */
void tc_put_floats(tc_buffer *out, const char *key, const float *values, size_t count);

/* A member of another object, as it was written. */
void tc_put_member(tc_buffer *out, const tc_json_entry *member);

/* Text that is JSON already. */
void tc_put_raw(tc_buffer *out, const char *key, const char *json, size_t size);

#endif
