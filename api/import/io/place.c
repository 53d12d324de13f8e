#include "api/import/io/place.h"

#include <inttypes.h>

#include "api/json/write.h"

void tc_place_prefix(const tc_place *place, tc_status *status) {
    if (!place->unit) {
        return;
    }
    if (place->column == 0) {
        tc_status_prefix(status, "%s %" PRIu64 ": ", place->unit, place->number);
    } else if (!place->column_name) {
        tc_status_prefix(status, "%s %" PRIu64 ", column %zu: ", place->unit, place->number,
                         place->column);
    } else {
        tc_status_prefix(status, "%s %" PRIu64 ", column %zu (%.64s): ", place->unit, place->number,
                         place->column, place->column_name);
    }
}

void tc_put_place(tc_buffer *out, const tc_place *place) {
    if (place->unit) {
        tc_put_unsigned(out, place->unit, place->number);
    }
    if (place->column > 0) {
        tc_put_unsigned(out, "column", place->column);
    }
}
