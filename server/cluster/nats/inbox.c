#include "server/cluster/nats/inbox.h"

#include <string.h>

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"

enum { FIRST_REPEAT_MS = 10 };

tc_subject tc_inbox_subject(const tc_link *link, const tc_inbox_address *address) {
    return tc_link_subject(link, "box.%" PRIx64 ".%" PRIx32 ".%" PRIx64, address->node,
                           address->number, address->serial);
}

static tc_inbox *make_inbox(tc_link *link, uint32_t number, tc_status *status) {
    tc_inbox *inbox = calloc(1, sizeof *inbox);
    if (!inbox) {
        tc_fail_memory(status);
        return NULL;
    }
    inbox->address = (tc_inbox_address){.node = link->node, .number = number};
    tc_subject every_serial =
        tc_link_subject(link, "box.%" PRIx64 ".%" PRIx32 ".*", link->node, number);
    inbox->subscription = tc_link_subscribe(link, every_serial.text, status);
    if (!inbox->subscription) {
        free(inbox);
        return NULL;
    }
    return inbox;
}

/* Inboxes are reused, since each new subscription is announced to every NATS server. */
tc_inbox *tc_inbox_open(tc_link *link, tc_status *status) {
    pthread_mutex_lock(&link->lock);
    tc_inbox *inbox = link->idle_inboxes;
    link->idle_inboxes = inbox ? inbox->next_idle : NULL;
    uint32_t number = inbox ? 0 : link->inbox_count++;
    uint64_t serial = ++link->last_serial;
    pthread_mutex_unlock(&link->lock);

    inbox = inbox ? inbox : make_inbox(link, number, status);
    if (!inbox) {
        return NULL;
    }
    inbox->address.serial = serial;
    inbox->subject = tc_inbox_subject(link, &inbox->address);
    uint64_t stale = 0;
    natsSubscription_QueuedMsgs(inbox->subscription, &stale);
    for (; stale > 0; stale--) {
        natsMsg_Destroy(tc_link_next(inbox->subscription));
    }
    return inbox;
}

void tc_inbox_close(tc_link *link, tc_inbox *inbox) {
    if (inbox) {
        pthread_mutex_lock(&link->lock);
        inbox->next_idle = link->idle_inboxes;
        link->idle_inboxes = inbox;
        pthread_mutex_unlock(&link->lock);
    }
}

static natsMsg *next_reply(tc_inbox *inbox, int milliseconds, bool *no_responders) {
    natsMsg *message;
    while ((message = tc_link_next_within(inbox->subscription, milliseconds, no_responders))) {
        if (strcmp(natsMsg_GetSubject(message), inbox->subject.text) == 0) {
            *no_responders = natsMsg_IsNoResponders(message);
            break;
        }
        natsMsg_Destroy(message);
    }
    if (*no_responders) {
        natsMsg_Destroy(message);
        return NULL;
    }
    return message;
}

natsMsg *tc_inbox_next(tc_inbox *inbox, bool *no_responders) {
    return next_reply(inbox, TC_POLL_MS, no_responders);
}

natsStatus tc_link_request(tc_link *link, const char *subject, const char *body, double seconds,
                           natsMsg **reply) {
    tc_status ignored;
    tc_inbox *inbox = tc_inbox_open(link, &ignored);
    double deadline = tc_clock_seconds() + seconds;
    natsStatus error = inbox ? NATS_OK : NATS_NO_MEMORY;
    *reply = NULL;
    for (int wait = FIRST_REPEAT_MS; error == NATS_OK && !*reply;
         wait = 2 * wait < TC_POLL_MS ? 2 * wait : TC_POLL_MS) {
        bool no_responders = false;
        error = tc_clock_seconds() < deadline && tc_link_check(link, &ignored)
                    ? natsConnection_PublishRequestString(link->connection, subject,
                                                          inbox->subject.text, body)
                    : NATS_TIMEOUT;
        *reply = error == NATS_OK ? next_reply(inbox, wait, &no_responders) : NULL;
        error = no_responders ? NATS_NO_RESPONDERS : error;
    }
    tc_inbox_close(link, inbox);
    return error;
}
