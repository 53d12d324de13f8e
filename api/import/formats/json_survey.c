#include "api/import/formats/json_survey.h"

#include "api/import/cells/list.h"
#include "api/import/cells/vocabulary.h"
#include "api/json/parse.h"
#include "api/utf8.h"

enum { MAX_ROWS = 200, MAX_BYTES = 1 << 20, MAX_DEPTH = 6, MAX_PATH_BYTES = 200 };

typedef struct {
    tc_json_survey *survey;
    tc_arena *arena;
    tc_buffer text; /* of a string, unescaped */
    char path[MAX_PATH_BYTES + 1];
    bool repeating; /* the path goes through an array of several objects */
} surveyor;

static const char *first_object(const tc_json_entry *member, bool *alone) {
    const char *cursor = member->value;
    tc_json_entry item, second;
    *alone = true;
    if (*cursor != '[') {
        return *cursor == '{' ? cursor : NULL;
    }
    if (cursor[1 + strspn(cursor + 1, " \t\n")] != '{' || !tc_json_next_element(&cursor, &item)) {
        return NULL;
    }
    *alone = !tc_json_next_element(&cursor, &second);
    return item.value;
}

const char *tc_json_inner_object(const tc_json_entry *member) {
    bool alone;
    const char *object = first_object(member, &alone);
    return alone ? object : NULL;
}

/* Empty if memory runs out. */
static tc_cell cell_of(surveyor *self, const tc_json_entry *member) {
    if (*member->value != '"') {
        return (tc_cell){member->value, *member->value == 'n' ? 0 : (uint32_t)member->length,
                         TC_CELL_JSON};
    }
    tc_buffer_truncate(&self->text, 0);
    char *space = tc_buffer_extend(&self->text, member->length);
    size_t length = space ? tc_json_unescape(member->value + 1, member->length - 2, space) : 0;
    return space && !memchr(space, '\0', length) ? tc_cell_trimmed(space, length) : tc_cell_of("");
}

static bool count_value(surveyor *self, tc_cell cell, bool nested, tc_status *status) {
    tc_json_survey *survey = self->survey;
    tc_shape shape = tc_cell_shape(cell);
    tc_cell path = tc_cell_of(self->path);
    if (self->repeating) {
        bool vector = shape == TC_SHAPE_LIST && (tc_hints_at_a_vector(path) ||
                                                 tc_cell_list(cell, NULL) >= TC_EMBEDDING_LENGTH);
        return !vector || survey->repeated ||
               (survey->repeated = tc_arena_copy(self->arena, path.text, path.length, status));
    }
    size_t i = 0;
    while (i < survey->count && strcmp(survey->candidates[i].name, self->path) != 0) {
        i++;
    }
    tc_list_counts counts = i < survey->count ? survey->candidates[i].counts : (tc_list_counts){0};
    tc_count_list(&counts, cell, shape);
    if (i == survey->count) {
        /* "vector" may be an object of named vectors, which are candidates of their own. */
        bool named =
            tc_names_a_vector(path) && shape != TC_SHAPE_NESTED && !tc_shape_is_numeric(shape);
        if (i == TC_MAX_JSON_CANDIDATES || !(named || tc_counts_hold_vectors(&counts))) {
            return true;
        }
        survey->nested[survey->count++] = nested;
        survey->candidates[i].name = tc_arena_copy(self->arena, path.text, path.length, status);
    }
    survey->candidates[i].counts = counts;
    return survey->candidates[i].name;
}

static bool survey_object(surveyor *self, const char *object, size_t start, size_t depth,
                          tc_status *status) {
    bool ok = true, repeating = self->repeating;
    for (tc_json_entry member; ok && tc_json_next_member(&object, &member);) {
        if (start + member.name_length >= MAX_PATH_BYTES) {
            continue;
        }
        size_t end = start + tc_json_unescape(member.name, member.name_length, self->path + start),
               pairs;
        self->path[end] = '\0';
        tc_cell cell = cell_of(self, &member);
        self->repeating = repeating;
        ok = !tc_is_text(self->path, end) || count_value(self, cell, depth > 0, status);
        bool alone;
        const char *inner = first_object(&member, &alone);
        if (ok && inner && depth < MAX_DEPTH && tc_cell_pairs(cell, &pairs) == TC_PAIRS_NONE) {
            self->path[end] = '.';
            self->repeating = repeating || !alone;
            ok = survey_object(self, inner, end + 1, depth + 1, status);
        }
    }
    self->repeating = repeating;
    return ok;
}

bool tc_survey_json(const tc_json_rows *rows, tc_arena *arena, tc_json_survey *survey,
                    tc_status *status) {
    surveyor self = {survey, arena, .repeating = false};
    tc_json_preview preview;
    tc_json_preview_open(&preview, rows);
    bool ok = true;
    tc_status ignored;
    size_t bytes = 0;
    for (size_t tried = 0; ok && tried < MAX_ROWS && bytes < MAX_BYTES; tried++) {
        const char *text;
        size_t size;
        tc_read_result result = tc_json_rows_next(&preview.rows, &text, &size, &ignored);
        if (result != TC_READ_OK && (result != TC_READ_BAD || ignored.code == TC_TOO_LARGE)) {
            break;
        }
        if (result == TC_READ_OK && *text == '{' && tc_json_check(text, size, &ignored)) {
            bytes += size;
            survey->rows++;
            ok = survey_object(&self, text, 0, 0, status);
        }
    }
    tc_json_preview_close(&preview);
    tc_buffer_free(&self.text);
    return ok;
}
