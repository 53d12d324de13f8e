#include "core/search/sample.h"

#include <math.h>
#include <string.h>

#include "core/search/measure.h"
#include "core/search/prepare.h"
#include "core/util/random.h"

enum {
    /* Extra results, since a query's copies are at distance 0 and say nothing of the scale. */
    COPIES = 16,
    MIN_POINTS = 64,
    MAX_VALUES = 8 << 20, /* of the vectors that are kept */
    /* Axes take time for each value that they learn from, and gain little past these. */
    TRAINING_VALUES = 1 << 20,
    MIN_TRAINING = 1024,
    MAX_TRAINING = 8192,
    /* The time that a query may take to find its radius, and its distances to the sample. */
    RADIUS_COST = 20000000,
    DISTANCES_COST = 2000000,
};

/* Without originals, estimates stand for the distances. */
static tc_mode mode_of(const tc_rows *rows) {
    return rows->settings.keep_vectors ? TC_MODE_EXACT : TC_MODE_ESTIMATE;
}

/* Sets the lengths from the point in `slot` to its `limit` nearest in `among`, ascending. */
static bool find_nearest(tc_rows *rows, uint32_t slot, uint64_t *among, uint32_t limit,
                         float *distances, tc_status *status) {
    tc_query query = {.mode = mode_of(rows),
                      .path = TC_PATH_VECTORS,
                      .estimator = tc_metric_estimator(rows->settings.metric),
                      .limit = limit,
                      .recall = 1,
                      .max_distance = INFINITY};
    tc_search_state search = {0};
    search.allowed = among;
    tc_arena arena = {0};
    tc_point point;
    bool ok = rows->point(rows, slot, rows->settings.keep_vectors ? TC_WITH_VECTOR : TC_WITH_SKETCH,
                          &arena, &point, status);
    if (ok) {
        query.input = (tc_query_vector){.vector = point.vector, .sketch = point.sketch};
        ok = tc_search_prepare(&search, rows, &query, 1, &arena, status);
    }
    memset(distances, 0, limit * sizeof *distances);
    if (ok) {
        tc_topk *topk = &search.workers->topk;
        tc_scan(&search, search.allowed, 0, tc_bitmap_words(rows->slots), NULL);
        tc_topk_sort(topk);
        for (uint32_t i = 0; i < topk->count; i++) {
            distances[i] =
                (float)tc_length_of_distance(rows->settings.metric, topk->results[i].distance);
        }
    }
    ok = tc_search_end(&search, ok, status);
    tc_arena_free(&arena);
    return ok;
}

/* Keeps `wanted` of the `count` members of `set`, each with the same chance. */
static void thin(uint64_t *set, size_t slots, size_t count, size_t wanted, uint64_t *random) {
    TC_BITMAP_EACH (slot, set, 0, slots) {
        if (tc_random_uniform(random) * (double)count-- < (double)wanted) {
            wanted--;
        } else {
            tc_bitmap_remove(set, slot);
        }
    }
}

static size_t affordable(const tc_rows *rows, size_t wanted, double cost) {
    double most = cost / tc_workload_of(rows, mode_of(rows), rows->values).fetch_cost;
    return (size_t)fmin((double)wanted, fmax(most, MIN_POINTS));
}

/* The tenth neighbour among all the points is about the first among a tenth of them. */
static bool find_radii(tc_sample *sample, tc_rows *rows, uint64_t *thinned, double share,
                       tc_status *status) {
    uint32_t rank = (uint32_t)fmax(round(TC_USUAL_LIMIT * share), 1);
    for (size_t query = 0; query < sample->queries; query++) {
        float nearest[TC_USUAL_LIMIT + COPIES];
        if (!find_nearest(rows, sample->slots[query], thinned, rank + COPIES, nearest, status)) {
            return false;
        }
        sample->radii[query] = 0;
        for (uint32_t i = 0, left = rank; i < rank + COPIES && left > 0; i++) {
            sample->radii[query] = fmax(sample->radii[query], nearest[i]);
            left -= nearest[i] > 0;
        }
    }
    return true;
}

/* Lists the members of `set` in random order, and returns how many there are. */
static size_t shuffle(const uint64_t *set, size_t slots, uint64_t *random, uint32_t *list) {
    size_t count = 0;
    TC_BITMAP_EACH (slot, set, 0, slots) {
        size_t place = tc_random_next(random) % (count + 1);
        list[count++] = list[place];
        list[place] = (uint32_t)slot;
    }
    return count;
}

static bool draw_points(tc_sample *sample, tc_rows *rows, tc_status *status) {
    size_t words = tc_bitmap_words(rows->slots), bytes = words * sizeof(uint64_t);
    tc_arena arena = {0};
    uint64_t *thinned = tc_rows_searchable(rows, &arena, status), random = 0;
    uint64_t *chosen = tc_arena_alloc(&arena, words, sizeof *chosen, status);
    bool ok = thinned && chosen;
    if (ok) {
        size_t all = tc_kernels()->count_bits(thinned, words);
        size_t few =
            affordable(rows, all < TC_SAMPLE_POINTS ? all : TC_SAMPLE_POINTS, DISTANCES_COST);
        size_t many = affordable(rows, all / TC_USUAL_LIMIT, RADIUS_COST);
        many = many > few ? many : few;
        thin(thinned, rows->slots, all, many, &random);
        memcpy(chosen, thinned, bytes);
        thin(chosen, rows->slots, many, few, &random);
        sample->count = shuffle(chosen, rows->slots, &random, sample->slots);
        sample->queries = sample->count < TC_SAMPLE_QUERIES ? sample->count : TC_SAMPLE_QUERIES;
        ok = all == 0 || find_radii(sample, rows, thinned, (double)many / (double)all, status);
    }
    for (size_t query = 0; ok && query < sample->queries; query++) {
        ok = find_nearest(rows, sample->slots[query], chosen, (uint32_t)sample->count,
                          sample->distances[query], status);
    }
    tc_arena_free(&arena);
    return ok;
}

/* Returns the vectors in as many of `count` slots as fit, and lowers the count to that. */
static float *read_vectors(tc_rows *rows, const uint32_t *slots, size_t *count, tc_arena *arena,
                           tc_status *status) {
    size_t dim = rows->settings.dim;
    *count = *count < MAX_VALUES / dim ? *count : MAX_VALUES / dim;
    float *vectors = tc_arena_aligned(arena, *count * dim, sizeof *vectors, status);
    tc_buffer scratch = {0};
    bool ok = vectors != NULL;
    for (size_t i = 0; ok && i < *count; i++) {
        tc_vector vector;
        if ((ok = tc_rows_unpack(rows, slots[i], &scratch, &vector, status))) {
            memcpy(vectors + i * dim, vector.values, dim * sizeof *vectors);
        }
    }
    tc_buffer_free(&scratch);
    return ok ? vectors : NULL;
}

static bool draw_training(tc_sample *sample, tc_rows *rows, tc_arena *arena, tc_status *status) {
    uint64_t *set = tc_rows_searchable(rows, arena, status), random = 1;
    uint32_t *slots = tc_arena_zeroed(arena, MAX_TRAINING, sizeof *slots, status);
    if (!set || !slots) {
        return false;
    }
    double wanted =
        fmin(fmax((double)TRAINING_VALUES / rows->settings.dim, MIN_TRAINING), MAX_TRAINING);
    thin(set, rows->slots, tc_kernels()->count_bits(set, tc_bitmap_words(rows->slots)),
         (size_t)wanted, &random);
    sample->training_count = shuffle(set, rows->slots, &random, slots);
    sample->training = read_vectors(rows, slots, &sample->training_count, arena, status);
    return sample->training != NULL;
}

static bool load_vectors(tc_sample *sample, tc_rows *rows, tc_arena *arena, tc_status *status) {
    sample->with_vectors = true;
    sample->vector_count = sample->count;
    sample->vectors = read_vectors(rows, sample->slots, &sample->vector_count, arena, status);
    return sample->vectors && (!tc_metric_squares(rows->settings.metric) ||
                               draw_training(sample, rows, arena, status));
}

const tc_sample *tc_sample_draw(tc_rows *rows, bool with_vectors, tc_arena *arena,
                                tc_status *status) {
    tc_sample *sample = tc_arena_zeroed(arena, 1, sizeof *sample, status);
    bool ok = sample && draw_points(sample, rows, status) &&
              (!with_vectors || load_vectors(sample, rows, arena, status));
    return ok ? sample : NULL;
}
