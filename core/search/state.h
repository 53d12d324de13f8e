/* The state of one query under way, shared by the files of this folder and no others. */
#ifndef TC_CORE_SEARCH_STATE_H
#define TC_CORE_SEARCH_STATE_H

#include "core/index/rows.h"
#include "core/search/topk.h"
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

typedef struct {
    tc_rows *rows;
    const tc_query *query;
    const tc_kernel_set *kernels;
    tc_arena *arena; /* for the searching thread only */
    tc_path path;
    uint64_t *allowed; /* the slots that may be returned; pruning clears those that it has seen */
    size_t allowed_count;
    tc_vector vector;     /* the query vector, normalised if need be; unset in estimate mode */
    const uint8_t *bytes; /* the same as unsigned bytes, if it is dense and they hold it; or NULL */
    tc_sketch_distance sketch_distance;  /* from the query's sketch; unset in exact mode */
    const tc_codes *const *codes;        /* one for each segment, on the codes path */
    const tc_segment_postings *postings; /* one for each segment, on the postings path */
    tc_worker *workers;
    unsigned worker_count;
} tc_search_state;

#endif
