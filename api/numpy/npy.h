/* Writing NumPy's .npy format. As in api/json/write.h, check `out->failed` at the end. */
#ifndef TC_API_NUMPY_NPY_H
#define TC_API_NUMPY_NPY_H

#include <stdint.h>

#include "core/util/buffer.h"

/* The type of an array's elements, which are in this machine's byte order. */
typedef struct {
    char kind;   /* 'f', 'i', or 'U' for text */
    size_t size; /* in bytes; for text, in characters of four bytes, and at least 1 */
} tc_npy_type;

#define TC_NPY_DOUBLE ((tc_npy_type){'f', sizeof(double)})

typedef struct {
    unsigned axes; /* 0 for a scalar, 1 or 2 */
    uint64_t lengths[2];
} tc_npy_shape;

enum { TC_NPY_HEADER_BYTES = 128 };

/* The size of a whole file. */
uint64_t tc_npy_bytes(tc_npy_type type, tc_npy_shape shape);

/* Appends the header, after which the elements follow row by row. */
void tc_put_npy_header(tc_buffer *out, tc_npy_type type, tc_npy_shape shape);

/* The narrowest type of text that is at least as wide as `type`, and holds the UTF-8 `text`. Start
 * from TC_NPY_TEXT. */
tc_npy_type tc_npy_widen(tc_npy_type type, const char *text);
#define TC_NPY_TEXT ((tc_npy_type){'U', 1})

/* Appends the UTF-8 `text` as an element of a type that holds it. */
void tc_put_npy_text(tc_buffer *out, tc_npy_type type, const char *text);

#endif
