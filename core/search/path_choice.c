#include "core/search/path_choice.h"

#include <math.h>

#include "core/index/postings.h"
#include "core/search/cell_search.h"

/* Past this many values a row, postings would be large and slow to build. */
enum { MAX_POSTED_VALUES = 4096 };

/* A large limit beside max_distance is seldom reached, so the path is chosen for about this many
 * results. A search that finds most points passing still measures them in order. */
enum { USUALLY_WITHIN = 100 };

/* What a choice is made from. */
typedef struct {
    const tc_rows *rows;
    const tc_tuning *tuning; /* or NULL */
    tc_mode mode;            /* `exact` also stands for any query that may miss nothing */
    tc_workload workload;
} situation;

typedef struct {
    tc_path path;
    tc_pipeline pipeline;
    double cost;
} option;

static bool may_take(const tc_rows *rows, tc_mode mode, tc_path path) {
    switch (path) {
    case TC_PATH_CODES:
        return mode != TC_MODE_EXACT && tc_can_have_codes(&rows->settings);
    case TC_PATH_SKETCHES:
        return mode != TC_MODE_EXACT;
    case TC_PATH_POSTINGS:
        return mode != TC_MODE_ESTIMATE && rows->settings.type != TC_TYPE_DENSE &&
               rows->values <= MAX_POSTED_VALUES;
    case TC_PATH_VECTORS:
        return mode != TC_MODE_ESTIMATE;
    case TC_PATH_SUMMARIES:
        return mode != TC_MODE_ESTIMATE && tc_can_have_sums(&rows->settings);
    case TC_PATH_GRID:
        return mode == TC_MODE_RESCORE && tc_can_have_sums(&rows->settings);
    default:
        return false;
    }
}

static option option_of(const situation *given, tc_path path, tc_pipeline pipeline) {
    return (option){path, pipeline, tc_pipeline_cost(&pipeline, &given->workload)};
}

static option cheaper(option a, option b) {
    return b.cost < a.cost ? b : a;
}

static option plain_scan(const situation *given) {
    return option_of(given, given->mode == TC_MODE_ESTIMATE ? TC_PATH_SKETCHES : TC_PATH_VECTORS,
                     (tc_pipeline){0});
}

static bool tuning_has(const situation *given, tc_path path) {
    bool reads_sketches = path == TC_PATH_CODES || path == TC_PATH_SKETCHES;
    return given->tuning && given->tuning->pipelines[path].count > 0 &&
           (!reads_sketches || given->tuning->k == given->rows->settings.k);
}

/* Whether reading a sketch is so much quicker than measuring that little can be lost by it. */
static bool sketches_pay(const situation *given, double factor) {
    return factor * tc_sketch_stage(TC_STAGE_SKETCHES, given->rows->settings.k).fetch_cost <
           given->workload.fetch_cost;
}

static option by_sketches(const situation *given) {
    tc_pipeline untried = {1, {tc_sketch_stage(TC_STAGE_SKETCHES, given->rows->settings.k)}};
    untried.stages->passing = sketches_pay(given, 4) ? 0 : 1;
    return option_of(
        given, TC_PATH_SKETCHES,
        tuning_has(given, TC_PATH_SKETCHES) ? given->tuning->pipelines[TC_PATH_SKETCHES] : untried);
}

static option without_index(const situation *given) {
    return given->mode == TC_MODE_RESCORE ? cheaper(plain_scan(given), by_sketches(given))
                                          : plain_scan(given);
}

/* An infinite cost means that the path cannot be taken. */
static option by_tuning(const situation *given, tc_path path) {
    if (!may_take(given->rows, given->mode, path) || !tuning_has(given, path)) {
        return (option){.cost = INFINITY};
    }
    tc_pipeline pipeline = given->tuning->pipelines[path];
    if (given->mode == TC_MODE_ESTIMATE) {
        pipeline = given->tuning->estimate_pipeline;
    } else if (path == TC_PATH_CODES && !sketches_pay(given, 1.5)) {
        pipeline.count--;
        pipeline.stages[pipeline.count - 1].miss_share +=
            pipeline.stages[pipeline.count].miss_share;
    }
    return option_of(given, path, pipeline);
}

/* The summaries miss nothing, and also serve `exact`, so the others must be clearly quicker. */
static option cheapest_tuned(const situation *given) {
    option certain = by_tuning(given, TC_PATH_SUMMARIES);
    option other = cheaper(by_tuning(given, TC_PATH_GRID), by_tuning(given, TC_PATH_CODES));
    return 1.1 * other.cost < certain.cost ? other : certain;
}

/* Postings that are not there yet are taken to cost nothing, so that they get built. */
static bool by_postings(const tc_search_state *search, const situation *given, bool wait,
                        option *found, tc_status *status) {
    const tc_segment_view *views =
        search->rows->index(search->rows, NULL, TC_INDEX_POSTINGS, wait, status);
    if (!views) {
        return false;
    }
    /* A few segments stand for all. */
    size_t segments = tc_rows_segments(search->rows), stride = 1 + segments / 4, postings = 0;
    for (size_t segment = 0; segment < segments; segment += stride) {
        postings +=
            views[segment].data ? tc_postings_cost(views[segment].data, &search->vector) : 0;
    }
    tc_stage stage = tc_postings_stage((double)(postings * stride) / (search->rows->slots + 1.0));
    *found = option_of(given, TC_PATH_POSTINGS, (tc_pipeline){1, {stage}});
    return true;
}

static bool load_tuning(tc_search_state *search, situation *given, bool with_sums, bool wait,
                        tc_status *status) {
    tc_demand demand = {given->mode, with_sums,
                        given->workload.allowed / fmax(given->workload.points, 1),
                        search->query->limit};
    bool ok = search->rows->tuning(search->rows, demand, wait, &given->tuning, status);
    search->tuning = given->tuning;
    return ok;
}

/* Each kind of derived data is asked for only if it might beat the best so far. */
static bool find_cheapest(tc_search_state *search, situation *given, option *best,
                          tc_status *status) {
    const tc_rows *rows = search->rows;
    *best = without_index(given);
    option postings = option_of(given, TC_PATH_POSTINGS, (tc_pipeline){1, {tc_postings_stage(0)}});
    if (may_take(rows, given->mode, TC_PATH_POSTINGS) && postings.cost < best->cost) {
        if (!by_postings(search, given, false, &postings, status)) {
            return false;
        }
        *best = cheaper(*best, postings);
    }
    bool with_sums = may_take(rows, given->mode, TC_PATH_SUMMARIES);
    /* There are no codes for l2, but a tuning still says how well the sketches do. */
    bool for_sketches = tc_metric_squares(rows->settings.metric) &&
                        given->mode == TC_MODE_RESCORE && sketches_pay(given, 1.5);
    if ((with_sums || for_sketches || may_take(rows, given->mode, TC_PATH_CODES)) &&
        2 * tc_pipeline_min_cost(&given->workload) < best->cost) {
        if (!load_tuning(search, given, with_sums, false, status)) {
            return false;
        }
        *best = cheaper(best->path == TC_PATH_POSTINGS ? *best : without_index(given),
                        cheapest_tuned(given));
    }
    return true;
}

static bool find_named(tc_search_state *search, situation *given, tc_path path, option *named,
                       tc_status *status) {
    if (path == TC_PATH_POSTINGS) {
        return by_postings(search, given, true, named, status);
    }
    if (path == TC_PATH_VECTORS || path == TC_PATH_SKETCHES) {
        *named = path == plain_scan(given).path ? plain_scan(given) : by_sketches(given);
        return true;
    }
    bool ok = load_tuning(search, given, path != TC_PATH_CODES, true, status);
    *named = by_tuning(given, path);
    return ok;
}

static bool list_allowed(tc_search_state *search, tc_status *status) {
    size_t bytes = tc_bitmap_words(search->rows->slots) * sizeof *search->allowed;
    return search->allowed ||
           (search->allowed = tc_arena_copy(search->arena, search->rows->live, bytes, status));
}

static bool note_uncovered(tc_search_state *search, const tc_segment_view *views,
                           tc_status *status) {
    size_t words = tc_bitmap_words(search->rows->slots);
    for (size_t first = 0; first < words; first += TC_SEGMENT_WORDS, views++) {
        if (views->data && !views->stale) {
            continue;
        }
        if (!search->uncovered &&
            (!list_allowed(search, status) ||
             !(search->uncovered = tc_arena_zeroed(search->arena, words, 8, status)))) {
            return false;
        }
        for (size_t word = 0; word < TC_SEGMENT_WORDS && first + word < words; word++) {
            search->uncovered[first + word] |=
                search->allowed[first + word] & (views->data ? views->stale[word] : UINT64_MAX);
        }
    }
    return true;
}

static size_t count_uncovered(const tc_search_state *search) {
    return search->uncovered ? search->kernels->count_bits(search->uncovered,
                                                           tc_bitmap_words(search->rows->slots))
                             : 0;
}

static void set_uncovered_apart(tc_search_state *search) {
    search->uncovered_words = search->uncovered ? tc_bitmap_words(search->rows->slots) : 0;
    for (size_t word = 0; word < search->uncovered_words; word++) {
        search->allowed[word] &= ~search->uncovered[word];
    }
}

/* Takes `chosen`, unless its indexes cover so little that a path with none is quicker. */
static bool take(tc_search_state *search, const situation *given, option chosen, bool wait,
                 tc_status *status) {
    tc_rows *rows = search->rows;
    for (unsigned i = 0; i < chosen.pipeline.count; i++) {
        const tc_stage *stage = &chosen.pipeline.stages[i];
        if (tc_stage_indexes(stage) &&
            (!(search->views[i] = rows->index(rows, given->tuning, stage->index, wait, status)) ||
             !note_uncovered(search, search->views[i], status))) {
            return false;
        }
    }
    double share = (double)count_uncovered(search) / fmax(given->workload.allowed, 1);
    if (!wait && share > 0 &&
        (1 - share) * chosen.cost + share * plain_scan(given).cost >= without_index(given).cost) {
        chosen = without_index(given);
        search->uncovered = NULL;
    }
    set_uncovered_apart(search);
    search->path = chosen.path;
    search->pipeline = chosen.pipeline;
    return true;
}

/* Takes the cells if they are ready, cover most of the points, and suit the query's filter. */
static bool try_cells(tc_search_state *search, tc_status *status) {
    enum { MAX_UNCOVERED_DIVISOR = 8 };
    tc_rows *rows = search->rows;
    const tc_query *query = search->query;
    tc_cell_view *view = &search->cell_view;
    if ((query->path != TC_PATH_AUTO && query->path != TC_PATH_CELLS) ||
        !tc_cell_demand_of(rows, query, search->allowed_count, &search->cell_demand)) {
        return true;
    }
    if (!rows->cells(rows, &search->cell_demand, query->path == TC_PATH_CELLS, view, status)) {
        return false;
    }
    if (!view->cells) {
        return true;
    }
    if (!note_uncovered(search, view->segments, status) ||
        !tc_cell_search_prepare(search, status)) {
        return false;
    }
    if (count_uncovered(search) > search->allowed_count / MAX_UNCOVERED_DIVISOR ||
        tc_cell_search_is_shut_out(search)) {
        search->uncovered = NULL;
        return true;
    }
    set_uncovered_apart(search);
    search->path = TC_PATH_CELLS;
    search->pipeline.count = TC_CELL_LEVELS;
    return true;
}

bool tc_choose_path(tc_search_state *search, tc_status *status) {
    const tc_query *query = search->query;
    search->workload = tc_workload_of(search->rows, query->mode, search->vector.count);
    search->workload.allowed = (double)search->allowed_count;
    search->workload.limit =
        isfinite(query->max_distance) ? fmin(query->limit, USUALLY_WITHIN) : query->limit;
    if (!try_cells(search, status)) {
        return false;
    }
    if (search->path == TC_PATH_CELLS) {
        return true;
    }
    if (!list_allowed(search, status)) {
        return false;
    }
    situation given = {search->rows, NULL,
                       query->mode == TC_MODE_FAST ? TC_MODE_RESCORE : query->mode,
                       search->workload};
    /* The codes say how a gm is spread, and nothing of the other estimators. */
    if (query->mode == TC_MODE_ESTIMATE &&
        (query->recall > TC_ESTIMATE_RECALL || query->estimator != TC_ESTIMATOR_GM)) {
        return take(search, &given, plain_scan(&given), false, status);
    }
    given.mode = given.mode == TC_MODE_RESCORE && query->recall >= 1 ? TC_MODE_EXACT : given.mode;
    option chosen = {.cost = INFINITY};
    if (may_take(search->rows, given.mode, query->path) &&
        !find_named(search, &given, query->path, &chosen, status)) {
        return false;
    }
    bool named = isfinite(chosen.cost);
    return (named || find_cheapest(search, &given, &chosen, status)) &&
           take(search, &given, chosen, named, status);
}

unsigned tc_indexes_for(const tc_rows *rows, const tc_tuning *tuning, tc_demand demand) {
    tc_mode mode = demand.mode;
    /* Whether postings are quicker depends on the query. */
    if (may_take(rows, mode, TC_PATH_POSTINGS)) {
        return 0;
    }
    situation given = {rows, tuning, mode, tc_workload_of(rows, mode, rows->values)};
    given.workload.allowed *= demand.allowed_share;
    given.workload.limit = demand.limit;
    option best = cheaper(without_index(&given), cheapest_tuned(&given));
    unsigned indexes = 0;
    for (unsigned i = 0; i < best.pipeline.count; i++) {
        indexes |= tc_stage_indexes(&best.pipeline.stages[i]);
    }
    return indexes;
}
