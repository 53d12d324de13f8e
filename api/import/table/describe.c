#include "api/import/table/describe.h"

#include <utf8proc.h>

#include "api/import/table/sample.h"
#include "api/import/table/vocabulary.h"

/* How the numbers of the sample are written. "1,234" and "1.234" could go either way. */
typedef struct {
    size_t points, commas;
    const tc_record *doubtful_record;
    const tc_column *doubtful_column;
} decimal_evidence;

static void count_decimal_signs(const tc_table *table, const tc_record *record,
                                const tc_column *column, decimal_evidence *evidence) {
    tc_cell cell = tc_table_cell(table, record, column);
    bool has_comma = memchr(cell.text, ',', cell.length);
    if (!has_comma && !memchr(cell.text, '.', cell.length)) {
        return;
    }
    float value;
    bool point = tc_cell_float(cell, TC_DECIMAL_POINT, &value);
    bool comma = tc_cell_float(cell, TC_DECIMAL_COMMA, &value);
    evidence->points += point && !comma;
    evidence->commas += comma && !point;
    /* Semicolons are the mark of a country that writes points between thousands. */
    if (point && comma && (has_comma || table->reader->detected.delimiter == ';') &&
        column->role == TC_ROLE_VALUE &&
        (!evidence->doubtful_record || record->line < evidence->doubtful_record->line)) {
        evidence->doubtful_record = record;
        evidence->doubtful_column = column;
    }
}

static bool choose_decimal(tc_table *table, tc_status *status) {
    tc_reader *reader = table->reader;
    reader->detected.decimal = reader->options.decimal;
    if (reader->options.decimal != TC_DETECT) {
        return true;
    }
    decimal_evidence evidence = {0};
    for (const tc_column *column = table->columns; column < table->columns + table->width;
         column++) {
        bool counts = (column->role == TC_ROLE_VALUE || column->role == TC_ROLE_PAYLOAD) &&
                      tc_column_is_numeric(column) && column->shapes[TC_SHAPE_NUMBER] > 0;
        for (size_t row = 0; counts && row < table->body_count; row++) {
            count_decimal_signs(table, &table->body[row], column, &evidence);
        }
    }
    if (evidence.points + evidence.commas > 0) {
        reader->detected.decimal =
            evidence.commas > evidence.points ? TC_DECIMAL_COMMA : TC_DECIMAL_POINT;
    } else if (evidence.doubtful_record) {
        const tc_column *column = evidence.doubtful_column;
        reader->place = (tc_place){table->records->unit, evidence.doubtful_record->line,
                                   (size_t)(column - table->columns) + 1, column->name};
        return tc_fail(status, TC_INVALID_FILE,
                       "\"%.*s\" could have decimals or thousands: say which sign is the decimal "
                       "one with --decimal comma or --decimal point",
                       TC_CELL_EXCERPT(tc_table_cell(table, evidence.doubtful_record, column)));
    }
    return true;
}

static bool list_columns(tc_table *table, tc_column_role role, uint32_t **positions, size_t *count,
                         tc_column_names *list, tc_status *status) {
    tc_arena *arena = &table->reader->arena;
    const char **names = tc_arena_alloc(arena, table->width, sizeof *names, status);
    *positions = tc_arena_alloc(arena, table->width, sizeof **positions, status);
    if (!names || !*positions) {
        return false;
    }
    for (uint32_t i = 0; i < table->width; i++) {
        const tc_column *column = &table->columns[i];
        if (column->role == role) {
            names[*count] = column->key ? column->key : column->name;
            (*positions)[(*count)++] = i;
        }
    }
    *list = (tc_column_names){names, *count};
    return true;
}

static char *lower_case(const char *name, tc_arena *arena, tc_status *status) {
    char *lower = tc_arena_alloc(arena, 2 * strlen(name) + 1, 1, status);
    utf8proc_uint8_t *out = (utf8proc_uint8_t *)lower;
    utf8proc_int32_t character;
    for (utf8proc_ssize_t length; out && *name; name += length) {
        length = utf8proc_iterate((const utf8proc_uint8_t *)name, -1, &character);
        out += utf8proc_encode_char(utf8proc_tolower(character), out);
    }
    if (out) {
        *out = '\0';
    }
    return lower;
}

/* A CSV heading gives the same payload key whatever its case. JSON names keep their case, since a
 * program chose it. */
static bool make_keys(tc_table *table, tc_status *status) {
    const char **keys = tc_arena_alloc(&table->reader->arena, table->width, sizeof *keys, status);
    size_t count = 0;
    for (size_t i = 0; keys && i < table->width; i++) {
        tc_column *column = &table->columns[i];
        if (column->role != TC_ROLE_PAYLOAD) {
            continue;
        }
        if (count == TC_MAX_PAYLOAD_COLUMNS) {
            return tc_fail(status, TC_INVALID_FILE, "more than %d columns would be payload",
                           TC_MAX_PAYLOAD_COLUMNS);
        }
        column->key = column->name;
        if (table->width == 1 && column->heading.length == 0) {
            column->key = "label";
        } else if (table->reader->detected.delimiter &&
                   !(column->key = lower_case(column->name, &table->reader->arena, status))) {
            return false;
        }
        for (size_t earlier = 0; earlier < count; earlier++) {
            if (strcmp(keys[earlier], column->key) == 0) {
                return tc_fail(status, TC_INVALID_FILE, "two columns are called %s: rename one",
                               column->key);
            }
        }
        keys[count++] = column->key;
    }
    return keys;
}

static const char *name_of(const tc_column *column) {
    return column ? column->name : NULL;
}

static bool find_dim(tc_table *table, tc_status *status) {
    size_t dim = table->list ? 0 : table->value_count;
    for (size_t row = 0; table->list && row < table->body_count && dim == 0; row++) {
        dim = tc_cell_list(tc_table_cell(table, &table->body[row], table->list), NULL);
    }
    if (table->list && table->value_count > 1) {
        return tc_fail(status, TC_INVALID_FILE, "--columns: %s holds whole vectors: name it alone",
                       table->list->name);
    }
    if (dim == 0 && table->list) {
        return tc_fail(status, TC_INVALID_FILE,
                       "%s holds no whole lists of numbers: it starts \"%.*s\"", table->list->name,
                       TC_CELL_EXCERPT(tc_table_cell(table, table->body, table->list)));
    }
    if (dim == 0) {
        return tc_fail(
            status, TC_INVALID_FILE,
            "no column holds numbers for a vector: see --columns, --text and --delimiter");
    }
    if (dim > TC_MAX_DIM) {
        return tc_fail(status, TC_TOO_LARGE, "expected at most %d columns of numbers, found %zu",
                       TC_MAX_DIM, dim);
    }
    table->reader->detected.dim = (uint32_t)dim;
    return true;
}

static void note_choices(tc_table *table) {
    tc_reader *reader = table->reader;
    if (table->feature && !reader->options.id && !reader->options.feature &&
        !tc_names_the_id(table->id->heading)) {
        tc_reader_note(reader,
                       "Each %s is a point. To search among %s instead, as when recommending them, "
                       "load with --id %s --feature %s.",
                       table->id->name, table->feature->name, table->feature->name,
                       table->id->name);
    }
    if (table->feature && tc_table_distinct(table, table->id, table->feature) < table->body_count) {
        tc_reader_note(reader, "Rows with the same %s and %s are added up.", table->id->name,
                       table->feature->name);
    }
    if (!table->feature && table->id &&
        tc_table_distinct(table, table->id, NULL) < table->body_count) {
        tc_reader_note(reader,
                       "Some rows have the same %s, and the last one wins. If the table is "
                       "long (id, feature, value), use --layout long.",
                       table->id->name);
    }
    for (size_t i = 0; table->width > 1 && !reader->options.columns && i < table->width; i++) {
        const tc_column *column = &table->columns[i];
        if (column->role == TC_ROLE_VALUE && !table->feature &&
            column->times == table->body_count) {
            tc_reader_note(
                reader,
                "%s is in the vector, but looks like Unix times: --columns can leave it out.",
                column->name);
            break;
        }
    }
    if (table->id && !table->reader->detected.id_counts_rows && reader->options.id_prefix) {
        tc_reader_note(reader, "--id-prefix is not used, since the rows have ids.");
    }
}

bool tc_table_describe(tc_table *table, tc_status *status) {
    tc_detected *detected = &table->reader->detected;
    int layout = detected->layout;
    if ((table->text && layout != TC_LAYOUT_TEXT) ||
        ((table->feature || table->value) && layout != TC_LAYOUT_LONG) ||
        (table->reader->options.columns &&
         (layout == TC_LAYOUT_TEXT || layout == TC_LAYOUT_LONG))) {
        return tc_fail(
            status, TC_INVALID_FILE,
            "the flags disagree: --columns is for a wide table, --text for one of texts, "
            "and --feature and --value for a long one");
    }
    detected->type = layout == TC_LAYOUT_TEXT   ? TC_TYPE_TEXT
                     : layout == TC_LAYOUT_LONG ? TC_TYPE_SPARSE
                                                : TC_TYPE_DENSE;
    detected->id = name_of(table->id);
    detected->text = name_of(table->text);
    detected->feature = name_of(table->feature);
    detected->value = name_of(table->value);
    if (!choose_decimal(table, status) || !make_keys(table, status) ||
        !list_columns(table, TC_ROLE_PAYLOAD, &table->payload_columns, &table->payload_count,
                      &detected->payload, status)) {
        return false;
    }
    note_choices(table);
    return layout != TC_LAYOUT_WIDE ||
           (list_columns(table, TC_ROLE_VALUE, &table->value_columns, &table->value_count,
                         &detected->columns, status) &&
            find_dim(table, status));
}
