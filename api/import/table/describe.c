#include "api/import/table/describe.h"

#include "api/import/table/doubts.h"
#include "api/import/table/flags.h"
#include "api/import/table/headings.h"
#include "api/import/table/payload.h"
#include "api/import/table/sample.h"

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
                         tc_status *status) {
    *positions = tc_arena_alloc(&table->reader->arena, table->width, sizeof **positions, status);
    for (uint32_t i = 0; *positions && i < table->width; i++) {
        if (table->columns[i].role == role) {
            (*positions)[(*count)++] = i;
        }
    }
    return *positions;
}

static bool name_columns(tc_table *table, const uint32_t *positions, size_t count,
                         tc_column_names *list, tc_status *status) {
    tc_arena *arena = &table->reader->arena;
    const char **names = tc_arena_alloc(arena, count, sizeof *names, status);
    bool *noted = tc_arena_alloc(arena, count, sizeof *noted, status);
    for (size_t i = 0; names && noted && i < count; i++) {
        const tc_column *column = &table->columns[positions[i]];
        names[i] = column->key ? column->key : column->name;
        noted[i] = column->noted;
    }
    *list = (tc_column_names){names, count, noted};
    return names && noted;
}

static const char *name_of(const tc_column *column) {
    return column ? column->name : NULL;
}

static const char *heading_of(const tc_column *column) {
    return column && column->heading.length > 0 ? column->name : NULL;
}

static bool find_dim(tc_table *table, tc_status *status) {
    size_t dim = table->value_count;
    if (table->list && dim > 1) {
        return tc_fail(status, TC_INVALID_FILE, "--columns: %s holds whole vectors: name it alone",
                       table->list->name);
    }
    if (table->list) {
        tc_vector_candidate vector = tc_table_candidate(table, table->list);
        return tc_describe_vector(table->reader, &vector, status);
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
    table->reader->detected.dim = table->reader->options.transpose ? 0 : (uint32_t)dim;
    return true;
}

/* Whether a column's place in the vector is what gives it its meaning. */
static bool has_ordered_vector(const tc_table *table) {
    const tc_import_options *options = &table->reader->options;
    return table->reader->detected.layout == TC_LAYOUT_WIDE && !table->list &&
           options->type != TC_TYPE_SPARSE && !options->transpose;
}

static bool order_vector(tc_table *table, tc_status *status) {
    tc_reader *reader = table->reader;
    const tc_columns *kept = reader->options.remembered;
    if (!reader->detected.header) {
        if (kept && !kept->whole && kept->vector.count > 1) {
            tc_reader_note(reader,
                           "The file has no header, so its columns are taken to be in the "
                           "collection's order, from %.64s to %.64s.",
                           kept->vector.names[0], kept->vector.names[kept->vector.count - 1]);
        }
        return true;
    }
    const uint32_t *order;
    const uint32_t *before = table->value_columns;
    if (!tc_order_headings(reader, &reader->detected.columns, &order, status) ||
        (order && !(table->value_columns = tc_arena_alloc(&reader->arena, table->value_count,
                                                          sizeof *order, status)))) {
        return false;
    }
    for (size_t i = 0; order && i < table->value_count; i++) {
        table->value_columns[i] = before[order[i]];
    }
    return true;
}

static bool describe_vector(tc_table *table, tc_status *status) {
    return list_columns(table, TC_ROLE_VALUE, &table->value_columns, &table->value_count, status) &&
           find_dim(table, status) && (table->list || tc_table_voice_doubts(table, status)) &&
           name_columns(table, table->value_columns, table->value_count,
                        &table->reader->detected.columns, status) &&
           (!has_ordered_vector(table) || order_vector(table, status));
}

static void note_choices(tc_table *table) {
    tc_reader *reader = table->reader;
    if (table->feature && !reader->options.id && !reader->options.feature &&
        !reader->options.remembered && !tc_names_the_id(table->id->heading)) {
        tc_reader_note(reader,
                       "Each %s is a point. To search among %s instead, as when recommending them, "
                       "load with --id %s --feature %s.",
                       table->id->name, table->feature->name,
                       tc_table_flag_for(table, table->feature).text,
                       tc_table_flag_for(table, table->id).text);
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
    if (table->id && !table->reader->detected.id_counts_rows && reader->options.id_prefix) {
        tc_reader_note(reader, "--id-prefix is not used, since the rows have ids.");
    }
    for (tc_column *column = table->columns; column < table->columns + table->width; column++) {
        bool passed_over = column->role == TC_ROLE_PAYLOAD || column->role == TC_ROLE_TEXT;
        if (passed_over && !column->settled && !reader->options.payloads_only) {
            tc_vector_candidate candidate = tc_table_candidate(table, column);
            column->noted |= tc_note_passed_over(reader, &candidate);
        }
    }
}

static bool describe_headings(tc_table *table, tc_status *status) {
    tc_reader *reader = table->reader;
    tc_detected *detected = &reader->detected;
    if (!detected->header || reader->options.payloads_only) {
        return true;
    }
    const char **names = tc_arena_alloc(&reader->arena, table->width, sizeof *names, status);
    tc_payload_type *types = tc_arena_alloc(&reader->arena, table->width, sizeof *types, status);
    size_t count = 0;
    for (const tc_column *column = table->columns;
         names && types && column < table->columns + table->width; column++) {
        if ((column->role == TC_ROLE_PAYLOAD || column->role == TC_ROLE_DROPPED) &&
            heading_of(column)) {
            names[count] = column->name;
            types[count++] = column->type;
        }
    }
    bool has_vector = has_ordered_vector(table) || table->list;
    table->headings = (tc_columns){
        .layout = (tc_layout)detected->layout,
        .id = detected->id_counts_rows ? NULL : heading_of(table->id),
        .text = detected->text,
        .feature = detected->feature,
        .value = detected->value,
        .vector = has_vector ? detected->columns : (tc_column_names){0},
        .whole = table->list,
        .others = {.names = names, .count = count},
        .types = types,
    };
    detected->headings = &table->headings;
    return names && types;
}

/* Its other columns describe the rows, which are not points. */
static bool describe_transposed(tc_table *table, tc_status *status) {
    tc_detected *detected = &table->reader->detected;
    detected->transposed = detected->transposed_table = detected->dim_after_scan = true;
    detected->id = detected->header ? "heading" : NULL;
    table->id = detected->id_counts_rows ? NULL : table->id;
    detected->id_counts_rows = false;
    for (const tc_column *column = table->columns; column < table->columns + table->width;
         column++) {
        if (column->role == TC_ROLE_PAYLOAD && !table->vector_given) {
            tc_reader_note(table->reader, "%.64s is left out: --columns names the points.",
                           column->name);
        }
    }
    return describe_vector(table, status);
}

bool tc_table_describe(tc_table *table, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    tc_detected *detected = &table->reader->detected;
    int layout = detected->layout;
    if ((table->text && layout != TC_LAYOUT_TEXT) ||
        ((table->feature || table->value) && layout != TC_LAYOUT_LONG) ||
        (options->columns && (layout == TC_LAYOUT_TEXT || layout == TC_LAYOUT_LONG)) ||
        (options->transpose && layout != TC_LAYOUT_WIDE)) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the flags disagree: --columns and --transpose are for a wide table, --text "
                       "for one of texts, and --feature and --value for a long one");
    }
    detected->type = layout == TC_LAYOUT_TEXT   ? TC_TYPE_TEXT
                     : layout == TC_LAYOUT_LONG ? TC_TYPE_SPARSE
                                                : TC_TYPE_DENSE;
    detected->id = name_of(table->id);
    detected->text = name_of(table->text);
    detected->feature = name_of(table->feature);
    detected->value = name_of(table->value);
    if (!choose_decimal(table, status)) {
        return false;
    }
    if (options->transpose) {
        return describe_transposed(table, status);
    }
    note_choices(table);
    return (layout != TC_LAYOUT_WIDE || describe_vector(table, status)) &&
           tc_table_plan_payload(table, status) &&
           list_columns(table, TC_ROLE_PAYLOAD, &table->payload_columns, &table->payload_count,
                        status) &&
           name_columns(table, table->payload_columns, table->payload_count, &detected->payload,
                        status) &&
           describe_headings(table, status);
}
