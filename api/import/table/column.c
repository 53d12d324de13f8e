#include "api/import/table/column.h"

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
