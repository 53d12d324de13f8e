/* A binary array of numbers, whose first axis counts the points. */
#ifndef TC_API_IMPORT_FORMATS_ARRAY_H
#define TC_API_IMPORT_FORMATS_ARRAY_H

#include "api/import/common/reader_state.h"

enum { TC_MAX_AXES = 32 };

typedef struct {
    char kind;      /* as in NumPy: 'f', 'i' or 'u' */
    unsigned width; /* 1, 2, 4 or 8 bytes; a float has at least 2 */
    bool big_endian;
} tc_dtype;

typedef struct {
    tc_dtype element;
    uint64_t shape[TC_MAX_AXES];
    size_t axes;
    bool fortran_order; /* the first axis varies fastest */
    bool counted_rows;  /* each row starts with its length, and shape[0] is not known */
} tc_array;

/* Makes `reader` read the array whose values come next in its input. */
bool tc_open_array(tc_reader *reader, const tc_array *array, tc_status *status);

#endif
