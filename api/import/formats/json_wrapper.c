#include "api/import/formats/json_wrapper.h"

#include "api/import/cells/vocabulary.h"
#include "api/import/formats/sniff.h"
#include "api/json/parse.h"
#include "api/json/scan.h"
#include "core/limits.h"

/* An array of objects that is longer than this cannot be the payload of one row. */
enum { LOOKAHEAD_BYTES = 2 * TC_MAX_PAYLOAD_BYTES, START_BYTES = 256 };

typedef struct {
    tc_input *input;
    const tc_import_options *options;
    tc_json_wrapper path, found;
    bool holds_points; /* the first item of the array that was found is plainly a point */
    bool is_row;       /* the outer object has an id or a vector of its own */
    bool has_text;
    bool has_matrix; /* an array of arrays, beside which the objects may be only the payloads */
    size_t members;
} wrapper_search;

static bool is_point(const char *text, size_t size) {
    tc_status ignored;
    bool point = false;
    bool valid = tc_json_check(text, size, &ignored);
    for (tc_json_entry member; valid && !point && tc_json_next_member(&text, &member);) {
        tc_cell name = {member.name, (uint32_t)member.name_length, TC_CELL_STRING};
        point = tc_cell_among(name, "_source payload") || tc_names_a_vector(name) ||
                tc_hints_at_a_vector(name);
    }
    return point;
}

static bool take_value(wrapper_search *search, const char **text, size_t *size) {
    tc_status ignored;
    return tc_json_take_value(search->input, LOOKAHEAD_BYTES, text, size, &ignored) == TC_READ_OK;
}

/* False if the lookahead ends in the array, or the search is over. */
static bool visit_rows(wrapper_search *search, bool empty) {
    const char *name = search->path.names[search->path.depth - 1], *text;
    size_t size;
    if (search->found.depth == 0) {
        search->found = search->path;
    }
    if (search->members == 1 && search->path.depth == 1 && strcmp(name, "points") == 0) {
        return false;
    }
    tc_json_take_byte(search->input, '[');
    for (bool first = true; !tc_json_take_byte(search->input, ']'); first = false) {
        if (!take_value(search, &text, &size) || size == 0) {
            return false;
        }
        if (first && !search->holds_points && is_point(text, size)) {
            search->found = search->path;
            search->holds_points = true;
        }
        tc_json_take_byte(search->input, ',');
    }
    search->holds_points |= empty && search->path.depth > 1;
    return true;
}

static bool is_flagged(const tc_import_options *options, const char *name) {
    const char *flags[] = {options->id, options->text, options->feature, options->columns};
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        if (flags[i] && tc_cell_same_name(tc_cell_trimmed(flags[i], strcspn(flags[i], ",")),
                                          tc_cell_of(name))) {
            return true;
        }
    }
    return false;
}

static bool visit_object(wrapper_search *search);

static bool visit_member(wrapper_search *search, const char *name) {
    tc_cell heading = tc_cell_of(name);
    const char *text;
    int first = tc_json_peek(search->input);
    size_t size = tc_input_peek(search->input, START_BYTES, &text);
    const char *inner = first == '[' ? tc_past_space(text + 1, text + size) : text + size;
    int item = inner < text + size ? *inner : 0;
    if (item == '{' || (item == ']' && tc_cell_among(heading, "points hits"))) {
        return visit_rows(search, item == ']');
    }
    search->has_matrix |= item == '[';
    if (search->path.depth == 1) {
        search->has_text |= tc_names_a_text(heading);
        search->is_row = tc_names_the_id(heading) || is_flagged(search->options, name) ||
                         tc_cell_among(heading, "payload collection features sketch") ||
                         tc_names_a_vector(heading) || (item && strchr("-0123456789", item));
    }
    return !search->is_row && (first == '{' && search->path.depth < TC_MAX_WRAPPER_DEPTH
                                   ? visit_object(search)
                                   : take_value(search, &text, &size));
}

static bool visit_object(wrapper_search *search) {
    bool going = tc_json_take_byte(search->input, '{');
    char *name = search->path.names[search->path.depth++];
    while (going && tc_json_take_name(search->input, name)) {
        search->members++;
        going = visit_member(search, name);
    }
    search->path.depth--;
    return going && tc_json_take_byte(search->input, '}');
}

/* A row may have an array of objects too. An object that is followed by others is taken for a page
 * of rows only if those are plainly points. */
tc_json_wrapper tc_find_wrapper(tc_reader *reader) {
    tc_lookahead ahead = tc_input_lookahead(reader->stream.input, LOOKAHEAD_BYTES);
    tc_input input = {.source = &ahead.source};
    wrapper_search search = {&input, &reader->options, .members = 0};
    bool alone = !visit_object(&search) || tc_json_peek(&input) == TC_JSON_ENDED;
    tc_input_free(&input);
    bool wraps =
        !search.is_row && (search.has_text || search.has_matrix ? alone && search.holds_points
                                                                : alone || search.holds_points);
    return wraps ? search.found : (tc_json_wrapper){0};
}
