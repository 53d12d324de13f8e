/* A data directory: one LMDB environment and the thread that writes to it. */
#ifndef TC_STORAGE_STORE_H
#define TC_STORAGE_STORE_H

#include "core/util/thread_pool.h"
#include "storage/backend.h"
#include "storage/payload_codec.h"

typedef struct tc_store tc_store;

typedef struct {
    const char *directory; /* made if it is missing, with its parents */
    uint64_t map_bytes;    /* the most that the data file may grow to; 0 for the default */
    unsigned max_readers;  /* calls that may run at once; 0 for the default */
    tc_pool *pool;         /* borrowed, or NULL. The store takes its own seats: hold none. */
    tc_payload_codec payloads;
    uint32_t resize_step; /* the most slots that a resize covers in one commit; 0 for no limit */
    uint64_t batch_bytes; /* the most that one batch may rewrite; 0 for the default */
} tc_store_options;

/* Opens or creates a store, and resumes any resize. Refuses, with the files untouched, a directory
 * in use (TC_CONFLICT) and an empty, truncated, foreign or newer file (TC_CORRUPT). */
tc_store *tc_store_open(const tc_store_options *options, tc_status *status);

/* No call may be running. Takes NULL. */
void tc_store_close(tc_store *store);

/* Lives as long as the store. */
tc_backend *tc_store_backend(tc_store *store);

typedef struct {
    uint64_t file_bytes, map_bytes;
    uint64_t derived_bytes;    /* codes, postings and filter columns, which are not in the file */
    uint64_t projection_bytes; /* cached projection matrices */
    uint64_t commits, batches; /* since it was opened */
    bool full;                 /* the last write that needed room found none */
} tc_store_stats;
tc_store_stats tc_store_get_stats(tc_store *store);

/* Fails, with the reason, once the store can serve no call until it is opened again. That follows
 * an I/O error on LMDB's meta page, and loses no write that was acknowledged. */
bool tc_store_is_usable(tc_store *store, tc_status *status);

/* The log_position of the last batch that had one, or 0. */
bool tc_store_log_position(tc_store *store, uint64_t *position, tc_status *status);

/* A short note kept with the data and its backups, such as the store's place in a cluster.
 * A missing note reads as "". TC_TOO_LARGE if it does not fit `size` with its NUL. */
bool tc_store_get_note(tc_store *store, const char *name, char *text, size_t size,
                       tc_status *status);
bool tc_store_set_note(tc_store *store, const char *name, const char *text, tc_status *status);

#endif
