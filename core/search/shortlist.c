#include "core/search/shortlist.h"

#include "core/search/measure.h"

enum {
    /* The most candidates that are carried from one window of segments to the next. */
    MAX_WAITING = 1 << 16,
    GROWTH = 4, /* from one round to the next */
    MAX_TASK_ROWS = 512,
    /* A task takes about this many nanoseconds. */
    TASK_COST = 20000,
};

/* Ties go by slot, since codes that say nothing about a query can give most points the same
 * score. */
static uint64_t sort_key(tc_candidate candidate) {
    return (uint64_t)candidate.score << 32 | candidate.slot;
}

tc_candidate tc_candidate_near_rank(const tc_candidate *candidates, size_t count, size_t rank) {
    if (rank >= count) {
        return (tc_candidate){UINT32_MAX, UINT16_MAX};
    }
    /* A radix selection, which stops once the score is known and few enough share the leading
     * digits. */
    uint64_t digits = 0;
    size_t rest = rank, surplus = count;
    unsigned shift = 48;
    while (shift > 32 || (shift > 0 && surplus > rank)) {
        shift -= 8;
        uint32_t counts[256] = {0};
        for (size_t i = 0; i < count; i++) {
            uint64_t leading = sort_key(candidates[i]) >> shift;
            counts[leading & 255] += leading >> 8 == digits;
        }
        unsigned digit = 0;
        for (; rest >= counts[digit]; digit++) {
            rest -= counts[digit];
        }
        digits = digits << 8 | digit;
        surplus = counts[digit] - rest - 1;
    }
    uint64_t last = ((digits + 1) << shift) - 1;
    return (tc_candidate){(uint32_t)last, (uint16_t)(last >> 32)};
}

void tc_shortlist_add(tc_worker *worker, uint32_t first, const uint32_t *rows,
                      const uint16_t *scores, size_t count, uint16_t limit) {
    tc_buffer *list = &worker->shortlist;
    tc_candidate *next = tc_buffer_extend(list, count * sizeof *next);
    if (!next) {
        worker->failure = TC_UNAVAILABLE;
        return;
    }
    for (size_t i = 0; i < count; i++) {
        *next = (tc_candidate){first + rows[i], scores[i]};
        next += scores[i] <= limit;
    }
    tc_buffer_truncate(list, (size_t)((char *)next - list->bytes));
}

typedef struct {
    const tc_search_state *search;
    tc_candidate *candidates;
    size_t count, rows_per_task;
    /* The round under way. */
    uint64_t end_key;               /* it takes the candidates whose sort key is below this */
    uint16_t limits[TC_MAX_STAGES]; /* of the later stages, for the radius at its start */
} round_job;

/* Moves every worker's candidates to the first's. */
static round_job gather(const tc_search_state *search) {
    tc_buffer *list = &search->workers->shortlist;
    for (unsigned i = 1; i < search->worker_count; i++) {
        tc_buffer *other = &search->workers[i].shortlist;
        tc_buffer_append(list, other->bytes, other->size);
        tc_buffer_truncate(other, 0);
    }
    if (list->failed) {
        search->workers->failure = TC_UNAVAILABLE;
    }
    return (round_job){.search = search,
                       .candidates = (tc_candidate *)list->bytes,
                       .count = list->size / sizeof(tc_candidate)};
}

/* Keeps the candidates that no round took, and that the radius does not rule out. */
static void keep_rest(round_job *job) {
    const tc_prefilter *prefilter = job->search->prefilters[tc_shortlist_stage(job->search)];
    uint16_t max_score = prefilter->limit(prefilter, job->search->workers->topk.radius);
    size_t kept = 0;
    for (size_t i = 0; i < job->count; i++) {
        tc_candidate candidate = job->candidates[kept] = job->candidates[i];
        kept += (sort_key(candidate) >= job->end_key) & (candidate.score <= max_score);
    }
    job->count = kept;
    tc_buffer_truncate(&job->search->workers->shortlist, kept * sizeof(tc_candidate));
}

/* Removes from `slots` those that score over `limit`, and returns how many are left. */
static size_t keep_passing(const tc_prefilter *prefilter, uint16_t limit, tc_worker *worker,
                           uint32_t *slots, size_t count) {
    size_t kept = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        uint32_t rows[MAX_TASK_ROWS], segment = slots[first] / TC_SEGMENT_ROWS;
        uint16_t scores[MAX_TASK_ROWS];
        for (; end < count && slots[end] / TC_SEGMENT_ROWS == segment; end++) {
            rows[end - first] = slots[end] % TC_SEGMENT_ROWS;
        }
        prefilter->score(prefilter, worker, segment, rows, end - first, scores);
        for (size_t i = first; i < end; i++) {
            slots[kept] = slots[i];
            kept += scores[i - first] <= limit;
        }
    }
    return kept;
}

static void measure_chunk(void *context, size_t task, unsigned worker_number) {
    const round_job *job = context;
    const tc_search_state *search = job->search;
    tc_worker *worker = &search->workers[worker_number];
    size_t next = task * job->rows_per_task;
    size_t end = job->count - next < job->rows_per_task ? job->count : next + job->rows_per_task;
    while (next < end) {
        uint32_t slots[MAX_TASK_ROWS];
        size_t count = 0;
        for (; next < end && count < MAX_TASK_ROWS; next++) {
            slots[count] = job->candidates[next].slot;
            count += sort_key(job->candidates[next]) < job->end_key;
        }
        for (unsigned stage = 2; stage < search->pipeline.count; stage++) {
            count =
                keep_passing(search->prefilters[stage], job->limits[stage], worker, slots, count);
        }
        tc_measure_slots(search, worker, slots, count);
    }
}

/* Measures about the best `wanted`, then drops those and all that are now ruled out. */
static void run_round(round_job *job, size_t wanted, tc_pool *pool) {
    const tc_search_state *search = job->search;
    for (unsigned stage = 2; stage < search->pipeline.count; stage++) {
        const tc_prefilter *prefilter = search->prefilters[stage];
        job->limits[stage] = prefilter->limit(prefilter, search->workers->topk.radius);
    }
    size_t last_rank = wanted < job->count ? wanted - 1 : job->count;
    job->end_key = sort_key(tc_candidate_near_rank(job->candidates, job->count, last_rank)) + 1;
    size_t tasks = 1 + (size_t)((double)wanted * search->workload.fetch_cost / TASK_COST);
    job->rows_per_task = tc_pool_threads(pool) > 1 ? (job->count + tasks - 1) / tasks : job->count;
    tc_pool_run(pool, (job->count + job->rows_per_task - 1) / job->rows_per_task, measure_chunk,
                job);
    tc_gather_results(search);
    keep_rest(job);
}

/* Measures about the best `wanted`. A round judges the later stages by the radius at its start, so
 * each is only a few times as large as all that went before. */
static void run_rounds(round_job *job, size_t wanted, tc_pool *pool) {
    const tc_search_state *search = job->search;
    size_t size = search->workers->topk.limit;
    for (unsigned i = 0; i < search->worker_count; i++) {
        const tc_search_stats *stats = &search->workers[i].stats;
        size += search->query->mode == TC_MODE_ESTIMATE ? stats->estimated : stats->rescored;
    }
    while (wanted > 0 && job->count > 0) {
        size = size < wanted ? size : wanted;
        run_round(job, size < job->count ? size : job->count, pool);
        wanted -= size;
        size *= GROWTH;
    }
}

void tc_shortlist_measure_best(const tc_search_state *search, tc_pool *pool) {
    round_job job = gather(search);
    size_t min_wanted = 3 * (size_t)search->workers->topk.limit;
    run_rounds(&job, job.count / 8 > min_wanted ? job.count / 8 : min_wanted, pool);
    if (job.count > MAX_WAITING) {
        run_rounds(&job, job.count - MAX_WAITING / 2, pool);
    }
}

void tc_shortlist_measure_few(const tc_search_state *search) {
    round_job job = gather(search);
    run_rounds(&job, search->workers->topk.limit, NULL);
}

void tc_shortlist_measure_all(const tc_search_state *search, tc_pool *pool) {
    round_job job = gather(search);
    run_rounds(&job, job.count, pool);
}
