#include "core/search/cell_search.h"

#include "core/search/cell_reader.h"
#include "core/search/measure.h"
#include "core/search/neighbourhood.h"
#include "core/search/shortlist.h"

enum {
    MAX_WAITING = 4 * TC_CELL_PART,
    GROWTH = 3, /* of the rows read, from one measuring to the next */
};

static const double MIN_SCANNED_SHARE = 0.25;

/* To the shortlist it is the prefilter of the long level. */
typedef struct {
    tc_prefilter base;
    tc_cell_reader *reader;
} cell_prefilter;

_Static_assert(offsetof(cell_prefilter, base) == 0, "the functions cast from the base");

static tc_cell_reader *reader_of(const tc_search_state *search) {
    return ((const cell_prefilter *)search->prefilters[TC_LONG_LEVEL])->reader;
}

/* Calibration knows nothing of max_distance, so that is not narrowed. */
static uint16_t limit_of(const tc_search_state *search, size_t level, double radius) {
    const tc_topk *topk = &search->workers->topk;
    float narrowing = search->cell_view.effort.narrowing[level];
    return tc_cell_reader_limit(reader_of(search), level,
                                topk->count < topk->limit ? fmaxf(narrowing, 1) : narrowing,
                                radius);
}

static uint16_t long_limit(const tc_prefilter *base, double radius) {
    return limit_of(base->search, TC_LONG_LEVEL, radius);
}

bool tc_cell_search_prepare(tc_search_state *search, tc_status *status) {
    const tc_rows *rows = search->rows;
    cell_prefilter *prefilter = tc_arena_alloc(search->arena, 1, sizeof *prefilter, status);
    tc_cell_reader *reader = tc_arena_alloc(search->arena, 1, sizeof *reader, status);
    if (!prefilter || !reader) {
        return false;
    }
    *reader = (tc_cell_reader){
        search->cell_view.cells, search->allowed ? search->allowed : rows->live, rows->slots,
        .share = search->query->filter ? (double)search->allowed_count / (double)rows->count : 0};
    *prefilter = (cell_prefilter){{search, .limit = long_limit}, reader};
    search->prefilters[TC_LONG_LEVEL] = &prefilter->base;
    return tc_cell_reader_init(reader, search->vector.values, search->arena, status);
}

bool tc_cell_search_is_shut_out(const tc_search_state *search) {
    return search->query->filter &&
           tc_neighbourhood_is_shut_out(reader_of(search), search->query->limit);
}

/* The rows that wait for their next score. */
typedef struct {
    uint32_t places[MAX_WAITING + TC_LIST_SLACK];
    uint16_t scores[MAX_WAITING];
    size_t count;
} waiting_rows;

/* Whether rows are scored at the short level in order, and not picked out once they have waited. */
static bool scans(const tc_cell_reader *reader) {
    return reader->share == 0 || reader->share >= MIN_SCANNED_SHARE;
}

/* Adds the rows of a part that are in `let_in`; if it scans, only those within `limit`. */
static void add_part(const tc_search_state *search, tc_places part, uint64_t *let_in,
                     uint16_t limit, waiting_rows *waiting) {
    tc_cell_reader *reader = reader_of(search);
    size_t words = tc_bitmap_words(part.count);
    if (scans(reader)) {
        const tc_sums_query *query = &reader->bounds[TC_SHORT_LEVEL].query;
        const uint8_t *sums = reader->cells->rows->sums[TC_SHORT_LEVEL];
        search->kernels->score_sums(query, sums + part.first * query->bytes, NULL, part.count,
                                    sums + tc_cell_reader_upcoming(reader) * query->bytes,
                                    waiting->scores);
        search->kernels->mark(waiting->scores, limit, let_in, words, let_in);
    }
    uint32_t *places = waiting->places + waiting->count;
    size_t count = search->kernels->list_bits(let_in, words, places);
    for (size_t i = 0; i < count; i++) {
        places[i] += part.first;
    }
    waiting->count += count;
}

static void keep_passing(const tc_search_state *search, size_t level, waiting_rows *waiting) {
    uint16_t limit = limit_of(search, level, search->workers->topk.radius);
    tc_cell_reader_score(reader_of(search), level, waiting->places, waiting->count,
                         waiting->scores);
    size_t kept = 0;
    for (size_t i = 0; i < waiting->count; i++) {
        uint16_t score = waiting->scores[kept] = waiting->scores[i];
        waiting->places[kept] = waiting->places[i];
        kept += score <= limit;
    }
    waiting->count = kept;
}

static void shortlist_waiting(const tc_search_state *search, waiting_rows *waiting) {
    const tc_cell_reader *reader = reader_of(search);
    if (!scans(reader)) {
        keep_passing(search, TC_SHORT_LEVEL, waiting);
    }
    keep_passing(search, TC_LONG_LEVEL, waiting);
    size_t kept = 0;
    for (size_t i = 0; i < waiting->count; i++) {
        uint32_t slot = waiting->places[kept] = reader->cells->rows->slots[waiting->places[i]];
        waiting->scores[kept] = waiting->scores[i];
        kept += tc_cell_reader_allows(reader, slot);
    }
    tc_shortlist_add(search->workers, 0, waiting->places, waiting->scores, kept, UINT16_MAX);
    waiting->count = 0;
}

void tc_cell_search_run(const tc_search_state *search) {
    tc_cell_reader *reader = reader_of(search);
    const tc_topk *topk = &search->workers->topk;
    tc_scan(search, search->uncovered, 0, search->uncovered_words, NULL);
    tc_cell_reader_start(reader);

    waiting_rows waiting;
    waiting.count = 0;
    size_t next_measuring = 4 * (size_t)topk->limit;
    uint64_t let_in[TC_CELL_PART_WORDS];
    uint16_t limit = limit_of(search, TC_SHORT_LEVEL, topk->radius);
    for (tc_places part; (part = tc_cell_reader_next(reader, let_in)).count > 0;) {
        add_part(search, part, let_in, limit, &waiting);
        bool spent = tc_cell_reader_progress(reader, topk->radius) >= search->cell_view.effort.rows;
        if (spent && isfinite(topk->radius)) {
            break;
        }
        bool measures = spent || reader->passed_allowed >= next_measuring;
        if (measures || waiting.count > MAX_WAITING - TC_CELL_PART) {
            shortlist_waiting(search, &waiting);
        }
        if (measures) {
            tc_shortlist_measure_few(search);
            next_measuring = GROWTH * reader->passed_allowed;
            limit = limit_of(search, TC_SHORT_LEVEL, topk->radius);
        }
    }
    shortlist_waiting(search, &waiting);
    tc_shortlist_measure_all(search, NULL);
}
