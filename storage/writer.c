#include "storage/writer.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

enum { GROUP_JOBS = 256, GROUP_BYTES = 64 << 20, CHORE_RETRY_SECONDS = 1 };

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
    tc_chore *chore;
    void *chore_context;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t work;
    ticket *first, **last;
    bool chores, stopping;
    tc_writer_stats stats;
};

/* Runs the tickets in one transaction. Returns how many ran before one failed; `count` if the
 * transaction as a whole was the trouble, which `status` then describes. */
static size_t attempt(tc_writer *writer, ticket **tickets, size_t count, bool *committed,
                      tc_status *status) {
    tc_txn txn;
    size_t ran = 0;
    *committed = false;
    if (!tc_txn_begin(writer->env, true, &txn, status)) {
        return count;
    }
    while (ran < count && tickets[ran]->job->run(tickets[ran]->job->context, &txn, status)) {
        ran++;
    }
    if (ran == count) {
        *committed = tickets[0]->job->rehearse || tc_txn_commit(&txn, status);
    }
    tc_txn_abort(&txn);
    return ran;
}

static void finish(tc_writer *writer, ticket **tickets, size_t count, const tc_status *failure) {
    pthread_mutex_lock(&writer->lock);
    if (failure) {
        writer->stats.full |= failure->code == TC_STORAGE_FULL;
    } else if (!tickets[0]->job->rehearse) {
        writer->stats = (tc_writer_stats){writer->stats.commits + 1, writer->stats.jobs + count, 0};
    }
    for (size_t i = 0; i < count; i++) {
        if (failure) {
            *tickets[i]->status = *failure;
        }
        tickets[i]->ok = !failure;
        tickets[i]->done = true;
        pthread_cond_signal(&tickets[i]->finished);
    }
    pthread_mutex_unlock(&writer->lock);
}

/* A job is refused only when it fails first in a transaction, so that no other is to blame. Until
 * then a failure shortens the run: to the jobs before it, or to one if the commit failed. */
static void commit_group(tc_writer *writer, ticket **tickets, size_t count) {
    for (size_t run = count; count > 0;) {
        tc_status status;
        bool committed;
        size_t ran = attempt(writer, tickets, run, &committed, &status);
        if (!committed && ran > 0 && run > 1) {
            run = ran < run ? ran : 1;
            continue;
        }
        size_t settled = committed ? run : 1;
        finish(writer, tickets, settled, committed ? NULL : &status);
        tickets += settled;
        count -= settled;
        run = count;
    }
}

/* A rehearsal goes alone. */
static size_t take_group(tc_writer *writer, ticket **tickets) {
    size_t count = 0, bytes = 0;
    for (ticket *next; count < GROUP_JOBS && (next = writer->first); writer->first = next->next) {
        bytes += next->job->bytes;
        if (count > 0 &&
            (bytes > GROUP_BYTES || next->job->rehearse || tickets[0]->job->rehearse)) {
            break;
        }
        tickets[count++] = next;
    }
    writer->last = writer->first ? writer->last : &writer->first;
    return count;
}

static bool do_chore(tc_writer *writer, bool *more) {
    tc_txn txn;
    tc_status status;
    bool ok = tc_txn_begin(writer->env, true, &txn, &status) &&
              writer->chore(writer->chore_context, &txn, more, &status) &&
              tc_txn_commit(&txn, &status);
    tc_txn_abort(&txn);
    return ok;
}

static void *write_until_stopped(void *context) {
    tc_writer *writer = context;
    pthread_mutex_lock(&writer->lock);
    while (!writer->stopping) {
        ticket *tickets[GROUP_JOBS];
        size_t count = take_group(writer, tickets);
        bool chores = writer->chores, more = false;
        if (count == 0 && !chores) {
            pthread_cond_wait(&writer->work, &writer->lock);
            continue;
        }
        writer->chores = false;
        pthread_mutex_unlock(&writer->lock);
        commit_group(writer, tickets, count);
        bool stuck = chores && !do_chore(writer, &more);
        pthread_mutex_lock(&writer->lock);
        writer->chores |= more || stuck;
        if (stuck && !writer->first && !writer->stopping) {
            /* Most likely the disk is full. */
            struct timespec later;
            clock_gettime(CLOCK_REALTIME, &later);
            later.tv_sec += CHORE_RETRY_SECONDS;
            pthread_cond_timedwait(&writer->work, &writer->lock, &later);
        }
    }
    pthread_mutex_unlock(&writer->lock);
    return NULL;
}

tc_writer *tc_writer_start(const tc_env *env, tc_chore *chore, void *context, tc_status *status) {
    tc_writer *writer = malloc(sizeof *writer);
    if (writer) {
        *writer = (tc_writer){.env = env,
                              .chore = chore,
                              .chore_context = context,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .work = PTHREAD_COND_INITIALIZER,
                              .last = &writer->first,
                              .chores = true};
    }
    if (!writer || pthread_create(&writer->thread, NULL, write_until_stopped, writer) != 0) {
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
