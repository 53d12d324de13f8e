#include "api/import/table/headings.h"

#include <stdlib.h>

#include "api/import/cells/vocabulary.h"
#include "api/import/common/advice.h"

enum { LIST_BYTES = 130 }; /* of a list of names in a message */

typedef int name_order(tc_cell a, tc_cell b);

typedef struct {
    tc_column_names list;
    name_order *compare;
    uint32_t *positions; /* sorted by name, and equal names by position */
} sorted_names;

static tc_cell name_at(const sorted_names *names, size_t rank) {
    return tc_cell_of(names->list.names[names->positions[rank]]);
}

static int compare_positions(const void *left, const void *right, void *context) {
    const sorted_names *names = context;
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    int order = names->compare(tc_cell_of(names->list.names[a]), tc_cell_of(names->list.names[b]));
    return order ? order : (a > b) - (a < b);
}

static void sort_names(sorted_names *names, name_order *compare) {
    names->compare = compare;
    for (uint32_t i = 0; i < names->list.count; i++) {
        names->positions[i] = i;
    }
    qsort_r(names->positions, names->list.count, sizeof(uint32_t), compare_positions, names);
}

uint32_t *tc_match_headings(tc_column_names wanted, tc_column_names have, tc_arena *arena,
                            tc_status *status) {
    static name_order *const PASSES[] = {tc_cell_compare, tc_cell_compare_names};
    uint32_t *matches =
        tc_arena_alloc(arena, 2 * wanted.count + have.count, sizeof *matches, status);
    bool *taken = tc_arena_zeroed(arena, have.count, sizeof *taken, status);
    if (!matches || !taken) {
        return NULL;
    }
    sorted_names left = {wanted, .positions = matches + wanted.count};
    sorted_names right = {have, .positions = matches + 2 * wanted.count};
    memset(matches, 0xFF, wanted.count * sizeof *matches);
    for (size_t pass = 0; pass < sizeof PASSES / sizeof *PASSES; pass++) {
        sort_names(&left, PASSES[pass]);
        sort_names(&right, PASSES[pass]);
        for (size_t i = 0, j = 0; i < wanted.count && j < have.count;) {
            int order = matches[left.positions[i]] != TC_NO_HEADING ? -1
                        : taken[right.positions[j]]
                            ? 1
                            : PASSES[pass](name_at(&left, i), name_at(&right, j));
            if (order == 0) {
                matches[left.positions[i]] = right.positions[j];
                taken[right.positions[j]] = true;
            }
            i += order <= 0;
            j += order >= 0;
        }
    }
    return matches;
}

bool tc_order_headings(tc_reader *reader, tc_column_names *vector, const uint32_t **order,
                       tc_status *status) {
    const tc_columns *kept = reader->options.remembered;
    size_t count = vector->count;
    *order = NULL;
    if (!kept || kept->vector.count != count) {
        return true;
    }
    uint32_t *matches = tc_match_headings(kept->vector, *vector, &reader->arena, status);
    bool *taken = tc_arena_zeroed(&reader->arena, count, sizeof *taken, status);
    const char **names = tc_arena_alloc(&reader->arena, count, sizeof *names, status);
    if (!matches || !taken || !names) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (matches[i] != TC_NO_HEADING) {
            taken[matches[i]] = true;
        }
    }
    for (uint32_t i = 0, spare = 0; i < count; i++) {
        while (matches[i] == TC_NO_HEADING && taken[spare]) {
            spare++;
        }
        matches[i] = matches[i] == TC_NO_HEADING ? spare++ : matches[i];
        names[i] = vector->names[matches[i]];
    }
    *vector = (tc_column_names){.names = names, .count = count};
    *order = matches;
    return true;
}

static bool same_name(const char *a, const char *b) {
    return a && b && tc_cell_compare_names(tc_cell_of(a), tc_cell_of(b)) == 0;
}

/* "movie" and "movie_id" name the same key. */
static bool same_key(const char *a, const char *b) {
    return same_name(a, b) ||
           (a && b &&
            tc_cell_same_name(tc_subject_of_key(tc_cell_of(a)), tc_subject_of_key(tc_cell_of(b))));
}

static bool names_a_subject(const char *name) {
    return name && tc_subject_of_key(tc_cell_of(name)).length > 0;
}

static bool are_swapped(const tc_columns *kept, const tc_columns *file) {
    return !same_key(kept->id, file->id) &&
           (same_key(kept->feature, file->id) || same_key(kept->id, file->feature));
}

static bool both_long(const tc_columns *kept, const tc_columns *file) {
    return kept->layout == TC_LAYOUT_LONG && file->layout == TC_LAYOUT_LONG;
}

/* Among wide tables an id may be called anything, unless the names say that it is of other things.
 */
static bool ids_differ(const tc_columns *kept, const tc_columns *file) {
    bool either_long = kept->layout == TC_LAYOUT_LONG || file->layout == TC_LAYOUT_LONG;
    return kept->id && file->id && !same_key(kept->id, file->id) &&
           (either_long || (names_a_subject(kept->id) && names_a_subject(file->id)));
}

static bool features_differ(const tc_columns *kept, const tc_columns *file) {
    return both_long(kept, file) && !same_key(kept->feature, file->feature);
}

static bool values_differ(const tc_columns *kept, const tc_columns *file) {
    return both_long(kept, file) && (kept->value || file->value) &&
           !same_name(kept->value, file->value);
}

/* A name such as "text" or "embedding" could stand for any other. */
static bool contents_differ(const char *a, const char *b, tc_name_test *is_generic) {
    return a && b && !same_name(a, b) && !is_generic(tc_cell_of(a)) && !is_generic(tc_cell_of(b));
}

static bool texts_differ(const tc_columns *kept, const tc_columns *file) {
    for (size_t i = 0; kept->text && i < kept->others.count; i++) {
        if (same_name(kept->others.names[i], file->text)) {
            return true;
        }
    }
    return contents_differ(kept->text, file->text, tc_names_a_text);
}

/* The first place in the vector whose headings differ, or SIZE_MAX. */
static size_t first_difference(const tc_columns *kept, const tc_columns *file) {
    tc_column_names a = kept->vector, b = file->vector;
    if (a.count == 0 || b.count == 0 || kept->whole != file->whole) {
        return SIZE_MAX;
    }
    if (kept->whole) {
        return contents_differ(a.names[0], b.names[0], tc_names_a_vector) ? 0 : SIZE_MAX;
    }
    size_t i = 0;
    while (i < a.count && i < b.count && same_name(a.names[i], b.names[i])) {
        i++;
    }
    return i == a.count && i == b.count ? SIZE_MAX : i;
}

static bool vectors_agree(const tc_columns *kept, const tc_columns *file,
                          const tc_import_options *options) {
    return first_difference(kept, file) == SIZE_MAX ||
           (options->columns && !options->transpose && kept->vector.count == file->vector.count);
}

bool tc_headings_agree(const tc_columns *kept, const tc_columns *file,
                       const tc_import_options *options) {
    return !are_swapped(kept, file) && (options->id || !ids_differ(kept, file)) &&
           (options->feature || !features_differ(kept, file)) &&
           (options->value || !values_differ(kept, file)) &&
           (options->text || !texts_differ(kept, file)) && vectors_agree(kept, file, options);
}

/* A long vector is listed from where the two differ. */
static void append_headings(tc_buffer *out, const tc_columns *columns, size_t difference) {
    const char *roles[] = {"id", "text", "feature", "value"};
    const char *names[] = {columns->id, columns->text, columns->feature, columns->value};
    size_t start = out->size;
    for (size_t i = 0; i < sizeof roles / sizeof *roles; i++) {
        if (names[i]) {
            tc_buffer_printf(out, "%s%s %.40s", out->size > start ? "; " : "", roles[i], names[i]);
        }
    }
    tc_column_names vector = columns->vector;
    size_t first = difference != SIZE_MAX && difference > 8 ? difference - 1 : 0, i = first;
    if (vector.count > 0) {
        tc_buffer_printf(out, "%svector %s", out->size > start ? "; " : "", first ? "..., " : "");
    }
    for (; i < vector.count && (i == first || out->size - start < LIST_BYTES); i++) {
        tc_buffer_printf(out, "%s%.40s", i > first ? ", " : "", vector.names[i]);
    }
    if (first > 0 || i < vector.count) {
        tc_buffer_printf(out, "%s (%zu in all)", i < vector.count ? ", ..." : "", vector.count);
    }
}

static void append_columns_flag(tc_buffer *out, tc_column_names names) {
    size_t start = out->size;
    bool usable = true;
    for (size_t i = 0; usable && i < names.count; i++) {
        tc_buffer_printf(out, "%s%s", i > 0 ? "," : " --columns ",
                         tc_flag_value_of(names.names[i], 0).text);
        usable = !strchr(names.names[i], ',') && out->size - start < LIST_BYTES;
    }
    if (!usable) {
        tc_buffer_truncate(out, start);
        tc_buffer_append_text(out, " --columns and their numbers");
    }
}

static void append_flag(tc_buffer *out, bool needed, const char *flag, const char *name) {
    if (needed) {
        tc_buffer_printf(out, " --%s %s", flag, name ? tc_flag_value_of(name, 0).text : "none");
    }
}

static void append_advice(tc_buffer *out, const tc_columns *kept, const tc_columns *file,
                          const tc_import_options *options) {
    bool differs = first_difference(kept, file) != SIZE_MAX;
    if (kept->transposed && !file->transposed) {
        tc_buffer_append_text(out, ", or give --transpose, as for its first file");
        return;
    }
    if (are_swapped(kept, file) ||
        (differs && (options->transpose || file->vector.count < kept->vector.count))) {
        return;
    }
    bool more = differs && file->vector.count > kept->vector.count;
    tc_buffer_append_text(out, more ? ", or to leave the others out of the vector, give"
                                    : ", or if they mean the same, give");
    append_flag(out, ids_differ(kept, file), "id", file->id);
    append_flag(out, features_differ(kept, file), "feature", file->feature);
    append_flag(out, values_differ(kept, file), "value", file->value);
    append_flag(out, texts_differ(kept, file), "text", file->text);
    if (differs) {
        append_columns_flag(out, more ? kept->vector : file->vector);
    }
}

bool tc_check_headings(const tc_reader *reader, tc_status *status) {
    const tc_columns *kept = reader->options.remembered, *file = reader->detected.headings;
    if (!kept || !file || tc_headings_agree(kept, file, &reader->options)) {
        return true;
    }
    tc_buffer message = {0};
    size_t difference = first_difference(kept, file);
    tc_buffer_append_text(&message, "the collection was made from other columns (");
    append_headings(&message, kept, difference);
    tc_buffer_append_text(&message, ") than this file's (");
    append_headings(&message, file, difference);
    tc_buffer_append_text(&message, "): load it into another collection");
    if (!reader->detected.settings) { /* no flag names the columns of an export */
        append_advice(&message, kept, file, &reader->options);
    }
    tc_status_set(status, TC_CONFLICT, "%s",
                  message.failed ? "the headings differ" : message.bytes);
    tc_buffer_free(&message);
    return false;
}
