/* The one thread that writes. Jobs that wait together share a transaction, and so one sync. */
#ifndef TC_STORAGE_WRITE_WRITER_H
#define TC_STORAGE_WRITE_WRITER_H

#include "storage/lmdb/db.h"

typedef struct tc_writer tc_writer;

typedef struct {
    /* Makes the change. It may be run again from the start, if the transaction is aborted. */
    bool (*run)(void *context, tc_txn *txn, tc_status *status);
    void *context;
    bool dry_run;     /* run it, and then abort the transaction */
    bool frees_space; /* it may use the reserve (see lmdb/reserve.h) */
    bool internal;    /* it is left out of the statistics */
} tc_job;

/* Background work, done a little at a time between jobs. It sets `more` if some is left. */
typedef bool tc_background_task(void *context, tc_txn *txn, bool *more, tc_status *status);

/* Starts the thread, which first runs the background task. `env` and `context` must outlive it.
 * NULL if memory or threads run out. */
tc_writer *tc_writer_start(const tc_env *env, tc_background_task *task, void *context,
                           tc_status *status);

/* Stops the thread and frees the writer, which may be NULL. No job may be waiting. */
void tc_writer_stop(tc_writer *writer);

/* Queues a job, and returns once it is on disk, or has failed and left no trace. The error is the
 * job's own or the commit's, such as TC_STORAGE_FULL. */
bool tc_writer_submit(tc_writer *writer, const tc_job *job, tc_status *status);

/* Tells the writer that the background task may have work again. */
void tc_writer_wake(tc_writer *writer);

typedef struct {
    uint64_t commits, jobs;
    bool full; /* a job was refused for lack of space, and none has left the reserve whole since */
} tc_writer_stats;

/* The counts since the writer started. Thread-safe. */
tc_writer_stats tc_writer_get_stats(tc_writer *writer);

#endif
