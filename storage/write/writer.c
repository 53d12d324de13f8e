#include "storage/write/writer.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "storage/lmdb/reserve.h"

enum {
    GROUP_JOBS = 256,
    GROUP_BYTES = 64 << 20, /* a transaction that has written more takes no further job */
    CHORE_RETRY_SECONDS = 1,
    READER_WAITS = 4,
    READER_WAIT_NANOSECONDS = 50 * 1000 * 1000
};

/* A job in the queue, on the stack of the thread that waits for it. */
typedef struct ticket {
    struct ticket *next;
    const tc_job *job;
    tc_status *status;
    pthread_cond_t finished;
    bool ok, done;
} ticket;

struct tc_writer {
    const tc_env *env;
    tc_background_task *chore;
    void *chore_context;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t work;
    ticket *first, **last;
    bool chores, stopping;
    tc_writer_stats stats;
    uint64_t allocated_bytes; /* see tc_reserve_ensure */
};

/* How a transaction went. */
typedef struct {
    bool ok;
    size_t ran;       /* the jobs that succeeded, before one failed or the transaction ended */
    bool spared;      /* it left the reserve whole */
    bool over_budget; /* it was refused for the reserve's sake, and trying again will not help */
    tc_status status;
} result;

/* A transaction may leave less than the reserve only if it is there to free room, or takes none. */
static bool is_affordable(tc_writer *writer, const tc_txn *txn, tc_usage before, bool frees,
                          result *went) {
    tc_usage after = tc_txn_usage(txn);
    went->spared = tc_reserve_ensure(writer->env, after, &writer->allocated_bytes, &went->status);
    went->over_budget = !went->spared && !frees && after.bytes > before.bytes;
    return !went->over_budget;
}

static result attempt(tc_writer *writer, ticket **tickets, size_t count, bool cramped) {
    result went = {0};
    tc_txn txn;
    /* A `taxicab check` that was killed would otherwise hold its pages for ever. */
    mdb_reader_check(writer->env->env, NULL);
    if (!tc_txn_begin(writer->env, true, &txn, &went.status)) {
        return went;
    }
    txn.cramped = cramped;
    tc_usage before = tc_txn_usage(&txn);
    bool frees = true, ok = true;
    while (ok && went.ran < count && txn.written_bytes <= GROUP_BYTES) {
        const tc_job *job = tickets[went.ran]->job;
        frees &= job->frees;
        ok = job->run(job->context, &txn, &went.status);
        went.ran += ok;
    }
    went.ok = ok && is_affordable(writer, &txn, before, frees, &went) &&
              (tickets[0]->job->dry_run || tc_txn_commit(&txn, &went.status));
    tc_txn_abort(&txn);
    return went;
}

static bool is_full(const result *went) {
    return !went->ok && went->status.code == TC_STORAGE_FULL;
}

/* The pages that a job lacks may be free, but not yet usable. One that would make room also gives
 * running queries a moment to let go of theirs. */
static result insist(tc_writer *writer, ticket *alone, result went) {
    int waits = alone->job->frees ? READER_WAITS : 0;
    for (int round = 0; round <= waits && is_full(&went) && !went.over_budget; round++) {
        if (round > 0) {
            nanosleep(&(struct timespec){.tv_nsec = READER_WAIT_NANOSECONDS}, NULL);
        }
        tc_reserve_reclaim(writer->env);
        went = attempt(writer, &alone, 1, true);
    }
    return went;
}

static void finish(tc_writer *writer, ticket **tickets, size_t count, const result *went) {
    pthread_mutex_lock(&writer->lock);
    uint64_t counted = 0;
    for (size_t i = 0; i < count; i++) {
        const tc_job *job = tickets[i]->job;
        counted += went->ok && !job->dry_run && !job->internal;
        if (!went->ok) {
            *tickets[i]->status = went->status;
        }
        tickets[i]->ok = went->ok;
        tickets[i]->done = true;
        pthread_cond_signal(&tickets[i]->finished);
    }
    writer->stats.jobs += counted;
    writer->stats.commits += counted > 0;
    writer->stats.full &= !(counted > 0 && went->spared);
    writer->stats.full |= is_full(went);
    pthread_mutex_unlock(&writer->lock);
}

/* A job is refused only when it fails first in a transaction, so that no other is to blame. Until
 * then a failure shortens the run: to the jobs before it, or to one if the commit failed. */
static void commit_group(tc_writer *writer, ticket **tickets, size_t count) {
    for (size_t run = count; count > 0;) {
        result went = attempt(writer, tickets, run, false);
        if (!went.ok && went.ran > 0 && run > 1) {
            run = went.ran < run ? went.ran : 1;
            continue;
        }
        size_t settled = went.ok ? went.ran : 1;
        went = insist(writer, tickets[0], went);
        finish(writer, tickets, settled, &went);
        tickets += settled;
        count -= settled;
        run = count;
    }
}

/* A rehearsal goes alone. */
static size_t take_group(tc_writer *writer, ticket **tickets) {
    size_t count = 0;
    for (ticket *next; count < GROUP_JOBS && (next = writer->first); writer->first = next->next) {
        if (count > 0 && (next->job->dry_run || tickets[0]->job->dry_run)) {
            break;
        }
        tickets[count++] = next;
    }
    writer->last = writer->first ? writer->last : &writer->first;
    return count;
}

typedef struct {
    const tc_writer *writer;
    bool more;
} chore_step;

static bool run_chore(void *context, tc_txn *txn, tc_status *status) {
    chore_step *step = context;
    return step->writer->chore(step->writer->chore_context, txn, &step->more, status);
}

static bool do_chore(tc_writer *writer, bool *more) {
    chore_step step = {writer, false};
    ticket alone = {.job = &(tc_job){.run = run_chore, .context = &step}}, *tickets = &alone;
    result went = insist(writer, tickets, attempt(writer, &tickets, 1, false));
    pthread_mutex_lock(&writer->lock);
    writer->stats.full |= is_full(&went);
    pthread_mutex_unlock(&writer->lock);
    *more = step.more;
    return went.ok;
}

static void *write_until_stopped(void *context) {
    tc_writer *writer = context;
    /* Past a limit on file size, a write should fail and not end the process. */
    sigset_t too_large;
    sigemptyset(&too_large);
    sigaddset(&too_large, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &too_large, NULL);

    /* A chore that failed, most likely for want of room, waits until this time. */
    struct timespec retry = {0}, now;
    pthread_mutex_lock(&writer->lock);
    while (!writer->stopping) {
        ticket *tickets[GROUP_JOBS];
        size_t count = take_group(writer, tickets);
        clock_gettime(CLOCK_MONOTONIC, &now);
        bool due = writer->chores && now.tv_sec >= retry.tv_sec, more = false;
        if (count == 0 && !due) {
            if (writer->chores) {
                pthread_cond_timedwait(&writer->work, &writer->lock, &retry);
            } else {
                pthread_cond_wait(&writer->work, &writer->lock);
            }
            continue;
        }
        writer->chores &= !due;
        pthread_mutex_unlock(&writer->lock);
        commit_group(writer, tickets, count);
        if (due && !do_chore(writer, &more)) {
            retry.tv_sec = now.tv_sec + CHORE_RETRY_SECONDS;
            more = true;
        }
        pthread_mutex_lock(&writer->lock);
        writer->chores |= more;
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

tc_writer *tc_writer_start(const tc_env *env, tc_background_task *chore, void *context,
                           tc_status *status) {
    tc_writer *writer = malloc(sizeof *writer);
    if (writer) {
        *writer = (tc_writer){.env = env,
                              .chore = chore,
                              .chore_context = context,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .last = &writer->first,
                              .chores = true};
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
    raise_flag(writer, &writer->chores);
}

bool tc_writer_submit(tc_writer *writer, const tc_job *job, tc_status *status) {
    ticket mine = {.job = job, .status = status, .finished = PTHREAD_COND_INITIALIZER};
    pthread_mutex_lock(&writer->lock);
    *writer->last = &mine;
    writer->last = &mine.next;
    pthread_cond_signal(&writer->work);
    while (!mine.done) {
        pthread_cond_wait(&mine.finished, &writer->lock);
    }
    pthread_mutex_unlock(&writer->lock);
    pthread_cond_destroy(&mine.finished);
    return mine.ok; // NOLINT(clang-analyzer-core.StackAddressEscape): the writer has unlinked it
}

tc_writer_stats tc_writer_get_stats(tc_writer *writer) {
    pthread_mutex_lock(&writer->lock);
    tc_writer_stats stats = writer->stats;
    pthread_mutex_unlock(&writer->lock);
    return stats;
}
