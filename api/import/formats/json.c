/* Rows of JSON as points. A row as the API takes it is read as it is. Any other is first rewritten
 * to that form: the members that hold its id and its content are renamed, and the rest go into its
 * payload. Flat objects with no such content are a table. */
#include <strings.h>

#include "api/import/formats/formats.h"
#include "api/import/formats/json_table.h"
#include "api/import/io/json_rows.h"
#include "api/import/table/vocabulary.h"
#include "api/json/read.h"
#include "api/json/scan.h"
#include "api/json/write.h"
#include "api/schema/export_line.h"
#include "api/schema/point_json.h"
#include "api/schema/settings_json.h"

enum { ROWS_TRIED = 100 };

typedef struct {
    tc_json_rows rows;
    const char *id;      /* the member that holds it, or NULL to number the rows */
    const char *content; /* the member that holds it, or NULL if there is to be none */
    const char *field;   /* what the API calls that content */
    bool has_indices;    /* the members "indices" and "values" are a sparse vector between them */
    bool is_export;      /* the first line is that of an export which shows where it ends */
    bool more_expected;  /* its last whole line said that another follows */
    tc_buffer rewritten, payload;
} json_reader;

static bool is_called(const char *name, size_t length, const char *wanted) {
    return wanted && strlen(wanted) == length && strncasecmp(name, wanted, length) == 0;
}

static bool is_api_content(const char *name) {
    return strcmp(name, "vector") == 0 || strcmp(name, "features") == 0 ||
           strcmp(name, "text") == 0 || strcmp(name, "sketch") == 0;
}

/* What an export says of its collection, or NULL. A user's own "collection" is payload. */
static const tc_json *exported_settings(const tc_json *row) {
    const tc_json *object = tc_json_member(row, "collection");
    return tc_json_member(object, "seed") && tc_json_member(object, "k") ? object : NULL;
}

/* pandas writes the id 7 as 7.0 once its column has held a missing value. */
static size_t length_as_id(const char *value, size_t length) {
    return length > 2 && memcmp(value + length - 2, ".0", 2) == 0 ? length - 2 : length;
}

static bool is_api_id(const json_reader *self, const tc_json *id) {
    return is_called("id", 2, self->id) &&
           (id->kind != TC_JSON_NUMBER || length_as_id(id->text, id->length) == id->length);
}

static bool is_api_row(const json_reader *self, const tc_json *row) {
    size_t contents = 0;
    for (uint32_t i = 0; row->kind == TC_JSON_OBJECT && i < row->count; i++) {
        const tc_json *member = &row->items[i];
        if (is_api_content(member->name)) {
            contents++;
        } else if (strcmp(member->name, "id") == 0
                       ? !is_api_id(self, member)
                       : member->kind != TC_JSON_PAYLOAD && member != exported_settings(row)) {
            return false;
        }
    }
    return contents == 1 && self->content && strcmp(self->content, self->field) == 0;
}

static void put_member(tc_buffer *out, const tc_json_entry *member) {
    tc_buffer_printf(out, "%s\"%.*s\":", out->size > 1 ? "," : "", (int)member->name_length,
                     member->name);
    tc_buffer_append(out, member->value, member->length);
}

static bool names_member(const tc_json_entry *member, const char *wanted) {
    return is_called(member->name, member->name_length, wanted) ||
           (wanted && tc_json_prefix_of(member->name, member->name_length, wanted) ==
                          (ptrdiff_t)strlen(wanted));
}

static bool is_sparse_half(const json_reader *self, const tc_json_entry *member) {
    return self->has_indices && (names_member(member, "indices") || names_member(member, "values"));
}

static void join_sparse_halves(json_reader *self, const char *object) {
    tc_put_object(&self->rewritten, "vector");
    for (tc_json_entry member; tc_json_next_member(&object, &member);) {
        if (is_sparse_half(self, &member)) {
            tc_put_raw(&self->rewritten, names_member(&member, "values") ? "values" : "indices",
                       member.value, member.length);
        }
    }
    tc_put_object_end(&self->rewritten);
}

static void rewrite_members(json_reader *self, const char *object) {
    if (self->has_indices) {
        join_sparse_halves(self, object);
    }
    for (tc_json_entry member; tc_json_next_member(&object, &member);) {
        if (is_sparse_half(self, &member)) {
            continue;
        }
        if (names_member(&member, self->id)) {
            tc_put_raw(&self->rewritten, "id", member.value,
                       length_as_id(member.value, member.length));
        } else if (names_member(&member, self->content)) {
            tc_put_raw(&self->rewritten, self->field, member.value, member.length);
        } else if (names_member(&member, "payload") && *member.value == '{') {
            for (tc_json_entry inner; tc_json_next_member(&member.value, &inner);) {
                put_member(&self->payload, &inner);
            }
        } else if (!names_member(&member, "payload") || *member.value != 'n') {
            put_member(&self->payload, &member);
        }
    }
}

/* A bare array is a vector, and a bare string a text; among payloads, either is a label. */
static const tc_json *rewrite(json_reader *self, const char *text, size_t size, tc_arena *arena,
                              tc_status *status) {
    tc_buffer *out = &self->rewritten;
    tc_buffer_truncate(out, 0);
    tc_buffer_truncate(&self->payload, 0);
    tc_put_object(out, NULL);
    tc_put_object(&self->payload, NULL);
    const char *first = text + strspn(text, " \t");
    if (*first == '{') {
        rewrite_members(self, first);
    } else {
        tc_put_raw(self->content ? out : &self->payload, self->content ? self->field : "label",
                   text, size);
    }
    tc_put_object_end(&self->payload);
    if (self->payload.size > strlen("{}")) {
        tc_put_raw(out, "payload", self->payload.bytes, self->payload.size);
    }
    tc_put_object_end(out);
    if (out->failed || self->payload.failed) {
        tc_fail_memory(status);
        return NULL;
    }
    return tc_json_parse(out->bytes, out->size, arena, status);
}

static bool read_payload_row(const tc_json *row, tc_arena *arena, tc_point *point,
                             tc_status *status) {
    const tc_json *id = tc_json_member(row, "id");
    return (!id || tc_read_id(id, arena, &point->id, status)) &&
           tc_read_payload(tc_json_member(row, "payload"), arena, &point->payload, status);
}

static tc_read_result refuse_cut_export(tc_status *status) {
    return tc_result_failed(status,
                            "the export is cut short: its last line is missing. To load a part "
                            "on purpose, pass it through `jq -c .`");
}

static tc_read_result next_row(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                               tc_row *row, tc_status *status) {
    json_reader *self = reader->state;
    const char *text;
    size_t size;
    tc_read_result result = tc_json_rows_next(&self->rows, &text, &size, status);
    reader->place = self->rows.place;
    if (result == TC_READ_END && self->more_expected) {
        reader->place = (tc_place){0};
        return refuse_cut_export(status);
    }
    if (result != TC_READ_OK) {
        return result;
    }
    const tc_json *json = tc_json_parse(text, size, arena, status);
    if (json && self->is_export) {
        if (self->more_expected && exported_settings(json)) { /* exports joined end to end */
            return refuse_cut_export(status);
        }
        self->more_expected = tc_export_goes_on(text, size);
    }
    if (json && !is_api_row(self, json)) {
        json = rewrite(self, text, size, arena, status);
    }
    bool read = json && (self->content ? tc_read_row(settings, json, arena, &row->point, status)
                                       : read_payload_row(json, arena, &row->point, status));
    return read ? TC_READ_OK : tc_result_refused(status);
}

static void close_json(void *state) {
    json_reader *self = state;
    tc_buffer_free(&self->rewritten);
    tc_buffer_free(&self->payload);
}

/* The first row that parses, with its text, in the reader's arena; NULL at TC_READ_END. If none
 * does, the fault is the first row's. */
static tc_read_result find_first_row(tc_reader *reader, tc_json_rows rows, const char **copy,
                                     const tc_json **row, tc_status *status) {
    tc_lookahead ahead = tc_input_lookahead(rows.input, 2 * rows.limit);
    tc_input input = {.source = &ahead.source, .line = rows.input->line};
    rows.input = &input;
    tc_read_result result = TC_READ_BAD;
    tc_status later;
    int tried = 0;
    for (; result == TC_READ_BAD && tried < (reader->options.skip_bad_rows ? ROWS_TRIED : 1);
         tried++) {
        tc_status *fault = tried == 0 ? status : &later;
        const char *text;
        size_t size;
        result = tc_json_rows_next(&rows, &text, &size, fault);
        reader->place = tried == 0 ? rows.place : reader->place;
        if (result == TC_READ_OK && !((*copy = tc_arena_copy(&reader->arena, text, size, fault)) &&
                                      (*row = tc_json_parse(*copy, size, &reader->arena, fault)))) {
            result = TC_READ_BAD;
        }
    }
    tc_input_free(&input);
    return result == TC_READ_OK || (result == TC_READ_END && tried == 1) ? result : TC_READ_FAILED;
}

static const tc_json *member_called(const tc_json *row, const char *name) {
    for (uint32_t i = 0; i < row->count; i++) {
        if (is_called(row->items[i].name, strlen(row->items[i].name), name)) {
            return &row->items[i];
        }
    }
    return NULL;
}

static const tc_json *member_named(const tc_json *row, tc_name_test *test, tc_json_kind kind) {
    for (uint32_t i = 0; i < row->count; i++) {
        if (row->items[i].kind == kind && test(tc_cell_of(row->items[i].name))) {
            return &row->items[i];
        }
    }
    return NULL;
}

static bool is_scalar(const tc_json *value) {
    return value->kind == TC_JSON_NULL || value->kind == TC_JSON_FALSE ||
           value->kind == TC_JSON_TRUE || value->kind == TC_JSON_NUMBER ||
           value->kind == TC_JSON_STRING;
}

/* A vector comes before a text, unless the collection is one of texts. */
static const tc_json *find_content(const tc_import_options *options, const tc_json *row) {
    if (options->text) {
        return member_called(row, options->text);
    }
    const tc_json *text = member_named(row, tc_names_a_text, TC_JSON_STRING);
    const tc_json *named = member_called(row, "text");
    text = named && is_scalar(named) ? named : text;
    if (text && (options->type == TC_TYPE_TEXT || options->layout == TC_LAYOUT_TEXT)) {
        return text;
    }
    static const char *const names[] = {"vector", "features", "sketch"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const tc_json *member = member_called(row, names[i]);
        if (member && member->kind != TC_JSON_STRING) {
            return member;
        }
    }
    const tc_json *vector = member_named(row, tc_names_a_vector, TC_JSON_NUMBERS);
    if (!vector && member_called(row, "indices")) {
        vector = member_called(row, "values"); /* of the zero vector */
    }
    return vector ? vector : options->type == TC_DETECT ? text : NULL;
}

/* Databases write a vector as a string, "[1,2]", which is read as the cell of a table is. */
static bool has_quoted_vector(const tc_import_options *options, const tc_json *row) {
    const tc_json *vector = member_named(row, tc_names_a_vector, TC_JSON_STRING);
    return vector && *vector->text == '[' && !options->payloads_only && !options->text &&
           options->type != TC_TYPE_TEXT && options->layout != TC_LAYOUT_TEXT &&
           !member_named(row, tc_names_a_vector, TC_JSON_NUMBERS);
}

static void describe_content(tc_reader *reader, const tc_json *content) {
    json_reader *self = reader->state;
    tc_detected *detected = &reader->detected;
    const char *name = content->name ? content->name : "";
    bool text = content->kind == TC_JSON_STRING || strcasecmp(name, "text") == 0;
    bool features = content->kind == TC_JSON_OBJECT && strcasecmp(name, "features") == 0;
    self->field = text                          ? "text"
                  : features                    ? "features"
                  : strcmp(name, "sketch") == 0 ? name
                                                : "vector";
    self->content = content->name ? name : self->field;
    detected->text = text ? content->name : NULL;
    self->has_indices =
        strcasecmp(name, "values") == 0 && member_called(content->parent, "indices");
    bool sparse = content->kind == TC_JSON_OBJECT || self->has_indices;
    detected->type = text ? TC_TYPE_TEXT : sparse ? TC_TYPE_SPARSE : TC_TYPE_DENSE;
    detected->dim = detected->type == TC_TYPE_DENSE ? content->count : 0;
    if (reader->options.type != TC_DETECT && !text && sparse) {
        detected->type = (tc_type)reader->options.type; /* each row is checked against it */
    }
}

static bool read_exported_settings(tc_reader *reader, const tc_json *row, tc_status *status) {
    const tc_json *object = exported_settings(row);
    tc_settings *settings;
    if (!object) {
        return true;
    }
    if (!(settings = tc_arena_alloc(&reader->arena, 1, sizeof *settings, status)) ||
        !tc_read_settings(object, TC_TOKENIZER_1, settings, status)) {
        return false;
    }
    reader->detected.settings = settings;
    reader->detected.type = settings->type;
    reader->detected.dim = settings->dim;
    return true;
}

static bool choose_id(tc_reader *reader, const tc_json *row, tc_status *status) {
    json_reader *self = reader->state;
    const char *flag = reader->options.id;
    if (flag && strcmp(flag, "none") == 0) {
        return true;
    }
    const tc_json *id = member_called(row, flag ? flag : "id");
    if (flag && !id) {
        return tc_fail(status, TC_INVALID_FILE, "--id: the row has no member \"%.40s\"", flag);
    }
    id = id ? id : member_called(row, "_id");
    self->id = id ? id->name : "id";
    reader->detected.id = id ? id->name : NULL;
    for (uint32_t i = 0; !id && i < row->count; i++) {
        const char *name = row->items[i].name;
        if (tc_names_an_id(tc_cell_of(name))) {
            tc_reader_note(reader, "If %s holds the ids, load with --id %s.", name, name);
            break;
        }
    }
    return true;
}

/* The export of an empty collection is a row of settings alone. */
static bool open_empty_export(tc_reader *reader, tc_json_rows *rows, const tc_json *row,
                              tc_status *status) {
    const char *text;
    size_t size;
    if (!read_exported_settings(reader, row, status) ||
        tc_json_rows_next(rows, &text, &size, status) != TC_READ_OK) {
        return false;
    }
    tc_read_result result = tc_json_rows_next(rows, &text, &size, status);
    reader->place = rows->place;
    return result == TC_READ_END ||
           (result == TC_READ_OK &&
            tc_fail(status, TC_INVALID_FILE,
                    "expected nothing after the export of an empty collection"));
}

bool tc_open_json(tc_reader *reader, tc_status *status) {
    const tc_import_options *options = &reader->options;
    tc_json_rows rows = {.input = reader->stream.input,
                         .limit = options->max_row_bytes,
                         .by_line = reader->detected.format == TC_FORMAT_NDJSON};
    const char *text = NULL;
    const tc_json *row = NULL;
    tc_read_result result = find_first_row(reader, rows, &text, &row, status);
    if (result != TC_READ_OK) {
        return result == TC_READ_END;
    }
    if (exported_settings(row) && row->count == 1) {
        return open_empty_export(reader, &rows, row, status);
    }
    bool object = row->kind == TC_JSON_OBJECT;
    const tc_json *content = options->payloads_only ? NULL
                             : object               ? find_content(options, row)
                                                    : row;
    bool tabular = options->columns || options->feature || options->value ||
                   (!content && !options->payloads_only && !tc_json_member(row, "payload"));
    if (object && (tabular || has_quoted_vector(options, row))) {
        return tc_open_json_table(reader, &rows, text + strspn(text, " \t"), status);
    }
    if (!options->payloads_only &&
        (!content || (!object && row->kind != TC_JSON_NUMBERS && row->kind != TC_JSON_STRING))) {
        return tc_fail(status, TC_INVALID_FILE, "expected a row with a %s%s",
                       options->type == TC_TYPE_TEXT ? "\"text\""
                                                     : "\"vector\", \"features\" or a \"text\"",
                       row->kind != TC_JSON_ARRAY ? ""
                       : rows.by_line             ? "; for one array of rows, use --format json"
                                                  : ", or an array of nothing but numbers");
    }
    if (options->payloads_only && row->kind == TC_JSON_NUMBERS && rows.by_line) {
        return tc_fail(
            status, TC_INVALID_FILE,
            "expected a payload or a label in each row: write labels that are numbers one a line");
    }
    json_reader *self = tc_arena_alloc(&reader->arena, 1, sizeof *self, status);
    if (!self) {
        return false;
    }
    *self = (json_reader){.rows = rows, .id = object ? NULL : "id"};
    self->is_export =
        exported_settings(row) && strncmp(text, TC_EXPORT_START, strlen(TC_EXPORT_START)) == 0;
    reader->state = self;
    reader->next = next_row;
    reader->close = close_json;
    if (content) {
        describe_content(reader, content);
    }
    return !object ||
           (choose_id(reader, row, status) && read_exported_settings(reader, row, status));
}
