#include "api/import/table/layout.h"

#include "api/import/table/flags.h"
#include "api/import/table/sample.h"

enum { PROSE_WORDS = 8 }; /* the average cell of a column of texts has at least this many */

tc_column *tc_table_first_named(const tc_table *table, tc_name_test *test,
                                const tc_column *except) {
    TC_UNDECIDED_COLUMNS (column, table) {
        if (column != except && (!test || test(column->heading))) {
            return column;
        }
    }
    return NULL;
}

tc_column *tc_table_named_value(const tc_table *table) {
    TC_UNDECIDED_COLUMNS (column, table) {
        if (!column->settled && tc_names_a_value(column->heading)) {
            return column;
        }
    }
    return NULL;
}

size_t tc_table_count_coordinates(const tc_table *table) {
    size_t count = 0;
    TC_UNDECIDED_COLUMNS (column, table) {
        count += tc_column_holds_coordinates(column);
    }
    return count;
}

/* Numbers under such headings are a vector, whatever text is beside them. */
static bool has_series(const tc_table *table) {
    TC_UNDECIDED_COLUMNS (column, table) {
        const tc_column *next = column + 1;
        if (next < table->columns + table->width && column->heading.length > 0 &&
            tc_column_holds_coordinates(column) && tc_column_holds_coordinates(next) &&
            tc_names_in_series(column->heading, next->heading)) {
            return true;
        }
    }
    return false;
}

static tc_column *wordiest(const tc_table *table) {
    tc_column *best = NULL;
    TC_UNDECIDED_COLUMNS (column, table) {
        if (tc_column_holds_words(column) && !tc_names_an_id(column->heading) &&
            (!best || column->words >= best->words)) {
            best = column;
        }
    }
    return best;
}

/* A "content" or a "review" may well be a number. */
static tc_column *named_text(const tc_table *table) {
    TC_UNDECIDED_COLUMNS (column, table) {
        if (tc_names_a_text(column->heading) &&
            (!tc_column_is_numeric(column) || tc_cell_among(column->heading, "text"))) {
            return column;
        }
    }
    return NULL;
}

tc_column *tc_table_find_text(const tc_table *table) {
    tc_column *named = named_text(table);
    return named ? named : wordiest(table);
}

/* The same, if its name or the length of its cells shows that it is one. */
static const tc_column *find_prose(const tc_table *table) {
    const tc_column *named = named_text(table), *text = named ? named : wordiest(table);
    bool prose = named ? !named->lists.lists || tc_column_holds_words(named)
                       : text && text->words >= (uint64_t)PROSE_WORDS * table->body_count;
    return prose ? text : NULL;
}

static bool choose_list(tc_table *table, tc_status *status) {
    tc_column_role role = table->vector_given ? TC_ROLE_VALUE : TC_ROLE_UNDECIDED;
    tc_buffer found = {0};
    for (tc_column *column = table->columns; column < table->columns + table->width; column++) {
        if (column->role == role && (table->vector_given || !column->settled) &&
            tc_counts_hold_vectors(&column->lists)) {
            tc_vector_candidate candidate = tc_table_candidate(table, column);
            tc_buffer_append(&found, &candidate, sizeof candidate);
        }
    }
    const tc_vector_candidate *candidates = (void *)found.bytes, *chosen = candidates;
    const tc_column *prose = find_prose(table);
    tc_vector_rivals rivals = {table->body_count, prose ? prose->name : NULL,
                               tc_table_count_coordinates(table), has_series(table)};
    bool ok = found.failed
                  ? tc_fail_memory(status)
                  : !candidates || table->vector_given ||
                        tc_choose_vector(table->reader, candidates, found.size / sizeof *candidates,
                                         &rivals, &chosen, status);
    table->list =
        ok && chosen ? tc_set_role(&table->columns[chosen->number - 1], TC_ROLE_VALUE) : NULL;
    tc_buffer_free(&found);
    return ok;
}

static bool may_be_key(const tc_column *column) {
    return tc_column_holds_keys(column) && !tc_names_a_value(column->heading) &&
           !tc_names_a_time(column->heading);
}

static tc_column *find_key(const tc_table *table, const tc_column *except) {
    tc_column *key = tc_table_first_named(table, tc_names_a_key, except);
    TC_UNDECIDED_COLUMNS (column, table) {
        if (!key && column != except && may_be_key(column)) {
            key = column;
        }
    }
    return key;
}

/* A ratings table from a database may start with an id for each rating, which is neither. */
void tc_table_find_keys(tc_table *table, tc_column **id, tc_column **feature) {
    size_t keys = (table->id != NULL) + (table->feature != NULL);
    TC_UNDECIDED_COLUMNS (column, table) {
        keys += tc_names_a_key(column->heading);
    }
    tc_column *serial = keys > 2 ? tc_table_first_named(table, tc_names_the_id, NULL) : NULL;
    tc_set_role(serial, TC_ROLE_DROPPED);
    tc_column *first = tc_table_first_named(table, NULL, NULL);
    *id = table->id ? table->id : first && may_be_key(first) ? first : find_key(table, NULL);
    *feature = table->feature ? table->feature : find_key(table, *id);
    tc_set_role(serial, TC_ROLE_UNDECIDED);
}

/* What the sample shows for reading the table as long. */
typedef struct {
    tc_column *id, *feature;
    size_t numbers;      /* the other columns that could be the value */
    bool valued;         /* one of them is named like one */
    bool shaped;         /* the columns are just an id, a feature, and one or two numbers */
    bool timed;          /* the second of those is a time */
    bool repeats;        /* some id has several features */
    bool shares;         /* some feature has several ids */
    bool pairs_distinct; /* no id has a feature twice */
} long_evidence;

static long_evidence weigh_long(tc_table *table) {
    long_evidence found = {0};
    tc_table_find_keys(table, &found.id, &found.feature);
    if (!found.id || !found.feature) {
        return (long_evidence){0};
    }
    size_t times = 0;
    TC_UNDECIDED_COLUMNS (column, table) {
        if (column != found.id && column != found.feature && tc_column_holds_coordinates(column)) {
            times += tc_column_holds_times(column);
            found.numbers++;
        }
    }
    found.shaped = found.id == table->columns && found.feature == found.id + 1 &&
                   (found.numbers == 1 || found.numbers == 2) && table->width == found.numbers + 2;
    found.timed = found.shaped && found.numbers == 2 && times == 1;
    found.numbers -= found.numbers > times ? times : 0;
    size_t pairs = tc_table_distinct(table, found.id, found.feature);
    found.repeats = tc_table_distinct(table, found.id, NULL) < pairs;
    found.shares = tc_table_distinct(table, found.feature, NULL) < pairs;
    found.pairs_distinct = pairs == table->body_count;
    found.valued = tc_table_named_value(table);
    return found;
}

/* 1, 0, or TC_DETECT if there is no telling. */
static int is_long(const tc_table *table, const long_evidence *found) {
    const tc_column *id = found->id, *feature = found->feature;
    size_t numbers = found->numbers;
    bool repeats = found->repeats, sparse = table->reader->options.type == TC_TYPE_SPARSE;
    if (tc_names_a_key(feature->heading)) {
        /* Several measurements of things that no two ids share: products, each in its category. */
        bool measured = numbers > 2 && !found->shares && !sparse;
        return (numbers == 0 && tc_names_a_key(id->heading)) ||
               (found->valued && ((repeats && !measured) || numbers == 1)) ||
               (numbers == 1 && repeats);
    }
    if (tc_column_holds_words(feature)) {
        return numbers == 1 && (repeats || sparse) && !tc_names_a_label(feature->heading);
    }
    if (table->reader->detected.header) {
        /* Without a name to go by, "age,height,weight" and "taster,wine,points" look the same. */
        if (numbers != 1 || !repeats || tc_names_in_series(id->heading, feature->heading)) {
            return 0;
        }
        if (found->valued) {
            return sparse || id == table->id || tc_names_a_key(id->heading) ? 1 : TC_DETECT;
        }
        return found->shaped && found->pairs_distinct && !tc_names_the_id(id->heading) ? TC_DETECT
                                                                                       : 0;
    }
    bool possible = found->shaped && repeats && found->pairs_distinct;
    return (found->shaped && sparse) || (possible && found->timed) ? 1 : possible ? TC_DETECT : 0;
}

static void note_other_layout(tc_table *table, const long_evidence *found, bool is_long_table) {
    const tc_column *id = found->id, *feature = found->feature;
    bool named = tc_names_a_key(id->heading) && tc_names_a_key(feature->heading);
    if (table->reader->options.type != TC_DETECT) {
        return;
    }
    if (is_long_table && (found->numbers > 1 || (!named && !found->pairs_distinct))) {
        tc_reader_note(table->reader,
                       "The table is read as long, with %.64s as the features of each %.64s. If "
                       "each row is a point, load with --layout wide.",
                       feature->name, id->name);
    } else if (!is_long_table && found->repeats && found->pairs_distinct &&
               (named ||
                (found->shares && tc_column_holds_words(id) && tc_column_holds_words(feature)))) {
        tc_reader_note(table->reader,
                       "Each row is read as a point. If %.64s are the features of each %.64s, load "
                       "with --layout long --id %s --feature %s.",
                       feature->name, id->name, tc_table_flag_for(table, id).text,
                       tc_table_flag_for(table, feature).text);
    }
}

static bool detect_layout(tc_table *table, int *layout, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    size_t numbers = tc_table_count_coordinates(table);
    bool may_be_text =
        options->type == TC_DETECT && numbers < TC_EMBEDDING_LENGTH && !has_series(table);
    if (may_be_text && find_prose(table)) {
        *layout = TC_LAYOUT_TEXT;
        return true;
    }
    bool may_be_long = !tc_flag_is_none(options->id) && options->type != TC_TYPE_DENSE;
    long_evidence found = may_be_long ? weigh_long(table) : (long_evidence){0};
    int long_table = found.id ? is_long(table, &found) : 0;
    if (long_table == TC_DETECT) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the rows could be an id, a feature and a value (--layout long), or vectors "
                       "(--layout wide --id none): say which");
    }
    const tc_column *first = tc_table_first_named(table, NULL, NULL);
    bool only_id = numbers == 1 && tc_column_holds_coordinates(first) &&
                   tc_column_holds_keys(first) && !table->id && !table->reader->detected.header;
    *layout = long_table                                                    ? TC_LAYOUT_LONG
              : may_be_text && wordiest(table) && (numbers == 0 || only_id) ? TC_LAYOUT_TEXT
                                                                            : TC_LAYOUT_WIDE;
    if (found.id && *layout != TC_LAYOUT_TEXT) {
        note_other_layout(table, &found, long_table);
    }
    return true;
}

bool tc_table_choose_layout(tc_table *table, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    int *layout = &table->reader->detected.layout;
    *layout = options->layout != TC_DETECT                           ? options->layout
              : table->feature || options->feature || options->value ? TC_LAYOUT_LONG
              : options->text || options->type == TC_TYPE_TEXT       ? TC_LAYOUT_TEXT
              : table->vector_given || options->transpose            ? TC_LAYOUT_WIDE
                                                                     : TC_DETECT;
    if ((*layout == TC_DETECT || *layout == TC_LAYOUT_WIDE) && !options->transpose &&
        !choose_list(table, status)) {
        return false;
    }
    *layout = table->list ? TC_LAYOUT_WIDE : *layout;
    return *layout != TC_DETECT || detect_layout(table, layout, status);
}
