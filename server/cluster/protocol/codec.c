#include "server/cluster/protocol/codec.h"

#include <endian.h>
#include <string.h>

#include "core/model/packed.h"

void tc_encode_u8(tc_buffer *out, unsigned value) {
    uint8_t byte = (uint8_t)value;
    tc_buffer_append(out, &byte, sizeof byte);
}

void tc_encode_u32(tc_buffer *out, uint32_t value) {
    value = htole32(value);
    tc_buffer_append(out, &value, sizeof value);
}

void tc_encode_u64(tc_buffer *out, uint64_t value) {
    value = htole64(value);
    tc_buffer_append(out, &value, sizeof value);
}

void tc_encode_float(tc_buffer *out, float value) {
    tc_encode_floats(out, &value, 1);
}

void tc_encode_double(tc_buffer *out, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    tc_encode_u64(out, bits);
}

/* The length goes first, plus one, which leaves 0 for NULL. */
void tc_encode_string(tc_buffer *out, const char *text) {
    size_t length = text ? strlen(text) : 0;
    tc_encode_u32(out, text ? (uint32_t)length + 1 : 0);
    tc_buffer_append(out, text, length);
}

/* Between the CPU's byte order and the wire's, either way. */
static void copy_words(void *to, const void *from, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint32_t word;
        memcpy(&word, (const char *)from + i * sizeof word, sizeof word);
        word = htole32(word);
        memcpy((char *)to + i * sizeof word, &word, sizeof word);
    }
}

void tc_encode_floats(tc_buffer *out, const float *values, size_t count) {
    void *bytes = tc_buffer_extend(out, count * sizeof *values);
    if (bytes) {
        copy_words(bytes, values, count);
    }
}

void tc_encode_byte_values(tc_buffer *out, const float *values, size_t count) {
    void *bytes = tc_buffer_extend(out, count);
    if (bytes) {
        tc_pack_values(TC_U8, values, count, bytes);
    }
}

void tc_encode_u64s(tc_buffer *out, const uint64_t *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        tc_encode_u64(out, values[i]);
    }
}

void tc_encode_strings(tc_buffer *out, const char *const *texts, size_t count) {
    for (size_t i = 0; i < count; i++) {
        tc_encode_string(out, texts[i]);
    }
}

bool tc_wire_expect(tc_wire_reader *in, bool holds, const char *what) {
    if (!holds && !in->failed) {
        in->failed = true;
        tc_status_set(in->status, TC_CORRUPT, "a message of the cluster has a wrong %s", what);
    }
    return !in->failed;
}

bool tc_wire_end(tc_wire_reader *in) {
    return tc_wire_expect(in, in->left == 0, "length");
}

void *tc_wire_array(tc_wire_reader *in, size_t *count, size_t item_size, size_t min_bytes) {
    void *items = NULL;
    if (tc_wire_expect(in, *count <= in->left / min_bytes, "count")) {
        items = tc_arena_zeroed(in->arena, *count, item_size, in->status);
    }
    if (!items) {
        in->failed = true;
        *count = 0;
    }
    return items;
}

static const char *take(tc_wire_reader *in, size_t size) {
    if (!tc_wire_expect(in, size <= in->left, "length")) {
        return NULL;
    }
    in->next += size;
    in->left -= size;
    return in->next - size;
}

static uint64_t decode_number(tc_wire_reader *in, size_t size) {
    uint64_t value = 0;
    const char *bytes = take(in, size);
    if (bytes) {
        memcpy(&value, bytes, size);
    }
    return le64toh(value);
}

unsigned tc_decode_u8(tc_wire_reader *in, unsigned max) {
    unsigned value = (unsigned)decode_number(in, 1);
    return tc_wire_expect(in, value <= max, "tag") ? value : 0;
}

bool tc_decode_bool(tc_wire_reader *in) {
    return tc_decode_u8(in, 1);
}

uint32_t tc_decode_u32(tc_wire_reader *in) {
    return (uint32_t)decode_number(in, sizeof(uint32_t));
}

uint64_t tc_decode_u64(tc_wire_reader *in) {
    return decode_number(in, sizeof(uint64_t));
}

float tc_decode_float(tc_wire_reader *in) {
    uint32_t bits = tc_decode_u32(in);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

double tc_decode_double(tc_wire_reader *in) {
    uint64_t bits = tc_decode_u64(in);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

const char *tc_decode_string(tc_wire_reader *in, size_t max_bytes) {
    size_t length = tc_decode_u32(in);
    if (length-- == 0) {
        return NULL;
    }
    const char *bytes = take(in, length);
    if (!bytes || !tc_wire_expect(in, length <= max_bytes && !memchr(bytes, 0, length), "text")) {
        return NULL;
    }
    const char *text = tc_arena_copy(in->arena, bytes, length, in->status);
    in->failed = !text;
    return text;
}

const char *tc_decode_required_string(tc_wire_reader *in, size_t max_bytes) {
    const char *text = tc_decode_string(in, max_bytes);
    tc_wire_expect(in, text != NULL, "text");
    return text ? text : "";
}

const float *tc_decode_floats(tc_wire_reader *in, size_t count) {
    float *values = tc_wire_array(in, &count, sizeof *values, sizeof *values);
    const char *bytes = take(in, count * sizeof *values);
    if (values && bytes) {
        copy_words(values, bytes, count);
    }
    return values;
}

const float *tc_decode_byte_values(tc_wire_reader *in, size_t count) {
    float *values = tc_wire_array(in, &count, sizeof *values, 1);
    const char *bytes = take(in, count);
    if (values && bytes) {
        tc_unpack_into(&(tc_packed){(uint32_t)count, TC_U8, .values = bytes}, values, NULL);
    }
    return values;
}

const uint64_t *tc_decode_u64s(tc_wire_reader *in, size_t count) {
    uint64_t *values = tc_wire_array(in, &count, sizeof *values, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        values[i] = tc_decode_u64(in);
    }
    return values;
}
