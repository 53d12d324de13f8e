#include "api/import/io/transposer.h"

#include <stdlib.h>
#include <string.h>

#include "api/import/io/scratch.h"
#include "core/limits.h"

enum { TILE_BYTES = 8 << 20 };
_Static_assert(TILE_BYTES >= TC_MAX_DIM * sizeof(double), "a tile holds at least one column");

static bool read_tile(tc_transposer *self, uint64_t first, tc_status *status) {
    uint64_t max_columns = TILE_BYTES / (self->rows * self->width);
    self->tile_start = first;
    self->tile_columns = self->columns - first < max_columns ? self->columns - first : max_columns;
    size_t size = self->tile_columns * self->width;
    for (uint32_t i = 0; i < self->rows; i++) {
        uint64_t row = self->order ? self->order[i] : i;
        if (!tc_scratch_read(self->file, (row * self->columns + first) * self->width,
                             self->tile + i * size, size, status)) {
            return false;
        }
    }
    return true;
}

const char *tc_transposer_column(tc_transposer *self, uint64_t column, tc_status *status) {
    size_t width = self->width;
    if (!self->tile && !(self->tile = malloc(TILE_BYTES + self->rows * width))) {
        tc_fail_memory(status);
        return NULL;
    }
    if (column >= self->tile_start + self->tile_columns && !read_tile(self, column, status)) {
        return NULL;
    }
    char *values = self->tile + TILE_BYTES;
    for (uint32_t i = 0; i < self->rows; i++) {
        size_t position = i * self->tile_columns + column - self->tile_start;
        memcpy(values + i * width, self->tile + position * width, width);
    }
    return values;
}

void tc_transposer_free(tc_transposer *self) {
    tc_scratch_close(self->file);
    free(self->tile);
}
