/* Learns groups from the sample, and makes a candidate quantizer of each size and form. The
 * sample's queries are run through each, and the cheapest pipelines of one or two are kept. */
#include <math.h>
#include <stdlib.h>

#include "core/index/sums_fit.h"
#include "core/search/trials.h"

enum {
    MAX_COMPARED_VALUES = 256 << 20, /* bounds the time to find pairs of long vectors */
    MAX_PAIRS = 1024,
    /* A pair is a point and the nearest of this many others. Such points are what a prefilter finds
     * hardest to rule out. */
    PAIR_CHOICES = 256,
    MIN_GROUPS = 16,
    MAX_CANDIDATES = 16,
    SAMPLE_WORDS = TC_SAMPLE_POINTS / 64,
    NONE = MAX_CANDIDATES,
};

typedef struct {
    tc_quantizer quantizer;
    uint64_t passed[TC_SAMPLE_QUERIES][SAMPLE_WORDS];
    int level; /* once it is kept; else -1 */
} candidate;

typedef struct {
    const tc_sample *sample;
    const tc_rows *rows;
    size_t dim, count, queries;
    tc_near_pair pairs[MAX_PAIRS];
    size_t pair_count;
    candidate candidates[MAX_CANDIDATES];
    size_t candidate_count;
    tc_arena arena;
} sums_trial;

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

static const float *vector_at(const sums_trial *self, size_t i) {
    return self->sample->vectors + i * self->dim;
}

static void find_pairs(sums_trial *self) {
    size_t wanted = least(self->count, MAX_PAIRS);
    size_t choices =
        least(least(PAIR_CHOICES, self->count - 1), 1 + MAX_COMPARED_VALUES / (wanted * self->dim));
    for (size_t i = 0; i < wanted; i++) {
        tc_near_pair pair = {vector_at(self, i), NULL, INFINITY};
        for (size_t j = 1; j <= choices; j++) {
            const float *other = vector_at(self, (i + j) % self->count);
            float distance = tc_kernels()->rough_distance(pair.first, other, self->dim,
                                                          (float)pair.distance, other);
            if (distance > 0 && distance < pair.distance) {
                pair = (tc_near_pair){pair.first, other, distance};
            }
        }
        self->pairs[self->pair_count] = pair;
        self->pair_count += pair.second != NULL;
    }
}

/* Each difference is scaled to norm 1, so that far pairs do not outweigh near ones. */
static bool learn_groups(sums_trial *self, tc_group_tree *tree, tc_status *status) {
    tc_arena scratch = {0};
    size_t length = self->pair_count;
    float *profiles = tc_arena_aligned(&scratch, self->dim * length, sizeof *profiles, status);
    for (size_t j = 0; profiles && j < self->dim; j++) {
        for (size_t i = 0; i < length; i++) {
            const tc_near_pair *pair = &self->pairs[i];
            profiles[j * length + i] = (float)((pair->first[j] - pair->second[j]) / pair->distance);
        }
    }
    bool ok = profiles && tc_group_tree_learn(tree, profiles, (uint32_t)self->dim, length,
                                              &self->arena, status);
    tc_arena_free(&scratch);
    return ok;
}

static bool run_queries(const sums_trial *self, candidate *tried, tc_status *status) {
    const tc_quantizer *quantizer = &tried->quantizer;
    size_t bytes = tc_sums_row_bytes(quantizer);
    tc_arena scratch = {0};
    uint8_t *sums = tc_arena_zeroed(&scratch, self->count * bytes + TC_SUMS_PADDING, 1, status);
    for (size_t i = 0; sums && i < self->count; i++) {
        tc_sums_encode(quantizer, vector_at(self, i), sums + i * bytes);
    }
    bool ok = sums != NULL;
    for (size_t query = 0; ok && query < self->queries; query++) {
        tc_sums_bound bound;
        uint16_t scores[TC_SAMPLE_POINTS];
        if (!(ok = tc_sums_bound_init(&bound, quantizer, vector_at(self, query), TC_TRIAL_MISS,
                                      &scratch, status))) {
            break;
        }
        tc_kernels()->score_sums(&bound.query, sums, NULL, self->count, scores);
        uint16_t limit = tc_sums_limit(&bound, TC_TRIAL_WIDENING * self->sample->radii[query]);
        for (size_t i = 0; i < self->count; i++) {
            tried->passed[query][i / 64] |= (uint64_t)(scores[i] <= limit && i != query) << i % 64;
        }
    }
    tc_arena_free(&scratch);
    return ok;
}

static bool try_grouping(sums_trial *self, const tc_group_tree *tree, uint32_t groups,
                         tc_status *status) {
    tc_group_place *places = tc_arena_alloc(&self->arena, self->dim, sizeof *places, status);
    if (!places) {
        return false;
    }
    tc_group_tree_cut(tree, groups, places);
    /* A pipeline takes its candidates in this order, which is from coarse to fine. */
    for (int nibbles = 1; nibbles >= 0; nibbles--) {
        candidate *tried = &self->candidates[self->candidate_count++];
        tried->quantizer = (tc_quantizer){tree->dim, groups, nibbles, .places = places};
        tried->level = -1;
        if (!tc_quantizer_fit(&tried->quantizer, self->pairs, self->pair_count, &self->arena,
                              status)) {
            return false;
        }
        tc_quantizer_draw_dithers(&tried->quantizer, TC_MAX_SEED + 1); /* no collection's seed */
        if (!run_queries(self, tried, status)) {
            return false;
        }
    }
    return true;
}

static bool try_candidates(sums_trial *self, tc_status *status) {
    _Static_assert(MIN_GROUPS << (MAX_CANDIDATES / 2 - 2) == TC_MAX_MERGED_GROUPS,
                   "two forms for each power of two, and for the dimensions themselves");
    tc_group_tree tree;
    bool ok = learn_groups(self, &tree, status);
    for (uint32_t groups = MIN_GROUPS; ok && groups <= tree.leaves && groups < tree.dim;
         groups *= 2) {
        ok = try_grouping(self, &tree, groups, status);
    }
    return ok && (tree.dim > TC_MAX_GROUPS || try_grouping(self, &tree, tree.dim, status));
}

/* One candidate, or two. */
typedef struct {
    size_t members[2];
    tc_pipeline pipeline;
    double cost;
} chain;

static chain chain_of(const sums_trial *self, size_t first, size_t second) {
    chain made = {{first, second}, .pipeline.count = second == NONE ? 1 : 2};
    const candidate *start = &self->candidates[first];
    unsigned grids =
        start->quantizer.nibbles + (second != NONE && self->candidates[second].quantizer.nibbles);
    for (unsigned i = 0; i < made.pipeline.count; i++) {
        const candidate *member = &self->candidates[made.members[i]];
        size_t passed = 0;
        for (size_t query = 0; query < self->queries; query++) {
            uint64_t both[SAMPLE_WORDS];
            for (size_t word = 0; word < SAMPLE_WORDS; word++) {
                both[word] = start->passed[query][word] & member->passed[query][word];
            }
            passed += tc_kernels()->count_bits(both, SAMPLE_WORDS);
        }
        tc_stage *stage = &made.pipeline.stages[i];
        *stage = tc_sums_stage(&member->quantizer, 0);
        stage->passing = (double)passed / (double)(self->queries * self->count);
        stage->miss_share = member->quantizer.nibbles ? 1.0 / grids : 0;
    }
    tc_workload workload = tc_workload_of(self->rows, TC_MODE_EXACT, (double)self->dim);
    made.cost = tc_pipeline_cost(&made.pipeline, &workload);
    return made;
}

/* The bytes that a candidate would add to each point. A large row may be padded by a third, to fill
 * huge pages. */
static size_t added_bytes(const sums_trial *self, size_t member) {
    if (member == NONE || self->candidates[member].level >= 0) {
        return 0;
    }
    size_t bytes = tc_sums_row_bytes(&self->candidates[member].quantizer);
    return bytes < 96 || bytes % 128 == 0 ? bytes : bytes + bytes / 3;
}

/* The cheapest that adds at most `budget` bytes, of those with grid codes or of those without. */
static chain cheapest_chain(const sums_trial *self, bool with_grid, size_t budget) {
    chain best = {.cost = INFINITY};
    for (size_t first = 0; first < self->candidate_count; first++) {
        for (size_t other = first; other < self->candidate_count; other++) {
            size_t second = other == first ? NONE : other;
            bool has_grid = self->candidates[first].quantizer.nibbles ||
                            self->candidates[other].quantizer.nibbles;
            if (has_grid == with_grid &&
                added_bytes(self, first) + added_bytes(self, second) <= budget) {
                chain tried = chain_of(self, first, second);
                best = tried.cost < best.cost ? tried : best;
            }
        }
    }
    return best;
}

static bool copy_quantizer(tc_quantizer *copy, const tc_quantizer *tried, uint64_t seed,
                           tc_arena *arena, tc_status *status) {
    *copy = *tried;
    copy->places = tc_arena_copy(arena, tried->places, tried->dim * sizeof *tried->places, status);
    copy->lows = tc_arena_copy(arena, tried->lows, tried->groups * sizeof *tried->lows, status);
    copy->dithers = tc_arena_zeroed(arena, tried->groups, 1, status);
    if (copy->dithers) {
        tc_quantizer_draw_dithers(copy, seed);
    }
    return copy->places && copy->lows && copy->dithers;
}

static bool keep_cheapest(sums_trial *self, tc_tuning *tuning, tc_status *status) {
    size_t budget = 64 + 2 * self->dim;
    int level_count = 0;
    for (int with_grid = 0; with_grid < 2; with_grid++) {
        /* The summaries leave room for at least the smallest grid code. */
        chain best = cheapest_chain(self, with_grid, budget - (with_grid ? 0 : MIN_GROUPS));
        for (unsigned i = 0; i < best.pipeline.count; i++) {
            candidate *member = &self->candidates[best.members[i]];
            if (member->level < 0) {
                budget -= added_bytes(self, best.members[i]);
                member->level = level_count++;
                if (!copy_quantizer(&tuning->levels[member->level], &member->quantizer,
                                    self->rows->settings.seed, &tuning->arena, status)) {
                    return false;
                }
            }
            best.pipeline.stages[i].index = TC_INDEX_SUMS + member->level;
        }
        tuning->pipelines[with_grid ? TC_PATH_GRID : TC_PATH_SUMMARIES] = best.pipeline;
    }
    return true;
}

bool tc_try_sums(const tc_sample *sample, const tc_rows *rows, tc_tuning *tuning,
                 tc_status *status) {
    sums_trial *self = calloc(1, sizeof *self);
    if (!self) {
        return tc_fail_memory(status);
    }
    self->sample = sample;
    self->rows = rows;
    self->dim = rows->settings.dim;
    self->count = sample->vector_count;
    self->queries = least(sample->queries, self->count);
    find_pairs(self);
    bool ok = self->pair_count == 0 ||
              (try_candidates(self, status) && keep_cheapest(self, tuning, status));
    tc_arena_free(&self->arena);
    free(self);
    return ok;
}
