#include "api/import/table/doubts.h"

#include <ctype.h>
#include <math.h>

#include "api/import/table/fields.h"
#include "api/import/table/flags.h"
#include "api/import/table/sample.h"

enum { NAMES_IN_A_NOTE = 12, MAX_CLASSES = 128, FEW_CLASSES = 32, MANY_COLUMNS = 16 };

typedef enum {
    MEASUREMENT,
    /* These are in the vector. */
    TIMES,
    DATES,
    SERIAL_DATES,
    YEARS,
    PADDED,
    CODES,
    COUNTER,
    CLASSES,
    NAMED_CODES,
    ANNOTATIONS,
    MIXED,
    /* These are not. */
    BOOLEANS,
    LIMITS,
    UNREADABLE,
    NAMED_LABELS,
    NOMINAL,
    DOUBT_COUNT,
} doubt;

static const char *const REASONS[DOUBT_COUNT] = {
    [TIMES] = "Unix times",
    [DATES] = "dates",
    [SERIAL_DATES] = "a spreadsheet's dates, or codes",
    [YEARS] = "years",
    [PADDED] = "codes with leading zeros",
    [CODES] = "codes or phone numbers",
    [COUNTER] = "row numbers",
    [CLASSES] = "classes",
    [NAMED_CODES] = "classes or codes, by the name",
    [ANNOTATIONS] = "facts about the rows",
    [MIXED] = "words among numbers",
    [BOOLEANS] = "booleans, which would be 1 and 0",
    [LIMITS] = "measurements, some of them not numbers",
    [UNREADABLE] = "measurements that must first be written as plain numbers",
    [NAMED_LABELS] = "measurements, despite the name",
    [NOMINAL] = "numbers, though declared nominal",
};

/* The numbers of a column in the sample. */
typedef struct {
    size_t count, dates, round;
    bool fractions;
    double min, max, sum;
} number_summary;

static bool number_at(const tc_table *table, size_t row, const tc_column *column, double *value) {
    char plain[TC_PLAIN_NUMBER_BYTES];
    return tc_cell_plain_number(tc_table_cell(table, &table->body[row], column),
                                table->reader->detected.decimal, plain) &&
           tc_parse_double(plain, plain + strlen(plain), value);
}

/* Such as 20240131, with or without a time of day after it. */
static bool is_date(double value) {
    double date = value >= 1e13 ? floor(value / 1e6) : value >= 1e11 ? floor(value / 1e4) : value;
    double month = fmod(floor(date / 100), 100), day = fmod(date, 100);
    return date > 18e6 && date < 22e6 && month >= 1 && month <= 12 && day >= 1 && day <= 31;
}

/* It stops at the first fraction, unless the numbers could be times. */
static number_summary summarise(const tc_table *table, const tc_column *column) {
    number_summary numbers = {.min = INFINITY, .max = -INFINITY};
    for (size_t row = 0;
         row < table->body_count && (!numbers.fractions || tc_is_unix_time(numbers.min)); row++) {
        double value;
        if (number_at(table, row, column, &value)) {
            numbers.count++;
            numbers.sum += value;
            numbers.fractions |= value != floor(value) || isinf(value);
            numbers.dates += is_date(value);
            numbers.round += fmod(value, 10) == 0;
            numbers.min = fmin(numbers.min, value);
            numbers.max = fmax(numbers.max, value);
        }
    }
    return numbers;
}

/* A few small numbers that lie close together and repeat, none of them in nearly every row. */
static bool holds_classes(const tc_table *table, const tc_column *column, number_summary numbers,
                          size_t max_classes) {
    if (numbers.min < -1 || numbers.min > 3 || numbers.max - numbers.min >= (double)max_classes) {
        return false;
    }
    uint32_t counts[MAX_CLASSES] = {0}, commonest = 0;
    size_t distinct = 0;
    for (size_t row = 0; row < table->body_count; row++) {
        double value;
        if (number_at(table, row, column, &value)) {
            uint32_t count = ++counts[(size_t)(value - numbers.min)];
            distinct += count == 1;
            commonest = count > commonest ? count : commonest;
        }
    }
    /* Many small counts thin out towards the largest, and many classes do not. */
    if (distinct > 7 && (distinct * 4 > numbers.count ||
                         counts[(size_t)(numbers.max - numbers.min)] * 20 < commonest)) {
        return false;
    }
    return distinct > 1 && distinct * 3 <= numbers.count * 2 &&
           numbers.max - numbers.min < 1.5 * (double)distinct &&
           commonest <= 0.95 * (double)numbers.count;
}

static bool counts_rows(tc_table *table, const tc_column *column, number_summary numbers) {
    double min_step = 0, max_step = 0;
    if (numbers.count > 4 && numbers.max - numbers.min + 1 == (double)numbers.count) {
        tc_table_steps(table, column, &min_step, &max_step);
    }
    return min_step == 1 && max_step == 1;
}

static doubt judge_values(tc_table *table, const tc_column *column, size_t max_classes) {
    number_summary numbers = summarise(table, column);
    if (column->padded == 0 && tc_is_unix_time(numbers.min) && tc_is_unix_time(numbers.max) &&
        numbers.max < 3 * numbers.min) {
        return TIMES;
    }
    if (numbers.fractions || numbers.count == 0) {
        return MEASUREMENT;
    }
    /* Amounts are often round, and vary in their number of digits. Codes do neither. */
    bool even = numbers.round * 2 <= numbers.count && numbers.min > 0 &&
                !tc_names_an_amount(column->heading);
    double spread = even ? floor(log10(numbers.max)) - floor(log10(numbers.min)) : INFINITY;
    return column->padded > 0               ? PADDED
           : numbers.dates == numbers.count ? DATES

           : even && numbers.min >= 25000 && numbers.max <= 55000            ? SERIAL_DATES
           : numbers.min >= 1850 && numbers.max <= 2050 && numbers.count > 2 ? YEARS
           : (numbers.min >= 1e4 && spread == 0) || (numbers.min >= 1e8 && spread <= 2) ? CODES
           : counts_rows(table, column, numbers)                                        ? COUNTER
           : holds_classes(table, column, numbers, max_classes)                         ? CLASSES
                                                                : MEASUREMENT;
}

static tc_column *value_column(const tc_table *table, size_t i) {
    return &table->columns[table->value_columns[i]];
}

/* One of many columns with names like its neighbours', or with none, is what they are. */
static bool is_inside_series(const tc_table *table, size_t i) {
    tc_cell heading = value_column(table, i)->heading;
    return table->value_count > MANY_COLUMNS && i > 0 && i + 1 < table->value_count &&
           tc_names_in_series(heading, value_column(table, i - 1)->heading) &&
           tc_names_in_series(heading, value_column(table, i + 1)->heading);
}

/* Among many counts, only a column at either end can stand out by holding a few small numbers. */
static bool stands_out(tc_table *table, size_t i, bool counts) {
    const tc_column *column = value_column(table, i);
    size_t last = table->value_count - 1;
    if (i > 0 && i < last) {
        return column->doubt != CLASSES || !counts;
    }
    const tc_column *next = value_column(table, i == 0 ? 1 : last - 1);
    number_summary own = summarise(table, column), other = summarise(table, next);
    if (column->doubt == CLASSES && counts && other.count > 0) {
        double gap = own.sum / (double)own.count - other.sum / (double)other.count;
        return fabs(gap) > (own.max - own.min) / 4;
    }
    return judge_values(table, next, FEW_CLASSES) != column->doubt;
}

/* What most columns of the vector have in common is the nature of the data, and no doubt. */
static void judge_vector(tc_table *table) {
    size_t count = table->value_count, fractional = 0, alike[DOUBT_COUNT] = {0};
    for (size_t i = 0; i < count; i++) {
        const tc_column *column = value_column(table, i);
        fractional += column->shapes[TC_SHAPE_NUMBER] > 0 && summarise(table, column).fractions;
    }
    bool counts = fractional * 2 < count;
    for (size_t i = 0; i < count; i++) {
        tc_column *column = value_column(table, i);
        if (!is_inside_series(table, i)) {
            column->doubt = judge_values(table, column, counts ? FEW_CLASSES : MAX_CLASSES);
            alike[column->doubt]++;
        }
    }
    for (size_t i = 0; i < count; i++) {
        tc_column *column = value_column(table, i);
        if (alike[column->doubt] * 2 > count ||
            (count > MANY_COLUMNS && !stands_out(table, i, counts))) {
            column->doubt = MEASUREMENT;
        }
        if (column->doubt == MEASUREMENT && tc_hints_at_a_code(column->heading) &&
            !is_inside_series(table, i) && !summarise(table, column).fractions) {
            column->doubt = NAMED_CODES;
        }
    }
}

/* The cells of the sample that are neither numbers nor missing. */
typedef struct {
    size_t count, fillable, with_numbers; /* the last are such as "<0.01" and "12 kg" */
    const tc_record *first;
} word_summary;

static bool is_qualified_number(tc_cell cell) {
    const char *at = cell.text, *end = at + cell.length;
    while (at < end && (strchr("<>=~ ", *at) || (signed char)*at < 0)) {
        at++;
    }
    double value;
    const char *unit = tc_parse_double(at, end, &value);
    if (unit && at > cell.text) {
        return true;
    }
    while (unit && unit < end && end - unit <= 8 && !isdigit((unsigned char)*unit)) {
        unit++;
    }
    return unit == end;
}

static word_summary summarise_words(const tc_table *table, const tc_column *column) {
    word_summary words = {0};
    size_t cells = column->shapes[TC_SHAPE_WORDS] + column->shapes[TC_SHAPE_DECORATED];
    for (size_t row = 0; row < table->body_count && words.count < cells; row++) {
        const tc_record *record = &table->body[row];
        tc_cell cell = tc_table_cell(table, record, column);
        tc_shape shape = tc_cell_shape(cell);
        if (shape == TC_SHAPE_WORDS || shape == TC_SHAPE_DECORATED) {
            words.count++;
            words.fillable += tc_cell_stands_for_no_value(cell);
            words.with_numbers += is_qualified_number(cell);
            words.first = !words.first || record->line < words.first->line ? record : words.first;
        }
    }
    return words;
}

/* One stray word is a bad row. More of them are the nature of the column. */
static bool is_mixed(const tc_table *table, const tc_column *column) {
    word_summary words = summarise_words(table, column);
    size_t count = words.count - (isnan(table->reader->options.fill_missing) ? 0 : words.fillable);
    return count > 1 && count * 20 >= tc_column_known(column);
}

static doubt judge_payload(const tc_table *table, const tc_column *column) {
    if (tc_column_holds_booleans(column) && !tc_names_a_label(column->heading)) {
        return BOOLEANS;
    }
    if (table->records->nominal && table->records->nominal[column - table->columns]) {
        return tc_column_is_numeric(column) && !tc_names_a_label(column->heading) ? NOMINAL
                                                                                  : MEASUREMENT;
    }
    if (column->heading.length > 0 && tc_names_a_label(column->heading)) {
        bool measured = !tc_names_an_id(column->heading) && !tc_names_a_time(column->heading) &&
                        tc_column_is_numeric(column) && summarise(table, column).fractions;
        return measured ? NAMED_LABELS : MEASUREMENT;
    }
    word_summary words = summarise_words(table, column);
    size_t numbers = column->shapes[TC_SHAPE_INTEGER] + column->shapes[TC_SHAPE_NUMBER];
    bool measured = (numbers + words.with_numbers) * 2 > tc_column_known(column) ||
                    (numbers * 10 >= tc_column_known(column) && numbers > 0 &&
                     words.fillable == words.count && column->words <= 2 * words.count);
    return words.count == 0 || !measured   ? MEASUREMENT
           : words.fillable == words.count ? LIMITS
                                           : UNREADABLE;
}

static bool is_sure_value(const tc_column *column, const void *unused) {
    (void)unused;
    return column->role == TC_ROLE_VALUE && column->doubt == MEASUREMENT;
}

static bool is_unmixed_value(const tc_column *column, const void *unused) {
    (void)unused;
    return column->role == TC_ROLE_VALUE && column->doubt != MIXED;
}

static bool is_value_or_has_doubt(const tc_column *column, const void *kind) {
    return column->role == TC_ROLE_VALUE || column->doubt == *(const doubt *)kind;
}

static size_t list_names(tc_table *table, doubt kind, tc_buffer *names, const tc_column **first) {
    size_t count = 0;
    for (tc_column *column = table->columns; column < table->columns + table->width; column++) {
        if (column->doubt == kind) {
            column->noted = count < NAMES_IN_A_NOTE;
            *first = count++ == 0 ? column : *first;
            tc_buffer_printf(names, "%s%.40s", column->noted && count > 1 ? ", " : "",
                             column->noted ? column->name : "");
        }
    }
    if (count > NAMES_IN_A_NOTE) {
        tc_buffer_printf(names, " and %zu more", count - NAMES_IN_A_NOTE);
    }
    return names->failed ? 0 : count;
}

static void note_doubt(tc_table *table, doubt kind) {
    tc_buffer names = {0};
    const tc_column *first = NULL;
    size_t count = list_names(table, kind, &names, &first);
    bool inside = kind < BOOLEANS, one = count == 1;
    if (count > 0) {
        tc_flag_value flag =
            tc_table_columns_flag(table, inside ? is_sure_value : is_value_or_has_doubt, &kind);
        const tc_record *example = summarise_words(table, first).first;
        tc_cell cell = example ? tc_table_cell(table, example, first) : tc_cell_of("");
        tc_reader_note(table->reader,
                       "%s %s %s, but %s like %s%s%.*s%s. To %s %s %s, make the collection with "
                       "--columns %s%s.",
                       names.bytes, one ? "is" : "are",
                       table->reader->options.transpose ? "among the points"
                       : inside                         ? "in the vector"
                                                        : "not in the vector",
                       one ? "looks" : "look", REASONS[kind], example ? ", such as \"" : "",
                       TC_CELL_EXCERPT(cell), example ? "\"" : "", inside ? "leave" : "take",
                       one ? "it" : "them", inside ? "out" : "in",
                       *flag.text ? flag.text : "and the columns of the vector",
                       kind == LIMITS ? " --fill-missing 0" : "");
    }
    tc_buffer_free(&names);
}

static bool refuse_mixed(tc_table *table, const tc_column *column, tc_status *status) {
    word_summary words = summarise_words(table, column);
    tc_flag_value flag = tc_table_columns_flag(table, is_unmixed_value, NULL);
    table->reader->place = tc_table_place(table, words.first);
    tc_status_set(
        status, TC_INVALID_FILE,
        "expected a number, got \"%.*s\", and %zu of the first %u values are not plain "
        "numbers: %s%s%s%s",
        TC_CELL_EXCERPT(tc_table_cell(table, words.first, column)), words.count,
        tc_column_known(column), *flag.text ? "leave the column out with --columns " : "mend them",
        flag.text,
        words.fillable == words.count ? ", or count them as 0 with --fill-missing 0" : "",
        words.count < tc_column_known(column) ? ", or drop their rows with --skip-bad-rows" : "");
    return tc_table_fail_at(table, column);
}

/* A pivot table has keys for headings, and an empty field where it has no entry. */
static bool check_not_pivot(tc_table *table, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    size_t empty = 0, keys = 0, cells = table->value_count * table->body_count;
    for (size_t i = 0; i < table->value_count; i++) {
        empty += value_column(table, i)->shapes[TC_SHAPE_EMPTY];
        keys += tc_cell_shape(value_column(table, i)->heading) == TC_SHAPE_INTEGER;
    }
    bool pivot = table->value_count > 2 && empty * (keys == table->value_count ? 4 : 2) > cells;
    return !pivot || options->type != TC_DETECT || options->skip_bad_rows ||
           !isnan(options->fill_missing) ||
           tc_fail(
               status, TC_INVALID_FILE,
               "%zu of the first %zu values are empty. If those are 0, as in a pivot table, give "
               "--type sparse; if they are missing, " TC_MISSING_ADVICE,
               empty, cells);
}

bool tc_table_voice_doubts(tc_table *table, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    if (!table->vector_given && !options->transpose) {
        judge_vector(table);
    }
    for (size_t i = 0; !table->vector_given && options->transpose && i < table->value_count; i++) {
        tc_column *column = value_column(table, i);
        column->doubt = tc_names_an_annotation(column->heading) ? ANNOTATIONS : MEASUREMENT;
    }
    const tc_column *mixed = NULL;
    for (tc_column *column = table->columns;
         !table->vector_given && column < table->columns + table->width; column++) {
        if (column->role == TC_ROLE_VALUE && is_mixed(table, column)) {
            column->doubt = MIXED;
            mixed = mixed ? mixed : column;
        } else if (column->role == TC_ROLE_PAYLOAD && !column->settled && !options->transpose) {
            column->doubt = judge_payload(table, column);
        }
    }
    if (mixed && !options->skip_bad_rows) {
        return refuse_mixed(table, mixed, status);
    }
    for (doubt kind = MEASUREMENT + 1; kind < DOUBT_COUNT; kind++) {
        note_doubt(table, kind);
    }
    return check_not_pivot(table, status);
}
