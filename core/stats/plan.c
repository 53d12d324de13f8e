/* A scope's delta is shared evenly among its distances (the union bound), which leaves a question
 * about one distance: when do its two tails together fit in that share? */
#include "core/stats/plan.h"

#include <inttypes.h>
#include <math.h>

#include "core/limits.h"
#include "core/stats/methods.h"
#include "core/stats/normal.h"
#include "core/stats/solve.h"

/* Keeps the share of one distance far from underflow, for any number of points. */
#define MIN_DELTA 1e-100

typedef struct {
    tc_estimation estimation;
    tc_bound bound;
    uint32_t k;
    double share; /* of delta */
} plan;

static bool check_accuracy(const tc_accuracy *accuracy, tc_estimation estimation,
                           tc_status *status) {
    if (!(accuracy->delta >= MIN_DELTA && accuracy->delta < 1)) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "delta: expected a probability of at least %g and below 1, got %g",
                       MIN_DELTA, accuracy->delta);
    }
    if (accuracy->scope == TC_SCOPE_QUERY && accuracy->points < 1) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "points: the scope \"query\" needs the number of points");
    }
    if (accuracy->scope == TC_SCOPE_ALL_PAIRS && accuracy->points < 2) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "points: the scope \"all_pairs\" needs the number of points, at least 2");
    }
    if (accuracy->bound == TC_BOUND_EXACT && estimation.projection == TC_PROJECTION_SPARSE) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "bound: the projection \"sparse\" has no exact tails, since they depend on "
                       "the data; use \"lemma\" or \"markov\", or the projection \"normal\"");
    }
    if (accuracy->bound != TC_BOUND_EXACT && !tc_method_of(estimation)->markov_tail) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "bound: \"%s\" holds only for the estimator \"gm\"; use \"exact\"",
                       accuracy->bound == TC_BOUND_MARKOV ? "markov" : "lemma");
    }
    return true;
}

static double share_of_delta(const tc_accuracy *accuracy) {
    double n = (double)accuracy->points;
    switch (accuracy->scope) {
    case TC_SCOPE_QUERY:
        return accuracy->delta / n;
    case TC_SCOPE_ALL_PAIRS:
        return accuracy->delta / (n * (n - 1) / 2);
    default:
        return accuracy->delta;
    }
}

/* Lemma 5's 2 ln n - ln delta, which counts n^2 tails among n points. The other scopes count two
 * tails for each of their distances. */
static double lemma_logarithm(const tc_accuracy *accuracy) {
    double n = (double)accuracy->points;
    return log(accuracy->scope == TC_SCOPE_ALL_PAIRS ? n * n / accuracy->delta
                                                     : 2 / share_of_delta(accuracy));
}

/* The Johnson-Lindenstrauss lemma bounds each tail of a squared length by exp(-k rate). */
static double lemma_rate(double squared_error) {
    return squared_error * squared_error * (0.25 - squared_error / 6);
}

/* For l1 it is Lemma 5: k >= 8 (1 + epsilon) / epsilon^2 times the logarithm, and k >= pi^2 /
 * (1.5 epsilon). An l2 distance is within epsilon if its square is within 1 - (1 - epsilon)^2. */
static double lemma_k(const tc_accuracy *accuracy, tc_metric metric) {
    double epsilon = accuracy->epsilon, logarithm = lemma_logarithm(accuracy);
    if (metric == TC_METRIC_L1) {
        return ceil(fmax(8 * (1 + epsilon) / (epsilon * epsilon) * logarithm,
                         M_PI * M_PI / (1.5 * epsilon)));
    }
    return ceil(logarithm / lemma_rate(metric == TC_METRIC_L2 ? epsilon * (2 - epsilon) : epsilon));
}

/* lemma_k solved for epsilon. The lemmas say nothing of an epsilon above 1. */
static double lemma_epsilon(const tc_accuracy *accuracy, tc_metric metric, uint32_t k) {
    double rate = lemma_logarithm(accuracy) / k;
    if (metric == TC_METRIC_L1) {
        double half = 4 * rate;
        double epsilon = fmax(half + sqrt(half * (half + 2)), M_PI * M_PI / (1.5 * k));
        return epsilon <= 1 ? epsilon : INFINITY;
    }
    if (rate > lemma_rate(1)) {
        return INFINITY;
    }
    /* The root below 1 of the cubic, by Viete's formula in a form that does not cancel. */
    double angle = asin(sqrt(12 * rate)) / 3;
    double error = fmin(2 * sin(angle) * sin(angle + M_PI / 3), 1);
    return metric == TC_METRIC_L2 ? error / (1 + sqrt(1 - error)) : error;
}

/* The chance, or Markov's bound on it, that one estimate is off by more than epsilon. */
static double miss_probability(const plan *trial, double epsilon) {
    const tc_method *method = tc_method_of(trial->estimation);
    double (*tail)(uint32_t, double, tc_tail) =
        trial->bound == TC_BOUND_EXACT ? method->tail : method->markov_tail;
    double exponent = tc_metric_exponent(trial->estimation.metric);
    double shift = log(method->correction(trial->k));
    double above =
        isfinite(epsilon) ? tail(trial->k, log1p(epsilon) / exponent - shift, TC_TAIL_ABOVE) : 0;
    return above +
           (epsilon < 1 ? tail(trial->k, log1p(-epsilon) / exponent - shift, TC_TAIL_BELOW) : 0);
}

/* TC_MAX_K + 1 if no sketch is long enough. */
static uint32_t find_min_k(const tc_accuracy *accuracy, tc_estimation estimation) {
    plan trial = {estimation, accuracy->bound, 0, share_of_delta(accuracy)};
    uint32_t low = tc_estimator_min_k(estimation.estimator), high = TC_MAX_K + 1;
    while (low < high) {
        trial.k = low + (high - low) / 2;
        if (miss_probability(&trial, accuracy->epsilon) <= trial.share) {
            high = trial.k;
        } else {
            low = trial.k + 1;
        }
    }
    return low;
}

static double spare_probability(const void *context, double log_epsilon) {
    const plan *trial = context;
    return log(trial->share) - log(miss_probability(trial, exp(log_epsilon)));
}

static double find_min_epsilon(const tc_accuracy *accuracy, tc_estimation estimation, uint32_t k) {
    /* Aims below the share by more than the solver's error, so that the answer errs on the safe
     * side, and planning from it gives k again. */
    plan trial = {estimation, accuracy->bound, k, share_of_delta(accuracy) * (1 - 1e-8)};
    double z = fmax(tc_normal_rough_quantile(trial.share / 2), 0.1);
    return exp(tc_solve_rising(spare_probability, &trial, log(z * M_PI_2 / sqrt(k)), z * z + 1));
}

bool tc_plan_k(const tc_accuracy *accuracy, tc_estimation estimation, uint32_t *k,
               tc_status *status) {
    if (!(accuracy->epsilon > 0 && accuracy->epsilon < 1)) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "epsilon: expected a relative error above 0 and below 1, got %g",
                       accuracy->epsilon);
    }
    if (!check_accuracy(accuracy, estimation, status)) {
        return false;
    }
    double needed = accuracy->bound == TC_BOUND_LEMMA ? lemma_k(accuracy, estimation.metric)
                                                      : find_min_k(accuracy, estimation);
    if (needed > TC_MAX_K) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "epsilon: %g with delta %g needs a k above the limit of %d; "
                       "allow a larger epsilon or delta",
                       accuracy->epsilon, accuracy->delta, TC_MAX_K);
    }
    *k = (uint32_t)needed;
    return true;
}

bool tc_plan_epsilon(const tc_accuracy *accuracy, tc_estimation estimation, uint32_t k,
                     double *epsilon, tc_status *status) {
    uint32_t min_k = tc_estimator_min_k(estimation.estimator);
    if (k < min_k || k > TC_MAX_K) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "k: expected %" PRIu32 " to %d for this estimator, got %" PRIu32, min_k,
                       TC_MAX_K, k);
    }
    if (!check_accuracy(accuracy, estimation, status)) {
        return false;
    }
    /* The lemma's answer is nudged up, so that it too plans to k again. */
    *epsilon = accuracy->bound == TC_BOUND_LEMMA
                   ? lemma_epsilon(accuracy, estimation.metric, k) * (1 + 1e-12)
                   : find_min_epsilon(accuracy, estimation, k);
    return true;
}
