#include "api/import/table/flags.h"

#include <stdio.h>
#include <strings.h>

enum { MIN_RANGE = 4 }; /* so many columns in a row are written as a range */

static tc_column *column_called(const tc_table *table, tc_cell name) {
    for (size_t i = 0; i < table->width; i++) {
        const char *own = table->columns[i].name;
        if (strlen(own) == name.length && strncasecmp(own, name.text, name.length) == 0) {
            return &table->columns[i];
        }
    }
    /* "column3" is the third, even where a heading is "3". */
    uint64_t number;
    size_t word = strlen("column");
    word = name.length > word && memcmp(name.text, "column", word) == 0 ? word : 0;
    const char *end = name.text + name.length;
    bool numbered = tc_parse_unsigned(name.text + word, end, &number) == end;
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

static bool set_role_by_flag(tc_column *column, const char *flag, tc_column_role role,
                             tc_status *status) {
    if (column->role != TC_ROLE_UNDECIDED) {
        return tc_fail(status, TC_INVALID_FILE, "--%s: the column %s has another part already",
                       flag, column->name);
    }
    return tc_set_role(column, role);
}

static bool apply_flag(tc_table *table, const char *flag, const char *name, tc_column_role role,
                       tc_column **column, tc_status *status) {
    if (!name || tc_flag_is_none(name)) {
        return true;
    }
    *column = column_called(table, tc_cell_of(name));
    return *column ? set_role_by_flag(*column, flag, role, status)
                   : refuse_name(table, flag, tc_cell_of(name), status);
}

/* Each item of the list is a column, or a range such as 2-785. */
static bool apply_list_flag(tc_table *table, const char *flag, const char *list,
                            tc_column_role role, tc_status *status) {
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
            return refuse_name(table, flag, item, status);
        }
        for (; first <= last; first++) {
            if (!set_role_by_flag(first, flag, role, status)) {
                return false;
            }
            if (role == TC_ROLE_PAYLOAD) {
                first->settled = true;
                first->type = TC_PAYLOAD_STRING;
            }
        }
        list += length + (list[length] == ',');
    }
    return true;
}

bool tc_table_apply_flags(tc_table *table, tc_status *status) {
    const tc_import_options *options = &table->reader->options;
    table->vector_given = options->columns && !options->payloads_only;
    return apply_flag(table, "id", options->id, TC_ROLE_ID, &table->id, status) &&
           apply_list_flag(table, "strings", options->strings, TC_ROLE_PAYLOAD, status) &&
           (options->payloads_only ||
            (apply_flag(table, "text", options->text, TC_ROLE_TEXT, &table->text, status) &&
             apply_flag(table, "feature", options->feature, TC_ROLE_FEATURE, &table->feature,
                        status) &&
             apply_flag(table, "value", options->value, TC_ROLE_VALUE, &table->value, status) &&
             apply_list_flag(table, "columns", options->columns, TC_ROLE_VALUE, status)));
}

/* By its heading if that is plain and its own, and else by its number. */
tc_flag_value tc_table_flag_for(const tc_table *table, const tc_column *column) {
    size_t number = (size_t)(column - table->columns) + 1;
    bool by_name =
        column->heading.length > 0 && !strchr(column->name, '-') && !tc_flag_is_none(column->name);
    tc_flag_value value = tc_flag_value_of(by_name ? column->name : "", number);
    if (column_called(table, tc_cell_of(value.text)) != column) {
        snprintf(value.text, sizeof value.text, "column%zu", number);
    }
    return value;
}

tc_flag_value tc_table_columns_flag(const tc_table *table, tc_column_test *test,
                                    const void *context) {
    tc_flag_value list = {""};
    size_t length = 0;
    for (size_t i = 0; i < table->width && length < sizeof list.text; i++) {
        size_t run = 0;
        while (i + run < table->width && test(&table->columns[i + run], context)) {
            run++;
        }
        if (run == 0) {
            continue;
        }
        tc_flag_value first = tc_table_flag_for(table, &table->columns[i]);
        bool range = run >= MIN_RANGE;
        i += range ? run - 1 : 0;
        length += (size_t)snprintf(list.text + length, sizeof list.text - length, "%s%s%s%s",
                                   length > 0 ? "," : "", first.text, range ? "-" : "",
                                   range ? tc_table_flag_for(table, &table->columns[i]).text : "");
    }
    return length < sizeof list.text ? list : (tc_flag_value){"LIST"};
}
