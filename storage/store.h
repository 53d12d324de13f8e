/* A store: the backend for one data directory, with its LMDB environment, its caches, the thread
 * that writes to it and the one that builds its indexes. Every function but tc_store_close is
 * thread-safe. */
#ifndef TC_STORAGE_STORE_H
#define TC_STORAGE_STORE_H

#include "core/util/thread_pool.h"
#include "storage/backend.h"
#include "storage/payload_codec.h"

typedef struct tc_store tc_store;

typedef struct {
    const char *directory; /* made if it is missing, with its parents */
    uint64_t map_bytes;    /* the maximum size of the data file; 0 for the default */
    unsigned max_readers;  /* calls that may run at once; 0 for the default */
    tc_pool *pool;         /* borrowed, or NULL. Hold none of its permits when calling the store. */
    tc_payload_codec payloads;
    uint32_t resize_step; /* the maximum slots that a resize covers in one commit; 0 for no limit */
    uint64_t batch_bytes; /* the maximum that one batch may rewrite; 0 for the default */
} tc_store_options;

/* Opens or creates a store, and resumes any resize or garbage collection. `options` need not
 * outlive the call, but the pool must outlive the store. Returns NULL on failure. Refuses, with the
 * files untouched, a directory in use (TC_CONFLICT) and a file that is empty, truncated, foreign or
 * of a newer format (TC_CORRUPT). */
tc_store *tc_store_open(const tc_store_options *options, tc_status *status);

/* Stops the threads, unlocks the directory and frees the store. No call may be running, and
 * no backup open. Does nothing for NULL. */
void tc_store_close(tc_store *store);

/* The store's reads and writes. The store owns the backend, which lasts until it is closed. */
tc_backend *tc_store_backend(tc_store *store);

typedef struct {
    uint64_t file_bytes, map_bytes;
    uint64_t derived_bytes;    /* the indexes, which are not in the file */
    uint64_t projection_bytes; /* cached projection matrices */
    uint64_t commits, batches; /* since it was opened */
    bool full;                 /* a write got TC_STORAGE_FULL, and none has found space since */
} tc_store_stats;

/* The store's sizes and counters at this moment. It cannot fail, and waits for no write. */
tc_store_stats tc_store_get_stats(tc_store *store);

/* Fails, with TC_UNAVAILABLE and the reason, once the store can serve no call until it is reopened.
 * That follows an I/O error on LMDB's meta page, and loses no write that was acknowledged. */
bool tc_store_is_usable(tc_store *store, tc_status *status);

/* Reads the log_position of the last batch that had one, or 0. TC_CORRUPT if it is damaged. */
bool tc_store_log_position(tc_store *store, uint64_t *position, tc_status *status);

/* Copies the note called `name` to `text`. A note is a short text kept with the data and its
 * backups, such as the store's place in a cluster. A missing note reads as "". TC_TOO_LARGE if it
 * does not fit `size` with its NUL; TC_CORRUPT if it is damaged. */
bool tc_store_get_note(tc_store *store, const char *name, char *text, size_t size,
                       tc_status *status);

/* Stores or replaces a note, and returns once it is on disk. May fail with TC_STORAGE_FULL. */
bool tc_store_set_note(tc_store *store, const char *name, const char *text, tc_status *status);

#endif
