#include "storage/derived/build_queue.h"

#include <stdio.h>

#include "core/util/clock.h"
#include "core/util/refcount.h"

/* A build fails for lack of memory or on a damaged point, and would soon fail again. */
static const double RETRY_SECONDS = 10;

static void append(tc_build_queue *queue, tc_build_ticket *ticket) {
    ticket->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = ticket;
    queue->last = ticket;
    pthread_cond_broadcast(&queue->changed);
}

void tc_build_queue_ask(tc_build_queue *queue, tc_build_ticket *ticket, void *owner,
                        const char *name) {
    pthread_mutex_lock(&queue->lock);
    ticket->asked = true;
    if (!ticket->queued && !queue->closed && tc_clock_seconds() >= ticket->retry_at) {
        ticket->queued = true;
        ticket->owner = tc_retain(owner);
        snprintf(ticket->name, sizeof ticket->name, "%s", name);
        append(queue, ticket);
    }
    pthread_mutex_unlock(&queue->lock);
}

tc_build_ticket *tc_build_queue_take(tc_build_queue *queue) {
    pthread_mutex_lock(&queue->lock);
    while ((!queue->first || queue->pauses > 0) && !queue->closed) {
        pthread_cond_wait(&queue->changed, &queue->lock);
    }
    tc_build_ticket *ticket = queue->first;
    if (ticket) {
        queue->first = ticket->next;
        ticket->asked = false;
        queue->in_turn = true;
    }
    pthread_mutex_unlock(&queue->lock);
    return ticket;
}

void tc_build_queue_end_turn(tc_build_queue *queue, tc_build_ticket *ticket, tc_turn_end end) {
    pthread_mutex_lock(&queue->lock);
    ticket->queued =
        !queue->closed && end != TC_TURN_FAILED && (end == TC_TURN_UNFINISHED || ticket->asked);
    ticket->retry_at = end == TC_TURN_FAILED ? tc_clock_seconds() + RETRY_SECONDS : 0;
    queue->in_turn = false;
    pthread_cond_broadcast(&queue->changed);
    void *finished = ticket->queued ? NULL : ticket->owner;
    if (ticket->queued) {
        append(queue, ticket);
    }
    pthread_mutex_unlock(&queue->lock);
    tc_release(finished);
}

void tc_build_queue_pause(tc_build_queue *queue) {
    pthread_mutex_lock(&queue->lock);
    queue->pauses++;
    while (queue->in_turn) {
        pthread_cond_wait(&queue->changed, &queue->lock);
    }
    pthread_mutex_unlock(&queue->lock);
}

void tc_build_queue_resume(tc_build_queue *queue) {
    pthread_mutex_lock(&queue->lock);
    queue->pauses--;
    pthread_cond_broadcast(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
}

bool tc_build_queue_has(tc_build_queue *queue, const tc_build_ticket *ticket) {
    pthread_mutex_lock(&queue->lock);
    bool queued = ticket->queued;
    pthread_mutex_unlock(&queue->lock);
    return queued;
}

void tc_build_queue_close(tc_build_queue *queue) {
    pthread_mutex_lock(&queue->lock);
    queue->closed = true;
    while (queue->first) {
        tc_build_ticket *ticket = queue->first;
        queue->first = ticket->next;
        ticket->queued = false;
        tc_release(ticket->owner);
    }
    pthread_cond_broadcast(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
}
