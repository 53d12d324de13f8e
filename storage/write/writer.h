/* The one thread that writes. Jobs that wait together share a transaction, and so one sync. */
#ifndef TC_STORAGE_WRITE_WRITER_H
#define TC_STORAGE_WRITE_WRITER_H

#include "storage/lmdb/db.h"

typedef struct tc_writer tc_writer;

typedef struct {
    /* Makes the change. It may be run again from the start, if the transaction is given up. */
    bool (*run)(void *context, tc_txn *txn, tc_status *status);
    void *context;
    bool dry_run;     /* run it, and then give the transaction up */
    bool frees_space; /* it may use the reserve (see room.h) */
    bool internal;    /* it is left out of the statistics */
} tc_job;

/* Background work, done a little at a time between jobs. It sets `more` if some is left. */
typedef bool tc_background_task(void *context, tc_txn *txn, bool *more, tc_status *status);

/* Starts the thread, which first looks for chores. `env` must outlive it. */
tc_writer *tc_writer_start(const tc_env *env, tc_background_task *task, void *context,
                           tc_status *status);

/* No job may be waiting. Takes NULL. */
void tc_writer_stop(tc_writer *writer);

/* Returns once the job is on disk, or has failed and left no trace. */
bool tc_writer_submit(tc_writer *writer, const tc_job *job, tc_status *status);

/* Says that there may be chores again. */
void tc_writer_wake(tc_writer *writer);

typedef struct {
    uint64_t commits, jobs;
    bool full; /* a job was refused for want of room, and none has left room since */
} tc_writer_stats;
tc_writer_stats tc_writer_get_stats(tc_writer *writer);

#endif
