/* The search that rules most points out before measuring any (prefilter.h says how).
 *
 *   1. Give every row the first stage's score. The queries of a batch share this pass.
 *   2. Give the rows with the lowest scores that of the second stage, shortlist them, and measure
 *      the best few, for a tight radius.
 *   3. Shortlist every other row that both stages say could be within that radius.
 *   4. Measure the shortlist, best first, until the shrinking radius rules out the rest.
 *
 * No count of candidates is guessed: step 2 only saves time. Rows that the indexes do not cover are
 * measured before all that, since the newest points are often the nearest. */
#include "core/search/prune.h"

#include <string.h>

#include "core/search/measure.h"
#include "core/search/prefilter.h"
#include "core/search/shortlist.h"

enum {
    /* A window is a run of segments whose scores are held at once. The radius carries over. */
    WINDOW_SEGMENTS = 64,
    /* With fewer segments than this, the quick steps are not worth waking a thread for. */
    SHARED_SEGMENTS = 8,
    SHARED_COST = 100000, /* nor is a first stage that takes fewer nanoseconds than this */
    TILE_ROWS = 2048,
    SAMPLE_SIZE = 2048,
    MIN_STRIDE = 31,
    /* The lowest few scores of a sample say little about how many rows are below them. */
    MIN_RANK = 5,
};

static tc_prefilter_constructor *const PREFILTERS[] = {
    [TC_STAGE_SUMS] = tc_sums_prefilter_create,
    [TC_STAGE_HEADS] = tc_codes_prefilter_create,
    [TC_STAGE_TAILS] = tc_codes_prefilter_create,
    [TC_STAGE_SKETCHES] = tc_sketches_prefilter_create,
    [TC_STAGE_POSTINGS] = tc_postings_prefilter_create,
};

typedef struct {
    const tc_search_state *search;
    size_t first_segment, segments, words; /* of the window */
    uint16_t *scores;                      /* the first scores of its rows */
    uint64_t *unseen;   /* the allowed rows that neither step 2 nor 3 has looked at */
    uint16_t limits[2]; /* of the first stage, and of the shortlist's */
} prune_state;

typedef struct {
    prune_state *states;
    size_t count;
} prune_group;

/* Scans the segment, or picks out its allowed rows if they are few. */
static void give_first_scores(const prune_state *state, size_t index, tc_worker *worker) {
    const tc_search_state *search = state->search;
    const tc_prefilter *prefilter = search->prefilters[0];
    const tc_stage *stage = search->pipeline.stages;
    size_t segment = state->first_segment + index, size = tc_segment_rows(search->rows, segment);
    const uint64_t *allowed = state->unseen + index * TC_SEGMENT_WORDS;
    uint16_t *scores = state->scores + index * TC_SEGMENT_ROWS, listed_scores[TC_SEGMENT_ROWS];
    size_t count = search->kernels->count_bits(allowed, tc_bitmap_words(size));
    if (count == 0) {
        return;
    }
    if (prefilter->scan && stage->scan_cost * (double)size < stage->fetch_cost * (double)count) {
        prefilter->scan(prefilter, worker, segment, scores);
        return;
    }
    uint32_t rows[TC_SEGMENT_ROWS + TC_LIST_SLACK];
    search->kernels->list_bits(allowed, tc_bitmap_words(size), rows);
    prefilter->score(prefilter, worker, segment, rows, count, listed_scores);
    for (size_t i = 0; i < count; i++) {
        scores[rows[i]] = listed_scores[i];
    }
}

static void score_segment(void *context, size_t index, unsigned worker) {
    const prune_group *group = context;
    for (prune_state *state = group->states; state < group->states + group->count; state++) {
        give_first_scores(state, index, &state->search->workers[worker]);
    }
}

/* Gives the second stage's score to the unseen rows within the first limit, and shortlists those
 * within the second. The words are of the window, and within one segment. */
static void shortlist_rows(const prune_state *state, size_t first_word, size_t words,
                           unsigned worker) {
    const tc_search_state *search = state->search;
    size_t segment = state->first_segment + first_word / TC_SEGMENT_WORDS;
    uint16_t *scores = state->scores + 64 * first_word, final_scores[TC_SEGMENT_ROWS];
    uint64_t *unseen = state->unseen + first_word, marks[TC_SEGMENT_WORDS];
    uint32_t rows[TC_SEGMENT_ROWS + TC_LIST_SLACK];

    search->kernels->mark(scores, state->limits[0], unseen, words, marks);
    for (size_t word = 0; word < words; word++) {
        unseen[word] &= ~marks[word];
    }
    size_t count = search->kernels->list_bits(marks, words, rows);
    for (size_t i = 0; i < count; i++) {
        final_scores[i] = scores[rows[i]];
        rows[i] += (uint32_t)(64 * first_word % TC_SEGMENT_ROWS);
    }
    if (count > 0 && tc_shortlist_stage(search) > 0) {
        const tc_prefilter *second = search->prefilters[1];
        second->score(second, &search->workers[worker], segment, rows, count, final_scores);
    }
    tc_shortlist_add(&search->workers[worker], (uint32_t)segment * TC_SEGMENT_ROWS, rows,
                     final_scores, count, state->limits[1]);
}

/* The queries of a batch take turns in each tile. Near ones want the same rows of the second stage,
 * which the first of them then brings into the CPU's cache. */
static void shortlist_segment(void *context, size_t index, unsigned worker) {
    const prune_group *group = context;
    size_t step = group->count > 1 ? TILE_ROWS / 64 : TC_SEGMENT_WORDS;
    size_t first = index * TC_SEGMENT_WORDS, end = first + TC_SEGMENT_WORDS;
    end = end < group->states->words ? end : group->states->words;
    for (; first < end; first += step) {
        for (size_t i = 0; i < group->count; i++) {
            shortlist_rows(&group->states[i], first, end - first < step ? end - first : step,
                           worker);
        }
    }
}

/* Some of the unseen rows, evenly spread, with their first scores. */
typedef struct {
    tc_candidate rows[SAMPLE_SIZE]; /* numbered from the start of the window */
    size_t count, unseen;
} score_sample;

static void draw_sample(const prune_state *state, score_sample *sample) {
    /* This balances the time for the sample against that for the rows that its error lets in. */
    _Static_assert(4 * WINDOW_SEGMENTS * TC_SEGMENT_ROWS <= SAMPLE_SIZE * SAMPLE_SIZE, "it fits");
    size_t stride = (size_t)sqrt((double)state->words * 64) / 2 + 1;
    stride = stride < MIN_STRIDE ? MIN_STRIDE : stride;
    sample->count = 0;
    for (size_t row = 0; row < state->words * 64; row += stride) {
        uint64_t rest = state->unseen[row / 64] >> row % 64;
        if (rest) {
            uint32_t next = (uint32_t)row + (uint32_t)__builtin_ctzll(rest);
            sample->rows[sample->count++] = (tc_candidate){next, state->scores[next]};
        }
    }
    sample->unseen = state->search->kernels->count_bits(state->unseen, state->words);
}

/* A score that `wanted` unseen rows, or somewhat more, do not exceed. */
static uint16_t score_for_about(const score_sample *sample, size_t wanted) {
    size_t rank = MIN_RANK + wanted * sample->count / (sample->unseen + 1);
    return tc_candidate_near_rank(sample->rows, sample->count, rank).score;
}

/* Whether so many rows would pass that it is quicker to measure them all, in order. That happens to
 * a query far from every point. A later stage might still rule them out. */
static bool too_many_pass(const prune_state *state, const score_sample *sample) {
    const tc_search_state *search = state->search;
    const tc_workload *workload = &search->workload;
    double enough = (double)sample->count * 1.5 * workload->scan_cost /
                    (workload->scan_cost + workload->fetch_cost);
    size_t passing = 0;
    for (size_t i = 0; i < sample->count; i++) {
        passing += sample->rows[i].score <= state->limits[0];
    }
    if (search->path == search->query->path || search->pipeline.count > 2 ||
        2 * sample->unseen < 64 * state->words || (double)passing <= enough) {
        return false;
    }
    for (size_t i = 0; search->pipeline.count == 2 && i < sample->count; i++) {
        uint32_t row = sample->rows[i].slot % TC_SEGMENT_ROWS;
        uint16_t score = sample->rows[i].score;
        if (score <= state->limits[0]) {
            search->prefilters[1]->score(
                search->prefilters[1], search->workers,
                state->first_segment + sample->rows[i].slot / TC_SEGMENT_ROWS, &row, 1, &score);
            passing -= score > state->limits[1];
        }
    }
    return (double)passing > enough;
}

static void set_limits(prune_state *state) {
    const tc_search_state *search = state->search;
    for (unsigned i = 0; i < 2; i++) {
        const tc_prefilter *prefilter = search->prefilters[i ? tc_shortlist_stage(search) : 0];
        state->limits[i] = prefilter->limit(prefilter, search->workers->topk.radius);
    }
}

static void shortlist_window(prune_group *group, tc_pool *pool) {
    size_t segments = group->states->segments;
    tc_pool_run(segments >= SHARED_SEGMENTS ? pool : NULL, segments, shortlist_segment, group);
}

static void find_radius(prune_state *state, tc_pool *pool) {
    const tc_search_state *search = state->search;
    set_limits(state);
    score_sample sample;
    draw_sample(state, &sample);
    uint16_t promising = score_for_about(&sample, 2 * (size_t)search->workers->topk.limit + 16);
    if (promising < state->limits[0]) {
        state->limits[0] = promising;
        shortlist_window(&(prune_group){state, 1}, pool);
        tc_shortlist_measure_best(search, pool);
        set_limits(state);
    }
    if (too_many_pass(state, &sample)) {
        tc_scan(search, search->allowed, state->first_segment * TC_SEGMENT_WORDS, state->words,
                pool);
        memset(state->unseen, 0, state->words * sizeof *state->unseen);
    }
}

static void finish_window(prune_group *group, tc_pool *pool) {
    prune_state *end = group->states + group->count;
    for (prune_state *state = group->states; state < end; state++) {
        find_radius(state, pool);
    }
    shortlist_window(group, pool);
    for (const prune_state *state = group->states; state < end; state++) {
        if (state->first_segment + state->segments < tc_rows_segments(state->search->rows)) {
            tc_shortlist_measure_best(state->search, pool);
        } else {
            tc_shortlist_measure_all(state->search, pool);
        }
    }
}

static void finish_one_of_many(void *context, size_t index, unsigned worker) {
    (void)worker;
    finish_window(&(prune_group){&((const prune_group *)context)->states[index], 1}, NULL);
}

/* Whether the first scores take long enough to be worth waking a thread for. */
static bool worth_sharing(const prune_group *group) {
    const prune_state *state = group->states;
    return group->count * state->segments >= SHARED_SEGMENTS ||
           state->search->pipeline.stages->scan_cost * state->search->workload.allowed >=
               SHARED_COST;
}

static void run_window(prune_group *group, size_t first_segment, tc_pool *pool) {
    const tc_rows *rows = group->states->search->rows;
    size_t segments = tc_rows_segments(rows) - first_segment;
    segments = segments < WINDOW_SEGMENTS ? segments : WINDOW_SEGMENTS;
    for (prune_state *state = group->states; state < group->states + group->count; state++) {
        state->first_segment = first_segment;
        state->segments = segments;
        state->words = (segments - 1) * TC_SEGMENT_WORDS +
                       tc_bitmap_words(tc_segment_rows(rows, first_segment + segments - 1));
        state->unseen = state->search->allowed + first_segment * TC_SEGMENT_WORDS;
    }
    tc_pool_run(worth_sharing(group) ? pool : NULL, segments, score_segment, group);
    /* Another core gains more than sharing step 3 does. */
    if (group->count > 1 && tc_pool_has_idle(pool)) {
        tc_pool_run(pool, group->count, finish_one_of_many, group);
    } else {
        finish_window(group, pool);
    }
}

static bool create_prefilters(tc_search_state *search, tc_status *status) {
    for (unsigned i = 0; i < search->pipeline.count; i++) {
        search->prefilters[i] = PREFILTERS[search->pipeline.stages[i].kind](search, i, status);
        if (!search->prefilters[i]) {
            return false;
        }
    }
    return true;
}

static bool add_to_group(prune_group *group, tc_search_state *search, tc_pool *pool,
                         tc_status *status) {
    size_t words = tc_bitmap_words(search->rows->slots);
    if (search->pipeline.count == 0) {
        tc_scan(search, search->allowed, 0, words, pool);
        return true;
    }
    words = words < WINDOW_SEGMENTS * TC_SEGMENT_WORDS ? words : WINDOW_SEGMENTS * TC_SEGMENT_WORDS;
    prune_state *state = &group->states[group->count++];
    state->scores = tc_arena_aligned(search->arena, 64 * words, sizeof *state->scores, status);
    state->search = search;
    if (!state->scores || !create_prefilters(search, status)) {
        return false;
    }
    tc_scan(search, search->uncovered, 0, search->uncovered_words, pool);
    return true;
}

bool tc_prune(tc_search_state *const *searches, size_t count, tc_pool *pool, tc_status *status) {
    prune_state states[TC_PRUNED_AT_ONCE];
    prune_group group = {states, 0};
    for (size_t i = 0; i < count; i++) {
        if (!add_to_group(&group, searches[i], pool, status)) {
            return false;
        }
    }
    for (size_t segment = 0; group.count > 0 && segment < tc_rows_segments(searches[0]->rows);
         segment += WINDOW_SEGMENTS) {
        run_window(&group, segment, pool);
    }
    return true;
}
