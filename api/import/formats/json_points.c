#include "api/import/formats/json_points.h"

#include <strings.h>

#include "api/import/cells/list.h"
#include "api/import/formats/json_survey.h"
#include "api/json/read.h"
#include "api/json/write.h"
#include "api/schema/export_line.h"
#include "api/schema/point_json.h"

static bool is_called(const char *name, size_t length, const char *wanted) {
    return wanted && strlen(wanted) == length && strncasecmp(name, wanted, length) == 0;
}

static bool is_api_content(const char *name) {
    return strcmp(name, "vector") == 0 || strcmp(name, "features") == 0 ||
           strcmp(name, "text") == 0 || strcmp(name, "sketch") == 0;
}

const tc_json *tc_exported_settings(const tc_json *row) {
    const tc_json *object = tc_json_member(row, "collection");
    return tc_json_member(object, "seed") && tc_json_member(object, "k") ? object : NULL;
}

/* pandas writes the id 7 as 7.0 once its column has held a missing value. */
static size_t length_as_id(const char *value, size_t length) {
    return length > 2 && memcmp(value + length - 2, ".0", 2) == 0 ? length - 2 : length;
}

static bool is_api_id(const tc_json_points *self, const tc_json *id) {
    return is_called("id", 2, self->id) &&
           (id->kind != TC_JSON_NUMBER || length_as_id(id->text, id->length) == id->length);
}

static bool is_api_row(const tc_json_points *self, const tc_json *row) {
    size_t contents = 0;
    for (uint32_t i = 0; row->kind == TC_JSON_OBJECT && i < row->count; i++) {
        const tc_json *member = &row->items[i];
        if (is_api_content(member->name)) {
            contents++;
        } else if (strcmp(member->name, "id") == 0
                       ? !is_api_id(self, member)
                       : member->kind != TC_JSON_PAYLOAD && member != tc_exported_settings(row)) {
            return false;
        }
    }
    return contents == 1 && self->content && strcmp(self->content, self->field) == 0;
}

static bool names_member(const tc_json_entry *member, const char *wanted) {
    return is_called(member->name, member->name_length, wanted) ||
           (wanted && tc_json_prefix_of(member->name, member->name_length, wanted) ==
                          (ptrdiff_t)strlen(wanted));
}

static bool is_sparse_half(const tc_json_points *self, const tc_json_entry *member) {
    return self->has_indices && (names_member(member, "indices") || names_member(member, "values"));
}

static void join_sparse_halves(tc_json_points *self, const char *object) {
    tc_put_object(&self->rewritten, "vector");
    for (tc_json_entry member; tc_json_next_member(&object, &member);) {
        if (is_sparse_half(self, &member)) {
            tc_put_raw(&self->rewritten, names_member(&member, "values") ? "values" : "indices",
                       member.value, member.length);
        }
    }
    tc_put_object_end(&self->rewritten);
}

/* What is left of `path` after the member's name and a dot, or NULL if it leads elsewhere. */
static const char *path_below(const tc_json_entry *member, const char *path) {
    ptrdiff_t length = path ? tc_json_prefix_of(member->name, member->name_length, path) : -1;
    return length >= 0 && path[length] == '.' ? path + length + 1 : NULL;
}

/* Puts a member in the payload, but for the content, if `path` leads to that. An object that held
 * nothing else goes too. */
static void place_member(tc_json_points *self, const tc_json_entry *member, const char *path) {
    const char *rest = path_below(member, path),
               *object = rest ? tc_json_inner_object(member) : NULL;
    tc_buffer *out = &self->payload;
    if (names_member(member, path)) {
        tc_put_raw(&self->rewritten, self->field, member->value, member->length);
        return;
    }
    if (!object) {
        tc_put_member(out, member);
        return;
    }
    bool in_array = *member->value == '[';
    size_t before = out->size;
    tc_put_member(out, &(tc_json_entry){member->name, member->name_length, in_array ? "[{" : "{",
                                        1 + in_array});
    size_t opened = out->size;
    for (tc_json_entry inner; tc_json_next_member(&object, &inner);) {
        place_member(self, &inner, rest);
    }
    if (out->size == opened) {
        tc_buffer_truncate(out, before);
    } else {
        tc_buffer_append_text(out, in_array ? "}]" : "}");
    }
}

static void rewrite_members(tc_json_points *self, const char *object) {
    if (self->has_indices) {
        join_sparse_halves(self, object);
    }
    for (tc_json_entry member; tc_json_next_member(&object, &member);) {
        if (is_sparse_half(self, &member)) {
            continue;
        }
        if (names_member(&member, self->id)) {
            if (*member.value == '{') { /* as MongoDB writes its ids */
                tc_json_entry inner;
                member = tc_json_find_member(member.value, "$oid", &inner) ? inner : member;
            }
            tc_put_raw(&self->rewritten, "id", member.value,
                       length_as_id(member.value, member.length));
        } else if (names_member(&member, "payload") && *member.value == '{' &&
                   !names_member(&member, self->content)) {
            for (tc_json_entry inner; tc_json_next_member(&member.value, &inner);) {
                place_member(self, &inner, path_below(&member, self->content));
            }
        } else if (!names_member(&member, "payload") || *member.value != 'n') {
            place_member(self, &member, self->content);
        }
    }
}

/* A bare array is a vector, and a bare string a text; among payloads, either is a label. */
static const tc_json *rewrite(tc_json_points *self, const char *text, size_t size, tc_arena *arena,
                              tc_status *status) {
    tc_buffer *out = &self->rewritten;
    tc_buffer_truncate(out, 0);
    tc_buffer_truncate(&self->payload, 0);
    tc_put_object(out, NULL);
    tc_put_object(&self->payload, NULL);
    if (*text == '{') {
        rewrite_members(self, text);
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

/* Whether the row's vector is not as the API takes it: quoted, nested, of features, or missing. */
static bool has_loose_vector(const tc_json_points *self, const tc_json *row) {
    const tc_json *vector = tc_json_member(row, "vector");
    if (!vector) {
        return strcmp(self->field, "vector") == 0 && !tc_json_member(row, "features") &&
               !tc_json_member(row, "text") && !tc_json_member(row, "sketch");
    }
    const tc_json *indices = tc_json_member(vector, "indices");
    return vector->kind != TC_JSON_NUMBERS &&
           (!indices || indices->kind == TC_JSON_NUMBER || vector->count != 2);
}

/* `text` is what `row` was parsed from. */
static bool read_point(const tc_json_points *self, const tc_settings *settings, const char *text,
                       const tc_json *row, tc_arena *arena, tc_point *point, tc_status *status) {
    if (!self->content) {
        return read_payload_row(row, arena, point, status);
    }
    if (settings->type == TC_TYPE_TEXT || !has_loose_vector(self, row)) {
        return tc_read_row(settings, row, arena, point, status);
    }
    const tc_json *vector = tc_json_member(row, "vector");
    tc_cell cell = tc_cell_of("");
    tc_json_entry member;
    if (vector && vector->kind == TC_JSON_STRING) {
        cell = tc_cell_trimmed(vector->text, vector->length);
    } else if (vector && vector->kind != TC_JSON_NULL &&
               tc_json_find_member(strchr(text, '{'), "vector", &member)) {
        cell = tc_cell_trimmed(member.value, member.length);
    }
    return read_payload_row(row, arena, point, status) &&
           tc_cell_vector(cell, settings->type, arena, point, status);
}

static tc_read_result refuse_cut_export(tc_status *status) {
    return tc_result_failed(status,
                            "the export is cut short: its last line is missing. To load a part "
                            "on purpose, pass it through `jq -c .`");
}

static tc_read_result next_row(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                               tc_row *row, tc_status *status) {
    tc_json_points *self = reader->state;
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
        if (self->more_expected && tc_exported_settings(json)) { /* exports joined end to end */
            return refuse_cut_export(status);
        }
        self->more_expected = tc_export_goes_on(text, size);
    }
    if (json && !is_api_row(self, json)) {
        json = rewrite(self, text, size, arena, status);
        text = self->rewritten.bytes;
    }
    return json && read_point(self, settings, text, json, arena, &row->point, status)
               ? TC_READ_OK
               : tc_result_refused(status);
}

static void close_json(void *state) {
    tc_json_points *self = state;
    tc_json_rows_free(&self->rows);
    tc_buffer_free(&self->rewritten);
    tc_buffer_free(&self->payload);
}

tc_json_points *tc_open_json_points(tc_reader *reader, const tc_json_rows *rows,
                                    tc_status *status) {
    tc_json_points *self = tc_reader_make_state(reader, sizeof *self, close_json, status);
    if (self) {
        self->rows = *rows;
        reader->next = next_row;
    }
    return self;
}
