/* The flags that name columns: giving those columns their roles, and writing such a flag for a
 * message to advise. */
#ifndef TC_API_IMPORT_TABLE_FLAGS_H
#define TC_API_IMPORT_TABLE_FLAGS_H

#include "api/import/common/advice.h"
#include "api/import/table/table_state.h"

/* Whether a flag such as --id is given as "none". */
static inline bool tc_flag_is_none(const char *flag) {
    return flag && strcmp(flag, "none") == 0;
}

/* Gives a role to each column that a flag names. TC_INVALID_FILE if there is no such column, or two
 * flags name one. */
bool tc_table_apply_flags(tc_table *table, tc_status *status);

/* How a flag names the column. */
tc_flag_value tc_table_flag_for(const tc_table *table, const tc_column *column);

typedef bool tc_column_test(const tc_column *column, const void *context);

/* The value of --columns that names the columns which pass `test`; "LIST" if it would be too long,
 * and "" if none passes. */
tc_flag_value tc_table_columns_flag(const tc_table *table, tc_column_test *test,
                                    const void *context);

#endif
