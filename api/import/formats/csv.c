/* Delimited text as records, and the detection of its delimiter. */
#include <csv.h>
#include <stdlib.h>

#include "api/import/formats/formats.h"
#include "api/import/table/table.h"

enum { RECORDS_TRIED = 200, FIELD_GROWTH_BYTES = 1 << 16 };

/* On a tie the first wins: "1,5;2,5" has decimal commas more often than it has a field "5;2". The
 * colon stands for "::", as in the older files of MovieLens. */
static const char DELIMITERS[] = "\t;,:| ";

typedef struct {
    tc_record_source records;
    tc_input *input;
    char delimiter;
    bool doubled, quotes;
    size_t max_bytes;
    tc_buffer cells;
    tc_buffer unquoted; /* the text of the cells that came through libcsv, one after another */
    struct csv_parser parser;
    bool record_ended;
} csv_records;
_Static_assert(offsetof(csv_records, records) == 0, "a source is cast to it");

static size_t cell_count(const csv_records *self) {
    return self->cells.size / sizeof(tc_cell);
}

/* One cell past the limit is kept, to show that there were too many. */
static void add_cell(csv_records *self, tc_cell cell) {
    tc_cell *slot =
        cell_count(self) <= TC_MAX_COLUMNS ? tc_buffer_extend(&self->cells, sizeof cell) : NULL;
    if (slot) {
        *slot = cell;
    }
}

/* Columns that are lined up with spaces may have several between them. */
static void add_field(csv_records *self, const char *text, size_t length) {
    if (length > 0 || self->delimiter != ' ') {
        add_cell(self, tc_cell_trimmed(text, length));
    }
}

/* Most lines have no quoted field, and splitting them in place is several times as fast. */
static void split(csv_records *self, const char *line, size_t length) {
    const char *field = line;
    for (const char *at = line; at < line + length; at++) {
        if (*at == self->delimiter && (!self->doubled || at[1] == *at)) {
            add_field(self, field, (size_t)(at - field));
            at += self->doubled;
            field = at + 1;
        }
    }
    add_field(self, field, (size_t)(line + length - field));
}

static bool has_quoted_field(const csv_records *self, const char *line) {
    for (const char *quote = line; self->quotes && (quote = strchr(quote, '"')); quote++) {
        const char *before = quote;
        while (before > line && before[-1] == ' ' && self->delimiter != ' ') {
            before--;
        }
        if (before == line || before[-1] == self->delimiter) {
            return true;
        }
    }
    return false;
}

static void on_field(void *text, size_t length, void *context) {
    csv_records *self = context;
    if (length > 0 || self->delimiter != ' ') {
        tc_cell cell = tc_cell_trimmed(length > 0 ? text : "", length);
        tc_buffer_append(&self->unquoted, cell.text, cell.length);
        add_cell(self, cell);
    }
}

static void on_record_end(int terminator, void *context) {
    (void)terminator;
    ((csv_records *)context)->record_ended = true;
}

static bool parse(csv_records *self, const char *bytes, size_t size) {
    return csv_parse(&self->parser, bytes, size, on_field, on_record_end, self) == size;
}

static void reset_parser(csv_records *self) {
    csv_free(&self->parser);
    csv_init(&self->parser, CSV_STRICT);
    csv_set_delim(&self->parser, (unsigned char)self->delimiter);
    csv_set_blk_size(&self->parser, FIELD_GROWTH_BYTES);
}

static tc_read_result read_line(csv_records *self, size_t limit, char **line, size_t *length,
                                tc_status *status) {
    tc_read_result result = tc_input_line(self->input, limit, line, length, status);
    return result == TC_READ_OK && !tc_check_decoded(*line, *length, status) ? TC_READ_BAD : result;
}

/* A fault after the first line of a record ends the import, since there is no telling where the
 * next record starts. */
static tc_read_result parse_quoted(csv_records *self, char *line, size_t length,
                                   tc_status *status) {
    tc_buffer_truncate(&self->unquoted, 0);
    self->record_ended = false;
    for (size_t before = 0; !self->record_ended; before += length + 1) {
        tc_read_result result =
            before == 0 ? TC_READ_OK : read_line(self, self->max_bytes, &line, &length, status);
        if (result == TC_READ_END || (result == TC_READ_OK && before + length > self->max_bytes)) {
            return tc_result_failed(status,
                                    "a quoted field %s: the file is truncated, or its quotation "
                                    "marks are plain text (--quotes=false)",
                                    result == TC_READ_END ? "is never closed"
                                                          : "runs past the limit for a row");
        }
        if (result != TC_READ_OK) {
            return TC_READ_FAILED;
        }
        if (!parse(self, line, length) || !parse(self, "\n", 1)) {
            reset_parser(self);
            tc_status_set(status, TC_INVALID_FILE,
                          "field %zu has a stray quotation mark: double it, or if the file quotes "
                          "no field, use --quotes=false",
                          cell_count(self) + 1);
            return before == 0 ? TC_READ_BAD : TC_READ_FAILED;
        }
    }
    const char *text = self->unquoted.bytes ? self->unquoted.bytes : "";
    tc_cell *cells = (tc_cell *)self->cells.bytes;
    for (size_t i = 0; !self->unquoted.failed && i < cell_count(self); i++) {
        cells[i].text = text;
        text += cells[i].length;
    }
    return TC_READ_OK;
}

static tc_read_result read_record(csv_records *self, tc_record *record, tc_status *status) {
    char *line;
    size_t length;
    tc_buffer_truncate(&self->cells, 0);
    tc_read_result result = read_line(self, self->max_bytes, &line, &length, status);
    *record = (tc_record){.line = self->input->line};
    if (result != TC_READ_OK) {
        return result;
    }
    if (has_quoted_field(self, line)) {
        result = parse_quoted(self, line, length, status);
    } else {
        split(self, line, length);
    }
    if (self->cells.failed || self->unquoted.failed) {
        tc_fail_memory(status);
        return TC_READ_FAILED;
    }
    if (result == TC_READ_OK && cell_count(self) > TC_MAX_COLUMNS) {
        return tc_result_bad(status, "the row has more than %d fields", TC_MAX_COLUMNS);
    }
    record->cells = (const tc_cell *)self->cells.bytes;
    record->count = cell_count(self);
    return result;
}

static tc_read_result next_record(tc_record_source *records, tc_record *record, tc_status *status) {
    tc_read_result result;
    do {
        result = read_record((csv_records *)records, record, status);
    } while (result == TC_READ_OK && tc_record_width(record) == 0);
    return result;
}

static void close_records(tc_record_source *records) {
    csv_records *self = (csv_records *)records;
    csv_free(&self->parser);
    tc_buffer_free(&self->cells);
    tc_buffer_free(&self->unquoted);
}

static void open_records(csv_records *self, tc_input *input, char delimiter,
                         const tc_import_options *options) {
    bool doubled = delimiter == ':' && !options->delimiter;
    *self = (csv_records){
        .records = {next_record, close_records, "line"},
        .input = input,
        .delimiter = delimiter,
        .doubled = doubled,
        .quotes = options->quotes && !doubled,
        .max_bytes = options->max_row_bytes < UINT32_MAX ? options->max_row_bytes : UINT32_MAX,
    };
    reset_parser(self);
}

static size_t count_numbers(const tc_record *record) {
    size_t numbers = 0;
    for (size_t i = 0; i < record->count; i++) {
        numbers += tc_shape_is_numeric(tc_cell_shape(record->cells[i]));
    }
    return numbers;
}

/* The largest share of the first records that `delimiter` splits into one number of fields. */
static double rate_delimiter(char delimiter, const char *head, size_t size,
                             const tc_import_options *options) {
    tc_memory_source source = tc_source_of_memory(head, size);
    tc_input input = {.source = &source.source};
    csv_records trial;
    open_records(&trial, &input, delimiter, options);
    size_t widths[RECORDS_TRIED], count = 0, max_alike = 0;
    tc_record record;
    tc_status ignored;
    for (tc_read_result result;
         count < RECORDS_TRIED &&
         (result = next_record(&trial.records, &record, &ignored)) != TC_READ_END &&
         result != TC_READ_FAILED;) {
        /* Spaces delimit only numbers, or any sentence would be a row. */
        bool splits =
            result == TC_READ_OK && (delimiter != ' ' || count_numbers(&record) * 2 > record.count);
        widths[count++] = splits ? record.count : 1;
    }
    close_records(&trial.records);
    tc_input_free(&input);
    for (size_t i = 0; i < count; i++) {
        size_t alike = 0;
        for (size_t j = i; widths[i] > 1 && j < count; j++) {
            alike += widths[j] == widths[i];
        }
        max_alike = alike > max_alike ? alike : max_alike;
    }
    return count > 0 ? (double)max_alike / (double)count : 0;
}

bool tc_starts_with_quoted_names(const char *text, const char *end) {
    for (size_t names = 1; text < end && *text == '"'; names++) {
        const char *close = memchr(text + 1, '"', (size_t)(end - text - 1));
        if (!close || close + 1 == end || close[1] != ' ') {
            return close && close + 1 < end && close[1] == '\n' && names > 1;
        }
        text = close + 2;
    }
    return false;
}

static bool detect_delimiter(tc_reader *reader, char *delimiter, tc_status *status) {
    const char *head;
    size_t size;
    if (!tc_reader_head(reader, &head, &size, status)) {
        return false;
    }
    if (tc_starts_with_quoted_names(head, head + size)) {
        *delimiter = ' ';
        return true;
    }
    double best = 0;
    *delimiter = ',';
    for (const char *candidate = DELIMITERS; *candidate; candidate++) {
        double rating = memchr(head, *candidate, size)
                            ? rate_delimiter(*candidate, head, size, &reader->options)
                            : 0;
        /* A later delimiter must be clearly better: a title with a comma in it is not enough. */
        if (rating > best * 1.5 && rating > 0.25) {
            best = rating;
            *delimiter = *candidate;
        }
    }
    return true;
}

/* Excel takes its delimiter from a first line such as "sep=;". */
static char take_declared_delimiter(tc_input *input) {
    const char *head;
    size_t size = strlen("sep=;\n");
    if (tc_input_peek(input, size, &head) < size || memcmp(head, "sep=", 4) != 0 ||
        head[5] != '\n' || (signed char)head[4] < '\t') {
        return 0;
    }
    tc_input_skip(input, size);
    input->line++;
    return head[4];
}

bool tc_open_csv(tc_reader *reader, tc_status *status) {
    const tc_import_options *options = &reader->options;
    char delimiter = take_declared_delimiter(reader->stream.input);
    if (options->delimiter) {
        delimiter = options->delimiter;
    } else if (!delimiter && options->format == TC_FORMAT_TSV) {
        delimiter = '\t';
    }
    csv_records *self = tc_arena_alloc(&reader->arena, 1, sizeof *self, status);
    if (!self || (!delimiter && !detect_delimiter(reader, &delimiter, status))) {
        return false;
    }
    reader->detected.format = delimiter == '\t' ? TC_FORMAT_TSV : TC_FORMAT_CSV;
    reader->detected.delimiter = delimiter;
    open_records(self, reader->stream.input, delimiter, options);
    reader->detected.delimiter_doubled = self->doubled;
    return tc_open_table(reader, &self->records, status);
}
