#include "api/numpy/npy.h"

#include <inttypes.h>
#include <string.h>
#include <utf8proc.h>

static size_t element_bytes(tc_npy_type type) {
    return type.kind == 'U' ? type.size * sizeof(utf8proc_int32_t) : type.size;
}

uint64_t tc_npy_bytes(tc_npy_type type, tc_npy_shape shape) {
    uint64_t bytes = element_bytes(type);
    for (unsigned axis = 0; axis < shape.axes; axis++) {
        bytes *= shape.lengths[axis];
    }
    return TC_NPY_HEADER_BYTES + bytes;
}

/* Version 1.0 of the format: the magic, the version, and the length of the rest of the header. */
void tc_put_npy_header(tc_buffer *out, tc_npy_type type, tc_npy_shape shape) {
    size_t end = out->size + TC_NPY_HEADER_BYTES;
    tc_buffer_append(out, "\x93NUMPY\1\0\x76\0", 10);
    tc_buffer_printf(out, "{'descr': '%c%c%zu', 'fortran_order': False, 'shape': (",
                     __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', type.kind, type.size);
    if (shape.axes == 1) {
        tc_buffer_printf(out, "%" PRIu64 ",", shape.lengths[0]);
    } else if (shape.axes == 2) {
        tc_buffer_printf(out, "%" PRIu64 ", %" PRIu64, shape.lengths[0], shape.lengths[1]);
    }
    tc_buffer_append_text(out, ")}");
    tc_buffer_printf(out, "%*s", (int)(end - out->size), "\n");
}

tc_npy_type tc_npy_widen(tc_npy_type type, const char *text) {
    size_t characters = 0;
    for (; *text; text++) {
        characters += (*text & 0xC0) != 0x80;
    }
    type.size = characters > type.size ? characters : type.size;
    return type;
}

void tc_put_npy_text(tc_buffer *out, tc_npy_type type, const char *text) {
    char *element = tc_buffer_extend(out, element_bytes(type));
    const utf8proc_uint8_t *next = (const utf8proc_uint8_t *)text;
    for (size_t i = 0; element && i < type.size; i++) {
        utf8proc_int32_t character = *next;
        utf8proc_ssize_t length =
            character < 0x80 ? character > 0 : utf8proc_iterate(next, -1, &character);
        next += length < 0 ? 1 : length;
        character = length < 0 ? 0xFFFD : character;
        memcpy(element + i * sizeof character, &character, sizeof character);
    }
}
