/* A search and its answer. Neither owns anything: an arena holds their parts. */
#ifndef TC_CORE_MODEL_QUERY_H
#define TC_CORE_MODEL_QUERY_H

#include <string.h>

#include "core/limits.h"
#include "core/model/filter.h"
#include "core/model/point.h"
#include "core/model/query_vector.h"
#include "core/model/settings.h"

typedef enum {
    TC_MODE_RESCORE = 0,
    TC_MODE_ESTIMATE = 1,
    TC_MODE_EXACT = 2,
    TC_MODE_FAST = 3,
} tc_mode;

enum { TC_MODE_COUNT = TC_MODE_FAST + 1 };

/* What a search reads first. Every path keeps the promise of the mode; they differ in speed. */
typedef enum {
    TC_PATH_AUTO = 0,
    TC_PATH_CODES = 1,
    TC_PATH_SKETCHES = 2,
    TC_PATH_POSTINGS = 3,
    TC_PATH_VECTORS = 4,
    TC_PATH_SUMMARIES = 5,
    TC_PATH_GRID = 6,
    TC_PATH_CELLS = 7,
} tc_path;

enum { TC_PATH_COUNT = TC_PATH_CELLS + 1 };

typedef struct {
    tc_query_vector input;
    tc_mode mode;
    tc_path path; /* waited for if named; ignored where the mode or the data rule it out */
    tc_estimator estimator;
    uint32_t limit;          /* 1 to TC_MAX_LIMIT */
    double recall;           /* above 0, at most 1 */
    double confidence;       /* between 0 and 1 */
    double max_distance;     /* INFINITY for none */
    const tc_filter *filter; /* or NULL */
    const char *const *excluded_ids;
    size_t excluded_count;
    unsigned with; /* TC_WITH_ bits */
    bool partial;  /* in a cluster, answer even if a shard does not */
    bool with_estimate;
} tc_query;

typedef struct {
    tc_point point;
    double distance; /* see tc_distance_is_float */
    float estimate;  /* this and the interval are set only for a query with_estimate */
    float interval[2];
} tc_hit;

typedef struct {
    tc_path path;       /* the one that ran */
    uint64_t scanned;   /* points that the filter let in */
    uint64_t estimated; /* sketches read */
    uint64_t rescored;  /* exact distances begun */
} tc_search_stats;

typedef struct {
    tc_hit *hits; /* ascending by distance, then by id (strcmp) */
    uint32_t count;
    tc_search_stats stats;
    const uint32_t *missing_shards; /* of a partial answer */
    uint32_t missing_shard_count;
} tc_answer;

/* Whether `a` comes before `b` in an answer. */
static inline bool tc_hit_precedes(const tc_hit *a, const tc_hit *b) {
    return a->distance != b->distance ? a->distance < b->distance
                                      : strcmp(a->point.id, b->point.id) < 0;
}

/* Whether a mode's results carry an estimate, unless the query says otherwise. */
static inline bool tc_mode_estimates(tc_mode mode) {
    return mode == TC_MODE_RESCORE || mode == TC_MODE_ESTIMATE;
}

/* Estimates, and distances between normalised vectors, are good to float precision only. They are
 * rounded to float, so that equal distances tie, and should be printed as floats. */
static inline bool tc_distance_is_float(const tc_settings *settings, tc_mode mode) {
    return settings->normalize || mode == TC_MODE_ESTIMATE;
}

/* Fails with TC_TOO_LARGE if `bytes` is more than TC_MAX_ANSWER_BYTES. */
static inline bool tc_check_answer_size(size_t bytes, tc_status *status) {
    return bytes <= TC_MAX_ANSWER_BYTES ||
           tc_fail(status, TC_TOO_LARGE,
                   "the answer is more than the limit of %d bytes; ask for fewer results, or "
                   "leave out their vectors or payloads",
                   TC_MAX_ANSWER_BYTES);
}

#endif
