/* A model of fastText (Bojanowski et al., 2017). It stores no word vectors. That of a word is the
 * mean of rows of the input matrix: its own, and one for each of its character n-grams, which are
 * hashed to the rows after those of the words. So the words and the matrix are copied to files. */
#include <endian.h>

#include "api/import/formats/array.h"
#include "api/import/formats/formats.h"
#include "api/import/formats/sniff.h"
#include "api/import/io/scratch.h"
#include "core/limits.h"

enum {
    MAX_WORD_BYTES = 1 << 16,
    MAX_NGRAM = 64,
    FIRST_VERSION = 11,
    LAST_VERSION = 12,
    SUPERVISED = 3
};

/* The start of the file, in little-endian order. */
typedef struct {
    uint32_t magic, version;
    uint32_t dim, window, epochs, min_count, negatives, word_ngrams, loss, model;
    uint32_t buckets, min_ngram, max_ngram, update_rate;
    double sampling;
    uint32_t entries, words, labels;
    uint64_t tokens, pruned; /* `pruned` is -1 unless the model is quantised */
} __attribute__((packed)) model_header;

typedef struct {
    uint8_t quantised;
    uint64_t rows, columns;
} __attribute__((packed)) matrix_header;

typedef struct {
    uint32_t dim, entries, words, buckets, min_ngram, max_ngram;
    FILE *dictionary; /* each word, after its length */
    FILE *matrix;
    char word[MAX_WORD_BYTES + 2]; /* between '<' and '>' */
    char *row_bytes;
    float *row;
} fasttext_reader;

static bool fail_damaged(tc_status *status) {
    return tc_fail(status, TC_INVALID_FILE, "the fastText model is damaged");
}

static bool fail_quantised(tc_status *status) {
    return tc_fail(
        status, TC_INVALID_FILE,
        "the fastText model is quantised: load the .bin or the .vec that it was made from");
}

/* An entry is a word, a NUL, a count of 8 bytes and a type of 1. The labels follow the words. */
static bool copy_dictionary(fasttext_reader *self, tc_input *input, tc_status *status) {
    for (uint32_t i = 0; i < self->entries; i++) {
        const char *bytes;
        size_t size = tc_input_peek(input, MAX_WORD_BYTES, &bytes), length = strnlen(bytes, size);
        if (length == MAX_WORD_BYTES) {
            return fail_damaged(status);
        }
        if (!(fwrite(&length, sizeof length, 1, self->dictionary) == 1 ||
              tc_fail_scratch(status)) ||
            !tc_scratch_copy(self->dictionary, input, length, "its words", status) ||
            !tc_scratch_copy(NULL, input, 1 + 8 + 1, "its words", status)) {
            return false;
        }
    }
    return fseek(self->dictionary, 0, SEEK_SET) == 0 || tc_fail_scratch(status);
}

/* With no `file`, it passes over a matrix of any number of rows. */
static bool copy_matrix(const fasttext_reader *self, tc_input *input, FILE *file,
                        tc_status *status) {
    matrix_header header;
    if (!tc_input_take(input, &header, sizeof header, "its matrix", status)) {
        return false;
    }
    uint64_t rows = le64toh(header.rows);
    if (file && header.quantised) {
        return fail_quantised(status);
    }
    bool fits = le64toh(header.columns) == self->dim &&
                (file ? rows == (uint64_t)self->words + self->buckets : rows <= UINT32_MAX);
    return (fits || fail_damaged(status)) &&
           tc_scratch_copy(file, input, rows * self->dim * sizeof(float), "its matrix", status);
}

static tc_read_result scan(tc_reader *reader, tc_status *status) {
    fasttext_reader *self = reader->state;
    tc_input *input = reader->stream.input;
    const char *directory = reader->options.scratch_directory;
    return (self->dictionary = tc_scratch_open(directory, status)) &&
                   (self->matrix = tc_scratch_open(directory, status)) &&
                   copy_dictionary(self, input, status) &&
                   copy_matrix(self, input, self->matrix, status) &&
                   copy_matrix(self, input, NULL, status)
               ? tc_reader_expect_end(reader, status)
               : TC_READ_FAILED;
}

static bool add_row(fasttext_reader *self, uint64_t row, float *sum, tc_status *status) {
    size_t size = self->dim * sizeof(float);
    if (!tc_scratch_read(self->matrix, row * size, self->row_bytes, size, status)) {
        return false;
    }
    tc_dtype_floats(self->row_bytes, TC_LITTLE_FLOAT, self->dim, self->row);
    for (uint32_t i = 0; i < self->dim; i++) {
        sum[i] += self->row[i];
    }
    return true;
}

static bool continues_character(char byte) {
    return (byte & 0xC0) == 0x80;
}

/* The hash is FNV-1a of the bytes taken as signed. A lone '<' or '>' is no n-gram. */
static bool add_ngrams(fasttext_reader *self, size_t length, float *sum, size_t *count,
                       tc_status *status) {
    const char *word = self->word;
    for (size_t start = 0; start < length; start++) {
        uint32_t hash = UINT32_C(2166136261);
        size_t end = start;
        for (uint32_t n = 1;
             !continues_character(word[start]) && end < length && n <= self->max_ngram; n++) {
            do {
                hash = (hash ^ (uint32_t)(int32_t)(int8_t)word[end++]) * UINT32_C(16777619);
            } while (end < length && continues_character(word[end]));
            if (n < self->min_ngram || (n == 1 && (start == 0 || end == length))) {
                continue;
            }
            if (!add_row(self, (uint64_t)self->words + hash % self->buckets, sum, status)) {
                return false;
            }
            ++*count;
        }
    }
    return true;
}

static tc_read_result next_word(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                tc_row *row, tc_status *status) {
    (void)settings;
    fasttext_reader *self = reader->state;
    if (reader->rows == self->words) {
        return TC_READ_END;
    }
    reader->place = (tc_place){.unit = "row", .number = reader->rows};
    size_t length, count = 1;
    if (fread(&length, sizeof length, 1, self->dictionary) != 1 ||
        fread(self->word + 1, 1, length, self->dictionary) != length) {
        tc_scratch_set_error(status);
        return TC_READ_FAILED;
    }
    self->word[0] = '<';
    self->word[length + 1] = '>';
    float *values = tc_point_make_dense(&row->point, self->dim, arena, status);
    if (!values || !(row->point.id = tc_arena_copy(arena, self->word + 1, length, status))) {
        return TC_READ_FAILED;
    }
    memset(values, 0, self->dim * sizeof *values);
    /* The end of a sentence has no n-grams, and a word too long for an id needs none. */
    bool has_ngrams =
        self->buckets > 0 && length <= TC_MAX_ID_BYTES && strcmp(row->point.id, "</s>") != 0;
    if (!add_row(self, reader->rows, values, status) ||
        (has_ngrams && !add_ngrams(self, length + 2, values, &count, status))) {
        return TC_READ_FAILED;
    }
    for (uint32_t i = 0; i < self->dim; i++) {
        values[i] *= (float)(1.0 / (double)count);
    }
    return TC_READ_OK;
}

static void close_fasttext(void *state) {
    fasttext_reader *self = state;
    tc_scratch_close(self->dictionary);
    tc_scratch_close(self->matrix);
}

bool tc_open_fasttext(tc_reader *reader, tc_status *status) {
    fasttext_reader *self = tc_reader_make_state(reader, sizeof *self, close_fasttext, status);
    model_header header;
    if (!self ||
        !tc_input_take(reader->stream.input, &header, sizeof header, "its header", status)) {
        return false;
    }
    uint32_t version = le32toh(header.version);
    if (version < FIRST_VERSION || version > LAST_VERSION) {
        return tc_fail(status, TC_INVALID_FILE, "the fastText model has version %u: load its .vec",
                       version);
    }
    self->dim = le32toh(header.dim);
    self->entries = le32toh(header.entries);
    self->words = le32toh(header.words);
    self->buckets = le32toh(header.buckets);
    self->min_ngram = le32toh(header.min_ngram);
    /* Classifiers of the first version used no n-grams, whatever their header says. */
    self->max_ngram = version == FIRST_VERSION && le32toh(header.model) == SUPERVISED
                          ? 0
                          : le32toh(header.max_ngram);
    if (header.pruned != UINT64_MAX) {
        return fail_quantised(status);
    }
    if (self->dim == 0 || self->dim > TC_MAX_DIM || self->words > self->entries ||
        self->max_ngram > MAX_NGRAM) {
        return fail_damaged(status);
    }
    reader->scan = scan;
    reader->next = next_word;
    return tc_describe_words(reader, self->dim, status) &&
           (self->row_bytes = tc_arena_alloc(&reader->arena, self->dim, sizeof(float), status)) &&
           (self->row = tc_arena_alloc(&reader->arena, self->dim, sizeof(float), status));
}
