/* Originals as they are stored: without loss, in the narrowest type that holds them. */
#ifndef TC_CORE_MODEL_PACKED_H
#define TC_CORE_MODEL_PACKED_H

#include "core/kernels/kernels.h"
#include "core/model/vector.h"
#include "core/util/buffer.h"

/* It owns nothing. Floats are aligned if the vector is dense; nothing else need be. */
typedef struct {
    uint32_t count;
    tc_element element;
    unsigned key_bytes; /* 2, 4 or 8; 0 when dense */
    const void *values, *keys;
} tc_packed;

static inline size_t tc_element_bytes(tc_element element) {
    return element <= TC_I8 ? 1 : element <= TC_F16 ? 2 : 4;
}

/* The types that hold every one of the values, as bits 1 << tc_element. */
unsigned tc_elements_holding(const float *values, size_t count);

static inline tc_element tc_element_narrowest(unsigned elements) {
    return (tc_element)__builtin_ctz(elements | 1U << TC_F32);
}

/* `element` must hold the values. */
void tc_pack_values(tc_element element, const float *values, size_t count, void *packed);

unsigned tc_key_bytes(const tc_vector *sparse);
void tc_pack_keys(unsigned key_bytes, const uint64_t *keys, size_t count, void *packed);

/* `values`, and `keys` unless the vector is dense, have room for packed->count. */
tc_vector tc_unpack_into(const tc_packed *packed, float *values, uint64_t *keys);

/* Unpacks, and normalises if asked. The vector lasts until `scratch` is next used.
 * False when out of memory. */
bool tc_unpack(const tc_packed *packed, bool normalize, tc_buffer *scratch, tc_vector *vector);

#endif
