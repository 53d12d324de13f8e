/* A collection's cells (core/index/cells.h) with their calibrations, what queries have asked of
 * them, and the work that is under way on the next version. read/cell_work.c does that work. */
#ifndef TC_STORAGE_DERIVED_CELL_SET_H
#define TC_STORAGE_DERIVED_CELL_SET_H

#include <pthread.h>

#include "core/index/cell_build.h"
#include "core/search/cell_demand.h"

/* Members named `_at` are counts of tc_cache_change_count. They are negative for what was made
 * before the store was opened. */
typedef struct {
    uint32_t wanted_queries; /* 0 if there is no calibration */
    int64_t made_at;
    tc_calibration calibration;
} tc_cached_calibration;

/* One version. It does not change once it is shared, and is dropped with tc_release. */
typedef struct {
    tc_refcount refcount;
    tc_cells *cells; /* a reference; NULL if the points were all alike */
    uint64_t learned_count;
    int64_t learned_at, updated_at;
    double rested_at; /* on the clock: when learning again would take only a small share of it */
    tc_cached_calibration depths[TC_DEPTHS];
    atomic_size_t stale_reads; /* the rows that searches have had to read in its place */
    size_t segments;
    uint64_t versions[]; /* for each segment, that of the snapshot that its rows are from */
} tc_cached_cells;

_Static_assert(offsetof(tc_cached_cells, refcount) == 0, "tc_release finds the count at the start");

/* A build under way. */
typedef struct {
    tc_cached_cells *draft; /* what it will become; NULL if there is no build */
    tc_cell_build *build;
    size_t next_segment;
    double seconds;  /* spent on it, if it learns the cells anew; else 0 */
    tc_buffer homes; /* of tc_home, if it restores the cells */
} tc_cell_job;

/* A calibration under way. */
typedef struct {
    uint32_t wanted_queries; /* 0 if there is none */
    unsigned depth;
    int64_t made_at;
    uint64_t drawn;
    tc_buffer traces;
} tc_calibration_job;

typedef struct {
    pthread_mutex_t lock; /* of the next three */
    tc_cached_cells *serving;
    uint32_t wanted_queries[TC_DEPTHS]; /* for a calibration of each depth; 0 if none is wanted */
    unsigned used_depths;               /* as bits, since the cells were last learned */

    atomic_bool update_wanted, restoring;
    unsigned turns_missed; /* for the builder's thread alone: its turns since it last came here */
    atomic_size_t bytes;
    atomic_uint_fast64_t *total_bytes; /* the store's count, which includes `bytes` */

    pthread_mutex_t work_lock; /* of the rest */
    tc_cached_cells *latest;   /* it differs from `serving` while new cells are being calibrated */
    tc_cell_job job;
    tc_calibration_job calibration;
} tc_cell_set;

/* Makes a zeroed set ready. */
void tc_cell_set_init(tc_cell_set *set, atomic_uint_fast64_t *total_bytes);

/* Frees all that the set holds. */
void tc_cell_set_free(tc_cell_set *set);

/* Returns a reference to a copy of `from`, or to a zeroed version if that is NULL, with at least
 * that many `segments`. NULL if memory runs out. */
tc_cached_cells *tc_cached_cells_create(const tc_cached_cells *from, size_t segments,
                                        tc_status *status);

/* Returns a reference to the version in use, or NULL, and notes that `depth` is used. */
tc_cached_cells *tc_cell_set_hold(tc_cell_set *set, unsigned depth);

/* Notes that a depth wants a calibration on that many queries. */
void tc_cell_set_want(tc_cell_set *set, unsigned depth, uint32_t queries);

/* Puts `latest` to use. The caller holds the work lock, as for the next two. */
void tc_cell_set_publish(tc_cell_set *set);

/* Drops the build under way, if there is one. */
void tc_cell_set_end_build(tc_cell_set *set);

/* Drops the calibration under way, if there is one. */
void tc_cell_set_end_calibration(tc_cell_set *set);

#endif
