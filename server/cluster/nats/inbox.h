/* Inboxes: the subjects on which threads wait for replies. */
#ifndef TC_SERVER_CLUSTER_NATS_INBOX_H
#define TC_SERVER_CLUSTER_NATS_INBOX_H

#include "server/cluster/nats/link.h"

/* The subject that reaches an inbox, on any node. */
tc_subject tc_inbox_subject(const tc_link *link, const tc_inbox_address *address);

/* An inbox with an address that was never used before. The link owns it; give it back with
 * tc_inbox_close. NULL, with TC_UNAVAILABLE, on failure. */
tc_inbox *tc_inbox_open(tc_link *link, tc_status *status);

/* Gives an inbox back for reuse. Does nothing for NULL. */
void tc_inbox_close(tc_link *link, tc_inbox *inbox);

/* As tc_link_next. Sets `no_responders` if NATS says that a message of ours had no subscriber. */
natsMsg *tc_inbox_next(tc_inbox *inbox, bool *no_responders);

/* The first reply to a request that is safe to repeat, which the caller destroys. The request is
 * repeated while no reply comes, since NATS hands it to any one server that could answer, and goes
 * on choosing a hung one for a minute or more. Gives NATS_TIMEOUT after `seconds`. */
natsStatus tc_link_request(tc_link *link, const char *subject, const char *body, double seconds,
                           natsMsg **reply);

#endif
