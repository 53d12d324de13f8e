#include "server/cluster/nats/inbox.h"

#include <string.h>

#include "core/util/clock.h"
#include "server/cluster/threads.h"

enum { FIRST_REPEAT_MS = 10 };

tc_subject tc_link_address(const tc_link *link, const tc_address *address) {
    return tc_link_subject(link, "box.%" PRIx64 ".%" PRIx32 ".%" PRIx64, address->node,
                           address->box, address->serial);
}

static tc_mailbox *make_mailbox(tc_link *link, uint32_t box, tc_status *status) {
    tc_mailbox *mailbox = calloc(1, sizeof *mailbox);
    if (!mailbox) {
        tc_fail_memory(status);
        return NULL;
    }
    mailbox->address = (tc_address){.node = link->node, .box = box};
    tc_subject every_serial =
        tc_link_subject(link, "box.%" PRIx64 ".%" PRIx32 ".*", link->node, box);
    mailbox->subscription = tc_link_subscribe(link, every_serial.text, status);
    if (!mailbox->subscription) {
        free(mailbox);
        return NULL;
    }
    return mailbox;
}

/* Mailboxes are used again, since each new subscription is announced to every NATS server. */
tc_mailbox *tc_mailbox_open(tc_link *link, tc_status *status) {
    pthread_mutex_lock(&link->lock);
    tc_mailbox *mailbox = link->idle_mailboxes;
    link->idle_mailboxes = mailbox ? mailbox->next_idle : NULL;
    uint32_t box = mailbox ? 0 : link->mailbox_count++;
    uint64_t serial = ++link->last_serial;
    pthread_mutex_unlock(&link->lock);

    mailbox = mailbox ? mailbox : make_mailbox(link, box, status);
    if (!mailbox) {
        return NULL;
    }
    mailbox->address.serial = serial;
    mailbox->subject = tc_link_address(link, &mailbox->address);
    uint64_t stale = 0;
    natsSubscription_QueuedMsgs(mailbox->subscription, &stale);
    for (; stale > 0; stale--) {
        natsMsg_Destroy(tc_link_next(mailbox->subscription));
    }
    return mailbox;
}

void tc_mailbox_close(tc_link *link, tc_mailbox *mailbox) {
    if (mailbox) {
        pthread_mutex_lock(&link->lock);
        mailbox->next_idle = link->idle_mailboxes;
        link->idle_mailboxes = mailbox;
        pthread_mutex_unlock(&link->lock);
    }
}

static natsMsg *next_mail(tc_mailbox *mailbox, int milliseconds, bool *nobody) {
    natsMsg *message;
    while ((message = tc_link_next_within(mailbox->subscription, milliseconds, nobody))) {
        if (strcmp(natsMsg_GetSubject(message), mailbox->subject.text) == 0) {
            *nobody = natsMsg_IsNoResponders(message);
            break;
        }
        natsMsg_Destroy(message);
    }
    if (*nobody) {
        natsMsg_Destroy(message);
        return NULL;
    }
    return message;
}

natsMsg *tc_mailbox_next(tc_mailbox *mailbox, bool *nobody) {
    return next_mail(mailbox, TC_POLL_MS, nobody);
}

natsStatus tc_link_request(tc_link *link, const char *subject, const char *body, double seconds,
                           natsMsg **reply) {
    tc_status ignored;
    tc_mailbox *mailbox = tc_mailbox_open(link, &ignored);
    double deadline = tc_clock_seconds() + seconds;
    natsStatus error = mailbox ? NATS_OK : NATS_NO_MEMORY;
    *reply = NULL;
    for (int wait = FIRST_REPEAT_MS; error == NATS_OK && !*reply;
         wait = 2 * wait < TC_POLL_MS ? 2 * wait : TC_POLL_MS) {
        bool nobody = false;
        error = tc_clock_seconds() < deadline && tc_link_check(link, &ignored)
                    ? natsConnection_PublishRequestString(link->connection, subject,
                                                          mailbox->subject.text, body)
                    : NATS_TIMEOUT;
        *reply = error == NATS_OK ? next_mail(mailbox, wait, &nobody) : NULL;
        error = nobody ? NATS_NO_RESPONDERS : error;
    }
    tc_mailbox_close(link, mailbox);
    return error;
}
