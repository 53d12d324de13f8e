#include "api/import/formats/array.h"

#include <endian.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/import/io/scratch.h"
#include "api/import/io/transposer.h"
#include "api/json/write.h"
#include "core/limits.h"

typedef struct {
    tc_array array;
    uint64_t rows;
    uint32_t dim;
    tc_buffer payload;
    tc_transposer transposer; /* for an array in Fortran order */
} array_reader;

static uint64_t bits_at(const char *bytes, tc_dtype element) {
    uint64_t bits = 0;
    for (unsigned i = 0; i < element.width; i++) {
        bits = bits << 8 | (unsigned char)bytes[element.big_endian ? i : element.width - 1 - i];
    }
    return bits;
}

static float float_of_half(uint64_t bits) {
    int exponent = (int)(bits >> 10 & 0x1F);
    float fraction = (float)(bits & 0x3FF), magnitude;
    if (exponent == 0x1F) {
        magnitude = fraction != 0 ? NAN : INFINITY;
    } else {
        magnitude =
            exponent ? (fraction + 1024) * (float)(1 << exponent) * 0x1p-25F : fraction * 0x1p-24F;
    }
    return bits >> 15 ? -magnitude : magnitude;
}

static int64_t signed_of(uint64_t bits, unsigned width) {
    uint64_t sign = UINT64_C(0x80) << (8 * (width - 1) % 64);
    return (int64_t)((bits ^ sign) - sign);
}

double tc_dtype_value(const char *bytes, tc_dtype element) {
    uint64_t bits = bits_at(bytes, element);
    if (element.kind != 'f') {
        return element.kind == 'u' ? (double)bits : (double)signed_of(bits, element.width);
    }
    union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    union {
        uint64_t bits;
        double value;
    } wide = {bits};
    return element.width == 2   ? float_of_half(bits)
           : element.width == 4 ? narrow.value
                                : wide.value;
}

void tc_dtype_floats(const char *restrict bytes, tc_dtype element, uint32_t count,
                     float *restrict values) {
    bool native = element.big_endian == (BYTE_ORDER == BIG_ENDIAN);
    if (element.kind == 'u' && element.width == 1) {
        for (uint32_t i = 0; i < count; i++) {
            values[i] = (unsigned char)bytes[i];
        }
    } else if (element.kind == 'f' && element.width == sizeof(float) && native) {
        memcpy(values, bytes, count * sizeof(float));
    } else if (element.kind == 'f' && element.width == sizeof(double) && native) {
        for (uint32_t i = 0; i < count; i++) {
            double value;
            memcpy(&value, bytes + i * sizeof value, sizeof value);
            values[i] = (float)value;
        }
    } else {
        for (uint32_t i = 0; i < count; i++) {
            values[i] = (float)tc_dtype_value(bytes + (size_t)i * element.width, element);
        }
    }
}

static tc_read_result next_in_order(tc_reader *reader, const char **bytes, tc_status *status) {
    const array_reader *self = reader->state;
    tc_input *input = reader->stream.input;
    size_t prefix = self->array.counted_rows ? sizeof(uint32_t) : 0;
    size_t size = prefix + (size_t)self->dim * self->array.element.width;
    size_t got = tc_input_peek(input, size, bytes);
    if (prefix > 0 && got == 0) {
        return tc_reader_expect_end(reader, status);
    }
    if (prefix > 0 && got >= prefix) {
        uint64_t length = bits_at(*bytes, (tc_dtype){'u', sizeof(uint32_t), false});
        if (length != self->dim) {
            return tc_result_failed(status, "expected %u values, got %" PRIu64, self->dim, length);
        }
    }
    if (got < size) {
        return tc_input_truncated(input, "this row", status);
    }
    tc_input_skip(input, size);
    *bytes += prefix;
    return TC_READ_OK;
}

uint64_t tc_fortran_column(const tc_array *array, uint64_t column) {
    uint64_t position = 0;
    for (size_t axis = array->axes - 1; axis > 0; axis--) {
        position = position * array->shape[axis] + column % array->shape[axis];
        column /= array->shape[axis];
    }
    return position;
}

static tc_read_result copy_to_file(tc_reader *reader, tc_status *status) {
    array_reader *self = reader->state;
    size_t width = self->array.element.width;
    uint32_t *order = tc_arena_alloc(&reader->arena, self->dim, sizeof *order, status);
    FILE *file = order ? tc_scratch_open(reader->options.scratch_directory, status) : NULL;
    self->transposer = (tc_transposer){file, width, self->dim, self->rows, .order = order};
    for (uint32_t i = 0; file && i < self->dim; i++) {
        order[i] = (uint32_t)tc_fortran_column(&self->array, i);
    }
    return file && tc_scratch_copy(file, reader->stream.input, self->rows * self->dim * width,
                                   "its array", status)
               ? TC_READ_END
               : TC_READ_FAILED;
}

static tc_read_result next_transposed(tc_reader *reader, const char **bytes, tc_status *status) {
    *bytes =
        tc_transposer_column(&((array_reader *)reader->state)->transposer, reader->rows, status);
    return *bytes ? TC_READ_OK : TC_READ_FAILED;
}

static bool set_label(array_reader *self, const char *bytes, tc_point *point, tc_arena *arena,
                      tc_status *status) {
    tc_dtype element = self->array.element;
    uint64_t bits = bits_at(bytes, element);
    tc_buffer *payload = &self->payload;
    tc_buffer_truncate(payload, 0);
    tc_put_object(payload, NULL);
    if (element.kind == 'u') {
        tc_put_unsigned(payload, "label", bits);
    } else if (element.kind == 'i') {
        tc_buffer_printf(payload, "\"label\":%" PRId64, signed_of(bits, element.width));
    } else if (element.width == sizeof(double)) {
        tc_put_double(payload, "label", tc_dtype_value(bytes, element));
    } else {
        tc_put_float(payload, "label", (float)tc_dtype_value(bytes, element));
    }
    tc_put_object_end(payload);
    return tc_point_set_payload(point, payload, arena, status);
}

static tc_read_result next_row(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                               tc_row *row, tc_status *status) {
    (void)settings;
    array_reader *self = reader->state;
    if (!self->array.counted_rows && reader->rows == self->rows) {
        return tc_reader_expect_end(reader, status);
    }
    reader->place = (tc_place){.unit = "row", .number = reader->rows};
    const char *bytes;
    tc_read_result result = self->array.fortran_order ? next_transposed(reader, &bytes, status)
                                                      : next_in_order(reader, &bytes, status);
    if (result != TC_READ_OK) {
        return result;
    }
    if (reader->options.payloads_only) {
        return set_label(self, bytes, &row->point, arena, status) ? result : TC_READ_FAILED;
    }
    float *values = tc_point_make_dense(&row->point, self->dim, arena, status);
    if (!values) {
        return TC_READ_FAILED;
    }
    tc_dtype_floats(bytes, self->array.element, self->dim, values);
    return TC_READ_OK;
}

static void close_array(void *state) {
    array_reader *self = state;
    tc_transposer_free(&self->transposer);
    tc_buffer_free(&self->payload);
}

/* An array with one axis could be one vector, many vectors end to end, or labels. Only a known
 * dimension can tell which. */
static bool shape_flat_array(const tc_import_options *options, array_reader *self,
                             tc_status *status) {
    uint64_t count = self->array.shape[0];
    self->dim = options->payloads_only ? 1 : options->dim;
    if (self->dim == 0 || count % self->dim != 0) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the array has one axis, of %" PRIu64 " values: give a --dim that divides "
                       "it, or if these are labels, join them to their vectors with --payload",
                       count);
    }
    self->rows = count / self->dim;
    self->array.fortran_order = false;
    return true;
}

static bool shape_array(const tc_import_options *options, array_reader *self, tc_status *status) {
    const tc_array *array = &self->array;
    if (array->axes == 0) {
        return tc_fail(status, TC_INVALID_FILE, "the file holds one number, not an array");
    }
    if (array->axes == 1) {
        return shape_flat_array(options, self, status);
    }
    uint64_t dim = 1, bytes;
    for (size_t axis = 1; axis < array->axes; axis++) {
        if (__builtin_mul_overflow(dim, array->shape[axis], &dim) || dim == 0 || dim > TC_MAX_DIM) {
            return tc_fail(status, TC_INVALID_FILE, "expected rows of 1 to %d values, got %s",
                           TC_MAX_DIM, array->shape[axis] ? "more" : "none");
        }
    }
    self->dim = (uint32_t)dim;
    self->rows = array->shape[0];
    return !__builtin_mul_overflow(self->rows, dim * array->element.width, &bytes) ||
           tc_fail(status, TC_INVALID_FILE, "the header counts more rows than a file can hold");
}

bool tc_open_array(tc_reader *reader, const tc_array *array, tc_status *status) {
    static const char *const label[] = {"label"};
    array_reader *self = tc_reader_make_state(reader, sizeof *self, close_array, status);
    if (!self) {
        return false;
    }
    self->array = *array;
    /* A matrix in one order is its transpose in the other. */
    if (reader->options.transpose && array->axes == 2 && !array->counted_rows) {
        self->array.shape[0] = array->shape[1];
        self->array.shape[1] = array->shape[0];
        self->array.fortran_order = !array->fortran_order;
        reader->detected.transposed = true;
    }
    if (!shape_array(&reader->options, self, status)) {
        return false;
    }
    if ((size_t)self->dim * array->element.width > reader->options.max_row_bytes) {
        tc_refuse_long_row(reader->options.max_row_bytes, status);
        return false;
    }
    if (reader->options.payloads_only) {
        if (self->dim != 1) {
            return tc_fail(status, TC_INVALID_FILE,
                           "an array of payloads has one label a row, but this has %u values",
                           self->dim);
        }
        reader->detected.payload = (tc_column_names){.names = label, .count = 1};
    }
    reader->detected.type = TC_TYPE_DENSE;
    reader->detected.dim = self->dim;
    reader->scan = self->array.fortran_order ? copy_to_file : NULL;
    reader->next = next_row;
    return true;
}
