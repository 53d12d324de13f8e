/* Any bytes read as the C library reads them, and any finite number prints and reads back. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/json/number.h"
#include "require.h"

static void check_reading(const char *text, size_t size) {
    float single;
    double wide;
    const char *end = tc_parse_float(text, text + size, &single);
    require(tc_parse_double(text, text + size, &wide) == end);
    if (end) {
        char *copy = strndup(text, (size_t)(end - text)), *stop;
        require(copy && strtof(copy, &stop) == single && !*stop && strtod(copy, NULL) == wide);
        free(copy);
    }
}

static void check_printing(const uint8_t *bytes) {
    char text[TC_NUMBER_BYTES];
    float single, single_again;
    double wide, wide_again;
    memcpy(&single, bytes, sizeof single);
    memcpy(&wide, bytes, sizeof wide);
    if (isfinite(single)) {
        const char *end = tc_format_float(text, single);
        require(tc_parse_json_float(text, end, &single_again) == end && single_again == single);
    }
    if (isfinite(wide)) {
        const char *end = tc_format_double(text, wide);
        require(tc_parse_double(text, end, &wide_again) == end && wide_again == wide);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    check_reading((const char *)data, size);
    if (size >= sizeof(double)) {
        check_printing(data);
    }
    return 0;
}
