/* The collections whose queries have asked for derived data, in the order in which the builder
 * (read/builder.h) will serve them. Every function is thread-safe, and none can fail. */
#ifndef TC_STORAGE_DERIVED_BUILD_QUEUE_H
#define TC_STORAGE_DERIVED_BUILD_QUEUE_H

#include <pthread.h>
#include <stdbool.h>

#include "core/limits.h"

/* A collection's place in the queue. It starts zeroed, and its members are under the queue's lock.
 */
typedef struct tc_build_ticket {
    struct tc_build_ticket *next;
    void *owner; /* the counted object that this lies in, which the queue holds a reference to */
    char name[TC_MAX_NAME_BYTES + 1];
    bool for_audit; /* and not for building; it never changes */
    bool queued;    /* waiting, or being served */
    bool asked;     /* since its last turn began */
    double retry_at;
} tc_build_ticket;

/* Start with the lock and the condition initialised, and the rest zero. */
typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    tc_build_ticket *first, *last;
    bool closed, in_turn;
    unsigned pauses;
} tc_build_queue;

/* Gets the collection `name` a turn, unless a build of its has just failed. `ticket` lies in
 * `owner`, which starts with a tc_refcount. */
void tc_build_queue_ask(tc_build_queue *queue, tc_build_ticket *ticket, void *owner,
                        const char *name);

/* Waits for the next turn, which must end with tc_build_queue_end_turn. NULL once it is closed. */
tc_build_ticket *tc_build_queue_take(tc_build_queue *queue);

typedef enum { TC_TURN_FINISHED, TC_TURN_UNFINISHED, TC_TURN_FAILED } tc_turn_end;

/* The ticket goes to the back if there is more to do. It must not be used afterwards. */
void tc_build_queue_end_turn(tc_build_queue *queue, tc_build_ticket *ticket, tc_turn_end end);

/* Waits for the turn under way, and lets no other begin until tc_build_queue_resume. */
void tc_build_queue_pause(tc_build_queue *queue);

/* Ends one pause. */
void tc_build_queue_resume(tc_build_queue *queue);

/* Whether the ticket is waiting or being served. */
bool tc_build_queue_has(tc_build_queue *queue, const tc_build_ticket *ticket);

/* Empties the queue for good, and wakes whoever waits in tc_build_queue_take. */
void tc_build_queue_close(tc_build_queue *queue);

#endif
