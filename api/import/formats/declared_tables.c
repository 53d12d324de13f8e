/* Tables whose columns are declared in lines above their rows: Weka's ARFF, and the COPY statements
 * that pg_dump writes. */

#include "api/import/common/advice.h"
#include "api/import/formats/delimited.h"
#include "api/import/formats/formats.h"
#include "api/import/formats/sniff.h"
#include "api/import/table/table.h"

#define COPY_START "COPY "
#define COPY_END ") FROM stdin;"

typedef struct {
    tc_record_source records;
    tc_reader *reader;
    tc_delimited rows;
    tc_buffer names;   /* cells, whose text is in the reader's arena */
    tc_buffer nominal; /* a bool for each attribute of ARFF */
    bool names_given;
    const char *table; /* the name of the one that is copied; NULL in ARFF */
    bool ended;
} declared_table;
_Static_assert(offsetof(declared_table, records) == 0, "a source is cast to it");

bool tc_looks_like_arff(const char *text, const char *end) {
    while ((text = tc_past_space(text, end)) < end && *text == '%') {
        text = tc_line_end(text, end);
    }
    return tc_starts_with_word(text, end, "@relation");
}

static bool is_copy(const char *line, const char *end) {
    return tc_starts_with(line, end, COPY_START) && (size_t)(end - line) > strlen(COPY_END) &&
           tc_starts_with(end - strlen(COPY_END), end, COPY_END) &&
           memchr(line, '(', (size_t)(end - line));
}

bool tc_looks_like_pg_dump(const char *text, const char *end) {
    return tc_starts_with(text, end, "--\n-- PostgreSQL database dump") ||
           is_copy(text, tc_line_end(text, end));
}

/* Takes a name that is quoted, or else ends at one of `stops`. Returns its end, or NULL. */
static const char *take_name(declared_table *self, const char *text, const char *stops,
                             tc_status *status) {
    text += strspn(text, " \t");
    bool quoted = *text == '"' || *text == '\'';
    const char *end = quoted ? strchrnul(text + 1, *text) : text + strcspn(text, stops);
    tc_cell name = tc_cell_trimmed(text + quoted, (size_t)(end - text) - quoted);
    if (self->names.size / sizeof name == TC_MAX_COLUMNS ||
        self->reader->arena.bytes > self->reader->options.max_row_bytes) {
        tc_refuse_long_row(self->reader->options.max_row_bytes, status);
        return NULL;
    }
    name.text = tc_arena_copy(&self->reader->arena, name.text, name.length, status);
    tc_buffer_append(&self->names, &name, sizeof name);
    return name.text && (!self->names.failed || tc_fail_memory(status)) ? end + (quoted && *end)
                                                                        : NULL;
}

static bool read_attributes(declared_table *self, tc_status *status) {
    tc_input *input = self->reader->stream.input;
    char *line;
    size_t length;
    tc_read_result result;
    while ((result = tc_reader_line(self->reader, &line, &length, status)) == TC_READ_OK) {
        const char *end = line + length, *start = tc_past_space(line, end);
        if (tc_starts_with_word(start, end, "@attribute")) {
            const char *type = take_name(self, start + strlen("@attribute"), " \t{", status);
            if (!type) {
                return false;
            }
            bool nominal = tc_starts_with(tc_past_space(type, end), end, "{");
            tc_buffer_append(&self->nominal, &nominal, sizeof nominal);
            self->records.nominal = self->nominal.failed ? NULL : (const bool *)self->nominal.bytes;
        }
        if (tc_starts_with_word(start, end, "@data") && self->names.size > 0) {
            length = tc_input_peek(input, 16, &start);
            return !tc_starts_with(tc_past_space(start, start + length), start + length, "{") ||
                   tc_fail(status, TC_INVALID_FILE, "the ARFF file is sparse: save it as svmlight");
        }
    }
    if (result == TC_READ_END) {
        tc_input_truncated(input, "the attributes of ARFF", status);
    }
    return false;
}

/* Moves past the next COPY statement, and gives the name of its table and the list of its columns.
 * Only those lines need to be text. */
static tc_read_result next_copy(tc_reader *reader, const char **table, const char **columns,
                                tc_status *status) {
    char *line;
    size_t length;
    tc_read_result result;
    while ((result = tc_reader_line(reader, &line, &length, status)) == TC_READ_BAD ||
           (result == TC_READ_OK && !is_copy(line, line + length))) {
    }
    if (result == TC_READ_OK) {
        char *open = strchr(line, '(');
        open[-1] = line[length - strlen(COPY_END)] = '\0';
        *table = line + strlen(COPY_START) - (open - 1 < line + strlen(COPY_START));
        *columns = open + 1;
    }
    return result;
}

static bool is_wanted(const char *table, const char *wanted) {
    const char *dot = strchr(table, '.');
    return !wanted || strcmp(table, wanted) == 0 || (dot && strcmp(dot + 1, wanted) == 0);
}

static bool read_copy(declared_table *self, tc_status *status) {
    tc_reader *reader = self->reader;
    const char *table, *columns, *wanted = reader->options.member;
    tc_read_result result;
    while ((result = next_copy(reader, &table, &columns, status)) == TC_READ_OK &&
           !is_wanted(table, wanted)) {
    }
    if (result == TC_READ_END) {
        reader->place = (tc_place){0};
        return wanted ? tc_fail(status, TC_INVALID_FILE,
                                "--member: the dump has no table \"%.100s\"", wanted)
                      : tc_fail(status, TC_INVALID_FILE,
                                "the dump has no COPY of a table: make it without --inserts or "
                                "--schema-only");
    }
    if (result != TC_READ_OK ||
        !(self->table = tc_arena_copy(&reader->arena, table, strlen(table), status))) {
        return false;
    }
    while ((columns = take_name(self, columns, ",", status)) && *columns) {
        columns++;
    }
    return columns;
}

static tc_read_result end_copy(declared_table *self, tc_status *status) {
    const char *table, *columns;
    tc_read_result result;
    self->ended = true;
    while ((result = next_copy(self->reader, &table, &columns, status)) == TC_READ_OK) {
        if (!self->reader->options.member) {
            return tc_result_failed(
                status, "the dump holds %.100s as well as %.100s: name one, as in --member %s",
                table, self->table, tc_flag_value_of(table, 0).text);
        }
    }
    return result;
}

static tc_read_result next_record(tc_record_source *records, tc_record *record, tc_status *status) {
    declared_table *self = (declared_table *)records;
    *record =
        (tc_record){(const tc_cell *)self->names.bytes, self->names.size / sizeof(tc_cell), 0};
    if (!self->names_given || self->ended) {
        self->names_given = true;
        return self->ended ? TC_READ_END : TC_READ_OK;
    }
    const char *next;
    size_t size = tc_input_peek(self->rows.input, 3, &next);
    if (self->table && size >= 2 && memcmp(next, "\\.\n", size) == 0) {
        record->line = self->rows.input->line + 1;
        return end_copy(self, status);
    }
    tc_read_result result = self->rows.records.next(&self->rows.records, record, status);
    return result == TC_READ_END && self->table
               ? tc_input_truncated(self->rows.input, "its COPY", status)
               : result;
}

static void close_records(tc_record_source *records) {
    declared_table *self = (declared_table *)records;
    self->rows.records.close(&self->rows.records);
    tc_buffer_free(&self->names);
    tc_buffer_free(&self->nominal);
}

static bool open_declared(tc_reader *reader, tc_dialect dialect,
                          bool (*read_names)(declared_table *, tc_status *), tc_status *status) {
    declared_table *self = tc_arena_alloc(&reader->arena, 1, sizeof *self, status);
    if (!self) {
        return false;
    }
    *self = (declared_table){{next_record, close_records, "line", .names_first = true},
                             .reader = reader};
    tc_delimited_open(&self->rows, reader->stream.input, dialect, reader->options.max_row_bytes);
    if (!read_names(self, status)) {
        close_records(&self->records);
        return false;
    }
    reader->detected.delimiter = dialect.delimiter;
    reader->options.decimal = TC_DECIMAL_POINT;
    return tc_open_table(reader, &self->records, status);
}

bool tc_open_arff(tc_reader *reader, tc_status *status) {
    return open_declared(reader, (tc_dialect){',', .arff = true, .escapes = true, .null = "?"},
                         read_attributes, status);
}

bool tc_open_pg_dump(tc_reader *reader, tc_status *status) {
    return open_declared(reader, (tc_dialect){'\t', .escapes = true, .null = "\\N"}, read_copy,
                         status);
}
