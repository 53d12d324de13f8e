#include "api/import/table/column.h"

#include "api/import/cells/vocabulary.h"

enum { KEY_WORDS = 6 }; /* the average id or feature has at most this many */

uint32_t tc_column_known(const tc_column *column) {
    uint32_t cells = 0;
    for (int shape = 0; shape < TC_SHAPE_COUNT; shape++) {
        cells += column->shapes[shape];
    }
    return cells - column->shapes[TC_SHAPE_EMPTY] - column->shapes[TC_SHAPE_MISSING];
}

bool tc_column_is_numeric(const tc_column *column) {
    uint32_t numbers = column->shapes[TC_SHAPE_INTEGER] + column->shapes[TC_SHAPE_NUMBER] +
                       column->shapes[TC_SHAPE_DECORATED];
    return numbers > 0 && numbers * 2 >= tc_column_known(column);
}

bool tc_column_is_all(const tc_column *column, tc_shape shape) {
    return column->shapes[shape] > 0 && column->shapes[shape] == tc_column_known(column);
}

bool tc_column_holds_words(const tc_column *column) {
    return column->shapes[TC_SHAPE_WORDS] > 0 && !tc_column_is_numeric(column);
}

bool tc_column_holds_keys(const tc_column *column) {
    return tc_column_holds_words(column)
               ? column->words <= (uint64_t)KEY_WORDS * tc_column_known(column)
               : tc_column_is_all(column, TC_SHAPE_INTEGER);
}

/* A column of nothing but NaN counts too: it is refused, rather than left out of the vector. */
bool tc_column_holds_coordinates(const tc_column *column) {
    bool numeric = tc_column_is_numeric(column) ||
                   (tc_column_known(column) == 0 && column->shapes[TC_SHAPE_MISSING] > 0);
    return numeric && !column->settled && !tc_names_a_label(column->heading);
}

bool tc_column_holds_times(const tc_column *column) {
    return column->times > 0 && column->times == tc_column_known(column);
}

/* A column of nothing but "F" may be a sex. */
bool tc_column_holds_booleans(const tc_column *column) {
    return tc_column_is_all(column, TC_SHAPE_BOOL) ||
           (column->trues > 0 && column->trues + column->falses == tc_column_known(column));
}
