/* A wide step loses much to rounding, and a narrow one loses much to clamping. No rule about the
 * ranges suits both heavy tails and one huge column, so steps are simply tried, from wide to
 * narrow. */
#include "core/index/sums_fit.h"

#include <math.h>
#include <stdlib.h>

#include "core/util/sort.h"

enum { MAX_PAIRS = 128 };

static const double NARROWING = 0.7937, USUAL_MISS = 0.01;

/* A plain score is taken if it keeps this much of what the other does. Losing a hundredth lets
 * about a tenth more points pass, which the quicker scoring more than pays for. */
static const double PLAIN_SHARE = 0.99;

typedef struct {
    tc_quantizer *quantizer;
    const tc_near_pair *pairs;
    size_t count;
    double *sums;    /* for each pair, those of its first vector and then of its second */
    double *columns; /* for each group, the same sums in ascending order */
} fitting;

/* Returns the widest range of any group. */
static double fill_columns(const fitting *self) {
    size_t groups = self->quantizer->groups, rows = 2 * self->count;
    for (size_t i = 0; i < self->count; i++) {
        tc_quantizer_sum(self->quantizer, self->pairs[i].first, self->sums + 2 * i * groups);
        tc_quantizer_sum(self->quantizer, self->pairs[i].second, self->sums + (2 * i + 1) * groups);
    }
    double widest = 0;
    for (size_t group = 0; group < groups; group++) {
        double *column = self->columns + group * rows;
        for (size_t row = 0; row < rows; row++) {
            column[row] = self->sums[row * groups + group];
        }
        tc_sort_doubles(column, rows);
        widest = fmax(widest, column[rows - 1] - column[0]);
    }
    return widest;
}

/* The start of the range of that width that holds most of the values, with them in its middle. */
static double fullest_range(const double *ascending, size_t count, double width) {
    size_t best_first = 0, span = 0;
    for (size_t first = 0; first + span + 1 < count; first++) {
        while (first + span + 1 < count &&
               ascending[first + span + 1] - ascending[first] <= width) {
            best_first = first;
            span++;
        }
    }
    return (ascending[best_first] + ascending[best_first + span] - width) / 2;
}

static void set_step(const fitting *self, double step) {
    tc_quantizer *quantizer = self->quantizer;
    size_t rows = 2 * self->count;
    quantizer->inverse_step = 1 / step;
    for (size_t group = 0; group < quantizer->groups; group++) {
        quantizer->lows[group] =
            fullest_range(self->columns + group * rows, rows, step * tc_quantizer_top(quantizer));
    }
}

static double clamp(double value, double high) {
    value = value > 0 ? value : 0;
    return value < high ? value : high;
}

/* The margin in a limit, less what rounding adds to a score on average. */
static tc_margin lost_margin(const tc_quantizer *quantizer) {
    double groups = quantizer->groups;
    bool squared = tc_metric_squares(quantizer->metric);
    /* The longer way to an edge of a step has a mean square of 7/12, and rounding one of 1/6. */
    tc_margin margin = quantizer->nibbles ? tc_grid_margin(quantizer, USUAL_MISS)
                                          : (tc_margin){squared ? sqrt(groups * 7 / 12) : 0, 0};
    margin.squared = fmax(margin.squared - groups / 6, 0);
    return margin;
}

/* The most that one group adds to a score, in steps. */
static unsigned widest_gap(const tc_quantizer *quantizer) {
    return tc_metric_squares(quantizer->metric) && !quantizer->nibbles
               ? TC_MAX_SQUARED_GAP
               : tc_quantizer_top(quantizer);
}

/* The shares of the pairs' lengths that are left after clamping and slack, summed. */
static double kept_shares(const fitting *self, double step) {
    const tc_quantizer *quantizer = self->quantizer;
    tc_metric metric = quantizer->metric;
    size_t groups = quantizer->groups;
    double width = step * tc_quantizer_top(quantizer), widest = step * widest_gap(quantizer),
           total = 0;
    double group_slack = quantizer->nibbles || tc_metric_squares(metric) ? 0 : step;
    tc_margin margin = lost_margin(quantizer);
    for (size_t i = 0; i < self->count; i++) {
        const double *first = self->sums + 2 * i * groups, *second = first + groups;
        double power = -margin.squared * step * step;
        for (size_t group = 0; group < groups; group++) {
            double low = quantizer->lows[group];
            double gap = fabs(clamp(first[group] - low, width) - clamp(second[group] - low, width));
            power += tc_power_of_length(metric, clamp(gap - group_slack, widest));
        }
        double kept = tc_length_of_power(metric, fmax(power, 0)) - margin.linear * step;
        total += fmax(kept, 0) / self->pairs[i].length;
    }
    return total;
}

/* What kept_shares would be if only clamping lost anything. It falls as the step does. */
static double most_shares(const fitting *self, double step) {
    const tc_quantizer *quantizer = self->quantizer;
    double most =
        step * widest_gap(quantizer) * tc_length_of_power(quantizer->metric, quantizer->groups);
    double total = 0;
    for (size_t i = 0; i < self->count; i++) {
        total += fmin(1, most / self->pairs[i].length);
    }
    return total;
}

static double best_step(const fitting *self, double widest) {
    /* The sample's extremes are not the collection's, so the first range is wider than theirs. */
    double step = fmax(1.25 * widest, 0x1p-149) / tc_quantizer_top(self->quantizer);
    double best = step, most_kept = 0;
    while (most_shares(self, step) > fmax(most_kept, 0.1)) {
        set_step(self, step);
        double kept = kept_shares(self, step);
        if (kept > most_kept) {
            most_kept = kept;
            best = step;
        }
        step *= NARROWING;
    }
    return best;
}

static bool plain_pays(const fitting *self) {
    const tc_quantizer *quantizer = self->quantizer;
    size_t groups = quantizer->groups;
    double kept = 0, kept_plain = 0;
    for (size_t i = 0; i < self->count; i++) {
        const double *first = self->sums + 2 * i * groups, *second = first + groups;
        double steps = 0, plain_steps = 0;
        for (size_t group = 0; group < groups; group++) {
            double low = quantizer->lows[group];
            double a = clamp((first[group] - low) * quantizer->inverse_step, UINT8_MAX);
            double b = clamp((second[group] - low) * quantizer->inverse_step, UINT8_MAX);
            double gap = fabs(floor(a) - floor(b));
            steps += fmax(gap - 1, 0);
            plain_steps += gap - 0.5 - fabs(a - floor(a) - 0.5);
        }
        kept += steps / self->pairs[i].length;
        kept_plain += plain_steps / self->pairs[i].length;
    }
    return kept_plain >= PLAIN_SHARE * kept;
}

bool tc_quantizer_fit(tc_quantizer *quantizer, const tc_near_pair *pairs, size_t count,
                      tc_arena *arena, tc_status *status) {
    fitting self = {quantizer, pairs, .count = count < MAX_PAIRS ? count : MAX_PAIRS};
    size_t values = 2 * self.count * quantizer->groups;
    quantizer->lows = tc_arena_alloc(arena, quantizer->groups, sizeof(double), status);
    quantizer->dithers = tc_arena_zeroed(arena, quantizer->groups, 1, status);
    if (!quantizer->lows || !quantizer->dithers ||
        !tc_quantizer_list_terms(quantizer, arena, status)) {
        return false;
    }
    self.sums = malloc(2 * values * sizeof(double));
    if (!self.sums) {
        return tc_fail_memory(status);
    }
    self.columns = self.sums + values;
    set_step(&self, best_step(&self, fill_columns(&self)));
    quantizer->plain = !quantizer->nibbles && !tc_metric_squares(quantizer->metric) &&
                       tc_fills_registers(quantizer->groups) && plain_pays(&self);
    free(self.sums);
    return true;
}
