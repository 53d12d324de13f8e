#include "core/model/packed.h"

#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the storage format is little-endian");

/* Converts to half precision, exactly if a half can hold the value. Any other value gives bits that
 * convert back to something else, which is how the caller tells. */
static uint16_t to_half(float value) {
    uint32_t bits = tc_float_bits(value * 0x1p-112F);
    return (uint16_t)((bits >> 16 & 0x8000U) | (bits >> 13 & 0x7FFFU));
}

static bool all_halves(const float *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint16_t half = to_half(values[i]);
        float back;
        tc_kernels()->widen(TC_F16, &half, 1, &back);
        if (back != values[i] || (half & 0x7C00U) == 0x7C00U) {
            return false;
        }
    }
    return true;
}

unsigned tc_elements_holding(const float *values, size_t count) {
    /* ORing the values together shows how many bits they need, without a branch. For the signed
     * types they are first offset to be unsigned. A value that is not a small integer is replaced
     * by one that no integer type holds. */
    uint32_t plain = 0, shifted_8 = 0, shifted_16 = 0;
    for (size_t i = 0; i < count; i++) {
        float value = values[i] < 1e6F ? values[i] : 1e6F;
        int32_t whole = (int32_t)(value > -1e6F ? value : -1e6F);
        uint32_t bits = (float)whole == value ? (uint32_t)whole : 1U << 20;
        plain |= bits;
        shifted_8 |= bits + 0x80U;
        shifted_16 |= bits + 0x8000U;
    }
    bool u8 = plain <= 0xFFU, i8 = shifted_8 <= 0xFFU;
    bool u16 = plain <= 0xFFFFU, i16 = shifted_16 <= 0xFFFFU;
    bool f16 = u8 || i8 || all_halves(values, count);
    return (unsigned)(u8 << TC_U8 | i8 << TC_I8 | u16 << TC_U16 | i16 << TC_I16 | f16 << TC_F16 |
                      1 << TC_F32);
}

void tc_pack_values(tc_element element, const float *values, size_t count, void *packed) {
    uint8_t *restrict bytes = packed;
    if (tc_element_bytes(element) == 1) {
        for (size_t i = 0; i < count; i++) {
            bytes[i] = (uint8_t)(int32_t)values[i];
        }
    } else if (tc_element_bytes(element) == 2) {
        for (size_t i = 0; i < count; i++) {
            uint16_t bits = element == TC_F16 ? to_half(values[i]) : (uint16_t)(int32_t)values[i];
            memcpy(bytes + 2 * i, &bits, sizeof bits);
        }
    } else if (count > 0) {
        memcpy(bytes, values, count * sizeof *values);
    }
}

unsigned tc_key_bytes(const tc_vector *sparse) {
    uint64_t largest = sparse->count ? sparse->keys[sparse->count - 1] : 0;
    return largest <= UINT16_MAX ? 2 : largest <= UINT32_MAX ? 4 : 8;
}

void tc_pack_keys(unsigned key_bytes, const uint64_t *keys, size_t count, void *packed) {
    for (size_t i = 0; i < count; i++) {
        memcpy((char *)packed + i * key_bytes, &keys[i], key_bytes);
    }
}

static inline void unpack_keys(const char *packed, size_t key_bytes, size_t count, uint64_t *keys) {
    for (size_t i = 0; i < count; i++) {
        uint64_t key = 0;
        memcpy(&key, packed + i * key_bytes, key_bytes);
        keys[i] = key;
    }
}

tc_vector tc_unpack_into(const tc_packed *packed, float *values, uint64_t *keys) {
    tc_kernels()->widen(packed->element, packed->values, packed->count, values);
    /* With a constant width, each copy is one load. */
    if (packed->key_bytes == 2) {
        unpack_keys(packed->keys, 2, packed->count, keys);
    } else if (packed->key_bytes == 4) {
        unpack_keys(packed->keys, 4, packed->count, keys);
    } else if (packed->key_bytes == 8) {
        unpack_keys(packed->keys, 8, packed->count, keys);
    }
    return (tc_vector){packed->count, values, packed->key_bytes ? keys : NULL, NULL};
}

bool tc_unpack(const tc_packed *packed, tc_metric metric, bool normalize, tc_buffer *scratch,
               tc_vector *vector) {
    bool in_place = packed->key_bytes == 0 && packed->element == TC_F32;
    *vector = (tc_vector){.count = packed->count, .values = packed->values};
    if (in_place && !normalize) {
        return true;
    }
    size_t key_count = packed->key_bytes ? packed->count : 0;
    tc_buffer_truncate(scratch, 0);
    uint64_t *keys =
        tc_buffer_extend(scratch, key_count * sizeof *keys + packed->count * sizeof(float));
    if (!keys) {
        return false;
    }
    float *values = (float *)(keys + key_count);
    if (!in_place) {
        *vector = tc_unpack_into(packed, values, keys);
    }
    if (normalize) {
        tc_vector_normalize(metric, vector, values);
        vector->values = values;
    }
    return true;
}
