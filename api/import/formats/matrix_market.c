/* NIST's Matrix Market format. Its rows and columns count from 1, and are numbered from 0 here, as
 * SciPy reads them. */
#include <math.h>

#include "api/import/cells/cell.h"
#include "api/import/formats/formats.h"
#include "api/import/formats/sparse_matrix.h"
#include "api/json/number.h"

enum { MAX_FIELDS = 5 };

typedef struct {
    tc_sparse_matrix matrix;
    bool dense;   /* "array": every value, column by column */
    bool pattern; /* the entries have no values, and are 1 */
    int mirror;   /* what an entry times this gives across the diagonal; 0 if it is not symmetric */
    uint64_t left;        /* the lines of entries still to come */
    uint64_t row, column; /* of the next value of an array */
} market_reader;
_Static_assert(offsetof(market_reader, matrix) == 0, "the state is cast to it");

/* One more than MAX_FIELDS stands for any more. */
static size_t split(const char *line, tc_cell fields[MAX_FIELDS]) {
    size_t count = 0;
    for (; *(line += strspn(line, " \t")) && count < MAX_FIELDS; line += fields[count++].length) {
        fields[count] = tc_cell_trimmed(line, strcspn(line, " \t"));
    }
    return count + (*line != '\0');
}

static tc_read_result next_fields(tc_reader *reader, tc_cell fields[MAX_FIELDS], size_t *count,
                                  tc_status *status) {
    char *line;
    size_t length;
    tc_read_result result;
    while ((result = tc_reader_line(reader, &line, &length, status)) == TC_READ_OK &&
           *line == '%') {
    }
    *count = result == TC_READ_OK ? split(line, fields) : 0;
    return result;
}

static bool read_count(tc_cell cell, uint64_t *count) {
    return tc_parse_unsigned(cell.text, cell.text + cell.length, count) == cell.text + cell.length;
}

static bool read_value(tc_cell cell, float *value) {
    *value = NAN;
    return tc_parse_float(cell.text, cell.text + cell.length, value) == cell.text + cell.length ||
           tc_cell_among(cell, "nan na");
}

/* A symmetric array has only its lower triangle, and a skew one not even its diagonal. */
static void start_column(market_reader *self, uint64_t column) {
    self->column = column;
    self->row = self->mirror == 0 ? 0 : column + (self->mirror < 0);
}

static tc_read_result add_entry(tc_reader *reader, const tc_cell *fields, size_t count,
                                tc_status *status) {
    market_reader *self = reader->state;
    uint64_t row = self->row + 1, column = self->column + 1;
    size_t places = self->dense ? 0 : 2;
    float value = 1;
    if (self->dense && ++self->row == self->matrix.rows) {
        start_column(self, self->column + 1);
    }
    if (count != places + !self->pattern ||
        (!self->dense && !(read_count(fields[0], &row) && read_count(fields[1], &column))) ||
        (!self->pattern && !read_value(fields[places], &value))) {
        return tc_result_bad(status, "expected %s",
                             self->dense     ? "a number"
                             : self->pattern ? "a row and a column"
                                             : "a row, a column and a number");
    }
    if (tc_matrix_add(reader, row - 1, column - 1, value, status) &&
        (self->mirror == 0 || row == column ||
         tc_matrix_add(reader, column - 1, row - 1, (float)self->mirror * value, status))) {
        return TC_READ_OK;
    }
    return status->code == TC_INVALID_FILE ? TC_READ_BAD : TC_READ_FAILED;
}

static tc_read_result scan(tc_reader *reader, tc_status *status) {
    market_reader *self = reader->state;
    for (;;) {
        tc_cell fields[MAX_FIELDS];
        size_t count;
        tc_read_result result = next_fields(reader, fields, &count, status);
        if (result == TC_READ_END) {
            return self->left > 0 ? tc_input_truncated(reader->stream.input, "its entries", status)
                   : tc_matrix_finish(reader, status) ? TC_READ_END
                                                      : TC_READ_FAILED;
        }
        if (result != TC_READ_FAILED && self->left-- == 0) {
            return tc_result_failed(status,
                                    "the file goes on after the entries that its header counts");
        }
        /* An unreadable line may be a comment, which would put an array out of step. */
        if (result != TC_READ_OK ||
            (result = add_entry(reader, fields, count, status)) != TC_READ_OK) {
            return count == 0 ? TC_READ_FAILED : result;
        }
    }
}

static bool read_banner(tc_reader *reader, market_reader *self, tc_status *status) {
    char *line;
    size_t length;
    tc_cell fields[MAX_FIELDS];
    tc_read_result result = tc_reader_line(reader, &line, &length, status);
    if (result == TC_READ_BAD || result == TC_READ_FAILED) {
        return false;
    }
    if (result == TC_READ_END || split(line, fields) != MAX_FIELDS ||
        !tc_cell_among(fields[1], "matrix") || !tc_cell_among(fields[2], "coordinate array") ||
        !tc_cell_among(fields[3], "real double integer unsigned-integer pattern") ||
        !tc_cell_among(fields[4], "general symmetric skew-symmetric hermitian")) {
        return tc_fail(status, TC_INVALID_FILE,
                       "expected a matrix of real numbers, with a first line such as "
                       "\"%%%%MatrixMarket matrix coordinate real general\"");
    }
    self->dense = tc_cell_among(fields[2], "array");
    self->pattern = !self->dense && tc_cell_among(fields[3], "pattern");
    self->mirror = tc_cell_among(fields[4], "general")          ? 0
                   : tc_cell_among(fields[4], "skew-symmetric") ? -1
                                                                : 1;
    return true;
}

static bool read_size(tc_reader *reader, market_reader *self, tc_status *status) {
    tc_cell fields[MAX_FIELDS];
    size_t count;
    tc_read_result result = next_fields(reader, fields, &count, status);
    if (result == TC_READ_END) {
        tc_input_truncated(reader->stream.input, "its header", status);
    }
    if (result != TC_READ_OK) {
        return false;
    }
    uint64_t *rows = &self->matrix.rows, *columns = &self->matrix.columns;
    if (count != (self->dense ? 2 : 3) || !read_count(fields[0], rows) ||
        !read_count(fields[1], columns) ||
        (self->dense ? __builtin_mul_overflow(*rows, *columns, &self->left)
                     : !read_count(fields[2], &self->left)) ||
        (self->mirror != 0 && *rows != *columns)) {
        return tc_fail(status, TC_INVALID_FILE, "expected the numbers of rows%s",
                       self->dense ? " and columns" : ", columns and entries");
    }
    if (self->dense && self->mirror != 0) {
        self->left = (self->left - *rows) / 2 + (self->mirror > 0 ? *rows : 0);
    }
    start_column(self, 0);
    return true;
}

static void close_market(void *state) {
    tc_matrix_free(state);
}

bool tc_open_matrix_market(tc_reader *reader, tc_status *status) {
    market_reader *self = tc_reader_make_state(reader, sizeof *self, close_market, status);
    if (!self || !tc_matrix_open(reader, status) || !read_banner(reader, self, status) ||
        !read_size(reader, self, status)) {
        return false;
    }
    reader->detected.type = self->dense ? TC_TYPE_DENSE : TC_TYPE_SPARSE;
    reader->scan = scan;
    return true;
}
