/* The little-endian numbers, strings and arrays that all messages between nodes are made of.
 * Writing appends to a tc_buffer. Reading never passes the end: the first fault sticks, and later
 * reads give zeros, so that a caller checks once, with tc_wire_end. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_CODEC_H
#define TC_SERVER_CLUSTER_PROTOCOL_CODEC_H

#include <stdint.h>

#include "core/util/arena.h"
#include "core/util/buffer.h"

void tc_encode_u8(tc_buffer *out, unsigned value);
void tc_encode_u32(tc_buffer *out, uint32_t value);
void tc_encode_u64(tc_buffer *out, uint64_t value);
void tc_encode_float(tc_buffer *out, float value);
void tc_encode_double(tc_buffer *out, double value);
void tc_encode_string(tc_buffer *out, const char *text); /* or NULL */

/* These write no count. */
void tc_encode_floats(tc_buffer *out, const float *values, size_t count);
void tc_encode_byte_values(tc_buffer *out, const float *values, size_t count); /* of 0 to 255 */
void tc_encode_u64s(tc_buffer *out, const uint64_t *values, size_t count);
void tc_encode_strings(tc_buffer *out, const char *const *texts, size_t count);

typedef struct {
    const char *next;
    size_t left;
    tc_arena *arena;   /* gets the strings and arrays; may be NULL if there are none */
    tc_status *status; /* gets the first fault: TC_CORRUPT, or TC_UNAVAILABLE for memory */
    bool failed;
} tc_wire_reader;

static inline tc_wire_reader tc_wire_over(const char *bytes, size_t size, tc_arena *arena,
                                          tc_status *status) {
    return (tc_wire_reader){bytes, size, arena, status, false};
}

/* Fails, naming `what`, unless `holds`. Returns whether the reader is still good. */
bool tc_wire_expect(tc_wire_reader *in, bool holds, const char *what);

/* Whether all was read without a fault, and nothing is left. */
bool tc_wire_end(tc_wire_reader *in);

/* Zeroed room for `*count` items that each take `min_bytes` or more of the message, so that a
 * false count cannot take much memory. On a fault `*count` becomes 0. */
void *tc_wire_array(tc_wire_reader *in, size_t *count, size_t item_size, size_t min_bytes);

unsigned tc_decode_u8(tc_wire_reader *in, unsigned max);
bool tc_decode_bool(tc_wire_reader *in);
uint32_t tc_decode_u32(tc_wire_reader *in);
uint64_t tc_decode_u64(tc_wire_reader *in);
float tc_decode_float(tc_wire_reader *in);
double tc_decode_double(tc_wire_reader *in);
const char *tc_decode_string(tc_wire_reader *in, size_t max_bytes);          /* or NULL */
const char *tc_decode_required_string(tc_wire_reader *in, size_t max_bytes); /* "" after a fault */

/* NULL after a fault. */
const float *tc_decode_floats(tc_wire_reader *in, size_t count);
const float *tc_decode_byte_values(tc_wire_reader *in, size_t count);
const uint64_t *tc_decode_u64s(tc_wire_reader *in, size_t count);

#endif
