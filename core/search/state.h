/* The state of one query under way, shared by the files of this folder and no others. */
#ifndef TC_CORE_SEARCH_STATE_H
#define TC_CORE_SEARCH_STATE_H

#include "core/model/distance.h"
#include "core/search/cell_demand.h"
#include "core/search/topk.h"
#include "core/search/tuning.h"
#include "core/sketch/sketch_distance.h"

/* What one thread changes. The results of all workers are gathered in the first. */
typedef struct {
    tc_topk topk;
    tc_search_stats stats;
    tc_buffer unpacked;    /* the original that is being measured */
    tc_buffer shortlist;   /* of tc_candidate */
    float *scratch;        /* holds k floats, and one for each row of a segment for postings */
    tc_error_code failure; /* TC_CORRUPT or TC_UNAVAILABLE, once something has gone wrong */
    char padding[64];      /* keeps two workers from writing to one cache line */
} tc_worker;

typedef struct tc_prefilter tc_prefilter;

typedef struct {
    tc_rows *rows;
    const tc_query *query;
    const tc_kernel_set *kernels;
    const tc_lp_kernels *lp; /* those of the metric */
    tc_arena *arena;         /* for the searching thread only */
    /* The slots that may be returned. Pruning clears those that it has seen. A search of the cells
     * may have NULL for all the live ones, and so do nothing that takes time for each slot. */
    uint64_t *allowed;
    size_t allowed_count;
    bool filter_applied;    /* to the `allowed` that it was given before it was prepared */
    tc_vector vector;       /* the query vector, normalised if need be; unset in estimate mode */
    tc_scaled_vector exact; /* the same, for exact distances */
    double squares;         /* its squared norm, if the collection normalises by scale */
    const uint8_t *bytes; /* the same as unsigned bytes, if it is dense and they hold it; or NULL */
    tc_sketch_distance sketch_distance; /* from the query's sketch, if the search needs that */

    tc_path path;
    tc_workload workload;
    tc_pipeline pipeline;
    const tc_tuning *tuning;                     /* or NULL */
    const tc_segment_view *views[TC_MAX_STAGES]; /* of each stage's index */
    const tc_prefilter *prefilters[TC_MAX_STAGES];
    uint64_t *uncovered; /* allowed slots that those indexes lack, and that are not in `allowed` */
    size_t uncovered_words;     /* 0 if there are none */
    tc_cell_demand cell_demand; /* these two are for the cells alone */
    tc_cell_view cell_view;

    tc_worker *workers;
    unsigned worker_count;
} tc_search_state;

#endif
