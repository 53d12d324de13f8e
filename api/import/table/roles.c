#include "api/import/table/roles.h"

#include <assert.h>
#include <strings.h>

#include "api/import/table/flags.h"
#include "api/import/table/headings.h"
#include "api/import/table/layout.h"
#include "api/import/table/sample.h"

enum { MANY_ROWS = 20 }; /* so many integers are seldom all different by chance */

static bool is_unique(tc_table *table, const tc_column *column) {
    return column->shapes[TC_SHAPE_EMPTY] == 0 &&
           tc_table_distinct(table, column, NULL) == table->body_count;
}

/* In a sparse table, a column may be empty throughout the sample. */
static bool joins_vector(const tc_table *table, const tc_column *column) {
    if (table->reader->options.transpose && tc_column_known(column) == 0) {
        return false; /* it would be a point with no values */
    }
    return tc_column_holds_coordinates(column) ||
           (table->reader->options.type == TC_TYPE_SPARSE && column->heading.length > 0 &&
            column->shapes[TC_SHAPE_EMPTY] == table->body_count && !column->settled &&
            !tc_names_a_label(column->heading));
}

static tc_column *undecided_called(const tc_table *table, const char *name) {
    TC_UNDECIDED_COLUMNS (column, table) {
        if (name && tc_cell_same_name(column->heading, tc_cell_of(name))) {
            return column;
        }
    }
    return NULL;
}

static bool recall_lists(tc_table *table, const tc_columns *kept, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    tc_arena *arena = &table->reader->arena;
    const char **names = tc_arena_alloc(arena, table->width, sizeof *names, status);
    for (size_t i = 0; names && i < table->width; i++) {
        names[i] = table->columns[i].name;
    }
    tc_column_names own = {.names = names, .count = table->width};
    const uint32_t *vector = names ? tc_match_headings(kept->vector, own, arena, status) : NULL;
    const uint32_t *others = vector ? tc_match_headings(kept->others, own, arena, status) : NULL;
    for (size_t i = 0; others && i < kept->others.count; i++) {
        if (others[i] != TC_NO_HEADING && !table->columns[others[i]].settled) {
            table->columns[others[i]].settled = true;
            table->columns[others[i]].type = kept->types[i];
        }
    }
    bool wide = !options->columns && !options->text && !options->feature && !options->value &&
                (options->layout == TC_DETECT || options->layout == TC_LAYOUT_WIDE);
    for (size_t i = 0; others && wide && i < kept->vector.count; i++) {
        if (vector[i] != TC_NO_HEADING && table->columns[vector[i]].role == TC_ROLE_UNDECIDED) {
            table->vector_given = tc_set_role(&table->columns[vector[i]], TC_ROLE_VALUE);
        }
    }
    return others;
}

/* A column that no flag names has the role that its heading had in the collection's first file. */
static bool recall_roles(tc_table *table, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    const tc_columns *kept = options->remembered;
    if (!kept || !table->reader->detected.header || options->payloads_only || options->transpose) {
        return true;
    }
    if (!options->id) {
        table->id = tc_set_role(undecided_called(table, kept->id), TC_ROLE_ID);
    }
    bool same_layout =
        !options->columns && (options->layout == TC_DETECT || options->layout == (int)kept->layout);
    if (same_layout && !options->text && !options->feature && !options->value) {
        table->text = tc_set_role(undecided_called(table, kept->text), TC_ROLE_TEXT);
    }
    if (same_layout && !options->text && !options->feature && table->id) {
        table->feature = tc_set_role(undecided_called(table, kept->feature), TC_ROLE_FEATURE);
    }
    if (table->feature && !options->value) {
        table->value = tc_set_role(undecided_called(table, kept->value), TC_ROLE_VALUE);
    }
    return recall_lists(table, kept, status);
}

/* R reads an unnamed index back as "X" and the next as "X.1", and writes a new one before them,
 * which counts from 1 where that of pandas counts from 0. */
static bool is_earlier_index(tc_table *table, const tc_column *column) {
    const tc_column *next = column + 1;
    return column > table->columns && next < table->columns + table->width &&
           tc_cell_among(tc_table_cell(table, table->body, table->columns), "1") &&
           (strcmp(column->name, "X") == 0 ||
            (strncmp(column->name, "X.", 2) == 0 && next->name[0] == 'X' &&
             strcmp(next->name, column->name) < 0)) &&
           strcasecmp(next->name, "Y") != 0 && is_unique(table, column);
}

/* Sets aside the columns that pandas and R add, and returns the first. */
static tc_column *set_index_aside(tc_table *table) {
    tc_column *index = NULL;
    size_t width = table->reader->detected.header ? table->width : 0;
    for (size_t i = 0; i < width; i++) {
        tc_column *column = &table->columns[i];
        if (!(tc_names_row_numbers(column->heading) || is_earlier_index(table, column)) ||
            !(tc_column_is_all(column, TC_SHAPE_INTEGER) || column->role == TC_ROLE_ID)) {
            break;
        }
        if (column->role == TC_ROLE_UNDECIDED) {
            tc_set_role(column, TC_ROLE_DROPPED);
            index = index ? index : column;
        }
    }
    /* An unnamed leading column is an index too, even if it holds fractions or is a second level.
     * It is no part of the vector. */
    for (size_t i = 0; i + 1 < width && table->columns[i].heading.length == 0; i++) {
        if (table->columns[i].role == TC_ROLE_UNDECIDED &&
            tc_column_is_numeric(&table->columns[i])) {
            tc_set_role(&table->columns[i], TC_ROLE_PAYLOAD);
        }
    }
    return index;
}

/* Whether a first column of distinct integers holds ids: 1, 0, or TC_DETECT for no telling. */
static int integers_are_ids(tc_table *table, const tc_column *first) {
    const tc_column *second = first + 1;
    bool header = table->reader->detected.header, fractions = false;
    uint32_t dim = table->reader->options.dim;
    if (second == table->columns + table->width || tc_names_a_label(first->heading) ||
        (header && tc_names_in_series(first->heading, second->heading))) {
        return 0;
    }
    if (table->reader->detected.layout != TC_LAYOUT_WIDE || table->vector_given || table->list ||
        first->padded > 0 || tc_names_a_row(first->heading)) {
        return 1;
    }
    size_t numbers = tc_table_count_coordinates(table);
    if (dim > 0 && (numbers == dim || numbers == dim + 1)) {
        return numbers > dim;
    }
    TC_UNDECIDED_COLUMNS (column, table) {
        fractions |= column->shapes[TC_SHAPE_NUMBER] > 0;
    }
    double min_step, max_step;
    tc_table_steps(table, first, &min_step, &max_step);
    bool counts = min_step == 1 && max_step == 1, many = table->body_count >= MANY_ROWS;
    if (header) {
        return (counts && table->body_count > 2) || (many && (min_step > 0 || fractions))
                   ? TC_DETECT
                   : 0;
    }
    return counts && (many || (fractions && table->body_count > 2)) ? 1 : TC_DETECT;
}

static bool choose_id(tc_table *table, tc_column *index, tc_status *status) {
    tc_column *id = tc_table_first_named(table, tc_names_the_id, NULL);
    TC_UNDECIDED_COLUMNS (column, table) {
        if (!id && tc_names_an_id(column->heading) && is_unique(table, column)) {
            id = column;
        }
    }
    tc_column *first = tc_table_first_named(table, NULL, NULL);
    bool alone = table->width == 1 || (table->reader->options.payloads_only && index);
    /* The rows of a transposed table are not points, so their names may repeat. */
    if (!id && first && table->reader->options.transpose && tc_column_holds_words(first)) {
        id = first;
    }
    if (!id && first && !alone && is_unique(table, first) && !tc_names_a_label(first->heading)) {
        bool integers = tc_column_is_all(first, TC_SHAPE_INTEGER);
        /* Two documents may share a title, and the later must not replace the earlier. */
        bool words = tc_column_holds_words(first) && tc_column_holds_keys(first) &&
                     !(table->text && tc_cell_among(first->heading, "title headline subject"));
        int is_id = !integers                 ? words
                    : index || first->settled ? 0
                                              : integers_are_ids(table, first);
        if (is_id == TC_DETECT) {
            return tc_fail(status, TC_INVALID_FILE,
                           "the integers in the first column could be ids (--id %s) or values "
                           "(--id none): say which",
                           tc_table_flag_for(table, first).text);
        }
        id = is_id ? first : NULL;
    }
    /* Frames that were put end to end each count from 0. */
    index = index && is_unique(table, index) ? index : NULL;
    table->reader->detected.id_counts_rows = !id && index;
    table->id = tc_set_role(id ? id : index, TC_ROLE_ID);
    return true;
}

static bool assign_long(tc_table *table, tc_status *status) {
    tc_column *id, *feature;
    tc_table_find_keys(table, &id, &feature);
    if (!id || !feature || tc_flag_is_none(table->reader->options.id)) {
        return tc_fail(status, TC_INVALID_FILE,
                       "a long table needs ids and features: name them with --id and --feature");
    }
    table->id = tc_set_role(id, TC_ROLE_ID);
    table->feature = tc_set_role(feature, TC_ROLE_FEATURE);
    if (!table->reader->options.value && !table->value) {
        table->value = tc_table_named_value(table);
        TC_UNDECIDED_COLUMNS (column, table) {
            if (!table->value && tc_column_holds_coordinates(column) &&
                !tc_column_holds_times(column)) {
                table->value = column;
            }
        }
        tc_set_role(table->value, TC_ROLE_VALUE);
    }
    size_t ids = tc_table_distinct(table, id, NULL);
    TC_UNDECIDED_COLUMNS (column, table) {
        if (tc_names_a_time(column->heading) || tc_table_distinct(table, id, column) > ids) {
            tc_set_role(column, TC_ROLE_DROPPED);
            tc_reader_note(table->reader, "%s is left out: it differs between the rows of one %s.",
                           column->name, id->name);
        }
    }
    return true;
}

static bool assign_text(tc_table *table, tc_status *status) {
    table->text = table->text ? table->text : tc_set_role(tc_table_find_text(table), TC_ROLE_TEXT);
    return table->text ||
           tc_fail(status, TC_INVALID_FILE, "no column holds texts: name one with --text");
}

static bool assign_rest(tc_table *table, tc_column *index, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    int layout = table->reader->detected.layout;
    if (layout == TC_LAYOUT_LONG) {
        return assign_long(table, status);
    }
    if (layout == TC_LAYOUT_TEXT && !assign_text(table, status)) {
        return false;
    }
    if (!options->id && !table->id && !choose_id(table, index, status)) {
        return false;
    }
    TC_UNDECIDED_COLUMNS (column, table) {
        if (layout == TC_LAYOUT_WIDE && !options->columns && !table->list &&
            joins_vector(table, column)) {
            tc_set_role(column, TC_ROLE_VALUE);
        }
    }
    return true;
}

bool tc_table_assign_roles(tc_table *table, tc_status *status) {
    assert(table->body_count > 0);
    if (!tc_table_apply_flags(table, status) || !recall_roles(table, status)) {
        return false;
    }
    TC_UNDECIDED_COLUMNS (column, table) {
        if (table->records->nominal && table->records->nominal[column - table->columns]) {
            tc_set_role(column, TC_ROLE_PAYLOAD);
        }
    }
    tc_column *index = set_index_aside(table);
    if ((!table->reader->options.payloads_only && !tc_table_choose_layout(table, status)) ||
        !assign_rest(table, index, status)) {
        return false;
    }
    TC_UNDECIDED_COLUMNS (column, table) {
        bool blank =
            column->heading.length == 0 && column->shapes[TC_SHAPE_EMPTY] == table->body_count;
        tc_set_role(column, blank ? TC_ROLE_DROPPED : TC_ROLE_PAYLOAD);
    }
    return true;
}
