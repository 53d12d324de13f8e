#include "api/import/table/record.h"

size_t tc_record_filled(const tc_record *record) {
    size_t filled = 0;
    for (size_t i = 0; i < record->count; i++) {
        filled += record->cells[i].length > 0;
    }
    return filled;
}

size_t tc_record_width(const tc_record *record) {
    size_t width = record->count;
    while (width > 0 && record->cells[width - 1].length == 0) {
        width--;
    }
    return width;
}
