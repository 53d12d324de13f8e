/* The format of a file, from its content. Its name counts only where the content cannot tell. */
#include <ctype.h>
#include <endian.h>
#include <string.h>
#include <strings.h>

#include "api/import/formats/formats.h"
#include "api/import/io/json_rows.h"
#include "api/json/number.h"
#include "core/limits.h"

enum { MAGIC_BYTES = 512, TAR_MAGIC_OFFSET = 257, VECS_CHECKED = 3, LINES_CHECKED = 50 };

static const struct {
    const char *magic, *advice;
} UNREADABLE[] = {
    {"PK\x03\x04", "a zip archive, such as .xlsx or .npz: unzip it, or save it as CSV"},
    {"\xd0\xcf\x11\xe0", "an Office file: save it as CSV"},
    {"PAR1\x15", "Parquet: save it as CSV, NDJSON or .npy"},
    {"\x89HDF", "HDF5: save the array as .npy"},
    {"%%MatrixMarket", "a Matrix Market file: save the matrix as svmlight or .npy"},
    {"%PDF-", "a PDF: extract its text first"},
    {"BZh91AY", "compressed with bzip2: pipe it in through bzcat"},
    {"\xfd\x37zXZ", "compressed with xz: pipe it in through xzcat"},
    {"\x28\xb5\x2f\xfd", "compressed with zstd: pipe it in through zstdcat"},
};

static bool starts_with(const char *text, size_t size, const char *prefix) {
    return size >= strlen(prefix) && memcmp(text, prefix, strlen(prefix)) == 0;
}

/* With or without a ".gz" after it. */
static bool has_extension(const char *name, const char *extension) {
    size_t length = name ? strlen(name) : 0, wanted = strlen(extension);
    if (length > 3 && strcasecmp(name + length - 3, ".gz") == 0) {
        length -= 3;
    }
    return length > wanted && name[length - wanted - 1] == '.' &&
           strncasecmp(name + length - wanted, extension, wanted) == 0;
}

static uint32_t word_at(const char *bytes) {
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return le32toh(word);
}

/* Whether the first vectors all start with the same length, given values of `width` bytes. */
static bool repeats_length(tc_input *input, uint32_t dim, size_t width) {
    const char *bytes;
    size_t stride = sizeof dim + dim * width;
    size_t size = tc_input_peek(input, stride * VECS_CHECKED, &bytes);
    for (size_t at = stride; at + sizeof dim <= size; at += stride) {
        if (word_at(bytes + at) != dim) {
            return false;
        }
    }
    return size == stride || size >= stride + sizeof dim;
}

/* Small integers, read as floats, would all be denormal. */
static bool holds_integers(tc_input *input, uint32_t dim) {
    const char *bytes;
    tc_input_peek(input, sizeof dim * (dim + 1), &bytes);
    uint32_t all = 0;
    for (uint32_t i = 1; i <= dim; i++) {
        all |= word_at(bytes + sizeof dim * i);
    }
    return all != 0 && all < UINT32_C(1) << 23;
}

static int vecs_format(tc_reader *reader) {
    static const tc_format VECS[] = {TC_FORMAT_FVECS, TC_FORMAT_BVECS, TC_FORMAT_IVECS};
    for (size_t i = 0; i < sizeof VECS / sizeof *VECS; i++) {
        if (has_extension(reader->options.filename, tc_format_names[VECS[i]])) {
            return (int)VECS[i];
        }
    }
    tc_input *input = reader->stream.input;
    const char *head;
    uint32_t dim = tc_input_peek(input, sizeof dim, &head) == sizeof dim ? word_at(head) : 0;
    if (dim == 0 || dim > TC_MAX_DIM) {
        return TC_DETECT;
    }
    bool words = repeats_length(input, dim, sizeof(float)), bytes = repeats_length(input, dim, 1);
    if (words == bytes) {
        return TC_DETECT;
    }
    return bytes ? TC_FORMAT_BVECS : holds_integers(input, dim) ? TC_FORMAT_IVECS : TC_FORMAT_FVECS;
}

/* Leaves `*format` alone if the file may be text. */
static bool detect_binary(tc_reader *reader, int *format, tc_status *status) {
    const char *head;
    size_t size = tc_input_peek(reader->stream.input, MAGIC_BYTES, &head);
    if (starts_with(head, size, "\x93NUMPY")) {
        *format = TC_FORMAT_NPY;
    } else if (size == MAGIC_BYTES && memcmp(head + TAR_MAGIC_OFFSET, "ustar", 5) == 0 &&
               memchr(head, '\0', size)) {
        *format = TC_FORMAT_TAR;
    } else if (size >= 4 && !head[0] && !head[1] && head[2] >= 0x08 && head[2] <= 0x0E && head[3]) {
        *format = TC_FORMAT_IDX;
    } else {
        for (size_t i = 0; i < sizeof UNREADABLE / sizeof *UNREADABLE; i++) {
            if (starts_with(head, size, UNREADABLE[i].magic)) {
                return tc_fail(status, TC_INVALID_FILE, "the file is %s", UNREADABLE[i].advice);
            }
        }
        *format = vecs_format(reader);
    }
    return true;
}

static const char *past_space(const char *text, const char *end) {
    while (text < end && isspace((unsigned char)*text)) {
        text++;
    }
    return text;
}

static const char *line_end(const char *text, const char *end) {
    const char *newline = memchr(text, '\n', (size_t)(end - text));
    return newline ? newline : end;
}

/* How many of the words after the first are "index:value"; -1 if one is not. */
static long count_pairs(const char *line, const char *end) {
    long pairs = 0;
    while (line < end && !isspace((unsigned char)*line)) {
        line++;
    }
    while ((line = past_space(line, end)) < end && *line != '#') {
        uint64_t index;
        double value;
        const char *colon = starts_with(line, (size_t)(end - line), "qid:")
                                ? line + strlen("qid")
                                : tc_parse_unsigned(line, end, &index);
        if (!colon || colon == end || *colon != ':' ||
            !(line = tc_parse_double(colon + 1, end, &value))) {
            return -1;
        }
        pairs++;
    }
    return pairs;
}

static bool looks_like_svmlight(const char *text, const char *end) {
    int votes = 0;
    for (int lines = 0; lines < LINES_CHECKED && text < end; lines++) {
        const char *stop = line_end(text, end);
        long pairs = *text == '#' ? 0 : count_pairs(text, stop);
        votes += (pairs > 0) - (pairs < 0);
        text = stop + (stop < end);
    }
    return votes > 0;
}

/* TC_DETECT unless an object or an array starts the text, or follows a line of comment. */
static int json_format(const char *text, const char *end) {
    size_t size = (size_t)(end - text);
    if (starts_with(text, size, "//") || starts_with(text, size, "```")) {
        text = past_space(line_end(text, end), end);
    }
    if (text == end || (*text != '{' && *text != '[')) {
        return TC_DETECT;
    }
    const char *inner = past_space(text + 1, end), *last = line_end(text, end) - 1;
    while (isspace((unsigned char)*last)) {
        last--;
    }
    if (inner == end) {
        return TC_FORMAT_JSON;
    }
    if (*text == '[') {
        if (isdigit((unsigned char)*inner) || *inner == '-') {
            return *last == ']' ? TC_FORMAT_NDJSON : TC_DETECT;
        }
        return strchr("{[\"]", *inner) ? TC_FORMAT_JSON : TC_DETECT;
    }
    if (!strchr("\"'}", *inner)) {
        return TC_DETECT; /* such as a table whose ids are GUIDs in braces */
    }
    const char *second = past_space(last + 1, end);
    bool one_a_line = *last == '}' || (second < end && *second == '{');
    return one_a_line ? TC_FORMAT_NDJSON : TC_FORMAT_JSON;
}

/* An array is often one line as long as the file, so it is known without waiting for a line. */
static bool starts_json_array(tc_input *input) {
    const char *head;
    size_t size = tc_input_peek(input, MAGIC_BYTES, &head);
    const char *first = past_space(head, head + size);
    return tc_json_points_wrapper(head, size) > 0 ||
           (first < head + size && *first == '[' &&
            json_format(first, head + size) == TC_FORMAT_JSON);
}

/* A file named like a document may still be a table: of numbers, or with a delimiter in most lines
 * and no space after it. */
static bool looks_like_prose(const char *text, const char *end) {
    size_t letters = 0, digits = 0, lines = 0, delimited = 0;
    for (; lines < LINES_CHECKED && (text = past_space(text, end)) < end; lines++) {
        bool delimiter = false;
        for (const char *stop = line_end(text, end); text < stop; text++) {
            letters += isalpha((unsigned char)*text) || (signed char)*text < 0;
            digits += isdigit((unsigned char)*text) != 0;
            delimiter |=
                *text == '\t' || (strchr(",;", *text) && text + 1 < stop && text[1] != ' ');
        }
        delimited += delimiter;
    }
    return letters > digits && (lines < 2 || delimited * 2 <= lines);
}

static bool detect_text(tc_reader *reader, int *format, tc_status *status) {
    const char *text;
    size_t size;
    if (starts_json_array(reader->stream.input)) {
        *format = TC_FORMAT_JSON;
        return true;
    }
    if (!tc_reader_head(reader, &text, &size, status)) {
        return false;
    }
    reader->place = (tc_place){0};
    const char *end = text + size, *name = reader->options.filename;
    *format = json_format(past_space(text, end), end);
    if (*format != TC_DETECT) {
        return true;
    }
    if (has_extension(name, "jsonl") || has_extension(name, "ndjson")) {
        *format = TC_FORMAT_NDJSON;
    } else if (looks_like_svmlight(text, end)) {
        *format = TC_FORMAT_SVMLIGHT;
    } else if (has_extension(name, "md") || has_extension(name, "rst") ||
               (has_extension(name, "txt") && !reader->options.payloads_only &&
                !tc_starts_with_quoted_names(text, end) && looks_like_prose(text, end))) {
        *format = TC_FORMAT_TEXT;
    } else {
        *format = TC_FORMAT_CSV;
    }
    return true;
}

static bool refuse_binary(tc_reader *reader, tc_status *status) {
    const char *head;
    size_t size = tc_input_peek(reader->stream.input, MAGIC_BYTES, &head), controls = 0;
    for (size_t i = 0; i < size; i++) {
        controls += (unsigned char)head[i] < '\t';
    }
    return controls < 2 ||
           tc_fail(status, TC_INVALID_FILE,
                   "the file is not text, and its format cannot be told: name it with --format");
}

static bool skip_lines(tc_reader *reader, tc_status *status) {
    tc_input *input = reader->stream.input;
    tc_read_result result = TC_READ_OK;
    while (input->line < reader->options.skip_lines && result != TC_READ_END) {
        char *line;
        size_t length;
        result = tc_input_line(input, reader->options.max_row_bytes, &line, &length, status);
        if (result == TC_READ_FAILED) {
            reader->place = tc_place_line(input->line);
            return false;
        }
    }
    return true;
}

bool tc_detect_format(tc_reader *reader, tc_status *status) {
    int format = reader->options.format;
    if (format == TC_DETECT && !detect_binary(reader, &format, status)) {
        return false;
    }
    bool may_be_text = format == TC_DETECT || tc_format_is_textual((tc_format)format);
    if (may_be_text && !(tc_stream_decode(&reader->stream, reader->options.encoding, status) &&
                         skip_lines(reader, status))) {
        return false;
    }
    if (format == TC_DETECT &&
        !(refuse_binary(reader, status) && detect_text(reader, &format, status))) {
        return false;
    }
    reader->detected.format = (tc_format)format;
    return true;
}
