#include "core/search/sums_trial.h"

#include <math.h>

#include "core/util/sort.h"

enum {
    MAX_COMPARED_VALUES = 256 << 20, /* bounds the time to find pairs of long vectors */
    /* A pair is a point and the nearest of this many others. Such points are what a prefilter finds
     * hardest to rule out. */
    PAIR_CHOICES = 256,
    NARROWED_PAIRS = 256,
    SAMPLE_WORDS = TC_SAMPLE_POINTS / 64,
};

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

static const float *vector_at(const tc_sums_trial *self, size_t i) {
    return self->sample->vectors + i * self->dim;
}

/* Squares that a float cannot hold are added again in double. */
static double rough_power(const tc_sums_trial *self, const float *a, const float *b, double bound) {
    const tc_lp_kernels *lp = tc_metric_kernels(self->settings.metric);
    float rough = lp->rough_distance(a, b, self->dim, (float)bound, b);
    return isnormal(rough) ? rough : lp->distance(a, b, self->dim, bound, b);
}

static void find_pairs(tc_sums_trial *self) {
    size_t wanted = least(self->count, TC_MAX_NEAR_PAIRS);
    size_t choices =
        least(least(PAIR_CHOICES, self->count - 1), 1 + MAX_COMPARED_VALUES / (wanted * self->dim));
    for (size_t i = 0; i < wanted; i++) {
        tc_near_pair pair = {vector_at(self, i), .second = NULL};
        double lowest = INFINITY;
        for (size_t j = 1; j <= choices; j++) {
            const float *other = vector_at(self, (i + j) % self->count);
            double power = rough_power(self, pair.first, other, lowest);
            if (power > 0 && power < lowest) {
                pair.second = other;
                lowest = power;
            }
        }
        pair.length = tc_length_of_power(self->settings.metric, lowest);
        self->pairs[self->pair_count] = pair;
        self->pair_count += pair.second != NULL;
    }
}

/* What candidates are cut from: for l1 the tree, and for l2 the axes. */
typedef struct {
    tc_group_tree tree;
    tc_axes axes;
    uint32_t most_groups;
} learned_sums;

/* Each difference is scaled to norm 1, so that far pairs do not outweigh near ones. */
static bool learn_groups(tc_sums_trial *self, learned_sums *learned, tc_status *status) {
    tc_arena scratch = {0};
    size_t length = self->pair_count;
    float *profiles = tc_arena_aligned(&scratch, self->dim * length, sizeof *profiles, status);
    for (size_t j = 0; profiles && j < self->dim; j++) {
        for (size_t i = 0; i < length; i++) {
            const tc_near_pair *pair = &self->pairs[i];
            profiles[j * length + i] = (float)((pair->first[j] - pair->second[j]) / pair->length);
        }
    }
    bool ok = profiles && tc_group_tree_learn(&learned->tree, profiles, (uint32_t)self->dim, length,
                                              self->arena, status);
    learned->most_groups = learned->tree.leaves;
    tc_arena_free(&scratch);
    return ok;
}

/* Axes from any pairs do as well as those from near ones, and there can be many more of them. Each
 * difference is again scaled, so that no outlier takes an axis for itself. */
static bool learn_axes(tc_sums_trial *self, learned_sums *learned, tc_status *status) {
    const tc_sample *sample = self->sample;
    size_t dim = self->dim, count = 0;
    tc_arena scratch = {0};
    float *differences =
        tc_arena_aligned(&scratch, sample->training_count * dim, sizeof(float), status);
    for (size_t i = 1; differences && i < sample->training_count; i++) {
        const float *own = sample->training + i * dim, *before = own - dim;
        double length = sqrt(tc_kernels()->l2.distance(own, before, dim, INFINITY, own));
        for (size_t j = 0; length > 0 && j < dim; j++) {
            differences[count * dim + j] = (float)((own[j] - before[j]) / length);
        }
        count += length > 0;
    }
    bool ok = differences &&
              tc_axes_learn(&learned->axes, differences, count, (uint32_t)dim, self->arena, status);
    learned->most_groups = learned->axes.count;
    tc_arena_free(&scratch);
    return ok;
}

static uint16_t limit_for(const tc_sums_bound *bound, double length) {
    return tc_sums_limit(bound, tc_distance_of_length(bound->metric, length));
}

/* Sets the share of its safe limit that the score of nearly every pair is within. */
static bool find_narrowing(const tc_sums_trial *self, const tc_quantizer *quantizer,
                           tc_arena *scratch, double *narrowing, tc_status *status) {
    double shares[NARROWED_PAIRS];
    uint8_t row[TC_MAX_GROUPS + TC_SUMS_PADDING] = {0};
    size_t count = least(self->pair_count, NARROWED_PAIRS);
    for (size_t i = 0; i < count; i++) {
        const tc_near_pair *pair = &self->pairs[i];
        tc_sums_bound bound;
        uint16_t score;
        if (!tc_sums_bound_init(&bound, quantizer, pair->first, TC_TRIAL_MISS, scratch, status)) {
            return false;
        }
        tc_sums_encode(quantizer, pair->second, row);
        tc_kernels()->score_sums(&bound.query, row, NULL, 1, row, &score);
        shares[i] = (score + 0.5) / (limit_for(&bound, pair->length) + 1);
    }
    tc_sort_doubles(shares, count);
    *narrowing = shares[count - 1 - count / 50];
    return true;
}

static bool run_queries(const tc_sums_trial *self, tc_sums_candidate *tried, tc_status *status) {
    const tc_quantizer *quantizer = &tried->quantizer;
    size_t bytes = tc_sums_row_bytes(quantizer);
    tc_arena scratch = {0};
    uint8_t *sums = tc_arena_zeroed(&scratch, self->count * bytes + TC_SUMS_PADDING, 1, status);
    for (size_t i = 0; sums && i < self->count; i++) {
        tc_sums_encode(quantizer, vector_at(self, i), sums + i * bytes);
    }
    double narrowing = 1;
    bool ok = sums && find_narrowing(self, quantizer, &scratch, &narrowing, status);
    for (size_t query = 0; ok && query < self->queries; query++) {
        tc_sums_bound bound;
        uint16_t scores[TC_SAMPLE_POINTS];
        if (!(ok = tc_sums_bound_init(&bound, quantizer, vector_at(self, query), TC_TRIAL_MISS,
                                      &scratch, status))) {
            break;
        }
        tc_kernels()->score_sums(&bound.query, sums, NULL, self->count, NULL, scores);
        double safe = limit_for(&bound, TC_TRIAL_WIDENING * self->sample->radii[query]);
        for (int kind = 0; kind < TC_TRIED_LIMITS; kind++) {
            double limit = kind == TC_SAFE_LIMIT ? safe : narrowing * safe;
            uint64_t *passed = tried->passed[kind][query];
            for (size_t i = 0; i < self->count; i++) {
                passed[i / 64] |= (uint64_t)(scores[i] <= limit && i != query) << i % 64;
            }
        }
    }
    tc_arena_free(&scratch);
    return ok;
}

static bool cut(const tc_sums_trial *self, const learned_sums *learned, tc_quantizer *quantizer,
                tc_status *status) {
    if (tc_metric_squares(quantizer->metric)) {
        return quantizer->groups == quantizer->dim ||
               (quantizer->axes =
                    tc_axes_cut(&learned->axes, quantizer->groups, self->arena, status));
    }
    tc_group_place *places = tc_arena_alloc(self->arena, self->dim, sizeof *places, status);
    if (places) {
        tc_group_tree_cut(&learned->tree, quantizer->groups, places);
    }
    quantizer->places = places;
    return places != NULL;
}

static bool try_grouping(tc_sums_trial *self, const learned_sums *learned, uint32_t groups,
                         tc_status *status) {
    tc_quantizer grouping = {(uint32_t)self->dim, groups, .metric = self->settings.metric,
                             .normalize = self->settings.normalize};
    if (!cut(self, learned, &grouping, status)) {
        return false;
    }
    /* A pipeline takes its candidates in this order, which is from coarse to fine. */
    for (int nibbles = 1; nibbles >= 0; nibbles--) {
        tc_sums_candidate *tried = &self->candidates[self->candidate_count++];
        tried->quantizer = grouping;
        tried->quantizer.nibbles = nibbles;
        if (!tc_quantizer_fit(&tried->quantizer, self->pairs, self->pair_count, self->arena,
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

static bool try_candidates(tc_sums_trial *self, tc_status *status) {
    _Static_assert(TC_MIN_TRIED_GROUPS << (TC_MAX_SUMS_CANDIDATES / 2 - 2) == TC_MAX_MERGED_GROUPS,
                   "two forms for each power of two, and for the dimensions themselves");
    _Static_assert((int)TC_MIN_AXES == TC_MIN_TRIED_GROUPS &&
                       (int)TC_MAX_AXES <= TC_MAX_MERGED_GROUPS,
                   "the same for axes");
    uint32_t dim = (uint32_t)self->dim;
    learned_sums learned = {0};
    bool ok = tc_metric_squares(self->settings.metric) ? learn_axes(self, &learned, status)
                                                       : learn_groups(self, &learned, status);
    for (uint32_t groups = TC_MIN_TRIED_GROUPS; ok && groups <= learned.most_groups && groups < dim;
         groups *= 2) {
        ok = try_grouping(self, &learned, groups, status);
    }
    return ok && (dim > TC_MAX_GROUPS || try_grouping(self, &learned, dim, status));
}

const tc_sums_trial *tc_sums_trial_run(const tc_sample *sample, const tc_settings *settings,
                                       tc_arena *arena, tc_status *status) {
    tc_sums_trial *self = tc_arena_zeroed(arena, 1, sizeof *self, status);
    if (!self) {
        return NULL;
    }
    self->sample = sample;
    self->settings = *settings;
    self->dim = settings->dim;
    self->count = sample->vector_count;
    self->queries = least(sample->queries, self->count);
    self->arena = arena;
    if (self->count >= 2) {
        find_pairs(self);
    }
    return self->pair_count == 0 || try_candidates(self, status) ? self : NULL;
}

double tc_sums_trial_passing(const tc_sums_trial *trial, tc_tried_limit limit, size_t first,
                             size_t second) {
    size_t passed = 0;
    for (size_t query = 0; query < trial->queries; query++) {
        uint64_t both[SAMPLE_WORDS];
        for (size_t word = 0; word < SAMPLE_WORDS; word++) {
            both[word] = trial->candidates[first].passed[limit][query][word] &
                         trial->candidates[second].passed[limit][query][word];
        }
        passed += tc_kernels()->count_bits(both, SAMPLE_WORDS);
    }
    return (double)passed / (double)(trial->queries * trial->count);
}
