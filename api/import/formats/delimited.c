#include "api/import/formats/delimited.h"

#include "api/import/io/decode.h"

enum { FIELD_GROWTH_BYTES = 1 << 16 };

static size_t cell_count(const tc_delimited *self) {
    return self->cells.size / sizeof(tc_cell);
}

/* One cell past the limit is kept, to show that there were too many. */
static void add_cell(tc_delimited *self, tc_cell cell) {
    tc_cell *slot =
        cell_count(self) <= TC_MAX_COLUMNS ? tc_buffer_extend(&self->cells, sizeof cell) : NULL;
    if (slot) {
        *slot = cell;
    }
}

/* Columns that are lined up with spaces may have several between them. */
static void add_field(tc_delimited *self, const char *text, size_t length) {
    if (length > 0 || self->dialect.delimiter != ' ') {
        add_cell(self, tc_cell_trimmed(text, length));
    }
}

/* Most lines have no quoted field, and splitting them in place is several times as fast. */
static void split(tc_delimited *self, const char *line, size_t length) {
    const char *field = line;
    for (const char *at = line; at < line + length; at++) {
        if (*at == self->dialect.delimiter && (!self->dialect.doubled || at[1] == *at)) {
            add_field(self, field, (size_t)(at - field));
            at += self->dialect.doubled;
            field = at + 1;
        }
    }
    add_field(self, field, (size_t)(line + length - field));
}

static bool has_quoted_field(const tc_delimited *self, const char *line) {
    for (const char *quote = line; self->dialect.quotes && (quote = strchr(quote, '"')); quote++) {
        const char *before = quote;
        while (before > line && before[-1] == ' ' && self->dialect.delimiter != ' ') {
            before--;
        }
        if (before == line || before[-1] == self->dialect.delimiter) {
            return true;
        }
    }
    return false;
}

static void on_field(void *text, size_t length, void *context) {
    tc_delimited *self = context;
    if (length > 0 || self->dialect.delimiter != ' ') {
        tc_cell cell = tc_cell_trimmed(length > 0 ? text : "", length);
        tc_buffer_append(&self->unquoted, cell.text, cell.length);
        add_cell(self, cell);
    }
}

static void on_record_end(int terminator, void *context) {
    (void)terminator;
    ((tc_delimited *)context)->record_ended = true;
}

static bool parse(tc_delimited *self, const char *bytes, size_t size) {
    return csv_parse(&self->parser, bytes, size, on_field, on_record_end, self) == size;
}

static void reset_parser(tc_delimited *self) {
    csv_free(&self->parser);
    csv_init(&self->parser, CSV_STRICT);
    csv_set_delim(&self->parser, (unsigned char)self->dialect.delimiter);
    csv_set_blk_size(&self->parser, FIELD_GROWTH_BYTES);
}

static tc_read_result read_line(tc_delimited *self, size_t limit, char **line, size_t *length,
                                tc_status *status) {
    tc_read_result result = tc_input_line(self->input, limit, line, length, status);
    return result == TC_READ_OK && !tc_check_decoded(*line, *length, status) ? TC_READ_BAD : result;
}

/* A fault after the first line of a record ends the import, since there is no telling where the
 * next record starts. */
static tc_read_result parse_quoted(tc_delimited *self, char *line, size_t length,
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

/* The cell lies in the input's buffer, which its reader may change. */
static void unescape(tc_cell *cell) {
    static const char LETTERS[] = TC_ESCAPED_LETTERS, MEANINGS[] = "\b\f\n\r\t\v\\";
    char *out = (char *)cell->text;
    for (const char *at = cell->text, *end = at + cell->length; at < end; at++) {
        const char *letter = *at == '\\' && at + 1 < end ? strchr(LETTERS, at[1]) : NULL;
        *out++ = *(letter ? &MEANINGS[letter - LETTERS] : at);
        at += letter != NULL;
    }
    cell->length = (uint32_t)(out - cell->text);
}

/* Unquotes the fields in place. */
static tc_read_result split_arff(tc_delimited *self, char *line, tc_status *status) {
    for (char *at = line + strspn(line, " \t"); *at != '%'; at += 1 + strspn(at + 1, " \t")) {
        char quote = *at, *start = at;
        if (quote != '"' && quote != '\'') {
            at += strcspn(at, ",");
            add_field(self, start, (size_t)(at - start));
        } else {
            char *out = start;
            for (at++; *at && *at != quote; at++) {
                bool escape = *at == '\\' && at[1];
                if (escape && !strchr("\"'%", at[1])) {
                    *out++ = *at; /* left for unescape */
                }
                at += escape;
                *out++ = *at;
            }
            bool closed = *at == quote;
            at += closed ? 1 + strspn(at + 1, " \t") : 0;
            if (!closed || (*at && *at != ',')) {
                return tc_result_bad(status, "field %zu has a stray quotation mark",
                                     cell_count(self) + 1);
            }
            add_field(self, start, (size_t)(out - start));
        }
        if (*at != ',') {
            break;
        }
    }
    return TC_READ_OK;
}

static void decode_fields(tc_delimited *self) {
    tc_cell null = tc_cell_of(self->dialect.null), *cells = (tc_cell *)self->cells.bytes;
    for (size_t i = 0; i < cell_count(self); i++) {
        if (cells[i].length == null.length && *cells[i].text == *null.text &&
            tc_cell_compare(cells[i], null) == 0) {
            cells[i].length = 0;
        } else if (self->dialect.escapes) {
            unescape(&cells[i]);
        }
    }
}

static tc_read_result read_record(tc_delimited *self, tc_record *record, tc_status *status) {
    char *line;
    size_t length;
    tc_buffer_truncate(&self->cells, 0);
    tc_read_result result = read_line(self, self->max_bytes, &line, &length, status);
    *record = (tc_record){.line = self->input->line};
    if (result != TC_READ_OK) {
        return result;
    }
    if (self->dialect.arff) {
        result = split_arff(self, line, status);
    } else if (has_quoted_field(self, line)) {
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
        result = read_record((tc_delimited *)records, record, status);
    } while (result == TC_READ_OK && tc_record_width(record) == 0);
    if (result == TC_READ_OK) {
        decode_fields((tc_delimited *)records);
    }
    return result;
}

static void close_records(tc_record_source *records) {
    tc_delimited *self = (tc_delimited *)records;
    csv_free(&self->parser);
    tc_buffer_free(&self->cells);
    tc_buffer_free(&self->unquoted);
}

void tc_delimited_open(tc_delimited *self, tc_input *input, tc_dialect dialect, size_t max_bytes) {
    *self = (tc_delimited){
        .records = {next_record, close_records, .unit = "line"},
        .input = input,
        .dialect = dialect,
        .max_bytes = max_bytes < UINT32_MAX ? max_bytes : UINT32_MAX,
    };
    reset_parser(self);
}
