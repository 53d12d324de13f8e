/* The format of a file, from its content. Its name counts only where the content cannot tell. */
#include <ctype.h>
#include <endian.h>

#include "api/import/formats/formats.h"
#include "api/import/formats/json_wrapper.h"
#include "api/import/formats/members.h"
#include "api/import/formats/sniff.h"
#include "api/import/formats/unreadable.h"
#include "core/limits.h"

enum { MAGIC_BYTES = 512, VECS_CHECKED = 3 };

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

/* These have no magic number. */
static int format_of_extension(const char *name) {
    static const tc_format FORMATS[] = {TC_FORMAT_FVECS, TC_FORMAT_BVECS, TC_FORMAT_IVECS,
                                        TC_FORMAT_FBIN,  TC_FORMAT_U8BIN, TC_FORMAT_I8BIN};
    for (size_t i = 0; i < sizeof FORMATS / sizeof *FORMATS; i++) {
        if (tc_has_extension(name, tc_format_names[FORMATS[i]])) {
            return (int)FORMATS[i];
        }
    }
    return TC_DETECT;
}

static int vecs_format(tc_input *input) {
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

static bool starts_with_magic(tc_input *input, const char *magic) {
    const char *head;
    size_t size = tc_input_peek(input, strlen(magic), &head);
    return tc_starts_with(head, head + size, magic);
}

static bool is_idx(tc_input *input) {
    const char *head;
    return tc_input_peek(input, 4, &head) == 4 && !head[0] && !head[1] && head[2] >= 0x08 &&
           head[2] <= 0x0E && head[3];
}

/* Leaves TC_DETECT in `*format` if the file may be text. */
static bool detect_binary(tc_reader *reader, int *format, tc_status *status) {
    tc_input *input = reader->stream.input;
    *format = starts_with_magic(input, TC_NPY_MAGIC) ? TC_FORMAT_NPY
              : starts_with_magic(input, TC_FASTTEXT_MAGIC)
                  ? TC_FORMAT_FASTTEXT
                  : format_of_extension(reader->options.filename);
    if (*format != TC_DETECT) {
        return true;
    }
    *format = is_idx(input)                       ? TC_FORMAT_IDX
              : tc_looks_like_binary_words(input) ? TC_FORMAT_WORD2VEC
                                                  : vecs_format(input);
    return tc_check_readable(reader, status);
}

/* TC_DETECT unless an object or an array starts the text, or follows a line of comment. */
static int json_format(const char *text, const char *end) {
    if (tc_starts_with(text, end, "//") || tc_starts_with(text, end, "```")) {
        text = tc_past_space(tc_line_end(text, end), end);
    }
    if (text == end || (*text != '{' && *text != '[')) {
        return TC_DETECT;
    }
    const char *inner = tc_past_space(text + 1, end), *last = tc_line_end(text, end) - 1;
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
    const char *second = tc_past_space(last + 1, end);
    bool one_a_line = *last == '}' || (second < end && *second == '{');
    return one_a_line ? TC_FORMAT_NDJSON : TC_FORMAT_JSON;
}

/* An array is often one line as long as the file, so it is known without waiting for a line. */
static bool starts_json_array(tc_reader *reader) {
    const char *head;
    size_t size = tc_input_peek(reader->stream.input, MAGIC_BYTES, &head);
    const char *end = head + size, *first = tc_past_space(head, end);
    return tc_starts_with(first, end, "[") ? json_format(first, end) == TC_FORMAT_JSON
                                           : tc_find_wrapper(reader).depth > 0;
}

static bool has_table_flags(const tc_import_options *options) {
    return options->id || options->text || options->feature || options->value || options->columns ||
           options->strings || options->delimiter || options->header == 1 || options->transpose ||
           options->layout != TC_DETECT || options->decimal != TC_DETECT || options->payloads_only;
}

static tc_format text_format(const tc_import_options *options, const char *text, const char *end) {
    const char *name = options->filename;
    int format = json_format(tc_past_space(text, end), end);
    if (format == TC_DETECT && !has_table_flags(options)) {
        format = tc_words_format(text, end);
    }
    bool document = tc_has_extension(name, "md rst") ||
                    (tc_has_extension(name, "txt") && !options->payloads_only &&
                     !tc_starts_with_quoted_names(text, end) && tc_looks_like_prose(text, end));
    return format != TC_DETECT                                ? (tc_format)format
           : tc_starts_with_word(text, end, "%%MatrixMarket") ? TC_FORMAT_MTX
           : tc_looks_like_arff(text, end)                    ? TC_FORMAT_ARFF
           : tc_looks_like_pg_dump(text, end)                 ? TC_FORMAT_PG_DUMP
           : tc_has_extension(name, "jsonl ndjson")           ? TC_FORMAT_NDJSON
           : tc_looks_like_svmlight(text, end)                ? TC_FORMAT_SVMLIGHT
           : document                                         ? TC_FORMAT_TEXT
                                                              : TC_FORMAT_CSV;
}

static bool detect_text(tc_reader *reader, int *format, tc_status *status) {
    const char *text;
    size_t size;
    if (starts_json_array(reader)) {
        *format = TC_FORMAT_JSON;
        return true;
    }
    if (!tc_reader_head(reader, &text, &size, status)) {
        return false;
    }
    reader->place = (tc_place){0};
    *format = (int)text_format(&reader->options, text, text + size);
    return true;
}

static bool refuse_binary(tc_reader *reader, tc_status *status) {
    const char *head;
    size_t size = tc_input_peek(reader->stream.input, MAGIC_BYTES, &head), controls = 0;
    for (size_t i = 0; i < size; i++) {
        controls += (unsigned char)head[i] < '\t';
    }
    return controls < 2 ||
           ((size == MAGIC_BYTES || tc_input_ended_well(reader->stream.decoder.from, status)) &&
            tc_fail(status, TC_INVALID_FILE,
                    "the file is not text, and its format cannot be told: name it with --format, "
                    "such as --format fbin for floats after their shape"));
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

/* word2vec and fastText each name a text and a binary format. */
static bool is_text(tc_input *input, int *format) {
    if (*format == TC_FORMAT_FASTTEXT && !starts_with_magic(input, TC_FASTTEXT_MAGIC)) {
        *format = TC_FORMAT_WORD2VEC;
    }
    return *format == TC_FORMAT_WORD2VEC
               ? !tc_looks_like_binary_words(input)
               : *format == TC_DETECT || tc_format_is_textual((tc_format)*format);
}

bool tc_detect_format(tc_reader *reader, tc_status *status) {
    int format = reader->options.format;
    bool archive = format == TC_FORMAT_TAR || format == TC_FORMAT_ZIP || format == TC_FORMAT_NPZ ||
                   tc_packing_has_files(tc_packing_of(reader->stream.input));
    if ((archive && !tc_open_archive(reader, &format, status)) ||
        (format == TC_DETECT && !detect_binary(reader, &format, status))) {
        return false;
    }
    if (is_text(reader->stream.input, &format) &&
        !(tc_stream_decode(&reader->stream, reader->options.encoding, status) &&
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
