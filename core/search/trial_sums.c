/* Keeps the cheapest pipelines of one or two of the candidate quantizers (sums_trial.h). */
#include <math.h>

#include "core/search/trials.h"

enum { NONE = TC_MAX_SUMS_CANDIDATES };

typedef struct {
    const tc_sums_trial *trial;
    const tc_rows *rows;
    unsigned levels[TC_MAX_SUMS_CANDIDATES]; /* of each candidate that is kept, plus 1; else 0 */
} choice;

static const tc_quantizer *quantizer_of(const choice *self, size_t candidate) {
    return &self->trial->candidates[candidate].quantizer;
}

/* One candidate, or two. */
typedef struct {
    size_t members[2];
    tc_pipeline pipeline;
    double cost;
} chain;

static chain chain_of(const choice *self, size_t first, size_t second) {
    chain made = {{first, second}, .pipeline.count = second == NONE ? 1 : 2};
    unsigned grids = quantizer_of(self, first)->nibbles +
                     (second != NONE && quantizer_of(self, second)->nibbles);
    for (unsigned i = 0; i < made.pipeline.count; i++) {
        const tc_quantizer *member = quantizer_of(self, made.members[i]);
        tc_stage *stage = &made.pipeline.stages[i];
        *stage = tc_sums_stage(member, 0, (double)self->rows->count);
        stage->passing = tc_sums_trial_passing(self->trial, TC_SAFE_LIMIT, first, made.members[i]);
        stage->miss_share = member->nibbles ? 1.0 / grids : 0;
    }
    tc_workload workload = tc_workload_of(self->rows, TC_MODE_EXACT, self->rows->settings.dim);
    made.cost = tc_pipeline_cost(&made.pipeline, &workload);
    return made;
}

/* The bytes that a candidate would add to each point. A large row may be padded by a third, to fill
 * huge pages. */
static size_t added_bytes(const choice *self, size_t member) {
    if (member == NONE || self->levels[member] > 0) {
        return 0;
    }
    size_t bytes = tc_sums_row_bytes(quantizer_of(self, member));
    return bytes < 96 || bytes % 128 == 0 ? bytes : bytes + bytes / 3;
}

/* The cheapest that adds at most `budget` bytes, of those with grid codes or of those without. */
static chain cheapest_chain(const choice *self, bool with_grid, size_t budget) {
    chain best = {.cost = INFINITY};
    for (size_t first = 0; first < self->trial->candidate_count; first++) {
        for (size_t other = first; other < self->trial->candidate_count; other++) {
            size_t second = other == first ? NONE : other;
            bool has_grid =
                quantizer_of(self, first)->nibbles || quantizer_of(self, other)->nibbles;
            if (has_grid == with_grid &&
                added_bytes(self, first) + added_bytes(self, second) <= budget) {
                chain tried = chain_of(self, first, second);
                best = tried.cost < best.cost ? tried : best;
            }
        }
    }
    return best;
}

static bool keep_cheapest(choice *self, tc_tuning *tuning, tc_status *status) {
    size_t budget = 64 + 2 * self->trial->dim;
    unsigned level_count = 0;
    for (int with_grid = 0; with_grid < 2; with_grid++) {
        /* The summaries leave room for at least the smallest grid code. */
        chain best =
            cheapest_chain(self, with_grid, budget - (with_grid ? 0 : TC_MIN_TRIED_GROUPS));
        for (unsigned i = 0; i < best.pipeline.count; i++) {
            size_t member = best.members[i];
            if (self->levels[member] == 0) {
                tc_quantizer *level = &tuning->levels[level_count];
                budget -= added_bytes(self, member);
                self->levels[member] = ++level_count;
                if (!tc_quantizer_copy(level, quantizer_of(self, member), &tuning->arena, status)) {
                    return false;
                }
                tc_quantizer_draw_dithers(level, self->rows->settings.seed);
            }
            best.pipeline.stages[i].index = TC_INDEX_SUMS + self->levels[member] - 1;
        }
        tuning->pipelines[with_grid ? TC_PATH_GRID : TC_PATH_SUMMARIES] = best.pipeline;
    }
    return true;
}

bool tc_try_sums(const tc_sums_trial *trial, const tc_rows *rows, tc_tuning *tuning,
                 tc_status *status) {
    return keep_cheapest(&(choice){trial, .rows = rows}, tuning, status);
}
