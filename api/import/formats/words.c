/* Word vectors: a word and its numbers on each line. word2vec, and fastText's .vec, start with the
 * number of words and of dimensions, and GloVe does not. In word2vec's binary form the numbers are
 * floats. Unlike in a table, nothing is quoted, and a word may be anything: a comma, "1.0" or "#".
 */
#include <ctype.h>
#include <inttypes.h>

#include "api/import/cells/shape.h"
#include "api/import/cells/vocabulary.h"
#include "api/import/formats/array.h"
#include "api/import/formats/formats.h"
#include "api/import/formats/sniff.h"
#include "api/json/number.h"
#include "api/utf8.h"
#include "core/limits.h"

enum { COUNT_LINE_BYTES = 48, MAX_WORD_BYTES = 4096 };

typedef struct {
    uint64_t words; /* that the first line counts; UINT64_MAX for GloVe */
    uint32_t dim;
} words_reader;

/* Reads "WORDS DIM", and returns its end, or NULL. */
static const char *parse_counts(const char *text, const char *end, words_reader *counts) {
    uint64_t dim;
    end = tc_line_end(text, end);
    if (!(text = tc_parse_unsigned(text, end, &counts->words)) || text == end || *text != ' ' ||
        !(text = tc_parse_unsigned(text + 1, end, &dim)) || tc_past_space(text, end) != end ||
        dim == 0 || dim > TC_MAX_DIM) {
        return NULL;
    }
    counts->dim = (uint32_t)dim;
    return end;
}

/* Takes the last field off `line` if it is a number and not the only field. A few words have spaces
 * in them, so a line is read from its end. */
static bool pop_number(tc_cell *line, float *value) {
    while (line->length > 0 && line->text[line->length - 1] == ' ') {
        line->length--;
    }
    const char *end = line->text + line->length, *space = memrchr(line->text, ' ', line->length);
    if (!space || tc_parse_float(space + 1, end, value) != end) {
        return false;
    }
    line->length = (uint32_t)(space - line->text);
    return true;
}

/* Leaves the word in `line`. */
static size_t count_numbers(tc_cell *line) {
    size_t count = 0;
    for (float value; pop_number(line, &value);) {
        count++;
    }
    return count;
}

static tc_cell line_at(const char *text, const char *end) {
    return (tc_cell){.text = text, .length = (uint32_t)(tc_line_end(text, end) - text)};
}

static bool is_whole_and_unsigned(const char *field, const char *end) {
    const char *after = field;
    while (after < end && isdigit((unsigned char)*after)) {
        after++;
    }
    return after == end || *after == ' ';
}

/* A table with spaces may look the same, and is better read as one if its rows have titles or
 * repeated ids, or its last column may be a class. */
static bool looks_like_glove(const char *text, const char *end) {
    tc_cell words[TC_LINES_SNIFFED];
    size_t lines = 0, dim = 0, numeric = 0, whole_ends = 0;
    bool marks = false;
    for (; lines < TC_LINES_SNIFFED && (text = tc_past_space(text, end)) < end; lines++) {
        tc_cell line = line_at(text, end), *word = &words[lines];
        *word = line;
        size_t count = count_numbers(word);
        dim = lines == 0 ? count : dim;
        if (count != dim && text + line.length == end) {
            break; /* the file is cut short */
        }
        if (count != dim || dim < 2 || (lines == 0 && memchr(word->text, ' ', word->length))) {
            return false;
        }
        for (size_t earlier = 0; earlier < lines; earlier++) {
            if (tc_cell_compare(words[earlier], *word) == 0) {
                return false;
            }
        }
        text += line.length;
        line = tc_cell_trimmed(line.text, line.length);
        whole_ends += is_whole_and_unsigned((char *)memrchr(line.text, ' ', line.length) + 1,
                                            line.text + line.length);
        numeric += tc_cell_is_number(*word) ||
                   (word->length > 2 && *word->text == '"' && word->text[word->length - 1] == '"');
        marks |= word->length == 1 && ispunct((unsigned char)*word->text);
    }
    return numeric * 2 < lines && (marks || (dim >= TC_EMBEDDING_LENGTH && whole_ends < lines &&
                                             !tc_names_a_row(words[0])));
}

static bool has_words_as_text(const char *after_counts, const char *end, uint32_t dim) {
    tc_cell line = line_at(tc_past_space(after_counts, end), end);
    line.length -= line.length > 0 && line.text[line.length - 1] == '\r';
    return count_numbers(&line) == dim;
}

int tc_words_format(const char *text, const char *end) {
    words_reader counts;
    const char *after = parse_counts(text, end, &counts);
    return after && counts.dim > 1 && has_words_as_text(after, end, counts.dim) ? TC_FORMAT_WORD2VEC
           : looks_like_glove(text, end)                                        ? TC_FORMAT_GLOVE
                                                                                : TC_DETECT;
}

bool tc_looks_like_binary_words(tc_input *input) {
    const char *head;
    size_t size = tc_input_peek(input, COUNT_LINE_BYTES, &head);
    words_reader counts;
    const char *after = parse_counts(head, head + size, &counts);
    if (!after) {
        return false;
    }
    size_t start = (size_t)(after - head);
    size = tc_input_peek(input, start + MAX_WORD_BYTES + 32 * (size_t)counts.dim, &head);
    const char *space = memchr(head + start, ' ', size - start);
    if (!space || has_words_as_text(head + start, head + size, counts.dim)) {
        return false;
    }
    size_t held = (size_t)(head + size - space) - 1, wanted = counts.dim * sizeof(float), odd = 0;
    for (size_t i = 1; i <= held && i <= wanted; i++) {
        odd += !isprint((unsigned char)space[i]) && !isspace((unsigned char)space[i]);
    }
    return odd * 8 > (held < wanted ? held : wanted);
}

static tc_read_result set_word(tc_cell word, tc_arena *arena, tc_point *point, tc_status *status) {
    if (!tc_check_decoded(word.text, word.length, status)) {
        return TC_READ_BAD;
    }
    return (point->id = tc_arena_copy(arena, word.text, word.length, status)) ? TC_READ_OK
                                                                              : TC_READ_FAILED;
}

static tc_read_result next_line(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                tc_row *row, tc_status *status) {
    (void)settings;
    const words_reader *self = reader->state;
    char *text;
    size_t length;
    tc_read_result result = tc_reader_line(reader, &text, &length, status);
    if (self->words != UINT64_MAX && result != TC_READ_FAILED &&
        (result == TC_READ_END) != (reader->rows == self->words)) {
        return tc_result_failed(status,
                                "the file %s %" PRIu64 " words that its first line counts. To load "
                                "it all the same, give --skip-lines 1",
                                result == TC_READ_END ? "is truncated: it has fewer than the"
                                                      : "goes on after the",
                                self->words);
    }
    float *values =
        result == TC_READ_OK ? tc_point_make_dense(&row->point, self->dim, arena, status) : NULL;
    if (!values) {
        return result == TC_READ_OK ? TC_READ_FAILED : result;
    }
    tc_cell word = {.text = text, .length = (uint32_t)length};
    uint32_t count = 0;
    while (count < self->dim && pop_number(&word, &values[self->dim - 1 - count])) {
        count++;
    }
    count += (uint32_t)count_numbers(&word);
    return count == self->dim
               ? set_word(word, arena, &row->point, status)
               : tc_result_bad(status, "expected a word and %u numbers, got %u", self->dim, count);
}

static tc_read_result next_binary(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                  tc_row *row, tc_status *status) {
    (void)settings;
    const words_reader *self = reader->state;
    tc_input *input = reader->stream.input;
    const char *bytes;
    /* word2vec ends each vector with a line break, and gensim does not. */
    tc_input_skip(input, tc_input_peek(input, 1, &bytes) == 1 && *bytes == '\n');
    if (reader->rows == self->words) {
        return tc_reader_expect_end(reader, status);
    }
    reader->place = (tc_place){.unit = "row", .number = reader->rows};
    size_t size = tc_input_peek(input, MAX_WORD_BYTES, &bytes);
    const char *space = memchr(bytes, ' ', size);
    if (!space && size == MAX_WORD_BYTES) {
        return tc_result_failed(status, "the file is damaged: expected a word and a space");
    }
    size_t length = space ? (size_t)(space - bytes) : size;
    size = length + 1 + self->dim * sizeof(float);
    if (tc_input_peek(input, size, &bytes) < size) {
        return tc_input_truncated(input, "this row", status);
    }
    tc_input_skip(input, size);
    float *values = tc_point_make_dense(&row->point, self->dim, arena, status);
    if (!values) {
        return TC_READ_FAILED;
    }
    tc_dtype_floats(bytes + length + 1, TC_LITTLE_FLOAT, self->dim, values);
    if (!tc_is_text(bytes, length)) {
        return tc_result_bad(status, "the word is not UTF-8, as happens where word2vec cuts a long "
                                     "one: --skip-bad-rows leaves out such words");
    }
    return set_word((tc_cell){.text = bytes, .length = (uint32_t)length}, arena, &row->point,
                    status);
}

static bool read_counts(tc_reader *reader, words_reader *self, tc_status *status) {
    const char *head;
    size_t size = tc_input_peek(reader->stream.input, COUNT_LINE_BYTES, &head);
    const char *after = parse_counts(head, head + size, self);
    if (!after || after == head + size) {
        return tc_input_ended_well(reader->stream.input, status) &&
               tc_fail(status, TC_INVALID_FILE,
                       "expected the numbers of words and of dimensions in the first line: for a "
                       "file without them, give --format glove");
    }
    tc_input_skip(reader->stream.input, (size_t)(after + 1 - head));
    reader->stream.input->line++;
    return true;
}

static bool measure_first_line(tc_reader *reader, words_reader *self, tc_status *status) {
    const char *head;
    size_t size;
    if (!tc_reader_head(reader, &head, &size, status)) {
        return false;
    }
    tc_cell line = line_at(tc_past_space(head, head + size), head + size);
    size_t dim = count_numbers(&line);
    *self = (words_reader){UINT64_MAX, (uint32_t)dim};
    reader->place = tc_place_line(reader->stream.input->line + 1);
    return (dim > 0 && dim <= TC_MAX_DIM) ||
           tc_fail(status, TC_INVALID_FILE, "expected a word and 1 to %d numbers", TC_MAX_DIM);
}

bool tc_open_words(tc_reader *reader, tc_status *status) {
    words_reader *self = tc_reader_make_state(reader, sizeof *self, NULL, status);
    if (!self || !(reader->detected.format == TC_FORMAT_GLOVE ? measure_first_line : read_counts)(
                     reader, self, status)) {
        return false;
    }
    reader->next = reader->stream.decoder.from ? next_line : next_binary;
    return tc_describe_words(reader, self->dim, status);
}

bool tc_describe_words(tc_reader *reader, uint32_t dim, tc_status *status) {
    reader->detected.type = TC_TYPE_DENSE;
    reader->detected.dim = dim;
    reader->detected.id = "word";
    if (dim * sizeof(float) > reader->options.max_row_bytes) {
        tc_refuse_long_row(reader->options.max_row_bytes, status);
        return false;
    }
    return !reader->options.payloads_only ||
           tc_fail(status, TC_INVALID_FILE,
                   "expected a table or JSON of payloads, got word vectors");
}
