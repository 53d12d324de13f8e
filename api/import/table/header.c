#include "api/import/table/header.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>

#include "api/import/table/sample.h"
#include "api/json/number.h"

enum { NO_ROW = -1, TITLE_ROWS = 30, YEAR_LIKE = 1800, CONVINCING_RUN = 4, SENTENCE_WORDS = 3 };

static const tc_record *row_at(const tc_table *table, long row) {
    return &table->sample[row].record;
}

static bool is_comment(const tc_table *table, const tc_record *record) {
    return table->reader->detected.delimiter == ' ' && record->count > 0 &&
           record->cells[0].length > 0 && record->cells[0].text[0] == '#';
}

/* The commonest number of fields, less any columns at the end that are empty throughout. */
static size_t usual_width(const tc_table *table) {
    size_t usual = 0, max_alike = 0, width = 0;
    size_t considered =
        table->sample_count < 10 * TITLE_ROWS ? table->sample_count : 10 * TITLE_ROWS;
    for (size_t i = 0; i < considered; i++) {
        const tc_record *record = &table->sample[i].record;
        size_t alike = 0;
        for (size_t j = i; record->count > 0 && !is_comment(table, record) && j < considered; j++) {
            alike += table->sample[j].record.count == record->count;
        }
        /* Lines of one field are titles or remarks if any other lines are there. */
        alike = record->count == 1 ? alike / 4 + (alike > 0) : alike * 2;
        if (alike > max_alike || (alike == max_alike && alike > 0 && record->count > usual)) {
            max_alike = alike;
            usual = record->count;
        }
    }
    for (size_t i = 0; i < table->sample_count; i++) {
        const tc_record *record = &table->sample[i].record;
        if (record->count == usual && tc_record_width(record) > width) {
            width = tc_record_width(record);
        }
    }
    return width;
}

/* What a row holds in the columns that are mostly numbers or vectors. */
typedef struct {
    size_t columns, numbers, integers, words;
} numeric_fit;

static numeric_fit fit_of(const tc_table *table, const tc_record *record) {
    numeric_fit fit = {0};
    for (size_t i = 0; i < table->width && i < record->count; i++) {
        const tc_column *column = &table->columns[i];
        if (tc_column_is_numeric(column) ||
            (column->lists.lists + column->lists.sparse) * 2 > column->lists.known) {
            tc_shape shape = tc_cell_shape(record->cells[i]);
            fit.columns++;
            fit.numbers += tc_shape_has_numbers(shape) || shape == TC_SHAPE_MISSING;
            fit.integers += shape == TC_SHAPE_INTEGER;
            fit.words += shape == TC_SHAPE_WORDS;
        }
    }
    return fit;
}

/* Or by the collection. */
static bool is_named_by_flag(const tc_import_options *options, tc_cell cell) {
    const tc_columns *kept = options->remembered ? options->remembered : &(tc_columns){0};
    const char *flags[] = {options->id, options->text, options->feature, options->value,
                           kept->id,    kept->text,    kept->feature};
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        if (flags[i] && strlen(flags[i]) == cell.length &&
            strncasecmp(flags[i], cell.text, cell.length) == 0) {
            return tc_cell_shape(cell) == TC_SHAPE_WORDS;
        }
    }
    return false;
}

static bool has_known_name(const tc_table *table, const tc_record *record) {
    for (size_t i = 0; i < record->count; i++) {
        if (tc_names_a_column(record->cells[i]) ||
            is_named_by_flag(&table->reader->options, record->cells[i])) {
            return true;
        }
    }
    return false;
}

/* R leaves out the heading of its row names. Between commas, a decimal comma looks the same. */
static bool lacks_first_heading(tc_table *table, long row) {
    const tc_record *record = row_at(table, row);
    if (record->count + 1 != table->width || record->count == 0 ||
        (size_t)row + 1 == table->sample_count || row_at(table, row + 1)->count < table->width) {
        return false;
    }
    return table->reader->detected.delimiter != ',' ||
           (tc_cell_among(row_at(table, row + 1)->cells[0], "1") &&
            !tc_names_an_id(record->cells[0]));
}

/* How well a row would do as the header; 0 if it names too few columns. */
static size_t rate_header(tc_table *table, long row) {
    const tc_record *record = row_at(table, row);
    if (is_comment(table, record) ||
        (record->count < table->width && !lacks_first_heading(table, row))) {
        return 0;
    }
    bool unnamed_first = record->count < table->width || record->cells[0].length == 0;
    size_t named = tc_record_filled(record) + unnamed_first;
    if (named * 2 <= table->width) {
        return 0;
    }
    named = named < table->width ? named : table->width;
    return named * 4 + has_known_name(table, record) * 2 + !unnamed_first;
}

/* As the counts of rows and columns are in some files. */
static bool is_above_names(const tc_table *table, long row) {
    if (tc_record_filled(row_at(table, row)) * 2 >= table->width ||
        (size_t)row + 1 == table->sample_count) {
        return false;
    }
    numeric_fit below = fit_of(table, row_at(table, row + 1));
    return below.words > 1 && below.words == below.columns;
}

/* The best header above the first row of numbers, which becomes `*first_numbers`. */
static long find_header_of_words(tc_table *table, long *first_numbers) {
    long best = NO_ROW;
    size_t best_rating = 0;
    *first_numbers = NO_ROW;
    for (long row = 0; row < TITLE_ROWS && (size_t)row < table->sample_count; row++) {
        const tc_record *record = row_at(table, row);
        numeric_fit fit = fit_of(table, record);
        size_t rating = rate_header(table, row);
        if (fit.numbers > 0) {
            bool remark = record->count < table->width || is_above_names(table, row) ||
                          is_comment(table, record) ||
                          (fit.numbers == 1 && record->cells[0].length > 0 &&
                           tc_record_filled(record) < table->width);
            if (!remark) {
                *first_numbers = row;
                break;
            }
        } else if (fit.words == 0 && record->count >= table->width) {
            /* With no numbers to stand out from, only a known name shows a header. */
            if (rating > 0) {
                return best == NO_ROW && has_known_name(table, record) ? row : best;
            }
        } else if (rating > best_rating || (rating == best_rating && rating > 0 &&
                                            record->line > row_at(table, best)->line + 1)) {
            best = row;
            best_rating = rating;
        }
    }
    return best;
}

/* The length of the run if the row's numbers count up by one, as in 0,1,2 or 2019,2020; else 0. */
static size_t counting_run(const tc_table *table, const tc_record *record, uint64_t *first) {
    size_t run = 0;
    for (size_t i = 0; i < table->width; i++) {
        tc_cell cell = record->cells[i];
        uint64_t value;
        if (!tc_shape_is_numeric(tc_cell_shape(cell))) {
            continue;
        }
        if (tc_parse_unsigned(cell.text, cell.text + cell.length, &value) !=
            cell.text + cell.length) {
            return 0;
        }
        *first = run == 0 ? value : *first;
        if (value != *first + run++) {
            return 0;
        }
    }
    return run;
}

/* Whether the integers of this row are the only ones in their columns. */
static bool has_lone_integers(const tc_table *table, const tc_record *record) {
    for (size_t i = 0; i < table->width; i++) {
        const tc_column *column = &table->columns[i];
        if (tc_cell_shape(record->cells[i]) == TC_SHAPE_INTEGER &&
            (column->shapes[TC_SHAPE_INTEGER] > 1 || column->shapes[TC_SHAPE_NUMBER] == 0)) {
            return false;
        }
    }
    return true;
}

/* NaN unless the cell is a number. */
static double number_in(tc_cell cell) {
    float value;
    return tc_cell_float(cell, TC_DETECT, &value) || tc_cell_float(cell, TC_DECIMAL_COMMA, &value)
               ? value
               : NAN;
}

/* How many numbers follow the first cell, if each steps in the `direction` 1 or -1; else 0. */
static size_t steady_run(const tc_table *table, const tc_record *record, int direction) {
    double previous = -INFINITY;
    for (size_t i = 1; i < table->width; i++) {
        double value = direction * number_in(record->cells[i]);
        if (!(value > previous)) {
            return 0;
        }
        previous = value;
    }
    return table->width - 1;
}

/* A pivot table starts with the name of its ids and its sorted keys, as in "user,10,25,31". */
static bool may_head_a_pivot(const tc_table *table, const tc_record *record) {
    size_t run = steady_run(table, record, 1);
    return run > 1 && table->body_count > 1 && tc_cell_shape(record->cells[0]) == TC_SHAPE_WORDS &&
           (tc_names_a_row(record->cells[0]) || tc_column_is_numeric(table->columns) ||
            (table->body_count > 2 && has_lone_integers(table, record)) ||
            (run >= 2 * CONVINCING_RUN &&
             steady_run(table, &table->body[table->body_count - 1], 1) == 0));
}

/* How many numbers follow the first cell, if they all rise or all fall; else 0. */
static size_t sorted_run(const tc_table *table, const tc_record *record) {
    size_t run = steady_run(table, record, 1);
    return run > 0 ? run : steady_run(table, record, -1);
}

/* Wavelengths, masses or times are in order, where the values measured at them are not. Gives their
 * number if the row is so and few others are, or else 0. */
static size_t axis_length(const tc_table *table, const tc_record *record) {
    size_t run = sorted_run(table, record), alike = 0;
    run += run > 1 && !isnan(number_in(record->cells[0]));
    for (size_t row = 0; run > 2 && row < table->body_count; row++) {
        alike += sorted_run(table, &table->body[row]) > 0;
    }
    return run > 2 && table->body_count > 2 && (alike - 1) * 2 < table->body_count - 1 ? run : 0;
}

/* Whether every number of the row is far outside the range of the rest of its column. */
static bool stands_apart(const tc_table *table, const tc_record *record) {
    for (size_t i = 1; i < table->width; i++) {
        double min = INFINITY, max = -INFINITY, own = number_in(record->cells[i]);
        for (size_t row = 0; row < table->body_count; row++) {
            if (table->body[row].line != record->line) {
                min = fmin(min, number_in(table->body[row].cells[i]));
                max = fmax(max, number_in(table->body[row].cells[i]));
            }
        }
        if (!(own > 2 * max - min || own < 2 * min - max)) {
            return false;
        }
    }
    return true;
}

/* As is_header_of_numbers, for a row that is not of integers that count up. */
static int is_axis(const tc_table *table, const tc_record *record) {
    size_t length = axis_length(table, record);
    tc_cell corner = record->cells[0];
    bool unnamed = corner.length == 0 && table->columns[0].shapes[TC_SHAPE_EMPTY] == 1;
    bool named = tc_names_a_row(corner) ||
                 (tc_cell_shape(corner) == TC_SHAPE_WORDS && tc_column_is_numeric(table->columns));
    bool apart = length > 0 && table->body_count > 3 && stands_apart(table, record);
    if (unnamed || (named && (length >= 2 * CONVINCING_RUN || apart))) {
        return 1;
    }
    if (length > 0 && (named || apart || length >= 2 * CONVINCING_RUN)) {
        tc_reader_note(table->reader,
                       "Line %" PRIu64 " is read as data, but its numbers are in order. If it is "
                       "the header, load with --header.",
                       record->line);
    }
    return 0;
}

/* Whether a first row with numbers in it is a header all the same, as pandas writes for a frame
 * made from an array: 1, 0, or TC_DETECT if there is no telling. */
static int is_header_of_numbers(const tc_table *table, const tc_record *record) {
    numeric_fit fit = fit_of(table, record);
    tc_cell corner = record->cells[0];
    if (tc_names_the_id(corner) ||
        (tc_names_an_id(corner) && tc_column_is_numeric(table->columns)) ||
        is_named_by_flag(&table->reader->options, corner)) {
        return 1;
    }
    if (fit.integers < fit.numbers) {
        return fit.words > fit.numbers ? TC_DETECT : is_axis(table, record);
    }
    uint64_t first = 0;
    size_t run = counting_run(table, record, &first);
    bool unnamed_index = corner.length == 0 && table->columns[0].shapes[TC_SHAPE_EMPTY] == 1;
    if (unnamed_index || (run > 0 && tc_names_a_column(corner) && first == 0) ||
        (run > 1 && (first == 0 || first > YEAR_LIKE) && has_lone_integers(table, record))) {
        return 1;
    }
    /* If 0,1,2,3 were data, it would be a generated range, and the last row would count up too. */
    uint64_t next;
    if (run >= CONVINCING_RUN && first == 0 && table->body_count > 1 &&
        counting_run(table, &table->body[table->body_count - 1], &next) == 0) {
        return 1;
    }
    bool counts = run >= CONVINCING_RUN || (run > 1 && (first == 0 || first > YEAR_LIKE));
    bool doubtful = (counts && table->body_count > 1) || fit.words >= fit.numbers ||
                    may_head_a_pivot(table, record);
    return doubtful ? TC_DETECT : is_axis(table, record);
}

/* Whether the row has a name above a column in which every other row has a sentence. */
static bool heads_sentences(const tc_table *table, const tc_record *record) {
    for (size_t i = 0; table->body_count > CONVINCING_RUN && i < table->width; i++) {
        size_t sentences = 0;
        for (size_t row = 0; row < table->body_count; row++) {
            sentences += tc_cell_words(table->body[row].cells[i]) >= SENTENCE_WORDS;
        }
        if (sentences + 1 == table->body_count && tc_cell_words(record->cells[i]) == 1) {
            return true;
        }
    }
    return false;
}

static long first_wide_row(const tc_table *table) {
    long row = 0;
    while (row_at(table, row)->count < table->width) {
        row++;
    }
    return row;
}

static bool choose_header(tc_table *table, long *header, tc_status *status) {
    int has_header = table->reader->options.header;
    long numbers;
    *header = has_header == 0 ? NO_ROW : find_header_of_words(table, &numbers);
    if (has_header == 0 || *header != NO_ROW) {
        return true;
    }
    long row = numbers != NO_ROW ? numbers : first_wide_row(table);
    if (has_header == TC_DETECT) {
        bool any_numbers = fit_of(table, row_at(table, row)).numbers > 0;
        has_header = any_numbers ? is_header_of_numbers(table, row_at(table, row))
                     : heads_sentences(table, row_at(table, row)) ? 1
                                                                  : TC_DETECT;
        tc_cell corner = row_at(table, row)->cells[0];
        if (has_header == 1 && any_numbers && corner.length > 0 && !tc_names_an_id(corner) &&
            !is_named_by_flag(&table->reader->options, corner)) {
            tc_reader_note(table->reader,
                           "Line %" PRIu64 " is taken for a header of numbers. If it is data, load "
                           "with --header=false.",
                           row_at(table, row)->line);
        }
    }
    if (has_header == TC_DETECT) {
        table->reader->place = tc_place_line(row_at(table, row)->line);
        return tc_fail(status, TC_INVALID_FILE,
                       "this row could be the header or data: say which with --header or "
                       "--header=false%s",
                       table->width == 1 ? ", or load the file as one document with --format text"
                                         : "");
    }
    *header = has_header ? row : NO_ROW;
    return true;
}

/* With no header, only what cannot be a row is taken for a title. */
static bool skip_titles(tc_table *table, tc_status *status) {
    for (; table->next_sampled + 1 < table->sample_count; table->next_sampled++) {
        const tc_record *record = &table->sample[table->next_sampled].record;
        bool title = table->width > 1 && tc_record_width(record) == 1 &&
                     tc_cell_shape(record->cells[0]) == TC_SHAPE_WORDS;
        if (title || is_comment(table, record)) {
            continue;
        }
        if (record->count == 0 || record->count >= table->width) {
            break;
        }
        table->reader->place = tc_place_line(record->line);
        return tc_fail(status, TC_INVALID_FILE,
                       "this row has %zu fields, but those below have %zu: mend it, or pass over "
                       "it with --skip-lines %" PRIu64,
                       record->count, table->width,
                       row_at(table, first_wide_row(table))->line > record->line
                           ? row_at(table, first_wide_row(table))->line - 1
                           : record->line);
    }
    return true;
}

static bool make_columns(tc_table *table, size_t width, tc_status *status) {
    table->width = width;
    table->columns = tc_arena_zeroed(&table->reader->arena, width, sizeof(tc_column), status);
    return table->columns;
}

static bool name_columns(tc_table *table, const tc_record *header, tc_status *status) {
    size_t unnamed = header && header->count < table->width;
    for (size_t i = 0; i < table->width; i++) {
        tc_cell heading = header && i >= unnamed ? header->cells[i - unnamed] : tc_cell_of("");
        if (i == 0 && heading.length > 2 && memcmp(heading.text, "# ", 2) == 0) {
            heading = tc_cell_trimmed(heading.text + 2, heading.length - 2); /* from np.savetxt */
        }
        char numbered[32];
        snprintf(numbered, sizeof numbered, "column%zu", i + 1);
        tc_cell name = heading.length > 0 ? heading : tc_cell_of(numbered);
        table->columns[i].heading = heading;
        table->columns[i].name =
            tc_arena_copy(&table->reader->arena, name.text, name.length, status);
        if (!table->columns[i].name) {
            return false;
        }
    }
    return true;
}

/* One word alone, or numbers, could be data as well. */
static bool names_columns(const tc_record *header) {
    size_t words = 0;
    for (size_t i = 0; i < header->count; i++) {
        words += tc_cell_shape(header->cells[i]) == TC_SHAPE_WORDS;
    }
    return words > 1;
}

/* pandas writes a row for each level of its columns: ",mean,mean" and then ",2019,2020". */
static bool check_one_level(tc_table *table, const tc_record *header, tc_status *status) {
    if (header->count < 3 || header->cells[0].length > 0 || header->cells[1].length == 0 ||
        tc_cell_compare(header->cells[1], header->cells[2]) != 0 ||
        table->reader->options.header != TC_DETECT) {
        return true;
    }
    table->reader->place = tc_place_line(header->line);
    return tc_fail(status, TC_INVALID_FILE,
                   "the header seems to have several rows: pass over this one with --skip-lines "
                   "%" PRIu64 ", or say that it is the only one with --header",
                   header->line);
}

bool tc_table_find_header(tc_table *table, tc_status *status) {
    assert(table->sample_count > 0);
    tc_reader *reader = table->reader;
    bool delimited = !table->records->names_first;
    size_t width = delimited ? usual_width(table) : row_at(table, 0)->count;
    if (width == 0) {
        const tc_sampled_record *first = &table->sample[0];
        reader->place = tc_place_line(first->record.line);
        return tc_fail(status, TC_INVALID_FILE, "%s",
                       first->fault ? first->fault->message : "the file holds only comments");
    }
    long row = 0;
    if (!make_columns(table, width, status)) {
        return false;
    }
    if (delimited) {
        tc_table_count_shapes(table);
        if (!choose_header(table, &row, status)) {
            return false;
        }
    }
    const tc_record *header = row == NO_ROW ? NULL : row_at(table, row);
    table->next_sampled = (size_t)(row + 1);
    if (header && !check_one_level(table, header, status)) {
        return false;
    }
    if (header && tc_record_width(header) > width &&
        !make_columns(table, tc_record_width(header), status)) {
        return false;
    }
    if (!header && reader->options.header == TC_DETECT && !skip_titles(table, status)) {
        return false;
    }
    if (table->next_sampled > (header != NULL)) {
        tc_reader_note(reader, "What is above line %" PRIu64 " is taken for a title.",
                       (header ? header : row_at(table, (long)table->next_sampled))->line);
    }
    reader->detected.header = header != NULL;
    table->header = header && delimited && names_columns(header) ? header : NULL;
    tc_table_count_shapes(table);
    return name_columns(table, header, status);
}
