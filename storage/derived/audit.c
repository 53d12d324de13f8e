#include "storage/derived/audit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/util/clock.h"
#include "core/util/random.h"

/* Each second adds this much to either part of the budget, up to its most. */
static const double ROUTINE_SHARE = 0.03, MOST_ROUTINE = 0.02;
static const double RESERVE_SHARE = 0.015, MOST_RESERVE = 0.5;

/* So that a busy collection cannot take it all, one that has waited this long may run up a debt. */
static const double LONG_WAIT = 1, MOST_DEBT = 0.1;

/* The most that are audited is one query in this many. */
enum { ROUTINE_PERIOD = 16, UNSURE_PERIOD = 4 };

void tc_audit_init(tc_audit *audit) {
    pthread_mutex_init(&audit->lock, NULL);
}

void tc_audit_free(tc_audit *audit) {
    for (size_t i = 0; i < audit->waiting_count; i++) {
        free(audit->waiting[i]);
    }
    for (size_t i = 0; i < TC_AUDITED_KINDS; i++) {
        free(audit->kinds[i].correction);
    }
    pthread_mutex_destroy(&audit->lock);
}

static bool can_afford(tc_audit_budget *budget, double now, bool unsure, bool has_waited) {
    pthread_mutex_lock(&budget->lock);
    double passed = fmax(now - budget->topped_up_at, 0);
    budget->topped_up_at += passed;
    budget->routine = fmin(budget->routine + ROUTINE_SHARE * passed, MOST_ROUTINE);
    budget->reserve = fmin(budget->reserve + RESERVE_SHARE * passed, MOST_RESERVE);
    if (unsure && budget->routine <= 0) {
        double moved = fmin(budget->reserve, 1e-3 - budget->routine);
        budget->routine += moved;
        budget->reserve -= moved;
    }
    bool affords = budget->routine > (has_waited ? -MOST_DEBT : 0);
    pthread_mutex_unlock(&budget->lock);
    return affords;
}

void tc_audit_charge(tc_audit_budget *budget, double seconds) {
    pthread_mutex_lock(&budget->lock);
    budget->routine -= seconds;
    pthread_mutex_unlock(&budget->lock);
}

static tc_query_kind *find_kind(tc_audit *audit, const tc_cell_demand *demand) {
    for (tc_query_kind *kind = audit->kinds; kind < audit->kinds + TC_AUDITED_KINDS; kind++) {
        if (kind->demand.recall == demand->recall && kind->demand.depth == demand->depth &&
            kind->demand.filtered == demand->filtered) {
            return kind;
        }
    }
    return NULL;
}

bool tc_audit_consult(tc_audit *audit, tc_audit_budget *budget, const tc_cell_demand *demand,
                      tc_effort *effort) {
    pthread_mutex_lock(&audit->lock);
    const tc_query_kind *kind = find_kind(audit, demand);
    bool unsure = kind && kind->unsure;
    if (kind) {
        *effort = tc_effort_larger(*effort, kind->effort);
    }
    /* By a hash, so as not to keep step with a client that takes turns among its queries. The first
     * query's is 0. */
    bool audited = tc_mix64(audit->offered++) % (unsure ? UNSURE_PERIOD : ROUTINE_PERIOD) == 0;
    if (audited) {
        double now = tc_clock_seconds();
        bool has_waited = now > audit->sampled_at + LONG_WAIT;
        /* Queries that still wait after that long may have lost their turn to a failure. */
        audited = (has_waited || audit->waiting_count < (unsure ? TC_PRUNED_AT_ONCE : 1)) &&
                  can_afford(budget, now, unsure, has_waited);
        audit->sampled_at = audited ? now : audit->sampled_at;
    }
    pthread_mutex_unlock(&audit->lock);
    return audited;
}

void tc_audit_add(tc_audit *audit, const tc_cell_demand *demand, const tc_traced_query *query,
                  uint32_t dim) {
    size_t allowed_bytes = tc_bitmap_words(query->slots) * sizeof *query->allowed;
    size_t distance_bytes = query->count * sizeof *query->distances;
    size_t vector_bytes = dim * sizeof *query->vector;
    tc_audited_query *copy = malloc(sizeof *copy + allowed_bytes + distance_bytes + vector_bytes);
    if (!copy) {
        return;
    }
    char *next = (char *)copy->arrays;
    copy->demand = *demand;
    copy->query = *query;
    copy->query.allowed = memcpy(next, query->allowed, allowed_bytes);
    copy->query.distances = memcpy(next += allowed_bytes, query->distances, distance_bytes);
    copy->query.vector = memcpy(next + distance_bytes, query->vector, vector_bytes);
    pthread_mutex_lock(&audit->lock);
    bool has_room = audit->waiting_count < TC_PRUNED_AT_ONCE;
    if (has_room) {
        audit->waiting[audit->waiting_count++] = copy;
    }
    pthread_mutex_unlock(&audit->lock);
    if (!has_room) {
        free(copy);
    }
}

size_t tc_audit_take(tc_audit *audit, tc_audited_query *queries[TC_PRUNED_AT_ONCE]) {
    pthread_mutex_lock(&audit->lock);
    size_t count = audit->waiting_count;
    memcpy(queries, audit->waiting, sizeof audit->waiting);
    audit->waiting_count = 0;
    pthread_mutex_unlock(&audit->lock);
    return count;
}

/* A new kind takes the place of the one that was audited longest ago. */
static tc_query_kind *find_or_add_kind(tc_audit *audit, const tc_cell_demand *demand) {
    tc_query_kind *found = find_kind(audit, demand), *oldest = audit->kinds;
    if (found) {
        return found;
    }
    for (tc_query_kind *kind = audit->kinds; kind < audit->kinds + TC_AUDITED_KINDS; kind++) {
        oldest = kind->last_audit < oldest->last_audit ? kind : oldest;
    }
    free(oldest->correction);
    *oldest = (tc_query_kind){.demand = *demand};
    return oldest;
}

bool tc_audit_record(tc_audit *audit, const tc_cell_demand *demand, const tc_trace_result *result,
                     const tc_effort *calibrated, int64_t learned_at, tc_status *status) {
    if (isnan(result->recall)) {
        return true;
    }
    pthread_mutex_lock(&audit->lock);
    audit->recalls[audit->queries++ % TC_REPORTED_AUDITS] = (float)result->recall;
    tc_query_kind *kind = find_or_add_kind(audit, demand);
    kind->last_audit = audit->queries;
    pthread_mutex_unlock(&audit->lock);
    if (!calibrated || result->trace.count == 0) {
        return true;
    }
    if (!kind->correction && !(kind->correction = calloc(1, sizeof *kind->correction))) {
        return tc_fail_memory(status);
    }
    if (kind->learned_at != learned_at) {
        kind->learned_at = learned_at;
        kind->correction->count = 0;
    }
    bool ok =
        tc_correction_add(kind->correction, &result->trace, demand->recall, *calibrated, status);
    pthread_mutex_lock(&audit->lock);
    kind->effort = kind->correction->effort;
    kind->unsure = kind->correction->unsure;
    pthread_mutex_unlock(&audit->lock);
    return ok;
}

uint64_t tc_audit_report(tc_audit *audit, double *recall) {
    pthread_mutex_lock(&audit->lock);
    uint64_t queries = audit->queries;
    double total = 0;
    for (size_t i = 0; i < TC_REPORTED_AUDITS; i++) {
        total += audit->recalls[i];
    }
    pthread_mutex_unlock(&audit->lock);
    *recall = total / fmax(fmin((double)queries, TC_REPORTED_AUDITS), 1);
    return queries;
}
