#include "api/import/table/roles.h"

#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "api/import/table/sample.h"
#include "api/import/table/vocabulary.h"
#include "api/json/number.h"

enum {
    EMBEDDING_COLUMNS = 8, /* this many numeric columns are the vector, even beside text */
    PROSE_WORDS = 8,       /* the average cell of a column of texts has at least this many */
    KEY_WORDS = 6,         /* and that of a column of ids or features at most this many */
    MANY_ROWS = 20,        /* so many integers are seldom all different by chance */
};

#define FOR_UNDECIDED_COLUMNS(column, table)                                                       \
    for (tc_column * (column) = (table)->columns; (column) < (table)->columns + (table)->width;    \
         (column)++)                                                                               \
        if ((column)->role == TC_ROLE_UNDECIDED)

static bool is_none(const char *flag) {
    return flag && strcmp(flag, "none") == 0;
}

static tc_column *column_called(const tc_table *table, tc_cell name) {
    for (size_t i = 0; i < table->width; i++) {
        const char *own = table->columns[i].name;
        if (strlen(own) == name.length && strncasecmp(own, name.text, name.length) == 0) {
            return &table->columns[i];
        }
    }
    uint64_t number;
    const char *end = name.text + name.length;
    bool numbered = tc_parse_unsigned(name.text, end, &number) == end;
    for (size_t i = 0; !numbered && tc_names_an_id(name) && i < table->width; i++) {
        if (tc_cell_same_name(table->columns[i].heading, name)) {
            return &table->columns[i];
        }
    }
    return numbered && number >= 1 && number <= table->width ? &table->columns[number - 1] : NULL;
}

static bool refuse_name(const tc_table *table, const char *flag, tc_cell name, tc_status *status) {
    tc_buffer names = {0};
    for (size_t i = 0; i < table->width && names.size < 300; i++) {
        tc_buffer_printf(&names, "%s%s", i > 0 ? ", " : "", table->columns[i].name);
    }
    tc_status_set(status, TC_INVALID_FILE, "--%s: no column is called \"%.*s\"; the table has %s",
                  flag, TC_CELL_EXCERPT(name), names.failed ? "others" : names.bytes);
    tc_buffer_free(&names);
    return false;
}

static tc_column *set_role(tc_column *column, tc_column_role role) {
    if (column) {
        column->role = role;
    }
    return column;
}

static bool set_role_by_flag(tc_column *column, const char *flag, tc_column_role role,
                             tc_status *status) {
    if (column->role != TC_ROLE_UNDECIDED) {
        return tc_fail(status, TC_INVALID_FILE, "--%s: the column %s has another part already",
                       flag, column->name);
    }
    return set_role(column, role);
}

static bool apply_flag(tc_table *table, const char *flag, const char *name, tc_column_role role,
                       tc_column **column, tc_status *status) {
    if (!name || is_none(name)) {
        return true;
    }
    *column = column_called(table, tc_cell_of(name));
    return *column ? set_role_by_flag(*column, flag, role, status)
                   : refuse_name(table, flag, tc_cell_of(name), status);
}

/* Each item of the list is a column, or a range such as 2-785. */
static bool apply_columns_flag(tc_table *table, const char *list, tc_status *status) {
    while (list && *list) {
        size_t length = strcspn(list, ",");
        tc_cell item = tc_cell_trimmed(list, length);
        tc_column *first = column_called(table, item), *last = first;
        const char *dash = memchr(item.text, '-', item.length);
        if (!first && dash) {
            size_t before = (size_t)(dash - item.text);
            first = column_called(table, tc_cell_trimmed(item.text, before));
            last = column_called(table, tc_cell_trimmed(dash + 1, item.length - before - 1));
        }
        if (!first || !last || last < first) {
            return refuse_name(table, "columns", item, status);
        }
        for (; first <= last; first++) {
            if (!set_role_by_flag(first, "columns", TC_ROLE_VALUE, status)) {
                return false;
            }
        }
        list += length + (list[length] == ',');
    }
    return true;
}

static tc_column *first_named(const tc_table *table, tc_name_test *test, const tc_column *except) {
    FOR_UNDECIDED_COLUMNS(column, table) {
        if (column != except && test(column->heading)) {
            return column;
        }
    }
    return NULL;
}

static tc_column *first_undecided(const tc_table *table) {
    FOR_UNDECIDED_COLUMNS(column, table) {
        return column;
    }
    return NULL;
}

static bool is_unique(tc_table *table, const tc_column *column) {
    return column->shapes[TC_SHAPE_EMPTY] == 0 &&
           tc_table_distinct(table, column, NULL) == table->body_count;
}

static bool holds_words(const tc_column *column) {
    return column->shapes[TC_SHAPE_WORDS] > 0 && !tc_column_is_numeric(column);
}

static bool holds_keys(const tc_column *column) {
    return holds_words(column) ? column->words <= (uint64_t)KEY_WORDS * tc_column_known(column)
                               : tc_column_is_all(column, TC_SHAPE_INTEGER);
}

/* A column of nothing but NaN counts too: it is refused, rather than left out of the vector. */
static bool holds_coordinates(const tc_column *column) {
    bool numeric = tc_column_is_numeric(column) ||
                   (tc_column_known(column) == 0 && column->shapes[TC_SHAPE_MISSING] > 0);
    return numeric && !tc_names_a_label(column->heading);
}

/* In a sparse table, a column may be empty throughout the sample. */
static bool joins_vector(const tc_table *table, const tc_column *column) {
    return holds_coordinates(column) ||
           (table->reader->options.type == TC_TYPE_SPARSE && column->heading.length > 0 &&
            column->shapes[TC_SHAPE_EMPTY] == table->body_count &&
            !tc_names_a_label(column->heading));
}

static bool holds_times(const tc_column *column) {
    return column->times > 0 && column->times == tc_column_known(column);
}

static size_t count_coordinates(const tc_table *table) {
    size_t count = 0;
    FOR_UNDECIDED_COLUMNS(column, table) {
        count += holds_coordinates(column);
    }
    return count;
}

/* Such as "x" and "y", or "pixel0" and "pixel1". */
static bool named_alike(tc_cell a, tc_cell b) {
    while (a.length > 0 && isdigit((unsigned char)a.text[a.length - 1])) {
        a.length--;
    }
    while (b.length > 0 && isdigit((unsigned char)b.text[b.length - 1])) {
        b.length--;
    }
    return a.length == b.length && (a.length == 1 || tc_cell_compare(a, b) == 0);
}

/* Numbers under such headings are a vector, whatever text is beside them. */
static bool has_series(const tc_table *table) {
    FOR_UNDECIDED_COLUMNS(column, table) {
        const tc_column *next = column + 1;
        if (next < table->columns + table->width && column->heading.length > 0 &&
            holds_coordinates(column) && holds_coordinates(next) &&
            named_alike(column->heading, next->heading)) {
            return true;
        }
    }
    return false;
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
            set_role(column, TC_ROLE_DROPPED);
            index = index ? index : column;
        }
    }
    /* An unnamed leading column is an index too, even if it holds fractions or is a second level.
     * It is no part of the vector. */
    for (size_t i = 0; i + 1 < width && table->columns[i].heading.length == 0; i++) {
        if (table->columns[i].role == TC_ROLE_UNDECIDED &&
            tc_column_is_numeric(&table->columns[i])) {
            set_role(&table->columns[i], TC_ROLE_PAYLOAD);
        }
    }
    return index;
}

static tc_column *wordiest(const tc_table *table) {
    tc_column *best = NULL;
    FOR_UNDECIDED_COLUMNS(column, table) {
        if (holds_words(column) && !tc_names_an_id(column->heading) &&
            (!best || column->words >= best->words)) {
            best = column;
        }
    }
    return best;
}

/* A "content" or a "review" may well be a number. */
static tc_column *named_text(const tc_table *table) {
    FOR_UNDECIDED_COLUMNS(column, table) {
        if (tc_names_a_text(column->heading) &&
            (!tc_column_is_numeric(column) || tc_cell_among(column->heading, "text"))) {
            return column;
        }
    }
    return NULL;
}

static bool has_prose(const tc_table *table) {
    const tc_column *prose = wordiest(table);
    return named_text(table) ||
           (prose && prose->words >= (uint64_t)PROSE_WORDS * table->body_count);
}

/* If a name or a flag says that the column is the vector, its lists need no square brackets.
 * Otherwise, short lists beside a text or other numbers are taken for payload, such as tags. */
static bool holds_vectors(const tc_table *table, const tc_column *column) {
    uint64_t lists = column->shapes[TC_SHAPE_LIST];
    if (column->role != TC_ROLE_VALUE && !tc_names_a_vector(column->heading)) {
        return lists * 2 > tc_column_known(column) &&
               (column->listed >= lists * EMBEDDING_COLUMNS ||
                (column->listed > lists * count_coordinates(table) && !has_prose(table)));
    }
    tc_cell cell = tc_table_cell(table, table->body, column);
    return lists * 2 > tc_column_known(column) ||
           (holds_words(column) && cell.length > 0 &&
            (*cell.text == '[' || memmem(cell.text, cell.length, "([", 2) ||
             tc_cell_list(cell, NULL) > 1));
}

static tc_column *find_list(const tc_table *table) {
    tc_column *list = NULL;
    for (tc_column *column = table->columns; column < table->columns + table->width; column++) {
        bool wanted =
            column->role == (table->reader->options.columns ? TC_ROLE_VALUE : TC_ROLE_UNDECIDED);
        if (wanted && (!list || tc_names_a_vector(column->heading)) &&
            holds_vectors(table, column)) {
            list = column;
        }
    }
    return list;
}

static bool may_be_key(const tc_column *column) {
    return holds_keys(column) && !tc_names_a_value(column->heading) &&
           !tc_names_a_time(column->heading);
}

static tc_column *find_key(const tc_table *table, const tc_column *except) {
    tc_column *key = first_named(table, tc_names_a_key, except);
    FOR_UNDECIDED_COLUMNS(column, table) {
        if (!key && column != except && may_be_key(column)) {
            key = column;
        }
    }
    return key;
}

/* The columns that would be the id and the feature if the table were long. A ratings table from a
 * database may start with an id for each rating, which is neither. */
static void find_keys(tc_table *table, tc_column **id, tc_column **feature) {
    size_t keys = (table->id != NULL) + (table->feature != NULL);
    FOR_UNDECIDED_COLUMNS(column, table) {
        keys += tc_names_a_key(column->heading);
    }
    tc_column *serial = keys > 2 ? first_named(table, tc_names_the_id, NULL) : NULL;
    set_role(serial, TC_ROLE_DROPPED);
    tc_column *first = first_undecided(table);
    *id = table->id ? table->id : first && may_be_key(first) ? first : find_key(table, NULL);
    *feature = table->feature ? table->feature : find_key(table, *id);
    set_role(serial, TC_ROLE_UNDECIDED);
}

/* 1, 0, or TC_DETECT if there is no telling. */
static int is_long(tc_table *table) {
    tc_column *id, *feature;
    find_keys(table, &id, &feature);
    if (!id || !feature || table->reader->options.type == TC_TYPE_DENSE) {
        return 0;
    }
    size_t numbers = 0, times = 0;
    FOR_UNDECIDED_COLUMNS(column, table) {
        if (column != id && column != feature && holds_coordinates(column)) {
            times += holds_times(column);
            numbers++;
        }
    }
    bool shaped = id == table->columns && feature == id + 1 && (numbers == 1 || numbers == 2) &&
                  table->width == numbers + 2;
    numbers -= numbers > times ? times : 0;
    size_t ids = tc_table_distinct(table, id, NULL), pairs = tc_table_distinct(table, id, feature);
    bool repeats = ids < pairs, sparse = table->reader->options.type == TC_TYPE_SPARSE;
    bool valued = first_named(table, tc_names_a_value, NULL);
    if (tc_names_a_key(feature->heading)) {
        return (numbers == 0 && tc_names_a_key(id->heading)) ||
               (valued && (repeats || numbers == 1)) || (numbers == 1 && repeats);
    }
    if (holds_words(feature)) {
        return numbers == 1 && (repeats || sparse) && !tc_names_a_label(feature->heading);
    }
    if (table->reader->detected.header) {
        /* Without a name to go by, "age,height,weight" and "taster,wine,points" look the same. */
        bool series = named_alike(id->heading, feature->heading);
        if (numbers != 1 || !repeats || series) {
            return 0;
        }
        if (valued) {
            return sparse || id == table->id || tc_names_a_key(id->heading) ? 1 : TC_DETECT;
        }
        return shaped && pairs == table->body_count && !tc_names_the_id(id->heading) ? TC_DETECT
                                                                                     : 0;
    }
    return shaped && sparse ? 1 : shaped && repeats && pairs == table->body_count ? TC_DETECT : 0;
}

static bool choose_layout(tc_table *table, int *layout, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    *layout = options->layout != TC_DETECT                     ? options->layout
              : options->feature || options->value             ? TC_LAYOUT_LONG
              : options->text || options->type == TC_TYPE_TEXT ? TC_LAYOUT_TEXT
              : options->columns || find_list(table)           ? TC_LAYOUT_WIDE
                                                               : TC_DETECT;
    if (*layout != TC_DETECT) {
        return true;
    }
    size_t numbers = count_coordinates(table);
    bool may_be_text =
        options->type == TC_DETECT && numbers < EMBEDDING_COLUMNS && !has_series(table);
    const tc_column *prose = wordiest(table);
    if (may_be_text && has_prose(table)) {
        *layout = TC_LAYOUT_TEXT;
        return true;
    }
    int long_table = is_none(options->id) ? 0 : is_long(table);
    if (long_table == TC_DETECT) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the rows could be an id, a feature and a value (--layout long), or vectors "
                       "(--layout wide --id none): say which");
    }
    const tc_column *first = first_undecided(table);
    bool only_id = numbers == 1 && holds_coordinates(first) && holds_keys(first) && !table->id &&
                   !table->reader->detected.header;
    *layout = long_table                                          ? TC_LAYOUT_LONG
              : may_be_text && prose && (numbers == 0 || only_id) ? TC_LAYOUT_TEXT
                                                                  : TC_LAYOUT_WIDE;
    return true;
}

/* Whether a first column of distinct integers holds ids: 1, 0, or TC_DETECT for no telling. */
static int integers_are_ids(tc_table *table, const tc_column *first) {
    const tc_column *second = first + 1;
    bool header = table->reader->detected.header, fractions = false;
    uint32_t dim = table->reader->options.dim;
    if (second == table->columns + table->width || tc_names_a_label(first->heading) ||
        (header && named_alike(first->heading, second->heading))) {
        return 0;
    }
    if (table->reader->detected.layout != TC_LAYOUT_WIDE || table->reader->options.columns ||
        table->list || first->padded > 0 || tc_names_a_row(first->heading)) {
        return 1;
    }
    size_t numbers = count_coordinates(table);
    if (dim > 0 && (numbers == dim || numbers == dim + 1)) {
        return numbers > dim;
    }
    FOR_UNDECIDED_COLUMNS(column, table) {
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
    tc_column *id = first_named(table, tc_names_the_id, NULL);
    FOR_UNDECIDED_COLUMNS(column, table) {
        if (!id && tc_names_an_id(column->heading) && is_unique(table, column)) {
            id = column;
        }
    }
    tc_column *first = first_undecided(table);
    bool alone = table->width == 1 || (table->reader->options.payloads_only && index);
    if (!id && first && !alone && is_unique(table, first) && !tc_names_a_label(first->heading)) {
        bool integers = tc_column_is_all(first, TC_SHAPE_INTEGER);
        /* Two documents may share a title, and the later must not replace the earlier. */
        bool words = holds_words(first) && holds_keys(first) &&
                     !(table->text && tc_cell_among(first->heading, "title headline subject"));
        int is_id = !integers ? words : index ? 0 : integers_are_ids(table, first);
        if (is_id == TC_DETECT) {
            return tc_fail(status, TC_INVALID_FILE,
                           "the integers in the first column could be ids (--id %s) or values "
                           "(--id none): say which",
                           first->heading.length > 0 ? first->name : "1");
        }
        id = is_id ? first : NULL;
    }
    /* Frames that were put end to end each count from 0. */
    index = index && is_unique(table, index) ? index : NULL;
    table->reader->detected.id_counts_rows = !id && index;
    table->id = set_role(id ? id : index, TC_ROLE_ID);
    return true;
}

static bool assign_long(tc_table *table, tc_status *status) {
    tc_column *id, *feature;
    find_keys(table, &id, &feature);
    if (!id || !feature || is_none(table->reader->options.id)) {
        return tc_fail(status, TC_INVALID_FILE,
                       "a long table needs ids and features: name them with --id and --feature");
    }
    table->id = set_role(id, TC_ROLE_ID);
    table->feature = set_role(feature, TC_ROLE_FEATURE);
    if (!table->reader->options.value) {
        table->value = first_named(table, tc_names_a_value, NULL);
        FOR_UNDECIDED_COLUMNS(column, table) {
            if (!table->value && holds_coordinates(column) && !holds_times(column)) {
                table->value = column;
            }
        }
        set_role(table->value, TC_ROLE_VALUE);
    }
    size_t ids = tc_table_distinct(table, id, NULL);
    FOR_UNDECIDED_COLUMNS(column, table) {
        if (tc_names_a_time(column->heading) || tc_table_distinct(table, id, column) > ids) {
            set_role(column, TC_ROLE_DROPPED);
            tc_reader_note(table->reader, "%s is left out: it differs between the rows of one %s.",
                           column->name, id->name);
        }
    }
    return true;
}

static bool assign_text(tc_table *table, tc_status *status) {
    if (!table->text) {
        table->text = named_text(table);
        table->text = set_role(table->text ? table->text : wordiest(table), TC_ROLE_TEXT);
    }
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
    table->list = layout == TC_LAYOUT_WIDE ? set_role(find_list(table), TC_ROLE_VALUE) : NULL;
    if (!options->id && !choose_id(table, index, status)) {
        return false;
    }
    FOR_UNDECIDED_COLUMNS(column, table) {
        if (layout == TC_LAYOUT_WIDE && !options->columns && !table->list &&
            joins_vector(table, column)) {
            set_role(column, TC_ROLE_VALUE);
        }
    }
    return true;
}

bool tc_table_assign_roles(tc_table *table, tc_status *status) {
    assert(table->body_count > 0);
    const tc_import_options *options = &table->reader->options;
    if (!apply_flag(table, "id", options->id, TC_ROLE_ID, &table->id, status)) {
        return false;
    }
    if (!options->payloads_only &&
        !(apply_flag(table, "text", options->text, TC_ROLE_TEXT, &table->text, status) &&
          apply_flag(table, "feature", options->feature, TC_ROLE_FEATURE, &table->feature,
                     status) &&
          apply_flag(table, "value", options->value, TC_ROLE_VALUE, &table->value, status) &&
          apply_columns_flag(table, options->columns, status))) {
        return false;
    }
    tc_column *index = set_index_aside(table);
    if ((!options->payloads_only &&
         !choose_layout(table, &table->reader->detected.layout, status)) ||
        !assign_rest(table, index, status)) {
        return false;
    }
    FOR_UNDECIDED_COLUMNS(column, table) {
        bool blank =
            column->heading.length == 0 && column->shapes[TC_SHAPE_EMPTY] == table->body_count;
        set_role(column, blank ? TC_ROLE_DROPPED : TC_ROLE_PAYLOAD);
    }
    return true;
}
