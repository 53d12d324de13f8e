/* The little-endian numbers, strings and arrays that all messages between nodes are made of.
 * Writing appends to a tc_buffer. Reading never passes the end: the first fault is kept, and later
 * reads give zeros, so that a caller checks once, with tc_wire_end. Strings and arrays are copied
 * to the reader's arena. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_CODEC_H
#define TC_SERVER_CLUSTER_PROTOCOL_CODEC_H

#include <stdint.h>

#include "core/util/arena.h"
#include "core/util/buffer.h"

/* One byte. */
void tc_encode_u8(tc_buffer *out, unsigned value);

/* Four bytes. */
void tc_encode_u32(tc_buffer *out, uint32_t value);

/* Eight bytes. */
void tc_encode_u64(tc_buffer *out, uint64_t value);

/* The four bytes of its IEEE 754 form. */
void tc_encode_float(tc_buffer *out, float value);

/* The eight bytes of its IEEE 754 form. */
void tc_encode_double(tc_buffer *out, double value);

/* A string with its length. `text` may be NULL. */
void tc_encode_string(tc_buffer *out, const char *text);

/* An array of floats. This and the next three write no count: the caller does. */
void tc_encode_floats(tc_buffer *out, const float *values, size_t count);

/* An array of floats that are whole numbers from 0 to 255, in a byte each. */
void tc_encode_byte_values(tc_buffer *out, const float *values, size_t count);

/* An array of eight-byte numbers. */
void tc_encode_u64s(tc_buffer *out, const uint64_t *values, size_t count);

/* An array of strings. */
void tc_encode_strings(tc_buffer *out, const char *const *texts, size_t count);

typedef struct {
    const char *next;
    size_t left;
    tc_arena *arena;   /* gets the strings and arrays; may be NULL if there are none */
    tc_status *status; /* gets the first fault: TC_CORRUPT, or TC_UNAVAILABLE for memory */
    bool failed;
} tc_wire_reader;

/* A reader of `bytes`, which it borrows. */
static inline tc_wire_reader tc_wire_over(const char *bytes, size_t size, tc_arena *arena,
                                          tc_status *status) {
    return (tc_wire_reader){bytes, size, arena, status, false};
}

/* Fails, naming `what`, unless `holds`. Returns whether the reader is still good. */
bool tc_wire_expect(tc_wire_reader *in, bool holds, const char *what);

/* Whether all was read without a fault, and nothing is left. */
bool tc_wire_end(tc_wire_reader *in);

/* Zeroed memory in the arena for `*count` items that each take `min_bytes` or more of the message,
 * so that a false count cannot take much memory. On a fault `*count` becomes 0. */
void *tc_wire_array(tc_wire_reader *in, size_t *count, size_t item_size, size_t min_bytes);

/* One byte. A value above `max` is a fault. */
unsigned tc_decode_u8(tc_wire_reader *in, unsigned max);

/* One byte, which must be 0 or 1. */
bool tc_decode_bool(tc_wire_reader *in);

/* What tc_encode_u32 wrote. */
uint32_t tc_decode_u32(tc_wire_reader *in);

/* What tc_encode_u64 wrote. */
uint64_t tc_decode_u64(tc_wire_reader *in);

/* What tc_encode_float wrote. */
float tc_decode_float(tc_wire_reader *in);

/* What tc_encode_double wrote. */
double tc_decode_double(tc_wire_reader *in);

/* A string, or NULL if that was written. More than `max_bytes` is a fault. */
const char *tc_decode_string(tc_wire_reader *in, size_t max_bytes);

/* As tc_decode_string, but NULL is a fault too. It gives "" after a fault. */
const char *tc_decode_required_string(tc_wire_reader *in, size_t max_bytes);

/* What tc_encode_floats wrote. This and the next two give NULL after a fault. */
const float *tc_decode_floats(tc_wire_reader *in, size_t count);

/* What tc_encode_byte_values wrote. */
const float *tc_decode_byte_values(tc_wire_reader *in, size_t count);

/* What tc_encode_u64s wrote. */
const uint64_t *tc_decode_u64s(tc_wire_reader *in, size_t count);

#endif
