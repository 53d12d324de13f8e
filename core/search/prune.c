/* The search that rules most points out before measuring any (prefilter.h says how).
 *
 *   1. Give every row its first score. The queries of a batch share this pass.
 *   2. Shortlist the rows with the lowest scores and measure the best few, for a tight radius.
 *   3. Shortlist every other row that could be within that radius.
 *   4. Measure the shortlist, best first, until the shrinking radius rules out the rest.
 *
 * No count of candidates is guessed: step 2 only saves time. */
#include "core/search/prune.h"

#include <assert.h>

#include "core/search/prefilter.h"
#include "core/search/shortlist.h"

enum {
    /* A window is a run of segments whose scores are held at once. The radius carries over. */
    WINDOW_SEGMENTS = 64,
    /* With fewer segments than this, the quick steps are not worth waking a thread for. */
    SHARED_SEGMENTS = 8,
    SAMPLE_SIZE = 512,
    MIN_STRIDE = 31,
    /* The lowest few scores of a sample say little about how many rows are below them. */
    MIN_RANK = 5,
};

static tc_prefilter_constructor *const PREFILTERS[] = {
    [TC_PATH_CODES] = tc_codes_prefilter_create,
    [TC_PATH_SKETCHES] = tc_sketches_prefilter_create,
    [TC_PATH_POSTINGS] = tc_postings_prefilter_create,
};

typedef struct {
    const tc_prefilter *prefilter;
    size_t first_segment, segments, words; /* of the window */
    uint16_t *scores;                      /* the first scores of its rows */
    uint64_t *unseen; /* the allowed rows that neither step 2 nor 3 has looked at */
    tc_score_limits limits;
} prune_state;

typedef struct {
    prune_state *states;
    size_t count;
} prune_group;

static void score_segment(void *context, size_t index, unsigned worker) {
    const prune_group *group = context;
    for (prune_state *state = group->states; state < group->states + group->count; state++) {
        state->prefilter->first_scores(state->prefilter, &state->prefilter->search->workers[worker],
                                       state->first_segment + index,
                                       state->scores + index * TC_SEGMENT_ROWS);
    }
}

/* Gives a final score to the unseen rows within the first limit, and shortlists those within the
 * final limit. */
static void shortlist_segment(void *context, size_t index, unsigned worker) {
    const prune_state *state = context;
    const tc_search_state *search = state->prefilter->search;
    size_t segment = state->first_segment + index;
    size_t words = tc_bitmap_words(tc_segment_rows(search->rows, segment));
    uint16_t *scores = state->scores + index * TC_SEGMENT_ROWS, final_scores[TC_SEGMENT_ROWS];
    uint64_t *unseen = state->unseen + index * TC_SEGMENT_WORDS, marks[TC_SEGMENT_WORDS];
    uint32_t rows[TC_SEGMENT_ROWS + TC_LIST_SLACK];

    search->kernels->mark(scores, state->limits.first, unseen, words, marks);
    for (size_t word = 0; word < words; word++) {
        unseen[word] &= ~marks[word];
    }
    size_t count = search->kernels->list_bits(marks, words, rows);
    for (size_t i = 0; i < count; i++) {
        final_scores[i] = scores[rows[i]];
    }
    if (state->prefilter->final_scores) {
        state->prefilter->final_scores(state->prefilter, segment, rows, count, final_scores);
    }
    tc_shortlist_add(&search->workers[worker], (uint32_t)segment * TC_SEGMENT_ROWS, rows,
                     final_scores, count, state->limits.final);
}

/* A score that `wanted` unseen rows, or somewhat more, do not exceed. It is judged from a
 * sample. */
static uint16_t score_for_about(const prune_state *state, size_t wanted) {
    tc_candidate sample[SAMPLE_SIZE];
    size_t count = 0, stride = state->words * 64 / SAMPLE_SIZE + 1;
    stride = stride < MIN_STRIDE ? MIN_STRIDE : stride;
    for (size_t row = 0; row < state->words * 64; row += stride) {
        uint64_t rest = state->unseen[row / 64] >> row % 64;
        if (rest) {
            uint32_t next = (uint32_t)row + (uint32_t)__builtin_ctzll(rest);
            sample[count++] = (tc_candidate){next, state->scores[next]};
        }
    }
    size_t unseen = state->prefilter->search->kernels->count_bits(state->unseen, state->words);
    return tc_candidate_near_rank(sample, count, MIN_RANK + wanted * count / (unseen + 1)).score;
}

static void finish_window(prune_state *state, tc_pool *pool) {
    const tc_search_state *search = state->prefilter->search;
    const tc_topk *topk = &search->workers->topk;
    tc_pool *segment_pool = state->segments >= SHARED_SEGMENTS ? pool : NULL;

    state->limits = state->prefilter->limits(state->prefilter, topk->radius);
    uint16_t promising = score_for_about(state, 2 * (size_t)topk->limit + 16);
    if (promising < state->limits.first) {
        state->limits.first = promising;
        tc_pool_run(segment_pool, state->segments, shortlist_segment, state);
        tc_shortlist_measure_best(state->prefilter, pool);
        state->limits = state->prefilter->limits(state->prefilter, topk->radius);
    }
    tc_pool_run(segment_pool, state->segments, shortlist_segment, state);
    if (state->first_segment + state->segments < tc_rows_segments(search->rows)) {
        tc_shortlist_measure_best(state->prefilter, pool);
    } else {
        tc_shortlist_measure_all(state->prefilter, pool);
    }
}

static void finish_one_of_many(void *context, size_t index, unsigned worker) {
    (void)worker;
    finish_window(&((const prune_group *)context)->states[index], NULL);
}

/* Whether the first scores take long enough to be worth waking a thread for. */
static bool worth_sharing(const prune_group *group) {
    const prune_state *state = group->states;
    return group->count * state->segments >= SHARED_SEGMENTS || state->prefilter->slow_first_scores;
}

static void run_window(prune_group *group, size_t first_segment, tc_pool *pool) {
    const tc_rows *rows = group->states->prefilter->search->rows;
    size_t segments = tc_rows_segments(rows) - first_segment;
    segments = segments < WINDOW_SEGMENTS ? segments : WINDOW_SEGMENTS;
    for (prune_state *state = group->states; state < group->states + group->count; state++) {
        state->first_segment = first_segment;
        state->segments = segments;
        state->words = (segments - 1) * TC_SEGMENT_WORDS +
                       tc_bitmap_words(tc_segment_rows(rows, first_segment + segments - 1));
        state->unseen = state->prefilter->search->allowed + first_segment * TC_SEGMENT_WORDS;
    }
    tc_pool_run(worth_sharing(group) ? pool : NULL, segments, score_segment, group);
    if (group->count == 1) {
        finish_window(group->states, pool);
    } else {
        tc_pool_run(pool, group->count, finish_one_of_many, group);
    }
}

bool tc_prune(tc_search_state *const *searches, size_t count, tc_pool *pool, tc_status *status) {
    const tc_rows *rows = searches[0]->rows;
    tc_arena *arena = searches[0]->arena;
    size_t words = tc_bitmap_words(rows->slots);
    words = words < WINDOW_SEGMENTS * TC_SEGMENT_WORDS ? words : WINDOW_SEGMENTS * TC_SEGMENT_WORDS;
    prune_group group = {tc_arena_alloc(arena, count, sizeof(prune_state), status), count};
    if (!group.states) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        prune_state *state = &group.states[i];
        state->scores = tc_arena_aligned(arena, 64 * words, sizeof *state->scores, status);
        tc_path path = searches[i]->path;
        assert(path < sizeof PREFILTERS / sizeof *PREFILTERS && PREFILTERS[path]);
        state->prefilter = state->scores ? PREFILTERS[path](searches[i], status) : NULL;
        if (!state->prefilter) {
            return false;
        }
    }
    for (size_t segment = 0; segment < tc_rows_segments(rows); segment += WINDOW_SEGMENTS) {
        run_window(&group, segment, pool);
    }
    return true;
}
