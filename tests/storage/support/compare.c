/* Reading and searching a store in every way there is, and holding the answers to a model. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/search/search.h"
#include "core/sketch/sketch_distance.h"
#include "storage/support/model.h"

enum { LIMIT = 7 };

/* ck_assert reports to the runner even when it passes, which is too slow for a loop. */
#define require(condition, ...)                                                                    \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            ck_abort_msg(__VA_ARGS__);                                                             \
        }                                                                                          \
    } while (0)

static double stored(double value) {
    return isnan(value) ? 0 : (float)value;
}

static double power_of(const model *self, double value) {
    return self->settings.metric == TC_METRIC_L1 ? fabs(value) : value * value;
}

static double norm_of(const model *self, const double *row) {
    double norm = 0;
    for (size_t i = 0; i < self->space->width; i++) {
        norm += power_of(self, stored(row[i]));
    }
    return self->settings.metric == TC_METRIC_L1 ? norm : sqrt(norm);
}

static bool is_empty(const model *self, const double *row) {
    return self->settings.normalize && norm_of(self, row) == 0;
}

static double scale_of(const model *self, const double *row) {
    return self->settings.normalize && !is_empty(self, row) ? 1 / norm_of(self, row) : 1;
}

static bool may_find(const model *self, const double *query_row, size_t point) {
    return !is_empty(self, query_row) && !is_empty(self, model_row(self, point));
}

static double distance(const model *self, const double *a, const double *b) {
    double sum = 0, scale_a = scale_of(self, a), scale_b = scale_of(self, b);
    for (size_t i = 0; i < self->space->width; i++) {
        sum += power_of(self, stored(a[i]) * scale_a - stored(b[i]) * scale_b);
    }
    tc_metric metric = self->settings.metric;
    return metric == TC_METRIC_L1 ? sum : metric == TC_METRIC_L2 ? sqrt(sum) : sum / 2;
}

static tc_page read_page(fixture *store, const char *name, tc_selection selection,
                         tc_arena *arena) {
    tc_collection collection = fixture_describe(store, name);
    tc_page page;
    tc_status status;
    ck_assert_ok(
        store->backend->read(store->backend, &collection, &selection, arena, &page, &status),
        status);
    return page;
}

void compare_totals(const model *self, fixture *store, const char *name) {
    tc_arena arena = {0};
    uint64_t count = 0, payload_bytes = 0;
    for (const model_point *point = self->points; point < self->points + self->space->ids;
         point++) {
        count += point->live;
        if (point->live && point->has_payload) {
            payload_bytes += strlen(payload_text(point->members, &arena));
        }
    }
    tc_collection collection = fixture_describe(store, name);
    ck_assert_uint_eq(collection.count, count);
    ck_assert_uint_eq(collection.payload_bytes, payload_bytes);
    ck_assert_uint_eq(collection.resize_k ? collection.resize_k : collection.settings.k,
                      self->settings.k);
    tc_arena_free(&arena);
}

static void compare_sketch(const model *self, size_t number, const tc_point *found) {
    const double *row = model_row(self, number);
    double scale = scale_of(self, row);
    require(found->sketch.k >= TC_MIN_K && found->sketch.k <= MODEL_MAX_K, "%s: k", found->id);
    for (uint32_t j = 0; j < found->sketch.k; j++) {
        double expected = 0, largest = 0;
        for (size_t i = 0; i < self->space->width; i++) {
            double entry = self->space->matrix[i * MODEL_MAX_K + j];
            expected += stored(row[i]) * entry;
            largest = fabs(entry) > largest ? fabs(entry) : largest;
        }
        /* A few roundings to float, each of at most the whole mass times the largest entry. */
        double slack = 0x1p-22 * self->points[number].mass * largest * scale;
        require(fabs(found->sketch.values[j] - expected * scale) <= slack,
                "%s: column %u is %.9g, not %.9g", found->id, j, found->sketch.values[j],
                expected * scale);
    }
}

static bool same_text(const char *a, const char *b) {
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static void compare_original(const model *self, size_t number, const tc_point *found,
                             tc_arena *arena) {
    const double *row = model_row(self, number);
    const tc_vector *vector = &found->vector, expected = model_vector(self, row, arena);
    require(found->form == self->points[number].form, "%s: form %d", found->id, found->form);
    require(vector->count == expected.count, "%s: %u values", found->id, vector->count);
    for (uint32_t i = 0; i < expected.count; i++) {
        require(vector->values[i] == expected.values[i], "%s: value %u is %.9g, not %.9g",
                found->id, i, vector->values[i], expected.values[i]);
        require(!expected.keys || vector->keys[i] == expected.keys[i], "%s: key", found->id);
        require(found->form != TC_FORM_FEATURES || same_text(vector->names[i], expected.names[i]),
                "%s: name %u", found->id, i);
    }
    require(
        same_text(found->text, found->form == TC_FORM_TEXT ? model_text(self, row, arena) : NULL),
        "%s: text", found->id);
}

static void compare_payload(const model *self, const tc_point *found, tc_arena *arena) {
    const model_point *point = &self->points[model_number(found->id)];
    require(
        same_text(found->payload, point->has_payload ? payload_text(point->members, arena) : NULL),
        "%s: payload %s", found->id, found->payload ? found->payload : "missing");
}

void compare_points(const model *self, fixture *store, const char *name, const size_t *points,
                    size_t count) {
    tc_arena arena = {0};
    const char **ids = allocate(&arena, count, sizeof *ids);
    for (size_t i = 0; i < count; i++) {
        ids[i] = id_of(points[i], &arena);
    }
    unsigned with = TC_WITH_PAYLOAD | TC_WITH_VECTOR | TC_WITH_SKETCH;
    tc_page page = read_page(store, name, (tc_selection){ids, count, .with = with}, &arena);
    ck_assert_uint_eq(page.count, count);
    for (size_t i = 0; i < count; i++) {
        const tc_point *found = &page.points[i];
        require(same_text(found->id, self->points[points[i]].live ? ids[i] : NULL),
                "%s is wrongly %s", ids[i], found->id ? "there" : "missing");
        if (found->id) {
            compare_payload(self, found, &arena);
            compare_sketch(self, points[i], found);
        }
        if (found->id && self->settings.keep_vectors) {
            compare_original(self, points[i], found, &arena);
        }
    }
    tc_arena_free(&arena);
}

static size_t next_match(const model *self, size_t from, const tc_filter *filter) {
    while (from < self->space->ids && !model_matches(self, from, filter)) {
        from++;
    }
    return from;
}

void compare_list(const model *self, fixture *store, const char *name, const tc_filter *filter,
                  size_t page_size) {
    tc_arena arena = {0};
    tc_selection selection = {.count = page_size, .filter = filter, .with = TC_WITH_PAYLOAD};
    size_t next = next_match(self, 0, filter), listed = 0;
    do {
        tc_page page = read_page(store, name, selection, &arena);
        for (size_t i = 0; i < page.count; i++) {
            selection.after = page.points[i].id;
            require(model_number(selection.after) == next, "listed %s for %zu", selection.after,
                    next);
            compare_payload(self, &page.points[i], &arena);
            next = next_match(self, next + 1, filter);
        }
        ck_assert(page.more == (next < self->space->ids));
        ck_assert(!page.more || page.count == page_size);
        listed += page.count;
    } while (next < self->space->ids);
    tc_collection collection = fixture_describe(store, name);
    uint64_t count;
    tc_status status;
    ck_assert_ok(store->backend->count(store->backend, &collection, filter, &count, &status),
                 status);
    ck_assert_uint_eq(count, listed);
    tc_arena_free(&arena);
}

static tc_answer search(fixture *store, const char *name, tc_snapshot *pinned,
                        const tc_query *query, tc_arena *arena) {
    tc_answer answer;
    tc_status status;
    if (pinned) {
        ck_assert_ok(tc_search(&pinned->rows, query, 1, NULL, arena, &answer, &status), status);
        return answer;
    }
    tc_collection collection = fixture_describe(store, name);
    ck_assert_ok(
        store->backend->search(store->backend, &collection, query, 1, arena, &answer, &status),
        status);
    return answer;
}

static tc_query query_from(const model *self, const double *query_row, const tc_filter *filter,
                           tc_arena *arena) {
    return (tc_query){.input.vector = model_vector(self, query_row, arena),
                      .estimator = self->settings.estimator,
                      .limit = LIMIT,
                      .recall = 1 - 1e-9,
                      .confidence = 0.95,
                      .max_distance = INFINITY,
                      .filter = filter,
                      .with = TC_WITH_PAYLOAD};
}

/* `truth` has a distance for every id, infinite for one that must not be found. */
static void compare_hits(const model *self, const tc_query *query, const tc_answer *answer,
                         const double *truth, double floor, tc_arena *arena) {
    size_t within = 0;
    double worst = query->max_distance;
    for (uint32_t i = 0; i < answer->count; i++) {
        const tc_hit *hit = &answer->hits[i];
        double expected = truth[model_number(hit->point.id)];
        require(isfinite(expected) && fabs(hit->distance - expected) <= 1e-6 * expected + floor,
                "path %d: %s at %.9g, not %.9g", answer->stats.path, hit->point.id, hit->distance,
                expected);
        require(
            i == 0 || hit[-1].distance < hit->distance ||
                (hit[-1].distance == hit->distance && strcmp(hit[-1].point.id, hit->point.id) < 0),
            "path %d: %s is out of order", answer->stats.path, hit->point.id);
        compare_payload(self, &hit->point, arena);
        worst = i + 1 == query->limit ? hit->distance : worst;
    }
    double surely_nearer = worst * (1 - 2e-6) - 2 * floor;
    for (size_t i = 0; i < self->space->ids; i++) {
        within += truth[i] < surely_nearer;
    }
    for (uint32_t i = 0; i < answer->count; i++) {
        within -= truth[model_number(answer->hits[i].point.id)] < surely_nearer;
    }
    require(within == 0, "path %d missed %zu points", answer->stats.path, within);
}

void compare_searches(const model *self, fixture *store, const char *name, tc_snapshot *pinned,
                      const double *query_row, const tc_filter *filter, unsigned *paths) {
    tc_arena arena = {0};
    double *truth = allocate(&arena, self->space->ids, sizeof *truth);
    uint64_t allowed = 0;
    for (size_t i = 0; i < self->space->ids; i++) {
        bool matches = model_matches(self, i, filter) && may_find(self, query_row, i);
        truth[i] = matches ? distance(self, query_row, model_row(self, i)) : INFINITY;
        allowed += matches;
    }
    tc_query query = query_from(self, query_row, filter, &arena);
    for (query.path = TC_PATH_AUTO; query.path <= TC_PATH_GRID; query.path++) {
        bool may_miss = query.path <= TC_PATH_SKETCHES || query.path == TC_PATH_GRID;
        query.mode = may_miss ? TC_MODE_RESCORE : TC_MODE_EXACT;
        /* The small radius makes pruning severe, so that a stale code loses the origin itself. */
        for (int narrow = 0; narrow < 2; narrow++) {
            query.max_distance = narrow ? 1e-4 : INFINITY;
            tc_answer answer = search(store, name, pinned, &query, &arena);
            ck_assert_uint_eq(answer.stats.scanned, allowed);
            compare_hits(self, &query, &answer, truth, self->settings.normalize ? 1e-6 : 0, &arena);
            *paths |= 1U << answer.stats.path;
        }
    }
    tc_arena_free(&arena);
}

/* The sketches that are read back stand for the model here; compare_points vouches for them. */
void compare_estimates(const model *self, fixture *store, const char *name, const double *query_row,
                       const tc_filter *filter) {
    tc_arena arena = {0};
    tc_query query = query_from(self, query_row, filter, &arena);
    query.mode = TC_MODE_ESTIMATE;
    query.path = TC_PATH_CODES;
    query.recall = filter ? 0.99 : 1; /* behind the codes, or by a full scan */
    tc_selection all = {.count = self->space->ids, .filter = filter, .with = TC_WITH_SKETCH};
    tc_answer answer;
    tc_page page;
    uint32_t k;
    do {
        k = fixture_describe(store, name).settings.k;
        answer = search(store, name, NULL, &query, &arena);
        page = read_page(store, name, all, &arena);
    } while (k != fixture_describe(store, name).settings.k);

    float values[MODEL_MAX_K];
    tc_projector projector = tc_projector_for(&self->settings);
    tc_project(&projector, &query.input.vector, self->settings.normalize, k, values);
    tc_sketch_distance sketch_distance;
    tc_status status;
    ck_assert_ok(tc_sketch_distance_init(&sketch_distance,
                                         tc_settings_estimation(&self->settings, query.estimator),
                                         values, k, &arena, &status),
                 status);
    double *truth = allocate(&arena, self->space->ids, sizeof *truth);
    for (size_t i = 0; i < self->space->ids; i++) {
        truth[i] = INFINITY;
    }
    for (const tc_point *point = page.points; point < page.points + page.count; point++) {
        if (may_find(self, query_row, model_number(point->id))) {
            truth[model_number(point->id)] =
                tc_sketch_distance_estimate(&sketch_distance, point->sketch.values, values);
        }
    }
    compare_hits(self, &query, &answer, truth, 0, &arena);
    tc_arena_free(&arena);
}
