/* Originals as they are stored: without loss, in the narrowest type that holds them. */
#ifndef TC_CORE_MODEL_PACKED_H
#define TC_CORE_MODEL_PACKED_H

#include "core/kernels/kernels.h"
#include "core/model/vector.h"
#include "core/util/buffer.h"

/* A vector in its stored form. It owns nothing. Dense floats are aligned; nothing else need be. */
typedef struct {
    uint32_t count;
    tc_element element;
    unsigned key_bytes; /* 2, 4 or 8; 0 when dense */
    const void *values, *keys;
} tc_packed;

/* The size of one value. */
static inline size_t tc_element_bytes(tc_element element) {
    return element <= TC_I8 ? 1 : element <= TC_F16 ? 2 : 4;
}

/* The types that hold every one of the values, as bits 1 << tc_element. */
unsigned tc_elements_holding(const float *values, size_t count);

/* The narrowest type in a set from tc_elements_holding, or TC_F32 if it is empty. */
static inline tc_element tc_element_narrowest(unsigned elements) {
    return (tc_element)__builtin_ctz(elements | 1U << TC_F32);
}

/* Converts floats to `element`, which must hold them all, and writes them to `packed`. */
void tc_pack_values(tc_element element, const float *values, size_t count, void *packed);

/* The narrowest width that holds all the keys of a sparse vector: 2, 4 or 8. */
unsigned tc_key_bytes(const tc_vector *sparse);

/* Writes each key to `packed` in `key_bytes` bytes. */
void tc_pack_keys(unsigned key_bytes, const uint64_t *keys, size_t count, void *packed);

/* Unpacks into the caller's arrays of packed->count items, and returns a vector that borrows them.
 * `keys` is not used if the vector is dense. */
tc_vector tc_unpack_into(const tc_packed *packed, float *values, uint64_t *keys);

/* Unpacks, and if asked normalises for the metric. The vector borrows `scratch`, until that is next
 * used, or the packed values themselves. False if memory runs out. */
bool tc_unpack(const tc_packed *packed, tc_metric metric, bool normalize, tc_buffer *scratch,
               tc_vector *vector);

#endif
