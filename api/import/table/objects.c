/* Flat JSON objects as the records of a table, as pandas and databases write them. */
#include "api/import/json_rows.h"
#include "api/import/table/table.h"
#include "api/json/parse.h"
#include "api/json/scan.h"

/* Members in a changing order take time that grows with the square of their number. */
enum { MAX_MEMBERS = 8192 };

typedef struct {
    tc_records records;
    tc_json_rows rows;
    tc_cell *names, *cells;
    size_t width;
    bool names_given;
    tc_buffer text; /* of the cells */
} object_records;

static tc_cell unescaped(const char *escaped, size_t length, char *room) {
    return (tc_cell){room, (uint32_t)tc_json_unescape(escaped, length, room), TC_CELL_STRING};
}

static tc_cell cell_of_value(const tc_json_entry *member, char *room) {
    if (*member->value == '"') {
        return unescaped(member->value + 1, member->length - 2, room);
    }
    size_t length =
        *member->value == 'n' ? 0 : tc_json_compact(member->value, member->length, room);
    return (tc_cell){room, (uint32_t)length, length > 0 ? TC_CELL_JSON : TC_CELL_UNTYPED};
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

static tc_step read_members(object_records *self, const char *text, char *room, tc_status *status) {
    static const char absent[] = "";
    for (size_t i = 0; i < self->width; i++) {
        self->cells[i] = tc_cell_of(absent);
    }
    size_t column = self->width - 1;
    for (tc_json_entry member; tc_json_next_member(&text, &member);) {
        tc_cell name = unescaped(member.name, member.name_length, room);
        bool known = find_column(self, name, &column);
        if (!known || self->cells[column].text != absent) {
            return tc_step_bad(status, "the member \"%.*s\" is %s", TC_CELL_EXCERPT(name),
                               known ? "repeated" : "not in the first row");
        }
        tc_cell cell = self->cells[column] = cell_of_value(&member, room);
        if (!tc_check_decoded(cell.text, cell.length, status)) {
            return TC_STEP_BAD;
        }
        room += cell.length;
    }
    return TC_STEP_READ;
}

static tc_step next_record(tc_records *records, tc_record *record, tc_status *status) {
    object_records *self = (object_records *)records;
    *record = (tc_record){self->names_given ? self->cells : self->names, self->width, 0};
    if (!self->names_given) {
        self->names_given = true;
        return TC_STEP_READ;
    }
    const char *text;
    size_t size;
    tc_step step = tc_json_rows_next(&self->rows, &text, &size, status);
    record->line =
        self->rows.by_line ? self->rows.place.number : self->rows.count - (self->rows.count > 0);
    if (step != TC_STEP_READ) {
        return step;
    }
    if (!tc_json_check(text, size, status)) {
        return tc_step_refused(status);
    }
    text += strspn(text, " \t");
    if (*text != '{') {
        return tc_step_bad(status, "expected an object, as the first row is");
    }
    tc_buffer_truncate(&self->text, 0);
    char *room = tc_buffer_extend(&self->text, size);
    if (!room) {
        tc_fail_memory(status);
        return TC_STEP_FAILED;
    }
    return read_members(self, text, room, status);
}

static void close_records(tc_records *records) {
    tc_buffer_free(&((object_records *)records)->text);
}

bool tc_open_json_table(tc_reader *reader, const tc_json_rows *rows, const char *first,
                        tc_status *status) {
    tc_json_entry member;
    size_t width = 0, nested = 0;
    for (const char *cursor = first; tc_json_next_member(&cursor, &member); width++) {
        nested += *member.value == '{' || *member.value == '[';
    }
    if (width > MAX_MEMBERS) {
        return tc_fail(status, TC_TOO_LARGE,
                       "a row has more than %d members: put its numbers in a \"vector\"",
                       MAX_MEMBERS);
    }
    if (nested == width) {
        return tc_fail(
            status, TC_INVALID_FILE,
            "expected rows with a \"vector\", \"features\", a \"text\" or plain columns; "
            "from pandas, save with orient=\"records\"");
    }
    object_records *self = tc_arena_alloc(&reader->arena, 1, sizeof *self, status);
    tc_cell *cells = tc_arena_alloc(&reader->arena, 2 * width, sizeof *cells, status);
    if (!self || !cells) {
        return false;
    }
    *self =
        (object_records){.records = {next_record, close_records, rows->by_line ? "line" : "row"},
                         .rows = *rows,
                         .names = cells + width,
                         .cells = cells,
                         .width = width};
    for (tc_cell *name = self->names; tc_json_next_member(&first, &member); name++) {
        char *room = tc_arena_alloc(&reader->arena, member.name_length, 1, status);
        if (!room) {
            return false;
        }
        *name = unescaped(member.name, member.name_length, room);
        if (!tc_check_decoded(name->text, name->length, status)) {
            return false;
        }
    }
    if (reader->options.decimal == TC_DETECT) {
        reader->options.decimal = TC_DECIMAL_POINT;
    }
    return tc_open_table(reader, &self->records, status);
}
