#include "server/cluster/codec.h"

#include <endian.h>
#include <string.h>

void tc_put_u8(tc_buffer *out, unsigned value) {
    uint8_t byte = (uint8_t)value;
    tc_buffer_append(out, &byte, sizeof byte);
}

void tc_put_u32(tc_buffer *out, uint32_t value) {
    value = htole32(value);
    tc_buffer_append(out, &value, sizeof value);
}

void tc_put_u64(tc_buffer *out, uint64_t value) {
    value = htole64(value);
    tc_buffer_append(out, &value, sizeof value);
}

void tc_put_float(tc_buffer *out, float value) {
    tc_put_floats(out, &value, 1);
}

void tc_put_double(tc_buffer *out, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    tc_put_u64(out, bits);
}

/* The length goes first, plus one, which leaves 0 for NULL. */
void tc_put_string(tc_buffer *out, const char *text) {
    size_t length = text ? strlen(text) : 0;
    tc_put_u32(out, text ? (uint32_t)length + 1 : 0);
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

void tc_put_floats(tc_buffer *out, const float *values, size_t count) {
    void *bytes = tc_buffer_extend(out, count * sizeof *values);
    if (bytes) {
        copy_words(bytes, values, count);
    }
}

void tc_put_u64s(tc_buffer *out, const uint64_t *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        tc_put_u64(out, values[i]);
    }
}

void tc_put_strings(tc_buffer *out, const char *const *texts, size_t count) {
    for (size_t i = 0; i < count; i++) {
        tc_put_string(out, texts[i]);
    }
}

bool tc_reader_expect(tc_reader *in, bool holds, const char *what) {
    if (!holds && !in->failed) {
        in->failed = true;
        tc_status_set(in->status, TC_CORRUPT, "a message of the cluster has a wrong %s", what);
    }
    return !in->failed;
}

bool tc_reader_end(tc_reader *in) {
    return tc_reader_expect(in, in->left == 0, "length");
}

void *tc_reader_array(tc_reader *in, size_t *count, size_t item_size, size_t least_bytes) {
    void *items = NULL;
    if (tc_reader_expect(in, *count <= in->left / least_bytes, "count")) {
        items = tc_arena_zeroed(in->arena, *count, item_size, in->status);
    }
    if (!items) {
        in->failed = true;
        *count = 0;
    }
    return items;
}

static const char *take(tc_reader *in, size_t size) {
    if (!tc_reader_expect(in, size <= in->left, "length")) {
        return NULL;
    }
    in->next += size;
    in->left -= size;
    return in->next - size;
}

static uint64_t get_number(tc_reader *in, size_t size) {
    uint64_t value = 0;
    const char *bytes = take(in, size);
    if (bytes) {
        memcpy(&value, bytes, size);
    }
    return le64toh(value);
}

unsigned tc_get_u8(tc_reader *in, unsigned most) {
    unsigned value = (unsigned)get_number(in, 1);
    return tc_reader_expect(in, value <= most, "tag") ? value : 0;
}

bool tc_get_bool(tc_reader *in) {
    return tc_get_u8(in, 1);
}

uint32_t tc_get_u32(tc_reader *in) {
    return (uint32_t)get_number(in, sizeof(uint32_t));
}

uint64_t tc_get_u64(tc_reader *in) {
    return get_number(in, sizeof(uint64_t));
}

float tc_get_float(tc_reader *in) {
    uint32_t bits = tc_get_u32(in);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

double tc_get_double(tc_reader *in) {
    uint64_t bits = tc_get_u64(in);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

const char *tc_get_string(tc_reader *in, size_t most_bytes) {
    size_t length = tc_get_u32(in);
    if (length-- == 0) {
        return NULL;
    }
    const char *bytes = take(in, length);
    if (!bytes || !tc_reader_expect(in, length <= most_bytes && !memchr(bytes, 0, length), "text")) {
        return NULL;
    }
    const char *text = tc_arena_copy(in->arena, bytes, length, in->status);
    in->failed = !text;
    return text;
}

const char *tc_get_required(tc_reader *in, size_t most_bytes) {
    const char *text = tc_get_string(in, most_bytes);
    tc_reader_expect(in, text != NULL, "text");
    return text ? text : "";
}

const float *tc_get_floats(tc_reader *in, size_t count) {
    float *values = tc_reader_array(in, &count, sizeof *values, sizeof *values);
    const char *bytes = take(in, count * sizeof *values);
    if (values && bytes) {
        copy_words(values, bytes, count);
    }
    return values;
}

const uint64_t *tc_get_u64s(tc_reader *in, size_t count) {
    uint64_t *values = tc_reader_array(in, &count, sizeof *values, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        values[i] = tc_get_u64(in);
    }
    return values;
}
