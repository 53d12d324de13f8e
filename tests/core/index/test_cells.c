#include <string.h>

#include "core/index/cell_build.h"
#include "core/index/cell_order.h"
#include "core/index/kmedians.h"
#include "core/search/trials.h"
#include "core/support/array_rows.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { COUNT = 20000, DIM = 12, MAX_CELL_ROWS = 400 };

static tc_status status;

static array_rows *make_rows(void) {
    array_rows *t = array_rows_create(COUNT, DIM, 2);
    fill_uniform(t->vectors, (size_t)COUNT * DIM, 1);
    return t;
}

static tc_cells *learn(array_rows *t) {
    tc_tuning tuning = {0};
    const tc_sample *sample = tc_sample_draw(&t->rows, true, &t->arena, &status);
    ck_assert_ok(sample && tc_run_trials(sample, &t->rows, &tuning, &status), status);
    tc_cells *empty = tuning.has_cell_levels
                          ? tc_cells_create(tuning.cell_levels, &(tc_centres){0}, &status)
                          : NULL;
    tc_tuning_free(&tuning);
    return empty;
}

/* Takes the slots in `which`, or all, and sets `at_home` if there are `homes`. */
static tc_cells *build(array_rows *t, tc_cells *base, const uint64_t *which, const tc_home *homes,
                       size_t *at_home) {
    tc_cell_build *under_way = tc_cell_build_create(base, homes, homes ? COUNT : 0, &status);
    for (size_t segment = 0; segment * TC_SEGMENT_ROWS < COUNT; segment++) {
        ck_assert_ok(tc_cell_build_take(under_way, &t->rows, segment,
                                        which ? which + segment * TC_SEGMENT_WORDS : NULL, &status),
                     status);
    }
    tc_cells *built = NULL;
    while (!built) {
        ck_assert_ok(tc_cell_build_step(under_way, &built, &status), status);
    }
    if (homes) {
        *at_home = tc_cell_build_at_home(under_way);
    }
    tc_cell_build_destroy(under_way);
    return built;
}

static tc_cells *build_first(array_rows *t) {
    tc_cells *empty = learn(t), *cells = build(t, empty, NULL, NULL, NULL);
    tc_release(empty);
    return cells;
}

static uint64_t *new_bitmap(array_rows *t) {
    return array_rows_allocate(t, (size_t)2 * TC_SEGMENT_WORDS, sizeof(uint64_t));
}

static bool has_sums_of(const tc_cells *cells, size_t place, const float *vector) {
    bool same = true;
    for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
        uint8_t row[DIM];
        size_t bytes = tc_sums_row_bytes(&cells->levels[level]);
        tc_sums_encode(&cells->levels[level], vector, row);
        same &= memcmp(row, cells->rows->sums[level] + place * bytes, bytes) == 0;
    }
    return same;
}

/* Each live point is there once, with the sums of its vector. Returns the size of the largest cell.
 */
static size_t check_rows(array_rows *t, const tc_cells *cells) {
    uint64_t *seen = new_bitmap(t);
    size_t count = 0, largest = 0, wrong = 0;
    for (const tc_places *cell = cells->cells; cell < cells->cells + cells->centres.cells; cell++) {
        ck_assert_uint_gt(cell->count, 0);
        largest = cell->count > largest ? cell->count : largest;
        for (size_t place = cell->first; place < cell->first + cell->count; place++, count++) {
            size_t slot = cells->rows->slots[place];
            wrong += !has_sums_of(cells, place, t->vectors + slot * DIM);
            tc_bitmap_add(seen, slot);
        }
    }
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_eq(count, cells->count);
    ck_assert_uint_eq(count, tc_kernels()->count_bits(t->rows.live, tc_bitmap_words(COUNT)));
    ck_assert_mem_eq(seen, t->rows.live, tc_bitmap_words(COUNT) * sizeof *seen);
    return largest;
}

static void start_order(array_rows *t, const tc_cells *cells, size_t slot, tc_cell_order *order) {
    tc_sums_bound *bound = array_rows_allocate(t, 1, sizeof *bound);
    ck_assert_ok(tc_sums_bound_init(bound, &cells->levels[TC_LONG_LEVEL], t->vectors + slot * DIM,
                                    1, &t->arena, &status) &&
                     tc_cell_order_init(order, &cells->centres, &t->arena, &status),
                 status);
    tc_cell_order_start(order, &bound->query);
}

START_TEST(a_point_is_in_the_cell_that_its_search_reads_first) {
    array_rows *t = make_rows();
    tc_cells *cells = build_first(t);
    ck_assert_uint_le(check_rows(t, cells), MAX_CELL_ROWS);
    ck_assert_uint_le(cells->centres.cells, COUNT / 120);
    tc_home *homes = array_rows_allocate(t, COUNT, sizeof *homes);
    tc_cells_list_homes(cells, homes, COUNT);
    for (size_t slot = 0; slot < COUNT; slot += 97) {
        tc_cell_order order;
        start_order(t, cells, slot, &order);
        ck_assert_uint_eq(tc_cell_order_nearest(&order), homes[slot].cell);
        ck_assert_uint_eq(tc_cell_order_at(&order, 0), homes[slot].cell);

        uint64_t *seen = new_bitmap(t);
        for (size_t rank = 0; rank < cells->centres.cells; rank++) {
            tc_bitmap_add(seen, tc_cell_order_at(&order, rank));
        }
        ck_assert_uint_eq(tc_kernels()->count_bits(seen, TC_SEGMENT_WORDS), cells->centres.cells);
        ck_assert_uint_eq(tc_cell_order_at(&order, cells->centres.cells), TC_NO_CELL);
    }
    tc_release(cells);
    array_rows_destroy(t);
}
END_TEST

/* Small updates are written beside the old rows, and large ones move them all. The new points crowd
 * into a corner, so that its cells have to be split. */
START_TEST(an_update_leaves_the_version_before_it_whole) {
    array_rows *t = make_rows(), *before = make_rows();
    tc_cells *cells = build_first(t);
    uint64_t random = 2, *live = (uint64_t *)t->rows.live;
    size_t moves = 0;
    enum { ROUNDS = 12 };
    for (size_t round = 0; round < ROUNDS; round++) {
        uint64_t *changed = new_bitmap(t);
        for (size_t i = 0; i < (round % 4 == 3 ? 3000 : 3); i++) {
            size_t slot = tc_random_next(&random) % COUNT;
            tc_bitmap_add(changed, slot);
            (i % 3 == 2 ? tc_bitmap_remove : tc_bitmap_add)(live, slot);
            for (size_t j = 0; j < DIM; j++) {
                t->vectors[slot * DIM + j] = (float)(0.3 * tc_random_uniform(&random));
            }
        }
        tc_cells *next = build(t, cells, changed, NULL, NULL);
        ck_assert_uint_le(check_rows(t, next), MAX_CELL_ROWS);
        check_rows(before, cells);
        moves += next->rows != cells->rows;
        tc_release(cells);
        cells = next;
        memcpy(before->vectors, t->vectors, sizeof(float) * COUNT * DIM);
        memcpy((uint64_t *)before->rows.live, live, tc_bitmap_words(COUNT) * sizeof *live);
    }
    ck_assert(moves > 0 && moves < ROUNDS / 2);
    tc_release(cells);
    array_rows_destroy(before);
    array_rows_destroy(t);
}
END_TEST

START_TEST(equal_points_share_one_cell_however_many) {
    array_rows *t = make_rows();
    memset(t->vectors, 0, sizeof(float) * DIM * COUNT / 2);
    tc_cells *cells = build_first(t);
    ck_assert_uint_ge(check_rows(t, cells), COUNT / 2);
    tc_release(cells);

    memset(t->vectors, 0, sizeof(float) * DIM * COUNT);
    ck_assert_ptr_null(learn(t));
    array_rows_destroy(t);
}
END_TEST

START_TEST(cells_can_be_emptied_and_filled_again) {
    array_rows *t = make_rows();
    tc_cells *full = build_first(t);
    t->rows.slots = 0;
    tc_cells *emptied = build(t, full, NULL, NULL, NULL);
    ck_assert(emptied->count == 0 && emptied->centres.cells == 0);
    t->rows.slots = COUNT;
    tc_cells *filled = build(t, emptied, NULL, NULL, NULL);
    ck_assert_uint_le(check_rows(t, filled), MAX_CELL_ROWS);
    tc_release(filled);
    tc_release(emptied);
    tc_release(full);
    array_rows_destroy(t);
}
END_TEST

START_TEST(an_old_home_holds_only_for_an_unchanged_point) {
    array_rows *t = make_rows();
    tc_cells *saved = build_first(t);
    tc_home *homes = array_rows_allocate(t, COUNT, sizeof *homes);
    tc_cells_list_homes(saved, homes, COUNT);
    memcpy(t->vectors, t->vectors + (size_t)100 * DIM, sizeof(float) * 50 * DIM);
    size_t at_home = 0;
    tc_cells *empty = tc_cells_create(saved->levels, &saved->centres, &status);
    tc_cells *restored = build(t, empty, NULL, homes, &at_home);
    ck_assert_uint_eq(at_home, COUNT - 50);
    check_rows(t, restored);
    tc_cells_list_homes(restored, homes, COUNT);
    ck_assert_mem_eq(homes, homes + 100, 50 * sizeof *homes);
    tc_release(restored);
    tc_release(empty);
    tc_release(saved);
    array_rows_destroy(t);
}
END_TEST

START_TEST(a_centre_is_the_median_of_its_rows) {
    enum { ROWS = 201, GROUPS = 70 };
    uint8_t rows[ROWS * GROUPS], centre[GROUPS];
    uint64_t random = 3;
    for (size_t i = 0; i < sizeof rows; i++) {
        rows[i] = (uint8_t)(tc_random_next(&random) % (1 + 4 * (i % GROUPS)) + i % GROUPS * 200);
    }
    ck_assert_ok(
        tc_kmedians(&(tc_quantizer){.groups = GROUPS}, rows, NULL, ROWS, 1, centre, &status),
        status);
    for (size_t group = 0; group < GROUPS; group++) {
        size_t below = 0, above = 0;
        for (size_t row = 0; row < ROWS; row++) {
            below += rows[row * GROUPS + group] < centre[group];
            above += rows[row * GROUPS + group] > centre[group];
        }
        ck_assert(below <= ROWS / 2 && above <= ROWS / 2);
    }
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, a_point_is_in_the_cell_that_its_search_reads_first);
    tcase_add_test(tests, an_update_leaves_the_version_before_it_whole);
    tcase_add_test(tests, equal_points_share_one_cell_however_many);
    tcase_add_test(tests, cells_can_be_emptied_and_filled_again);
    tcase_add_test(tests, an_old_home_holds_only_for_an_unchanged_point);
    tcase_add_test(tests, a_centre_is_the_median_of_its_rows);
}
