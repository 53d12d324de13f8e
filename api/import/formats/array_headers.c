/* The headers of the binary formats: NumPy's .npy, IDX, .fvecs and its like, and .fbin and its
 * like. */
#include <endian.h>
#include <stdlib.h>
#include <string.h>

#include "api/import/formats/array.h"
#include "api/import/formats/formats.h"
#include "api/import/formats/sniff.h"
#include "api/json/number.h"

enum { NPY_MAGIC_BYTES = 6, NPY_VERSION_BYTES = 2, MAX_NPY_HEADER_BYTES = 1 << 16 };

static bool take(tc_input *input, void *bytes, size_t size, tc_status *status) {
    return tc_input_take(input, bytes, size, "its header", status);
}

/* What follows `key` in the Python dictionary that is an .npy header, or "". */
static const char *npy_entry(const char *header, const char *key) {
    const char *found = strstr(header, key);
    if (!found) {
        return "";
    }
    found += strlen(key);
    return found + strspn(found, "'\": ");
}

static bool read_npy_type(const char *type, tc_dtype *element, tc_status *status) {
    size_t length = strcspn(type, "'\"");
    if (length == 3 && strchr("<>|=", type[0]) && strchr("fiub", type[1]) &&
        strchr(type[1] == 'f' ? "248" : "1248", type[2])) {
        *element = (tc_dtype){
            .kind = (char)(type[1] == 'b' ? 'u' : type[1]),
            .width = (unsigned)(type[2] - '0'),
            .big_endian = type[0] == '>' || (type[0] == '=' && BYTE_ORDER == BIG_ENDIAN),
        };
        return true;
    }
    if (*type == '[') {
        return tc_fail(status, TC_INVALID_FILE,
                       "the array is of records: save a plain array of numbers");
    }
    return tc_fail(status, TC_INVALID_FILE,
                   "expected an array of floats or integers, got the dtype \"%.*s\"",
                   (int)(length < 16 ? length : 16), type);
}

static bool read_npy_shape(const char *text, tc_array *array) {
    const char *end = text + strlen(text);
    if (*text++ != '(') {
        return false;
    }
    while (*(text += strspn(text, " ,L")) != ')') {
        if (array->axes == TC_MAX_AXES ||
            !(text = tc_parse_unsigned(text, end, &array->shape[array->axes++]))) {
            return false;
        }
    }
    return true;
}

static bool parse_npy_header(const char *header, tc_array *array, tc_status *status) {
    const char *order = npy_entry(header, "fortran_order");
    *array = (tc_array){.fortran_order = strncmp(order, "True", 4) == 0};
    return read_npy_type(npy_entry(header, "descr"), &array->element, status) &&
           (((array->fortran_order || strncmp(order, "False", 5) == 0) &&
             read_npy_shape(npy_entry(header, "shape"), array)) ||
            tc_fail(status, TC_INVALID_FILE, "the .npy header is damaged"));
}

bool tc_read_npy_header(tc_input *input, tc_array *array, tc_status *status) {
    char start[NPY_MAGIC_BYTES + NPY_VERSION_BYTES];
    if (!take(input, start, sizeof start, status)) {
        return false;
    }
    char version = start[NPY_MAGIC_BYTES];
    if (memcmp(start, TC_NPY_MAGIC, NPY_MAGIC_BYTES) != 0 || version < 1 || version > 3) {
        return tc_fail(status, TC_INVALID_FILE, "the file does not start as an .npy file does");
    }
    uint32_t size = 0;
    if (!take(input, &size, version == 1 ? sizeof(uint16_t) : sizeof size, status)) {
        return false;
    }
    size = le32toh(size);
    if (size > MAX_NPY_HEADER_BYTES) {
        return tc_fail(status, TC_INVALID_FILE, "the .npy header is too long for a plain array");
    }
    char *header = calloc(size + 1, 1);
    bool read = (header || tc_fail_memory(status)) && take(input, header, size, status) &&
                parse_npy_header(header, array, status);
    free(header);
    return read;
}

size_t tc_npy_axes(const char *head, size_t size) {
    tc_memory_source source = tc_source_of_memory(head, size);
    tc_input input = {.source = &source.source};
    tc_array array;
    tc_status ignored;
    bool read = tc_read_npy_header(&input, &array, &ignored);
    tc_input_free(&input);
    return read ? array.axes : 0;
}

bool tc_open_npy(tc_reader *reader, tc_status *status) {
    tc_array array;
    return tc_read_npy_header(reader->stream.input, &array, status) &&
           tc_open_array(reader, &array, status);
}

bool tc_open_idx(tc_reader *reader, tc_status *status) {
    static const tc_dtype ELEMENTS[] = {
        [0x08] = {'u', 1, true}, [0x09] = {'i', 1, true}, [0x0B] = {'i', 2, true},
        [0x0C] = {'i', 4, true}, [0x0D] = {'f', 4, true}, [0x0E] = {'f', 8, true},
    };
    unsigned char magic[4];
    if (!take(reader->stream.input, magic, sizeof magic, status)) {
        return false;
    }
    if (magic[0] || magic[1] || magic[2] >= sizeof ELEMENTS / sizeof *ELEMENTS ||
        !ELEMENTS[magic[2]].kind || magic[3] > TC_MAX_AXES) {
        return tc_fail(status, TC_INVALID_FILE, "the file does not start as an IDX file does");
    }
    tc_array array = {.element = ELEMENTS[magic[2]], .axes = magic[3]};
    for (size_t axis = 0; axis < array.axes; axis++) {
        uint32_t length;
        if (!take(reader->stream.input, &length, sizeof length, status)) {
            return false;
        }
        array.shape[axis] = be32toh(length);
    }
    return tc_open_array(reader, &array, status);
}

static tc_dtype element_of(tc_format format) {
    switch (format) {
    case TC_FORMAT_BVECS:
    case TC_FORMAT_U8BIN:
        return (tc_dtype){'u', 1, false};
    case TC_FORMAT_I8BIN:
        return (tc_dtype){'i', 1, false};
    case TC_FORMAT_IVECS:
        return (tc_dtype){'i', 4, false};
    default:
        return TC_LITTLE_FLOAT;
    }
}

bool tc_open_bin(tc_reader *reader, tc_status *status) {
    uint32_t shape[2];
    return take(reader->stream.input, shape, sizeof shape, status) &&
           tc_open_array(reader,
                         &(tc_array){element_of(reader->detected.format),
                                     {le32toh(shape[0]), le32toh(shape[1])},
                                     .axes = 2},
                         status);
}

bool tc_open_vecs(tc_reader *reader, tc_status *status) {
    const char *head;
    uint32_t dim;
    size_t size = tc_input_peek(reader->stream.input, sizeof dim, &head);
    if (size == 0) {
        return tc_input_ended_well(reader->stream.input, status);
    }
    if (size < sizeof dim) {
        tc_input_truncated(reader->stream.input, "its first row", status);
        return false;
    }
    memcpy(&dim, head, sizeof dim);
    tc_array array = {
        element_of(reader->detected.format), {0, le32toh(dim)}, .axes = 2, .counted_rows = true};
    return tc_open_array(reader, &array, status);
}
