#include "core/search/cell_search.h"

#include "core/search/cell_reader.h"
#include "core/search/measure.h"
#include "core/search/neighbourhood.h"
#include "core/search/shortlist.h"

enum {
    MAX_UNSCORED = 256,
    MAX_WAITING = 2048,
    FIRST_ROWS = 300, /* before the first measuring */
    GROWTH = 3,       /* of the rows read, from one measuring to the next */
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

/* The rows under way. The long level is put off as long as it can be, since by then the radius
 * rules out more of them. */
typedef struct {
    const tc_search_state *search;
    tc_cell_reader *reader;
    uint16_t limit;                                                  /* of the short level */
    uint32_t unscored[MAX_UNSCORED + TC_CELL_PART + TC_LIST_SLACK];  /* their places */
    tc_candidate waiting[MAX_WAITING + MAX_UNSCORED + TC_CELL_PART]; /* place and short score */
    size_t unscored_count, waiting_count;
} cell_run;

/* Scores the rows that have been listed, and has those that pass wait. */
static void score_listed(cell_run *run) {
    uint16_t scores[MAX_UNSCORED + TC_CELL_PART];
    tc_cell_reader_score(run->reader, TC_SHORT_LEVEL, run->unscored, run->unscored_count, scores);
    tc_candidate *next = run->waiting + run->waiting_count;
    for (size_t i = 0; i < run->unscored_count; i++) {
        *next = (tc_candidate){run->unscored[i], scores[i]};
        next += scores[i] <= run->limit;
    }
    run->waiting_count = (size_t)(next - run->waiting);
    run->unscored_count = 0;
}

/* For a narrow filter, whose rows are picked out once there are enough to prefetch. */
static void list_part(cell_run *run, tc_places part, const uint64_t *let_in) {
    uint32_t *places = run->unscored + run->unscored_count;
    size_t count = run->search->kernels->list_bits(let_in, tc_bitmap_words(part.count), places);
    for (size_t i = 0; i < count; i++) {
        places[i] += part.first;
    }
    run->unscored_count += count;
    if (run->unscored_count > MAX_UNSCORED) {
        score_listed(run);
    }
}

static void scan_part(cell_run *run, tc_places part, uint64_t *let_in) {
    const tc_kernel_set *kernels = run->search->kernels;
    uint16_t scores[TC_CELL_PART];
    size_t words = tc_bitmap_words(part.count);
    tc_cell_reader_scan(run->reader, TC_SHORT_LEVEL, part, scores);
    kernels->mark(scores, run->limit, let_in, words, let_in);
    size_t count = kernels->list_bits(let_in, words, run->unscored);
    for (size_t i = 0; i < count; i++) {
        run->waiting[run->waiting_count + i] =
            (tc_candidate){part.first + run->unscored[i], scores[run->unscored[i]]};
    }
    run->waiting_count += count;
}

/* Gives the long score to the waiting rows up to `last`, and shortlists those that pass. */
static void shortlist_waiting(cell_run *run, uint16_t last) {
    enum { ROOM = sizeof run->waiting / sizeof *run->waiting };
    const tc_search_state *search = run->search;
    uint32_t places[ROOM];
    uint16_t scores[ROOM];
    uint16_t taken = last < run->limit ? last : run->limit;
    size_t count = 0, kept = 0;
    for (size_t i = 0; i < run->waiting_count; i++) {
        tc_candidate row = run->waiting[kept] = run->waiting[i];
        places[count] = row.slot;
        count += row.score <= taken;
        kept += (row.score > taken) & (row.score <= run->limit);
    }
    run->waiting_count = kept;
    if (count == 0) {
        return;
    }
    tc_cell_reader_score(run->reader, TC_LONG_LEVEL, places, count, scores);
    uint16_t limit = limit_of(search, TC_LONG_LEVEL, search->workers->topk.radius);
    size_t passed = 0, allowed = 0;
    for (size_t i = 0; i < count; i++) {
        uint16_t score = scores[passed] = scores[i];
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): `count` places were set */
        places[passed] = places[i];
        passed += score <= limit;
    }
    for (size_t i = 0; i < passed; i++) {
        uint32_t slot = places[allowed] = run->reader->cells->rows->slots[places[i]];
        scores[allowed] = scores[i];
        allowed += tc_cell_reader_allows(run->reader, slot);
    }
    tc_shortlist_add(search->workers, 0, places, scores, allowed, limit);
}

/* A score that at least `wanted` of the waiting rows are within, and usually a few times as many:
 * the highest of the lowest scores of that many groups. It takes a fraction of a selection's time.
 */
static uint16_t promising_score(const cell_run *run, size_t wanted) {
    uint16_t highest = 0;
    for (size_t group = 0; group < wanted && highest < UINT16_MAX; group++) {
        uint16_t lowest = UINT16_MAX;
        for (size_t i = group; i < run->waiting_count; i += wanted) {
            lowest = run->waiting[i].score < lowest ? run->waiting[i].score : lowest;
        }
        highest = lowest > highest ? lowest : highest;
    }
    return highest;
}

/* Measures the few that look best at both levels. */
static void narrow_radius(cell_run *run) {
    const tc_topk *topk = &run->search->workers->topk;
    score_listed(run);
    shortlist_waiting(run, promising_score(run, (size_t)topk->limit + 2));
    tc_shortlist_measure_few(run->search);
    run->limit = limit_of(run->search, TC_SHORT_LEVEL, topk->radius);
}

void tc_cell_search_run(const tc_search_state *search) {
    tc_cell_reader *reader = reader_of(search);
    const tc_topk *topk = &search->workers->topk;
    tc_scan(search, search->uncovered, 0, search->uncovered_words, NULL);
    tc_cell_reader_start(reader);

    cell_run run;
    run.search = search;
    run.reader = reader;
    run.limit = limit_of(search, TC_SHORT_LEVEL, topk->radius);
    run.unscored_count = run.waiting_count = 0;
    size_t next_measuring = FIRST_ROWS + 6 * (size_t)topk->limit;
    uint64_t let_in[TC_CELL_PART_WORDS];
    for (tc_places part; (part = tc_cell_reader_next(reader, let_in)).count > 0;) {
        if (reader->share == 0 || reader->share >= MIN_SCANNED_SHARE) {
            scan_part(&run, part, let_in);
        } else {
            list_part(&run, part, let_in);
        }
        bool spent = tc_cell_reader_progress(reader, topk->radius) >= search->cell_view.effort.rows;
        if (spent && isfinite(topk->radius)) {
            break;
        }
        if (spent || reader->passed_allowed >= next_measuring) {
            narrow_radius(&run);
            next_measuring = GROWTH * reader->passed_allowed;
        }
        if (run.waiting_count > MAX_WAITING) {
            shortlist_waiting(&run, UINT16_MAX);
        }
    }
    score_listed(&run);
    shortlist_waiting(&run, UINT16_MAX);
    tc_shortlist_measure_all(search, NULL);
}
