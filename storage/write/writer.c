#include "storage/write/writer.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "storage/lmdb/reserve.h"

enum {
    GROUP_JOBS = 256,
    GROUP_BYTES = 64 << 20, /* a transaction that has written more takes no further job */
    TASK_RETRY_SECONDS = 1,
    READER_WAITS = 4,
    READER_WAIT_NANOSECONDS = 50 * 1000 * 1000
};

/* A job in the queue, on the stack of the thread that waits for it. */
typedef struct queued_job {
    struct queued_job *next;
    const tc_job *job;
    tc_status *status;
    pthread_cond_t finished;
    bool ok, done;
} queued_job;

struct tc_writer {
    const tc_env *env;
    tc_background_task *task;
    void *task_context;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t work;
    queued_job *first, **last;
    bool task_pending, stopping;
    tc_writer_stats stats;
    uint64_t allocated_bytes; /* see tc_reserve_ensure */
};

/* How a transaction went. */
typedef struct {
    bool ok;
    size_t ran;          /* the jobs that succeeded, before one failed or the transaction ended */
    bool reserve_intact; /* it left the reserve whole */
    bool over_budget;    /* it was refused for the reserve's sake, and trying again will not help */
    tc_status status;
} txn_result;

/* A transaction may leave less than the reserve only if it is there to free space, or takes
 * none. */
static bool respects_reserve(tc_writer *writer, const tc_txn *txn, tc_usage before,
                             bool frees_space, txn_result *result) {
    tc_usage after = tc_txn_usage(txn);
    result->reserve_intact =
        tc_reserve_ensure(writer->env, after, &writer->allocated_bytes, &result->status);
    result->over_budget = !result->reserve_intact && !frees_space && after.bytes > before.bytes;
    return !result->over_budget;
}

static txn_result attempt(tc_writer *writer, queued_job **jobs, size_t count, bool short_of_space) {
    txn_result result = {0};
    tc_txn txn;
    /* A `taxicab check` that was killed would otherwise hold its pages for ever. */
    mdb_reader_check(writer->env->env, NULL);
    if (!tc_txn_begin(writer->env, true, &txn, &result.status)) {
        return result;
    }
    txn.short_of_space = short_of_space;
    tc_usage before = tc_txn_usage(&txn);
    bool frees_space = true, ok = true;
    while (ok && result.ran < count && txn.written_bytes <= GROUP_BYTES) {
        const tc_job *job = jobs[result.ran]->job;
        frees_space &= job->frees_space;
        ok = job->run(job->context, &txn, &result.status);
        result.ran += ok;
    }
    result.ok = ok && respects_reserve(writer, &txn, before, frees_space, &result) &&
                (jobs[0]->job->dry_run || tc_txn_commit(&txn, &result.status));
    tc_txn_abort(&txn);
    return result;
}

static bool is_full(const txn_result *result) {
    return !result->ok && result->status.code == TC_STORAGE_FULL;
}

/* The pages that a job lacks may be free, but not yet usable. A job that would free space also
 * waits a moment for running queries to release the pages that they hold. */
static txn_result retry_if_full(tc_writer *writer, queued_job *alone, txn_result result) {
    int waits = alone->job->frees_space ? READER_WAITS : 0;
    for (int round = 0; round <= waits && is_full(&result) && !result.over_budget; round++) {
        if (round > 0) {
            nanosleep(&(struct timespec){.tv_nsec = READER_WAIT_NANOSECONDS}, NULL);
        }
        tc_reserve_reclaim(writer->env);
        result = attempt(writer, &alone, 1, true);
    }
    return result;
}

static void finish(tc_writer *writer, queued_job **jobs, size_t count, const txn_result *result) {
    pthread_mutex_lock(&writer->lock);
    uint64_t counted = 0;
    for (size_t i = 0; i < count; i++) {
        const tc_job *job = jobs[i]->job;
        counted += result->ok && !job->dry_run && !job->internal;
        if (!result->ok) {
            *jobs[i]->status = result->status;
        }
        jobs[i]->ok = result->ok;
        jobs[i]->done = true;
        pthread_cond_signal(&jobs[i]->finished);
    }
    writer->stats.jobs += counted;
    writer->stats.commits += counted > 0;
    writer->stats.full &= !(counted > 0 && result->reserve_intact);
    writer->stats.full |= is_full(result);
    pthread_mutex_unlock(&writer->lock);
}

/* A job is refused only when it fails as the first in a transaction, so that no other can be to
 * blame. Any other failure is retried with fewer jobs: those before the one that failed, or a
 * single one if the commit failed. */
static void commit_group(tc_writer *writer, queued_job **jobs, size_t count) {
    for (size_t run = count; count > 0;) {
        txn_result result = attempt(writer, jobs, run, false);
        if (!result.ok && result.ran > 0 && run > 1) {
            run = result.ran < run ? result.ran : 1;
            continue;
        }
        size_t finished = result.ok ? result.ran : 1;
        result = retry_if_full(writer, jobs[0], result);
        finish(writer, jobs, finished, &result);
        jobs += finished;
        count -= finished;
        run = count;
    }
}

/* Takes the jobs that will share a transaction. A dry run gets one to itself. */
static size_t take_group(tc_writer *writer, queued_job **jobs) {
    size_t count = 0;
    for (queued_job *next; count < GROUP_JOBS && (next = writer->first);
         writer->first = next->next) {
        if (count > 0 && (next->job->dry_run || jobs[0]->job->dry_run)) {
            break;
        }
        jobs[count++] = next;
    }
    writer->last = writer->first ? writer->last : &writer->first;
    return count;
}

typedef struct {
    const tc_writer *writer;
    bool more;
} task_step;

static bool run_task(void *context, tc_txn *txn, tc_status *status) {
    task_step *step = context;
    return step->writer->task(step->writer->task_context, txn, &step->more, status);
}

static bool take_task_step(tc_writer *writer, bool *more) {
    task_step step = {writer, false};
    queued_job alone = {.job = &(tc_job){.run = run_task, .context = &step}}, *jobs = &alone;
    txn_result result = retry_if_full(writer, jobs, attempt(writer, &jobs, 1, false));
    pthread_mutex_lock(&writer->lock);
    writer->stats.full |= is_full(&result);
    pthread_mutex_unlock(&writer->lock);
    *more = step.more;
    return result.ok;
}

static void *write_until_stopped(void *context) {
    tc_writer *writer = context;
    /* Past a limit on file size, a write should fail and not end the process. */
    sigset_t too_large;
    sigemptyset(&too_large);
    sigaddset(&too_large, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &too_large, NULL);

    /* A background task that failed, most likely for lack of space, waits until this time. */
    struct timespec retry = {0}, now;
    pthread_mutex_lock(&writer->lock);
    while (!writer->stopping) {
        queued_job *jobs[GROUP_JOBS];
        size_t count = take_group(writer, jobs);
        clock_gettime(CLOCK_MONOTONIC, &now);
        bool due = writer->task_pending && now.tv_sec >= retry.tv_sec, more = false;
        if (count == 0 && !due) {
            if (writer->task_pending) {
                pthread_cond_timedwait(&writer->work, &writer->lock, &retry);
            } else {
                pthread_cond_wait(&writer->work, &writer->lock);
            }
            continue;
        }
        writer->task_pending &= !due;
        pthread_mutex_unlock(&writer->lock);
        commit_group(writer, jobs, count);
        if (due && !take_task_step(writer, &more)) {
            retry.tv_sec = now.tv_sec + TASK_RETRY_SECONDS;
            more = true;
        }
        pthread_mutex_lock(&writer->lock);
        writer->task_pending |= more;
    }
    pthread_mutex_unlock(&writer->lock);
    return NULL;
}

static bool start_thread(tc_writer *writer) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&writer->work, &attributes);
    pthread_condattr_destroy(&attributes);
    return pthread_create(&writer->thread, NULL, write_until_stopped, writer) == 0;
}

tc_writer *tc_writer_start(const tc_env *env, tc_background_task *task, void *context,
                           tc_status *status) {
    tc_writer *writer = malloc(sizeof *writer);
    if (writer) {
        *writer = (tc_writer){.env = env,
                              .task = task,
                              .task_context = context,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .last = &writer->first,
                              .task_pending = true};
    }
    if (!writer || !start_thread(writer)) {
        free(writer);
        tc_status_set(status, TC_UNAVAILABLE, "cannot start the thread that writes");
        return NULL;
    }
    return writer;
}

static void raise_flag(tc_writer *writer, bool *flag) {
    pthread_mutex_lock(&writer->lock);
    *flag = true;
    pthread_cond_signal(&writer->work);
    pthread_mutex_unlock(&writer->lock);
}

void tc_writer_stop(tc_writer *writer) {
    if (writer) {
        raise_flag(writer, &writer->stopping);
        pthread_join(writer->thread, NULL);
        pthread_cond_destroy(&writer->work);
        pthread_mutex_destroy(&writer->lock);
        free(writer);
    }
}

void tc_writer_wake(tc_writer *writer) {
    raise_flag(writer, &writer->task_pending);
}

bool tc_writer_submit(tc_writer *writer, const tc_job *job, tc_status *status) {
    queued_job queued = {.job = job, .status = status, .finished = PTHREAD_COND_INITIALIZER};
    pthread_mutex_lock(&writer->lock);
    *writer->last = &queued;
    writer->last = &queued.next;
    pthread_cond_signal(&writer->work);
    while (!queued.done) {
        pthread_cond_wait(&queued.finished, &writer->lock);
    }
    pthread_mutex_unlock(&writer->lock);
    pthread_cond_destroy(&queued.finished);
    return queued.ok; // NOLINT(clang-analyzer-core.StackAddressEscape): the writer has unlinked it
}

tc_writer_stats tc_writer_get_stats(tc_writer *writer) {
    pthread_mutex_lock(&writer->lock);
    tc_writer_stats stats = writer->stats;
    pthread_mutex_unlock(&writer->lock);
    return stats;
}
