#include "api/schema/settings_json.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/random.h>

#include "api/json/read.h"
#include "api/json/write.h"

enum { DEFAULT_DENSE_K = 256, DEFAULT_SPARSE_K = 1024 };
#define DEFAULT_DELTA 0.05

/* A PATCH takes the fields up to BOUND, a plan those up to PROJECTION, and a PUT all. */
enum {
    K,
    EPSILON,
    DELTA,
    POINTS,
    SCOPE,
    BOUND,
    ESTIMATOR,
    METRIC,
    PROJECTION,
    TYPE,
    DIM,
    NORMALIZE,
    KEEP,
    SEED,
    TOKENIZER,
    COLUMNS, /* not a setting: api/import/common/columns.h reads it */
    FIELDS
};
#define ACCURACY_NAMES "k", "epsilon", "delta", "points", "scope", "bound"
static const char *const resize_names[] = {ACCURACY_NAMES, NULL};
static const char *const plan_names[] = {ACCURACY_NAMES, "estimator", "metric", "projection", NULL};
static const char *const settings_names[] = {
    ACCURACY_NAMES, "estimator",    "metric", "projection", "type",    "dim",
    "normalize",    "keep_vectors", "seed",   "tokenizer",  "columns", NULL};

bool tc_read_estimator_name(const tc_json *value, tc_estimation *estimation, tc_status *status) {
    int estimator = (int)estimation->estimator;
    if (!tc_json_choice(value, tc_estimator_names, &estimator, status)) {
        return false;
    }
    estimation->estimator = estimator;
    bool squares = tc_metric_squares(estimation->metric);
    return tc_estimation_is_valid(*estimation) ||
           tc_fail_at(value, status, TC_INVALID_REQUEST, "\"%s\" is for %s; for %s, use %s",
                      tc_estimator_names[estimator], squares ? "l1" : "l2 and cosine",
                      tc_metric_names[estimation->metric],
                      squares ? "\"mean\"" : "\"gm\", \"median\" or \"mle\"");
}

/* Starts a plan with the metric, the projection and the estimator, and the defaults that follow. */
static bool read_estimation(const tc_json *const *fields, tc_plan *plan, tc_status *status) {
    int metric = TC_METRIC_L1;
    if (!tc_json_choice(fields[METRIC], tc_metric_names, &metric, status)) {
        return false;
    }
    bool squares = tc_metric_squares(metric);
    int projection = squares ? TC_PROJECTION_NORMAL : TC_PROJECTION_CAUCHY;
    if (!tc_json_choice(fields[PROJECTION], tc_projection_names, &projection, status)) {
        return false;
    }
    *plan = (tc_plan){.estimation = {tc_metric_estimator(metric), metric, projection},
                      .accuracy.delta = DEFAULT_DELTA,
                      .accuracy.bound =
                          projection == TC_PROJECTION_SPARSE ? TC_BOUND_LEMMA : TC_BOUND_EXACT};
    if (!tc_estimation_is_valid(plan->estimation)) {
        return tc_fail_at(fields[PROJECTION], status, TC_INVALID_REQUEST,
                          "\"%s\" is for %s; for %s, use %s", tc_projection_names[projection],
                          squares ? "l1" : "l2 and cosine", tc_metric_names[metric],
                          squares ? "\"normal\" or \"sparse\"" : "\"cauchy\"");
    }
    return tc_read_estimator_name(fields[ESTIMATOR], &plan->estimation, status);
}

/* Overrides `plan` with the fields that are given, and works out k if there is an epsilon. */
static bool read_accuracy(const tc_json *const *fields, tc_plan *plan, tc_status *status) {
    if (fields[K] && fields[EPSILON]) {
        return tc_fail_at(fields[K], status, TC_INVALID_REQUEST,
                          "expected either \"k\" or \"epsilon\", since each decides the other");
    }
    tc_accuracy *accuracy = &plan->accuracy;
    bool first_points = fields[POINTS] && accuracy->points == 0;
    int scope = first_points ? TC_SCOPE_ALL_PAIRS : (int)accuracy->scope;
    int bound = (int)accuracy->bound;
    uint64_t k = plan->k;
    if (!tc_json_unsigned(fields[K], tc_estimator_min_k(plan->estimation.estimator), TC_MAX_K, &k,
                          status) ||
        !tc_json_fraction(fields[EPSILON], &accuracy->epsilon, status) ||
        !tc_json_fraction(fields[DELTA], &accuracy->delta, status) ||
        !tc_json_unsigned(fields[POINTS], 1, TC_MAX_INDEX, &accuracy->points, status) ||
        !tc_json_choice(fields[SCOPE], tc_scope_names, &scope, status) ||
        !tc_json_choice(fields[BOUND], tc_bound_names, &bound, status)) {
        return false;
    }
    accuracy->scope = scope;
    accuracy->bound = bound;
    accuracy->epsilon = fields[K] ? 0 : accuracy->epsilon;
    plan->k = (uint32_t)k;
    if (accuracy->epsilon > 0) {
        return tc_plan_k(accuracy, plan->estimation, &plan->k, status);
    }
    double epsilon; /* asked for only to have the other fields checked */
    return tc_plan_epsilon(accuracy, plan->estimation, plan->k, &epsilon, status);
}

static bool read_shape(const tc_json *object, const tc_json *const *fields, tc_metric metric,
                       tc_settings *settings, tc_status *status) {
    int type = TC_TYPE_DENSE;
    uint64_t dim = 0;
    if (!tc_json_choice(fields[TYPE], tc_type_names, &type, status) ||
        !tc_json_unsigned(fields[DIM], 1, TC_MAX_DIM, &dim, status)) {
        return false;
    }
    if (type == TC_TYPE_DENSE && !fields[DIM]) {
        return tc_fail_at(object, status, TC_INVALID_REQUEST,
                          "expected \"dim\" for dense vectors, or a \"type\" of sparse or text");
    }
    if (type != TC_TYPE_DENSE && fields[DIM]) {
        return tc_fail_at(fields[DIM], status, TC_INVALID_REQUEST,
                          "a %s collection has no fixed dimension", tc_type_names[type]);
    }
    *settings = (tc_settings){.type = type,
                              .dim = (uint32_t)dim,
                              .normalize = type == TC_TYPE_TEXT || metric == TC_METRIC_COSINE,
                              .metric = metric,
                              .keep_vectors = true};
    return tc_json_bool(fields[NORMALIZE], &settings->normalize, status) &&
           (settings->normalize || metric != TC_METRIC_COSINE ||
            tc_fail_at(fields[NORMALIZE], status, TC_INVALID_REQUEST,
                       "cosine always normalises; for vectors as they are, use the metric l2")) &&
           tc_json_bool(fields[KEEP], &settings->keep_vectors, status);
}

static bool read_seed(const tc_json *value, uint64_t *seed, tc_status *status) {
    if (value) {
        return tc_json_unsigned(value, 0, TC_MAX_SEED, seed, status);
    }
    if (getrandom(seed, sizeof *seed, 0) != sizeof *seed) {
        return tc_fail(status, TC_UNAVAILABLE, "the system gave no random seed");
    }
    *seed &= TC_MAX_SEED;
    return true;
}

/* Programs pass the settings in an export to PUT. Those exported by the first release mean
 * tokenizer 1, and are recognised by having every field of an export except the tokenizer. */
static bool are_first_release_settings(const tc_json *const *fields) {
    return fields[NORMALIZE] && fields[KEEP] && fields[SEED] && fields[K] && fields[DELTA] &&
           fields[SCOPE] && fields[BOUND] && fields[ESTIMATOR] && !fields[METRIC];
}

static bool read_tokenizer(const tc_json *const *fields, tc_tokenizer unstated,
                           tc_settings *settings, tc_status *status) {
    if (settings->type != TC_TYPE_TEXT) {
        return !fields[TOKENIZER] ||
               tc_fail_at(fields[TOKENIZER], status, TC_INVALID_REQUEST,
                          "a %s collection has no tokenizer", tc_type_names[settings->type]);
    }
    uint64_t number = 1 + (are_first_release_settings(fields) ? TC_TOKENIZER_1 : unstated);
    bool read = tc_json_unsigned(fields[TOKENIZER], 1, 1 + TC_TOKENIZER_2, &number, status);
    settings->tokenizer = (tc_tokenizer)(number - 1);
    return read;
}

bool tc_read_settings(const tc_json *object, tc_tokenizer tokenizer, tc_settings *settings,
                      tc_status *status) {
    const tc_json *fields[FIELDS];
    tc_plan plan;
    if (!tc_json_fields(object, settings_names, fields, status) ||
        !read_estimation(fields, &plan, status) ||
        !read_shape(object, fields, plan.estimation.metric, settings, status)) {
        return false;
    }
    plan.k = settings->type == TC_TYPE_DENSE ? DEFAULT_DENSE_K : DEFAULT_SPARSE_K;
    if (!read_accuracy(fields, &plan, status)) {
        return false;
    }
    settings->k = plan.k;
    settings->accuracy = plan.accuracy;
    settings->estimator = plan.estimation.estimator;
    settings->projection = plan.estimation.projection;
    return read_seed(fields[SEED], &settings->seed, status) &&
           read_tokenizer(fields, tokenizer, settings, status);
}

void tc_adopt_unstated_settings(const tc_json *object, const tc_settings *existing,
                                tc_settings *settings) {
    const tc_json *fields[FIELDS];
    tc_status cannot_fail;
    tc_json_fields(object, settings_names, fields, &cannot_fail);
    settings->seed = fields[SEED] ? settings->seed : existing->seed;
    settings->tokenizer = fields[TOKENIZER] ? settings->tokenizer : existing->tokenizer;
}

/* The accuracy asked for, over the points that there are now if those are more. */
static tc_accuracy accuracy_for_count(tc_accuracy accuracy, uint64_t count) {
    if (accuracy.scope != TC_SCOPE_PAIR && count > accuracy.points) {
        accuracy.points = count;
    }
    return accuracy;
}

bool tc_read_resize(const tc_json *object, const tc_collection *collection, tc_settings *settings,
                    tc_status *status) {
    for (int i = ESTIMATOR; i < FIELDS; i++) {
        const tc_json *fixed = tc_json_member(object, settings_names[i]);
        if (fixed) {
            return tc_fail_at(fixed, status, TC_INVALID_REQUEST,
                              "this is fixed when a collection is made; only k and the accuracy "
                              "can change");
        }
    }
    const tc_json *fields[FIELDS] = {0};
    if (!tc_json_fields(object, resize_names, fields, status)) {
        return false;
    }
    if (!fields[K] && !fields[EPSILON] && !fields[DELTA] && !fields[POINTS] && !fields[SCOPE] &&
        !fields[BOUND]) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "expected \"k\", or \"epsilon\", \"delta\", \"points\", \"scope\" or "
                       "\"bound\"");
    }
    *settings = collection->settings;
    if (collection->resize_k > 0) {
        settings->k = collection->resize_k;
        settings->accuracy = collection->resize_accuracy;
    }
    tc_plan plan = {accuracy_for_count(settings->accuracy, collection->count),
                    tc_settings_estimation(settings, settings->estimator), settings->k};
    if (!read_accuracy(fields, &plan, status)) {
        return false;
    }
    settings->k = plan.k;
    settings->accuracy = plan.accuracy;
    return true;
}

bool tc_read_plan(const tc_json *object, tc_plan *plan, tc_status *status) {
    const tc_json *fields[FIELDS] = {0};
    if (!tc_json_fields(object, plan_names, fields, status)) {
        return false;
    }
    if (!fields[K] && !fields[EPSILON]) {
        return tc_fail(status, TC_INVALID_REQUEST, "expected \"epsilon\" or \"k\"");
    }
    return read_estimation(fields, plan, status) && read_accuracy(fields, plan, status) &&
           (fields[EPSILON] || tc_plan_epsilon(&plan->accuracy, plan->estimation, plan->k,
                                               &plan->accuracy.epsilon, status));
}

void tc_put_estimator(tc_buffer *out, tc_estimation estimation) {
    tc_put_string(out, "estimator", tc_estimator_names[estimation.estimator]);
    if (estimation.estimator == TC_ESTIMATOR_MLE) {
        tc_put_bool(out, "approximate_tails", true);
    }
    if (estimation.projection == TC_PROJECTION_SPARSE) {
        tc_put_bool(out, "bounded_tails", true);
    }
}

static void put_metric(tc_buffer *out, tc_metric metric, tc_projection projection) {
    tc_put_string(out, "metric", tc_metric_names[metric]);
    tc_put_string(out, "projection", tc_projection_names[projection]);
}

/* All but epsilon. */
static void put_accuracy(tc_buffer *out, const tc_accuracy *accuracy) {
    tc_put_double(out, "delta", accuracy->delta);
    if (accuracy->points > 0) {
        tc_put_unsigned(out, "points", accuracy->points);
    }
    tc_put_string(out, "scope", tc_scope_names[accuracy->scope]);
    tc_put_string(out, "bound", tc_bound_names[accuracy->bound]);
}

static void put_space(tc_buffer *out, const tc_settings *settings) {
    tc_put_string(out, "type", tc_type_names[settings->type]);
    if (settings->type == TC_TYPE_DENSE) {
        tc_put_unsigned(out, "dim", settings->dim);
    }
    tc_put_bool(out, "normalize", settings->normalize);
    tc_put_bool(out, "keep_vectors", settings->keep_vectors);
    tc_put_unsigned(out, "seed", settings->seed);
    tc_put_unsigned(out, "k", settings->k);
}

static void put_columns(tc_buffer *out, const char *columns) {
    if (columns) {
        tc_put_raw(out, "columns", columns, strlen(columns));
    }
}

void tc_put_settings(tc_buffer *out, const char *key, const tc_settings *settings,
                     const char *columns) {
    tc_put_object(out, key);
    put_space(out, settings);
    /* The first release would refuse these fields. */
    if (settings->metric != TC_METRIC_L1) {
        put_metric(out, settings->metric, settings->projection);
    }
    if (settings->type == TC_TYPE_TEXT && tc_settings_format(settings) != TC_FORMAT_1) {
        tc_put_unsigned(out, "tokenizer", 1 + settings->tokenizer);
    }
    put_accuracy(out, &settings->accuracy);
    tc_put_string(out, "estimator", tc_estimator_names[settings->estimator]);
    put_columns(out, columns);
    tc_put_object_end(out);
}

void tc_put_collection(tc_buffer *out, const tc_collection *collection) {
    const tc_settings *settings = &collection->settings;
    tc_accuracy accuracy = accuracy_for_count(settings->accuracy, collection->count);
    tc_estimation estimation = tc_settings_estimation(settings, settings->estimator);
    double epsilon;
    tc_status ignored;
    if (!tc_plan_epsilon(&accuracy, estimation, settings->k, &epsilon, &ignored)) {
        epsilon = INFINITY;
    }
    tc_put_object(out, NULL);
    tc_put_string(out, "name", collection->name);
    tc_put_unsigned(out, "count", collection->count);
    put_space(out, settings);
    put_metric(out, settings->metric, settings->projection);
    if (settings->type == TC_TYPE_TEXT) {
        tc_put_unsigned(out, "tokenizer", 1 + settings->tokenizer);
    }
    tc_put_double(out, "epsilon", epsilon);
    put_accuracy(out, &settings->accuracy);
    if (accuracy.points > settings->accuracy.points) {
        tc_put_bool(out, "outgrown", true);
    }
    tc_put_estimator(out, estimation);
    put_columns(out, collection->columns);
    tc_put_object(out, "bytes");
    tc_put_unsigned(out, "sketches", collection->sketch_bytes);
    tc_put_unsigned(out, "vectors", collection->vector_bytes);
    tc_put_unsigned(out, "payloads", collection->payload_bytes);
    tc_put_object_end(out);
    if (collection->index.known) {
        tc_put_object(out, "index");
        tc_put_bool(out, "ready", !collection->index.building);
        tc_put_unsigned(out, "bytes", collection->index.bytes);
        if (collection->index.audited_queries > 0) {
            tc_put_object(out, "audit");
            tc_put_unsigned(out, "queries", collection->index.audited_queries);
            tc_put_double(out, "recall", round(collection->index.audited_recall * 1e6) / 1e6);
            tc_put_object_end(out);
        }
        tc_put_object_end(out);
    }
    if (collection->resize_k > 0) {
        tc_put_object(out, "resize");
        tc_put_unsigned(out, "k", collection->resize_k);
        tc_put_float(out, "progress", (float)collection->resize_progress);
        tc_put_object_end(out);
    }
    tc_put_object_end(out);
}

void tc_put_plan(tc_buffer *out, const tc_plan *plan) {
    tc_put_object(out, NULL);
    tc_put_unsigned(out, "k", plan->k);
    tc_put_double(out, "epsilon", plan->accuracy.epsilon);
    put_accuracy(out, &plan->accuracy);
    put_metric(out, plan->estimation.metric, plan->estimation.projection);
    tc_put_estimator(out, plan->estimation);
    tc_put_unsigned(out, "bytes_per_point", plan->k * sizeof(float));
    tc_put_object_end(out);
}
