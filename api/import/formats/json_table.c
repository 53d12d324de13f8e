#include "api/import/formats/json_table.h"

#include "api/import/cells/vocabulary.h"
#include "api/import/table/table.h"
#include "api/json/parse.h"
#include "api/json/scan.h"

/* Members in a changing order take time that grows with the square of their number. */
enum { MAX_MEMBERS = 8192 };

/* How far into the file a member may first appear. */
enum { MAX_ROWS_SCANNED = 5000, MAX_BYTES_SCANNED = 1 << 20 };

typedef struct {
    tc_record_source records;
    tc_json_rows rows;
    tc_cell *names, *cells;
    size_t width;
    bool names_given;
    tc_buffer text; /* of the cells */
} object_records;
_Static_assert(offsetof(object_records, records) == 0, "a source is cast to it");

static tc_cell unescaped(const char *escaped, size_t length, char *space) {
    return (tc_cell){space, (uint32_t)tc_json_unescape(escaped, length, space), TC_CELL_STRING};
}

static tc_cell cell_of_value(const tc_json_entry *member, char *space) {
    if (*member->value == '"') {
        return unescaped(member->value + 1, member->length - 2, space);
    }
    size_t length =
        *member->value == 'n' ? 0 : tc_json_compact(member->value, member->length, space);
    return (tc_cell){space, (uint32_t)length, length > 0 ? TC_CELL_JSON : TC_CELL_UNTYPED};
}

/* Members mostly come in the same order, so the search starts after the last one found. */
static bool find_column(const object_records *self, tc_cell name, size_t *column) {
    for (size_t tried = 0; tried < self->width; tried++) {
        *column = (*column + 1) % self->width;
        if (tc_cell_compare(self->names[*column], name) == 0) {
            return true;
        }
    }
    return false;
}

static tc_read_result read_members(object_records *self, const char *text, char *space,
                                   tc_status *status) {
    static const char absent[] = "";
    for (size_t i = 0; i < self->width; i++) {
        self->cells[i] = tc_cell_of(absent);
    }
    size_t column = self->width - 1;
    for (tc_json_entry member; tc_json_next_member(&text, &member);) {
        tc_cell name = unescaped(member.name, member.name_length, space);
        bool known = find_column(self, name, &column);
        if (!known || self->cells[column].text != absent) {
            return tc_result_bad(status, "the member \"%.*s\" is %s", TC_CELL_EXCERPT(name),
                                 known ? "repeated" : "not in the first rows");
        }
        tc_cell cell = self->cells[column] = cell_of_value(&member, space);
        if (!tc_check_decoded(cell.text, cell.length, status)) {
            return TC_READ_BAD;
        }
        space += cell.length;
    }
    return TC_READ_OK;
}

static tc_read_result next_record(tc_record_source *records, tc_record *record, tc_status *status) {
    object_records *self = (object_records *)records;
    *record = (tc_record){self->names_given ? self->cells : self->names, self->width, 0};
    if (!self->names_given) {
        self->names_given = true;
        return TC_READ_OK;
    }
    const char *text;
    size_t size;
    tc_read_result result = tc_json_rows_next(&self->rows, &text, &size, status);
    record->line =
        self->rows.by_line ? self->rows.place.number : self->rows.count - (self->rows.count > 0);
    if (result != TC_READ_OK) {
        return result;
    }
    if (!tc_json_check(text, size, status)) {
        return tc_result_refused(status);
    }
    if (*text != '{') {
        return tc_result_bad(status, "expected an object, as the first row is");
    }
    tc_buffer_truncate(&self->text, 0);
    char *space = tc_buffer_extend(&self->text, size);
    if (!space) {
        tc_fail_memory(status);
        return TC_READ_FAILED;
    }
    return read_members(self, text, space, status);
}

static void close_records(tc_record_source *records) {
    object_records *self = (object_records *)records;
    tc_json_rows_free(&self->rows);
    tc_buffer_free(&self->text);
}

/* Makes a column of each member of `object` that has none yet. */
static bool add_names(object_records *self, const char *object, tc_arena *arena,
                      tc_status *status) {
    size_t column = self->width - 1;
    for (tc_json_entry member; tc_json_next_member(&object, &member);) {
        tc_buffer_truncate(&self->text, 0);
        char *space = tc_buffer_extend(&self->text, member.name_length + 1);
        if (!space) {
            return tc_fail_memory(status);
        }
        tc_cell name = unescaped(member.name, member.name_length, space);
        if (find_column(self, name, &column)) {
            continue;
        }
        if (self->width == MAX_MEMBERS) {
            return tc_fail(status, TC_TOO_LARGE,
                           "the rows have more than %d members: put their numbers in a \"vector\"",
                           MAX_MEMBERS);
        }
        if (!tc_check_decoded(name.text, name.length, status) ||
            !(name.text = tc_arena_copy(arena, space, name.length, status))) {
            return false;
        }
        column = self->width++;
        self->names[column] = name;
    }
    return true;
}

/* A member may be left out of the first row. Faults are left for when their rows are read. */
static bool find_names(object_records *self, size_t *row_count, tc_arena *arena,
                       tc_status *status) {
    tc_json_preview preview;
    tc_json_preview_open(&preview, &self->rows);
    bool found = true;
    tc_status ignored;
    const char *text;
    for (size_t size, bytes = 0;
         found && *row_count < MAX_ROWS_SCANNED && bytes < MAX_BYTES_SCANNED &&
         tc_json_rows_next(&preview.rows, &text, &size, &ignored) == TC_READ_OK;
         bytes += size) {
        found = *text != '{' || !tc_json_check(text, size, &ignored) ||
                add_names(self, text, arena, status);
        ++*row_count;
    }
    tc_json_preview_close(&preview);
    return found;
}

/* One object is often not a row: it maps each id to its text. */
static bool check_lone_object(const char *object, tc_status *status) {
    size_t members = 0, unknown_strings = 0;
    for (tc_json_entry member; tc_json_next_member(&object, &member); members++) {
        tc_cell name = {member.name, (uint32_t)member.name_length, TC_CELL_STRING};
        unknown_strings += *member.value == '"' && !tc_names_a_column(name);
    }
    return unknown_strings < members ||
           tc_fail(status, TC_INVALID_FILE,
                   "the file is one object: write a row such as {\"id\": ..., \"text\": ...} for "
                   "each text, or if it is one row, name its --text");
}

static bool has_plain_member(const char *object) {
    for (tc_json_entry member; tc_json_next_member(&object, &member);) {
        if (*member.value != '{' && *member.value != '[') {
            return true;
        }
    }
    return false;
}

bool tc_open_json_table(tc_reader *reader, const tc_json_rows *rows, const char *first,
                        tc_status *status) {
    if (!has_plain_member(first)) {
        return tc_fail(
            status, TC_INVALID_FILE,
            "expected rows with a \"vector\", \"features\", a \"text\" or plain columns; "
            "from pandas, save with orient=\"records\"");
    }
    object_records *self = tc_arena_alloc(&reader->arena, 1, sizeof *self, status);
    tc_cell *cells = tc_arena_alloc(&reader->arena, MAX_MEMBERS, 2 * sizeof *cells, status);
    if (!self || !cells) {
        return false;
    }
    *self = (object_records){.records = {next_record, close_records, rows->by_line ? "line" : "row",
                                         .names_first = true},
                             .rows = *rows,
                             .names = cells + MAX_MEMBERS,
                             .cells = cells};
    const tc_import_options *options = &reader->options;
    size_t row_count = 0;
    if (!add_names(self, first, &reader->arena, status) ||
        !find_names(self, &row_count, &reader->arena, status) ||
        (row_count == 1 && !options->id && !options->text && !options->columns &&
         !check_lone_object(first, status))) {
        close_records(&self->records);
        return false;
    }
    if (reader->options.decimal == TC_DETECT) {
        reader->options.decimal = TC_DECIMAL_POINT;
    }
    return tc_open_table(reader, &self->records, status);
}
