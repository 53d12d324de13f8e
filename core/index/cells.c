#include "core/index/cells.h"

#include <stdlib.h>
#include <string.h>

#include "core/util/hugepages.h"

static void destroy_cells(void *object) {
    tc_cells *cells = object;
    tc_release(cells->rows);
    tc_arena_free(&cells->arena);
    free(cells);
}

static const uint8_t *copy_centres(tc_cells *cells, const uint8_t *centres, size_t count,
                                   tc_status *status) {
    size_t bytes = count * tc_sums_row_bytes(&cells->levels[TC_LONG_LEVEL]);
    uint8_t *copy = tc_arena_aligned(&cells->arena, bytes + TC_SUMS_PADDING, 1, status);
    if (copy) {
        memset(bytes > 0 ? mempcpy(copy, centres, bytes) : copy, 0, TC_SUMS_PADDING);
    }
    return copy;
}

static bool fill(tc_cells *cells, const tc_quantizer *levels, const tc_centres *centres,
                 tc_status *status) {
    for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
        if (!tc_quantizer_copy(&cells->levels[level], &levels[level], &cells->arena, status)) {
            return false;
        }
    }
    size_t start_bytes = centres->regions > 0 ? (centres->regions + 1) * sizeof(uint32_t) : 0;
    tc_centres *own = &cells->centres;
    *own = (tc_centres){centres->regions, centres->cells,
                        tc_arena_copy(&cells->arena, centres->starts, start_bytes, status),
                        copy_centres(cells, centres->region_centres, centres->regions, status),
                        copy_centres(cells, centres->centres, centres->cells, status)};
    cells->cells = tc_arena_zeroed(&cells->arena, centres->cells, sizeof(tc_places), status);
    return own->starts && own->region_centres && own->centres && cells->cells;
}

tc_cells *tc_cells_create(const tc_quantizer levels[TC_CELL_LEVELS], const tc_centres *centres,
                          tc_status *status) {
    tc_cells *cells = malloc(sizeof *cells);
    if (!cells) {
        tc_fail_memory(status);
        return NULL;
    }
    *cells = (tc_cells){.refcount = {1, destroy_cells}};
    if (!fill(cells, levels, centres, status)) {
        destroy_cells(cells);
        return NULL;
    }
    return cells;
}

static void destroy_rows(void *object) {
    tc_cell_rows *rows = object;
    tc_hugepages_free(rows->slots, rows->bytes);
    free(rows);
}

tc_cell_rows *tc_cell_rows_create(const tc_quantizer levels[TC_CELL_LEVELS], size_t room,
                                  tc_status *status) {
    /* This keeps each array aligned, and pads it for the kernels. */
    size_t places = (room / TC_SUMS_PADDING + 2) * TC_SUMS_PADDING;
    size_t short_bytes = places * tc_sums_row_bytes(&levels[TC_SHORT_LEVEL]);
    size_t bytes =
        places * (sizeof(uint32_t) + tc_sums_row_bytes(&levels[TC_LONG_LEVEL])) + short_bytes;
    tc_cell_rows *rows = malloc(sizeof *rows);
    uint32_t *slots = rows && room <= UINT32_MAX ? tc_hugepages_alloc(bytes) : NULL;
    if (!slots) {
        free(rows);
        tc_fail_memory(status);
        return NULL;
    }
    uint8_t *sums = (uint8_t *)(slots + places);
    *rows = (tc_cell_rows){{1, destroy_rows}, room, 0, bytes, slots, {sums, sums + short_bytes}};
    return rows;
}

size_t tc_cells_bytes(const tc_cells *cells) {
    return cells->arena.bytes + (cells->rows ? tc_hugepages_size(cells->rows->bytes) : 0);
}
