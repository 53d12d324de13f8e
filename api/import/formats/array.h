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

#define TC_LITTLE_FLOAT ((tc_dtype){'f', sizeof(float), false})

/* The number whose bytes are at `bytes`. */
double tc_dtype_value(const char *bytes, tc_dtype element);

/* Converts `count` numbers to floats. */
void tc_dtype_floats(const char *restrict bytes, tc_dtype element, uint32_t count,
                     float *restrict values);

/* A row is flattened with its last axis fastest. This is where the values of one of its columns
 * lie among the columns of an array in Fortran order. */
uint64_t tc_fortran_column(const tc_array *array, uint64_t column);

/* Consumes the header of an .npy file. TC_INVALID_FILE unless it is one of a plain array of
 * numbers; it may also fail as the input does. In array_headers.c. */
bool tc_read_npy_header(tc_input *input, tc_array *array, tc_status *status);

/* The number of axes of the .npy file that starts with these bytes; 0 unless it is of numbers. In
 * array_headers.c. */
size_t tc_npy_axes(const char *head, size_t size);

/* Makes `reader` read the array whose values come next in its input. */
bool tc_open_array(tc_reader *reader, const tc_array *array, tc_status *status);

#endif
