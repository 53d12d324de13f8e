/* How to read a JSON file, from its first rows: where they are, and which members hold the id and
 * the content. Flat objects with no such content are a table. */
#include <strings.h>

#include "api/import/cells/vocabulary.h"
#include "api/import/common/advice.h"
#include "api/import/formats/formats.h"
#include "api/import/formats/json_points.h"
#include "api/import/formats/json_survey.h"
#include "api/import/formats/json_table.h"
#include "api/import/formats/json_wrapper.h"
#include "api/json/read.h"
#include "api/schema/export_line.h"
#include "api/schema/settings_json.h"

enum { ROWS_TRIED = 100 };

/* The first row that parses, with its text, in the reader's arena; NULL at TC_READ_END. If none
 * does, the fault is the first row's. */
static tc_read_result find_first_row(tc_reader *reader, const tc_json_rows *rows, const char **copy,
                                     const tc_json **row, tc_status *status) {
    tc_json_preview preview;
    tc_json_preview_open(&preview, rows);
    tc_read_result result = TC_READ_BAD;
    tc_status later;
    int tried = 0;
    for (; result == TC_READ_BAD && tried < (reader->options.skip_bad_rows ? ROWS_TRIED : 1);
         tried++) {
        tc_status *fault = tried == 0 ? status : &later;
        const char *text;
        size_t size;
        result = tc_json_rows_next(&preview.rows, &text, &size, fault);
        reader->place = tried == 0 ? preview.rows.place : reader->place;
        if (result == TC_READ_OK && !((*copy = tc_arena_copy(&reader->arena, text, size, fault)) &&
                                      (*row = tc_json_parse(*copy, size, &reader->arena, fault)))) {
            result = TC_READ_BAD;
        }
    }
    tc_json_preview_close(&preview);
    return result == TC_READ_OK || (result == TC_READ_END && tried == 1) ? result : TC_READ_FAILED;
}

static const tc_json *member_called(const tc_json *row, const char *name) {
    for (uint32_t i = 0; i < row->count; i++) {
        if (name && strcasecmp(row->items[i].name, name) == 0) {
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

static const tc_json *find_text(const tc_import_options *options, const tc_json *row) {
    if (options->text) {
        return member_called(row, options->text);
    }
    const tc_json *named =
        options->remembered ? member_called(row, options->remembered->text) : NULL;
    named = named ? named : member_called(row, "text");
    return named && is_scalar(named) ? named : member_named(row, tc_names_a_text, TC_JSON_STRING);
}

/* A member whose name alone says that it is the vector. */
static const tc_json *find_named_vector(const tc_json *row) {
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
    return vector;
}

/* What each row's content is. With neither, the rows are a table or have none. */
typedef struct {
    const tc_json *member;             /* of the first row, as the API would take it */
    const tc_vector_candidate *vector; /* found by its values */
} row_content;

/* Unlike named vectors, features under "vector", quoted numbers or null. */
static bool is_plain_vector(const tc_json *member) {
    if (member->kind != TC_JSON_OBJECT) {
        return member->kind == TC_JSON_NUMBERS ||
               (member->kind == TC_JSON_ARRAY && member->count == 0 &&
                member_called(member->parent, "indices"));
    }
    if (strcasecmp(member->name, "features") != 0) {
        return strcmp(member->name, "sketch") == 0 ||
               (member->count == 2 && tc_json_member(member, "indices"));
    }
    const tc_json *values = tc_json_member(member, "values"); /* as in Spark's vectors */
    return !values || values->kind == TC_JSON_NUMBER;
}

/* By its path, or by the last part of that. */
static const tc_vector_candidate *candidate_called(const tc_json_survey *survey, const char *name) {
    const tc_vector_candidate *found = NULL;
    for (size_t i = survey->count; name && i-- > 0;) {
        const tc_vector_candidate *next = &survey->candidates[i];
        const char *last = survey->nested[i] ? strrchr(next->name, '.') + 1 : next->name;
        if (tc_counts_hold_vectors(&next->counts) && strcasecmp(next->name, name) == 0) {
            return next;
        }
        found = tc_counts_hold_vectors(&next->counts) && strcasecmp(last, name) == 0 ? next : found;
    }
    return found;
}

static tc_vector_rivals find_rivals(const tc_json *row, const tc_json *text, size_t rows) {
    tc_vector_rivals rivals = {rows, .text = text ? text->name : NULL};
    const tc_json *before = NULL;
    for (const tc_json *member = row->items; member < row->items + row->count; member++) {
        if (member->kind == TC_JSON_NUMBER && !tc_names_a_label(tc_cell_of(member->name))) {
            rivals.coordinates++;
            rivals.series |=
                before && tc_names_in_series(tc_cell_of(before->name), tc_cell_of(member->name));
            before = member;
        }
    }
    return rivals;
}

/* What a row of the API's own form has in its "payload" was put there on purpose. */
static bool choose_by_values(tc_reader *reader, const tc_json *row, const tc_json_survey *survey,
                             row_content *content, tc_status *status) {
    const tc_import_options *options = &reader->options;
    tc_vector_rivals rivals = find_rivals(row, find_text(options, row), survey->rows);
    tc_vector_candidate offered[TC_MAX_JSON_CANDIDATES];
    size_t count = 0;
    bool api_row = tc_json_member(row, "text") || tc_json_member(row, "vector");
    for (size_t i = 0; i < survey->count; i++) {
        /* Release 1.0 looked for no vector inside a member. Its collections still take such files.
         */
        bool unfit = survey->nested[i] && options->has_points && !options->remembered &&
                     rivals.coordinates > 0 && survey->candidates[i].counts.length != options->dim;
        if (!unfit && (!api_row ||
                       strncmp(survey->candidates[i].name, "payload.", strlen("payload.")) != 0)) {
            offered[count++] = survey->candidates[i];
        }
    }
    const tc_vector_candidate *chosen;
    if (!tc_choose_vector(reader, offered, count, &rivals, &chosen, status)) {
        return false;
    }
    content->vector = chosen ? candidate_called(survey, chosen->name) : NULL;
    return true;
}

/* One object with no id and several lists is not a row. It has a list for each column or point. */
static bool is_whole_table(const tc_json *row, const tc_json_survey *survey) {
    size_t lists = 0;
    for (size_t i = 0; i < survey->count; i++) {
        lists += survey->candidates[i].counts.lists + survey->candidates[i].counts.nested;
    }
    const tc_json *id =
        member_called(row, "id") ? member_called(row, "id") : member_called(row, "_id");
    return survey->rows == 1 && lists > 1 && !(id && is_scalar(id));
}

static bool choose_content(tc_reader *reader, const tc_json *row, const tc_json_survey *survey,
                           row_content *content, tc_status *status) {
    const tc_import_options *options = &reader->options;
    const tc_columns *kept = options->remembered;
    const tc_json *text = find_text(options, row), *named = find_named_vector(row);
    const char *remembered = kept && kept->vector.count > 0 ? kept->vector.names[0] : NULL;
    if (options->feature || options->value) {
        return true;
    }
    if (options->columns) {
        content->vector = candidate_called(survey, options->columns);
        return true;
    }
    if (options->text || options->type == TC_TYPE_TEXT || options->layout == TC_LAYOUT_TEXT) {
        content->member = text || options->text ? text : named;
        return true;
    }
    if (remembered && !(named && strcasecmp(named->name, remembered) == 0) &&
        ((content->vector = candidate_called(survey, remembered)) ||
         member_called(row, remembered))) {
        return true;
    }
    if (named && is_plain_vector(named)) {
        content->member = named;
        return true;
    }
    if (!text && is_whole_table(row, survey)) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the file is one object that holds many vectors: write a row such as "
                       "{\"id\": ..., \"vector\": [...]} "
                       "for each, as pandas does with orient=\"records\"");
    }
    if (!choose_by_values(reader, row, survey, content, status)) {
        return false;
    }
    content->member = !content->vector && options->type == TC_DETECT ? text : NULL;
    return content->vector || content->member || !named || strcasecmp(named->name, "vector") != 0 ||
           tc_fail(status, TC_INVALID_FILE, "the first rows have no vector: \"%s\" is %s",
                   named->name,
                   named->kind == TC_JSON_NULL ? "null. From Qdrant, ask with \"with_vector\": true"
                                               : "not a list of numbers");
}

/* A table is better at finding the ids, but cannot reach into a member, and its columns must all
 * be among the first rows. */
static bool suits_a_table(const tc_reader *reader, const tc_json_rows *rows, const tc_json *row,
                          const tc_json_survey *survey, row_content content) {
    const tc_import_options *options = &reader->options;
    if (!content.vector) {
        return options->columns || options->feature || options->value ||
               (!content.member && !options->payloads_only && !tc_json_member(row, "payload"));
    }
    const tc_json *own = member_called(row, content.vector->name);
    if (survey->nested[content.vector - survey->candidates] || rows->envelope != TC_ENVELOPE_NONE ||
        tc_json_member(row, "payload")) {
        return false;
    }
    return options->columns || (own && own->kind == TC_JSON_STRING) ||
           (!tc_names_a_vector(tc_cell_of(content.vector->name)) &&
            (!find_text(options, row) || (options->type != TC_DETECT && !options->remembered)));
}

/* A table speaks for its own columns. */
static void note_passed_over(tc_reader *reader, const tc_json_survey *survey,
                             const tc_json_points *points) {
    for (size_t i = 0; i < survey->count; i++) {
        const char *name = survey->candidates[i].name;
        bool used = points && points->content &&
                    (strcmp(name, points->content) == 0 ||
                     (points->has_indices && strcasecmp(name, "indices") == 0) ||
                     (strcmp(points->field, "sketch") == 0 &&
                      strncmp(name, "sketch.", strlen("sketch.")) == 0));
        if (!used && (points || survey->nested[i])) {
            tc_note_passed_over(reader, &survey->candidates[i]);
        }
    }
    if (survey->repeated) {
        tc_reader_note(reader,
                       "%s holds several vectors in a row, and is payload. To search them, write a "
                       "row for each.",
                       survey->repeated);
    }
}

static void describe_content(tc_reader *reader, const tc_json *content) {
    tc_json_points *self = reader->state;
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
    const tc_json *object = tc_exported_settings(row);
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
    return tc_read_columns(tc_json_member(object, "columns"), &reader->arena,
                           &reader->detected.headings, status);
}

static bool choose_id(tc_reader *reader, const tc_json *row, tc_status *status) {
    tc_json_points *self = reader->state;
    const char *flag = reader->options.id;
    if (flag && strcmp(flag, "none") == 0) {
        return true;
    }
    const tc_json *id = member_called(row, flag ? flag : "id");
    if (flag && !id) {
        return tc_fail(status, TC_INVALID_FILE, "--id: the row has no member \"%.40s\"", flag);
    }
    const tc_columns *kept = reader->options.remembered;
    const char *likelier = kept && kept->id                          ? kept->id
                           : self->rows.envelope != TC_ENVELOPE_NONE ? "_id"
                                                                     : NULL;
    id = !flag && member_called(row, likelier) ? member_called(row, likelier) : id;
    id = id ? id : member_called(row, "_id");
    self->id = id ? id->name : "id";
    reader->detected.id = id ? id->name : NULL;
    for (uint32_t i = 0; !id && i < row->count; i++) {
        const char *name = row->items[i].name;
        if (tc_names_an_id(tc_cell_of(name))) {
            tc_reader_note(reader, "If %s holds the ids, load with --id %s.", name,
                           tc_flag_value_of(name, 0).text);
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

/* Names that the API itself uses leave nothing to remember. */
static bool describe_headings(tc_reader *reader, tc_json_points *self, tc_status *status) {
    const char *id = reader->detected.id;
    if (reader->detected.settings || !self->content ||
        (strcmp(self->content, self->field) == 0 && (!id || tc_names_the_id(tc_cell_of(id))))) {
        return true;
    }
    tc_columns headings = {TC_LAYOUT_TEXT, id, .text = reader->detected.text};
    if (!headings.text) {
        headings = (tc_columns){TC_LAYOUT_WIDE, id, .vector = {.names = &self->content, .count = 1},
                                .whole = true};
    }
    return (reader->detected.headings =
                tc_arena_copy(&reader->arena, &headings, sizeof headings, status));
}

static bool check_content(const tc_reader *reader, const tc_json *row, row_content content,
                          tc_status *status) {
    const tc_import_options *options = &reader->options;
    bool by_line = reader->detected.format == TC_FORMAT_NDJSON;
    if (options->payloads_only) {
        return row->kind != TC_JSON_NUMBERS || !by_line ||
               tc_fail(status, TC_INVALID_FILE,
                       "expected a payload or a label in each row: write labels that are numbers "
                       "one a line");
    }
    return content.member || content.vector ||
           tc_fail(status, TC_INVALID_FILE, "expected a row with a %s%s",
                   options->type == TC_TYPE_TEXT ? "\"text\""
                                                 : "\"vector\", \"features\" or a \"text\"",
                   tc_json_member(row, "payload")
                       ? "; it has no vector, which Qdrant gives with \"with_vector\": true"
                   : row->kind != TC_JSON_ARRAY ? ""
                   : by_line                    ? "; for one array of rows, use --format json"
                                                : ", or an array of nothing but numbers");
}

static bool open_points(tc_reader *reader, const tc_json_rows *rows, const char *text,
                        const tc_json *row, row_content content, tc_status *status) {
    tc_json_points *self = check_content(reader, row, content, status)
                               ? tc_open_json_points(reader, rows, status)
                               : NULL;
    if (!self) {
        return false;
    }
    self->is_export =
        tc_exported_settings(row) && strncmp(text, TC_EXPORT_START, strlen(TC_EXPORT_START)) == 0;
    if (content.member) {
        describe_content(reader, content.member);
    } else if (content.vector) {
        self->content = content.vector->name;
        self->field = "vector";
        if (!tc_describe_vector(reader, content.vector, status)) {
            return false;
        }
    }
    if (row->kind != TC_JSON_OBJECT) {
        self->id = "id";
        return true;
    }
    return choose_id(reader, row, status) && read_exported_settings(reader, row, status) &&
           describe_headings(reader, self, status);
}

static bool open_objects(tc_reader *reader, const tc_json_rows *rows, const char *text,
                         const tc_json *row, tc_status *status) {
    tc_json_survey survey = {0};
    row_content content = {0};
    size_t notes = reader->detected.note_count;
    if (!reader->options.payloads_only &&
        !((tc_exported_settings(row) || tc_survey_json(rows, &reader->arena, &survey, status)) &&
          choose_content(reader, row, &survey, &content, status))) {
        return false;
    }
    bool table = suits_a_table(reader, rows, row, &survey, content);
    reader->detected.note_count = table ? notes : reader->detected.note_count;
    if (table ? !tc_open_json_table(reader, rows, text, status)
              : !open_points(reader, rows, text, row, content, status)) {
        return false;
    }
    note_passed_over(reader, &survey, table ? NULL : reader->state);
    return true;
}

static tc_json_envelope envelope_of(const tc_json *row) {
    const tc_json *source = tc_json_member(row, "_source"), *action = tc_json_member(row, "index");
    action = action ? action : tc_json_member(row, "create");
    bool hit = (source && source->kind == TC_JSON_OBJECT) ||
               (tc_json_member(row, "_index") && tc_json_member(row, "fields"));
    for (uint32_t i = 0; hit && i < row->count; i++) {
        const char *name = row->items[i].name;
        hit =
            *name == '_' || tc_cell_among(tc_cell_of(name),
                                          "fields sort found highlight inner_hits matched_queries");
    }
    if (hit) {
        return TC_ENVELOPE_HIT;
    }
    return action && action->kind == TC_JSON_OBJECT && row->count == 1 ? TC_ENVELOPE_BULK
                                                                       : TC_ENVELOPE_NONE;
}

static void note_wrapper(tc_reader *reader, const tc_json_wrapper *wrapper) {
    const char *name = wrapper->depth > 0 ? wrapper->names[wrapper->depth - 1] : "points";
    if (!tc_cell_among(tc_cell_of(name), "points hits")) {
        tc_reader_note(reader,
                       "The rows are those in \"%s\", and the rest of the file is left out.", name);
    }
}

bool tc_open_json(tc_reader *reader, tc_status *status) {
    tc_json_rows rows = {.input = reader->stream.input,
                         .limit = reader->options.max_row_bytes,
                         .by_line = reader->detected.format == TC_FORMAT_NDJSON};
    if (!rows.by_line) {
        rows.wrapper = tc_find_wrapper(reader);
        note_wrapper(reader, &rows.wrapper);
    }
    const char *text = NULL;
    const tc_json *row = NULL;
    tc_read_result result = find_first_row(reader, &rows, &text, &row, status);
    if (result == TC_READ_OK && (rows.envelope = envelope_of(row)) != TC_ENVELOPE_NONE) {
        result = find_first_row(reader, &rows, &text, &row, status);
    }
    if (result != TC_READ_OK) {
        return result == TC_READ_END;
    }
    if (rows.envelope == TC_ENVELOPE_NONE && tc_exported_settings(row) && row->count == 1) {
        return open_empty_export(reader, &rows, row, status);
    }
    if (row->kind == TC_JSON_OBJECT) {
        return open_objects(reader, &rows, strchr(text, '{'), row, status);
    }
    bool bare = !reader->options.payloads_only &&
                (row->kind == TC_JSON_NUMBERS || row->kind == TC_JSON_STRING);
    return open_points(reader, &rows, text, row, (row_content){.member = bare ? row : NULL},
                       status);
}
