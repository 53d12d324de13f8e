/* The audit of a collection's queries in fast mode: which are checked, those that wait, what has
 * been found, and the effort that is added where recall fell short. read/snapshot_cells.c checks
 * them. Queries are held in memory only, and only until they have been checked. Every function but
 * init and free is thread-safe. */
#ifndef TC_STORAGE_DERIVED_AUDIT_H
#define TC_STORAGE_DERIVED_AUDIT_H

#include <pthread.h>

#include "core/search/correction.h"
#include "core/search/trace.h"

/* The processor time that a store's audits may use, in seconds. Start with the lock initialised,
 * and the rest zero. */
typedef struct {
    pthread_mutex_t lock;
    double routine, reserve; /* the latter is kept for when recall may be falling short */
    double topped_up_at;
} tc_audit_budget;

/* A copy of an answered query, in one allocation that ends with its arrays. */
typedef struct {
    tc_cell_demand demand;
    tc_traced_query query;
    uint64_t arrays[];
} tc_audited_query;

/* Queries with one depth and recall, and all with a filter or all without. */
typedef struct {
    tc_cell_demand demand;
    tc_effort effort; /* these two are copies of the correction's */
    bool unsure;
    uint64_t last_audit;       /* in the count of `queries` */
    int64_t learned_at;        /* of the cells that the correction's traces are from */
    tc_correction *correction; /* for the builder's thread alone */
} tc_query_kind;

enum { TC_AUDITED_KINDS = 16, TC_REPORTED_AUDITS = 100 };

typedef struct {
    pthread_mutex_t lock;
    uint64_t offered, queries;
    double sampled_at;
    tc_audited_query *waiting[TC_PRUNED_AT_ONCE];
    size_t waiting_count;
    tc_query_kind kinds[TC_AUDITED_KINDS];
    float recalls[TC_REPORTED_AUDITS]; /* a ring of the latest */
} tc_audit;

/* Makes a zeroed audit ready. */
void tc_audit_init(tc_audit *audit);

/* Frees what the audit holds. */
void tc_audit_free(tc_audit *audit);

/* For a query that is about to read the cells: raises its `effort` to what the audit has found
 * necessary, and returns whether it should be audited. */
bool tc_audit_consult(tc_audit *audit, tc_audit_budget *budget, const tc_cell_demand *demand,
                      tc_effort *effort);

/* Has a copy of a query of `dim` values wait, if there is room and memory for it. */
void tc_audit_add(tc_audit *audit, const tc_cell_demand *demand, const tc_traced_query *query,
                  uint32_t dim);

/* Takes the queries that wait, which the caller frees, and returns how many. */
size_t tc_audit_take(tc_audit *audit, tc_audited_query *queries[TC_PRUNED_AT_ONCE]);

/* For the builder's thread: records what was found of a query, in cells that were `learned_at`.
 * `calibrated` is its effort by calibration, or NULL if it has none now. Fails only if memory runs
 * out. */
bool tc_audit_record(tc_audit *audit, const tc_cell_demand *demand, const tc_trace_result *result,
                     const tc_effort *calibrated, int64_t learned_at, tc_status *status);

/* Takes the time of some audits from the budget. */
void tc_audit_charge(tc_audit_budget *budget, double seconds);

/* Returns how many queries have been audited, and sets the mean recall of the latest, or 0. */
uint64_t tc_audit_report(tc_audit *audit, double *recall);

#endif
