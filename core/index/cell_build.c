#include "core/index/cell_build.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "core/index/cell_order.h"
#include "core/index/kmedians.h"

enum {
    CELL_ROWS = 200, /* on average, after a split */
    MAX_CELL_ROWS = 2 * CELL_ROWS,
    /* Equal rows cannot be parted, so splitting has to stop somewhere. */
    MAX_SPLITS = 4,
    ROWS_PER_STEP = 1024,
    /* The room for changed cells, as a share of the rows. When it is used up, all are moved. */
    SPARE_DIVISOR = 4,
};

/* A cell as it is going to be. */
typedef struct {
    tc_places old;   /* in the base */
    uint32_t kept;   /* of those rows */
    tc_places added; /* its part of `members` */
} draft_cell;

/* The cells between one round of splits and the next. */
typedef struct {
    tc_buffer starts, centres, cells; /* as in tc_centres, and of draft_cell */
} draft;

typedef bool build_step(tc_cell_build *build, tc_status *status);

struct tc_cell_build {
    tc_cells *base, *built;
    size_t bytes[TC_CELL_LEVELS];
    tc_buffer replaced; /* a bitmap of the slots whose rows in the base are dropped */

    const tc_home *old_homes;
    size_t old_home_count, at_home;

    /* The rows that are being placed. A row's home is its cell. */
    tc_buffer slots, sums[TC_CELL_LEVELS], homes;
    tc_buffer homeless, members; /* the numbers of those that have none yet; of all, by home */

    tc_buffer region_centres;
    draft cells, next_cells;
    unsigned splits;

    build_step *step;
    size_t position; /* the row or the cell that `step` has reached */
};

static size_t added_count(const tc_cell_build *build) {
    return build->slots.size / sizeof(uint32_t);
}

static uint32_t cell_count(const draft *cells) {
    return (uint32_t)(cells->cells.size / sizeof(draft_cell));
}

static draft_cell *cell_at(const tc_cell_build *build, size_t cell) {
    return (draft_cell *)build->cells.cells.bytes + cell;
}

static uint32_t *numbers(const tc_buffer *buffer) {
    return (uint32_t *)buffer->bytes;
}

static tc_centres centres_of(const tc_cell_build *build) {
    size_t starts = build->cells.starts.size / sizeof(uint32_t);
    return (tc_centres){starts > 0 ? (uint32_t)starts - 1 : 0, cell_count(&build->cells),
                        numbers(&build->cells.starts), (uint8_t *)build->region_centres.bytes,
                        (uint8_t *)build->cells.centres.bytes};
}

static void free_draft(draft *cells) {
    tc_buffer_free(&cells->starts);
    tc_buffer_free(&cells->centres);
    tc_buffer_free(&cells->cells);
}

static void *append_zeros(tc_buffer *buffer, size_t size) {
    void *added = tc_buffer_extend(buffer, size);
    return added ? memset(added, 0, size) : NULL;
}

/* Pads the centres for the kernels, and reports whether all of the draft could be appended. */
static bool finish_draft(tc_cell_build *build, tc_status *status) {
    draft *cells = &build->cells;
    return (append_zeros(&cells->centres, TC_SUMS_PADDING) && !cells->starts.failed &&
            !cells->cells.failed) ||
           tc_fail_memory(status);
}

static bool is_kept(const tc_cell_build *build, size_t place) {
    uint32_t slot = build->base->rows->slots[place];
    return slot >= 8 * build->replaced.size ||
           !tc_bitmap_has((const uint64_t *)build->replaced.bytes, slot);
}

/* Adds a homeless row, and sets where its sums go. */
static bool add_row(tc_cell_build *build, uint32_t slot, uint8_t *sums[TC_CELL_LEVELS],
                    tc_status *status) {
    tc_buffer_append(&build->homeless, &(uint32_t){(uint32_t)added_count(build)}, sizeof(uint32_t));
    tc_buffer_append(&build->slots, &slot, sizeof slot);
    tc_buffer_append(&build->homes, &(uint32_t){TC_NO_CELL}, sizeof(uint32_t));
    bool ok = !build->slots.failed && !build->homes.failed && !build->homeless.failed;
    for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
        ok &= (sums[level] = tc_buffer_extend(&build->sums[level], build->bytes[level])) != NULL;
    }
    return ok || tc_fail_memory(status);
}

static uint32_t hash_of(const uint8_t *summary, size_t bytes) {
    return (uint32_t)XXH3_64bits(summary, bytes);
}

void tc_cells_list_homes(const tc_cells *cells, tc_home *homes, size_t slots) {
    size_t bytes = tc_sums_row_bytes(&cells->levels[TC_LONG_LEVEL]);
    memset(homes, 0xFF, slots * sizeof *homes);
    for (uint32_t cell = 0; cell < cells->centres.cells; cell++) {
        const tc_places *own = &cells->cells[cell];
        for (size_t place = own->first; place < own->first + own->count; place++) {
            homes[cells->rows->slots[place]] =
                (tc_home){cell, hash_of(cells->rows->sums[TC_LONG_LEVEL] + place * bytes, bytes)};
        }
    }
}

/* Gives the row that was added last its old home, if it has not changed since. */
static void try_old_home(tc_cell_build *build, size_t slot, const uint8_t *summary) {
    const tc_home *old = slot < build->old_home_count ? &build->old_homes[slot] : NULL;
    if (old && old->cell < build->base->centres.cells &&
        old->hash == hash_of(summary, build->bytes[TC_LONG_LEVEL])) {
        numbers(&build->homes)[added_count(build) - 1] = old->cell;
        tc_buffer_truncate(&build->homeless, build->homeless.size - sizeof(uint32_t));
        build->at_home++;
    }
}

size_t tc_cell_build_at_home(const tc_cell_build *build) {
    return build->at_home;
}

static bool note_replaced(tc_cell_build *build, size_t segment, const uint64_t *which,
                          tc_status *status) {
    enum { SEGMENT_BYTES = TC_SEGMENT_ROWS / 8 };
    size_t end = (segment + 1) * SEGMENT_BYTES;
    if (build->replaced.size < end && !append_zeros(&build->replaced, end - build->replaced.size)) {
        return tc_fail_memory(status);
    }
    char *own = build->replaced.bytes + segment * SEGMENT_BYTES;
    which ? memcpy(own, which, SEGMENT_BYTES) : memset(own, 0xFF, SEGMENT_BYTES);
    return true;
}

bool tc_cell_build_take(tc_cell_build *build, tc_rows *rows, size_t segment, const uint64_t *which,
                        tc_status *status) {
    bool ok = note_replaced(build, segment, which, status);
    size_t first = segment * TC_SEGMENT_ROWS;
    size_t end = first < rows->slots ? first + tc_segment_rows(rows, segment) : 0;
    tc_buffer scratch = {0};
    TC_BITMAP_EACH (slot, (const uint64_t *)build->replaced.bytes, first, ok ? end : 0) {
        tc_vector vector;
        uint8_t *sums[TC_CELL_LEVELS];
        if (tc_bitmap_has(rows->live, slot) &&
            (ok = tc_rows_unpack(rows, (uint32_t)slot, &scratch, &vector, status) &&
                  add_row(build, (uint32_t)slot, sums, status))) {
            for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
                tc_sums_encode(&build->base->levels[level], vector.values, sums[level]);
            }
            try_old_home(build, slot, sums[TC_LONG_LEVEL]);
        }
    }
    tc_buffer_free(&scratch);
    return ok;
}

static build_step find_regions, count_kept, find_homes, list_members, split_cells, make_room,
    write_cells;

static bool go_to(tc_cell_build *build, build_step *step) {
    build->step = step;
    build->position = 0;
    return true;
}

static bool find_regions(tc_cell_build *build, tc_status *status) {
    size_t count = added_count(build), bytes = build->bytes[TC_LONG_LEVEL];
    if (count == 0) {
        return go_to(build, make_room);
    }
    _Static_assert((int)TC_MAX_REGIONS <= TC_KMEDIANS_MAX_CENTRES, "one clustering finds them");
    uint32_t regions = (uint32_t)fmin(ceil(sqrt((double)count / CELL_ROWS)), TC_MAX_REGIONS);
    uint8_t *centres = append_zeros(&build->region_centres, regions * bytes + TC_SUMS_PADDING);
    if (!centres) {
        return tc_fail_memory(status);
    }
    if (!tc_kmedians(&build->base->levels[TC_LONG_LEVEL],
                     (uint8_t *)build->sums[TC_LONG_LEVEL].bytes, NULL, count, regions, centres,
                     status)) {
        return false;
    }
    for (uint32_t start = 0; start <= regions; start++) {
        tc_buffer_append(&build->cells.starts, &start, sizeof start);
    }
    tc_buffer_append(&build->cells.centres, centres, regions * bytes);
    append_zeros(&build->cells.cells, regions * sizeof(draft_cell));
    return finish_draft(build, status) && go_to(build, find_homes);
}

/* Makes the base's cells the draft. */
static bool count_kept(tc_cell_build *build, tc_status *status) {
    const tc_centres *centres = &build->base->centres;
    size_t bytes = build->bytes[TC_LONG_LEVEL];
    for (size_t end = build->position + ROWS_PER_STEP;
         build->position < end && build->position < centres->cells; build->position++) {
        draft_cell cell = {.old = build->base->cells[build->position]};
        for (size_t i = 0; i < cell.old.count; i++) {
            cell.kept += is_kept(build, cell.old.first + i);
        }
        tc_buffer_append(&build->cells.cells, &cell, sizeof cell);
    }
    if (build->position < centres->cells) {
        return true;
    }
    tc_buffer_append(&build->region_centres, centres->region_centres,
                     centres->regions * bytes + TC_SUMS_PADDING);
    tc_buffer_append(&build->cells.starts, centres->starts,
                     (centres->regions + 1) * sizeof *centres->starts);
    tc_buffer_append(&build->cells.centres, centres->centres, centres->cells * bytes);
    return (!build->region_centres.failed || tc_fail_memory(status)) &&
           finish_draft(build, status) && go_to(build, find_homes);
}

static bool find_homes(tc_cell_build *build, tc_status *status) {
    tc_centres centres = centres_of(build);
    tc_arena arena = {0};
    tc_cell_order order;
    tc_sums_query query;
    bool ok = tc_cell_order_init(&order, &centres, &arena, status) &&
              tc_sums_query_init(&query, &build->base->levels[TC_LONG_LEVEL], &arena, status);
    const uint8_t *summaries = (uint8_t *)build->sums[TC_LONG_LEVEL].bytes;
    const uint32_t *homeless = numbers(&build->homeless);
    size_t count = build->homeless.size / sizeof *homeless, bytes = build->bytes[TC_LONG_LEVEL];
    for (size_t end = build->position + ROWS_PER_STEP;
         ok && build->position < end && build->position < count;) {
        uint32_t row = homeless[build->position++];
        tc_prefetch(summaries + homeless[build->position % count] * bytes, bytes);
        tc_sums_query_set(&query, summaries + row * bytes);
        tc_cell_order_start(&order, &query);
        numbers(&build->homes)[row] = tc_cell_order_nearest(&order);
    }
    tc_arena_free(&arena);
    return ok && (build->position < count || go_to(build, list_members));
}

/* A counting sort. */
static bool list_members(tc_cell_build *build, tc_status *status) {
    tc_buffer_truncate(&build->members, 0);
    uint32_t *members = tc_buffer_extend(&build->members, build->homes.size);
    if (!members) {
        return tc_fail_memory(status);
    }
    const uint32_t *homes = numbers(&build->homes);
    for (size_t cell = 0; cell < cell_count(&build->cells); cell++) {
        cell_at(build, cell)->added.count = 0;
    }
    for (size_t row = 0; row < added_count(build); row++) {
        cell_at(build, homes[row])->added.count++;
    }
    for (uint32_t cell = 0, end = 0; cell < cell_count(&build->cells); cell++) {
        cell_at(build, cell)->added.first = end += cell_at(build, cell)->added.count;
    }
    for (size_t row = added_count(build); row-- > 0;) {
        members[--cell_at(build, homes[row])->added.first] = (uint32_t)row;
    }
    tc_buffer_truncate(&build->homeless, 0);
    return go_to(build, split_cells);
}

/* Makes all of a cell's rows homeless. */
static bool empty_cell(tc_cell_build *build, const draft_cell *cell, tc_status *status) {
    const tc_cell_rows *old = build->base->rows;
    tc_buffer_append(&build->homeless, numbers(&build->members) + cell->added.first,
                     cell->added.count * sizeof(uint32_t));
    for (size_t place = cell->old.first; place < cell->old.first + cell->old.count; place++) {
        uint8_t *sums[TC_CELL_LEVELS];
        if (!is_kept(build, place)) {
            continue;
        }
        if (!add_row(build, old->slots[place], sums, status)) {
            return false;
        }
        for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
            memcpy(sums[level], old->sums[level] + place * build->bytes[level],
                   build->bytes[level]);
        }
    }
    return !build->homeless.failed || tc_fail_memory(status);
}

static bool split_cell(tc_cell_build *build, const draft_cell *cell, tc_status *status) {
    size_t count = (size_t)cell->kept + cell->added.count;
    size_t parts = (size_t)fmin(round((double)count / CELL_ROWS), TC_KMEDIANS_MAX_CENTRES);
    size_t first = build->homeless.size / sizeof(uint32_t);
    uint8_t *centres =
        tc_buffer_extend(&build->next_cells.centres, parts * build->bytes[TC_LONG_LEVEL]);
    append_zeros(&build->next_cells.cells, parts * sizeof *cell);
    return (centres || tc_fail_memory(status)) && empty_cell(build, cell, status) &&
           tc_kmedians(&build->base->levels[TC_LONG_LEVEL],
                       (uint8_t *)build->sums[TC_LONG_LEVEL].bytes,
                       numbers(&build->homeless) + first, count, parts, centres, status);
}

/* Starts, in the next draft, the regions that start at the present position. */
static void start_regions(tc_cell_build *build) {
    tc_buffer *starts = &build->next_cells.starts;
    uint32_t start = cell_count(&build->next_cells);
    while (!starts->failed && starts->size < build->cells.starts.size &&
           numbers(&build->cells.starts)[starts->size / sizeof start] == build->position) {
        tc_buffer_append(starts, &start, sizeof start);
    }
}

/* Copies cells to the next draft, up to the first that is split. Empty ones are left out. */
static bool split_cells(tc_cell_build *build, tc_status *status) {
    draft *next = &build->next_cells;
    size_t bytes = build->bytes[TC_LONG_LEVEL];
    for (start_regions(build); build->position < cell_count(&build->cells); start_regions(build)) {
        const char *centre = build->cells.centres.bytes + build->position * bytes;
        const draft_cell *cell = cell_at(build, build->position++);
        size_t count = (size_t)cell->kept + cell->added.count;
        if (count > MAX_CELL_ROWS && cell->added.count > 0 && build->splits < MAX_SPLITS) {
            return split_cell(build, cell, status);
        }
        if (count > 0) {
            for (size_t i = 0; i < cell->added.count; i++) {
                uint32_t row = numbers(&build->members)[cell->added.first + i];
                numbers(&build->homes)[row] = cell_count(next);
            }
            tc_buffer_append(&next->centres, centre, bytes);
            tc_buffer_append(&next->cells, cell, sizeof *cell);
        }
    }
    free_draft(&build->cells);
    build->cells = *next;
    *next = (draft){0};
    build->splits++;
    return finish_draft(build, status) &&
           go_to(build, build->homeless.size > 0 ? find_homes : make_room);
}

static bool has_changed(const draft_cell *cell) {
    return cell->kept < cell->old.count || cell->added.count > 0;
}

static bool make_room(tc_cell_build *build, tc_status *status) {
    tc_centres centres = centres_of(build);
    tc_cells *built = build->built = tc_cells_create(build->base->levels, &centres, status);
    if (!built) {
        return false;
    }
    size_t changed = 0;
    for (size_t i = 0; i < centres.cells; i++) {
        const draft_cell *cell = cell_at(build, i);
        built->count += cell->kept + cell->added.count;
        changed += has_changed(cell) ? cell->kept + cell->added.count : 0;
    }
    tc_cell_rows *old = build->base->rows;
    size_t room = built->count + built->count / SPARE_DIVISOR;
    if (old && old->used + TC_SUMS_PADDING + changed <= old->room && old->room <= 2 * room) {
        /* Searches of the base read a little past its last row. */
        old->used += TC_SUMS_PADDING;
        built->rows = tc_retain(old);
    } else {
        built->rows = tc_cell_rows_create(built->levels, room, status);
    }
    return built->rows && go_to(build, write_cells);
}

static void write_row(const tc_cell_build *build, const tc_cell_rows *from, size_t row) {
    tc_cell_rows *to = build->built->rows;
    to->slots[to->used] = from->slots[row];
    for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
        size_t bytes = build->bytes[level];
        memcpy(to->sums[level] + to->used * bytes, from->sums[level] + row * bytes, bytes);
    }
    to->used++;
}

static tc_places write_cell(const tc_cell_build *build, const draft_cell *cell) {
    tc_places written = {(uint32_t)build->built->rows->used, cell->kept + cell->added.count};
    for (size_t place = cell->old.first; place < cell->old.first + cell->old.count; place++) {
        if (is_kept(build, place)) {
            write_row(build, build->base->rows, place);
        }
    }
    tc_cell_rows added = {
        .slots = numbers(&build->slots),
        .sums = {(uint8_t *)build->sums[0].bytes, (uint8_t *)build->sums[1].bytes}};
    for (size_t i = 0; i < cell->added.count; i++) {
        write_row(build, &added, numbers(&build->members)[cell->added.first + i]);
    }
    return written;
}

static bool write_cells(tc_cell_build *build, tc_status *status) {
    (void)status;
    tc_cells *built = build->built;
    for (size_t end = built->rows->used + ROWS_PER_STEP;
         built->rows->used < end && build->position < built->centres.cells; build->position++) {
        const draft_cell *cell = cell_at(build, build->position);
        bool stays = built->rows == build->base->rows && !has_changed(cell);
        built->cells[build->position] = stays ? cell->old : write_cell(build, cell);
    }
    return build->position < built->centres.cells || go_to(build, NULL);
}

tc_cell_build *tc_cell_build_create(tc_cells *base, const tc_home *homes, size_t home_count,
                                    tc_status *status) {
    tc_cell_build *build = calloc(1, sizeof *build);
    if (!build) {
        tc_fail_memory(status);
        return NULL;
    }
    build->base = tc_retain(base);
    build->old_homes = homes;
    build->old_home_count = home_count;
    for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
        build->bytes[level] = tc_sums_row_bytes(&base->levels[level]);
    }
    build->step = base->centres.cells > 0 ? count_kept : find_regions;
    return build;
}

void tc_cell_build_destroy(tc_cell_build *build) {
    if (!build) {
        return;
    }
    tc_buffer *buffers[] = {&build->replaced, &build->slots,         &build->sums[0],
                            &build->sums[1],  &build->homes,         &build->members,
                            &build->homeless, &build->region_centres};
    for (size_t i = 0; i < sizeof buffers / sizeof(tc_buffer *); i++) {
        tc_buffer_free(buffers[i]);
    }
    free_draft(&build->cells);
    free_draft(&build->next_cells);
    tc_release(build->base);
    tc_release(build->built);
    free(build);
}

bool tc_cell_build_step(tc_cell_build *build, tc_cells **built, tc_status *status) {
    bool ok = build->step(build, status);
    *built = ok && !build->step ? tc_retain(build->built) : NULL;
    return ok;
}
