/* The subjects where threads wait for replies. */
#ifndef TC_SERVER_CLUSTER_NATS_INBOX_H
#define TC_SERVER_CLUSTER_NATS_INBOX_H

#include "server/cluster/nats/link.h"

tc_subject tc_inbox_subject(const tc_link *link, const tc_inbox_address *address);

tc_inbox *tc_inbox_open(tc_link *link, tc_status *status);
void tc_inbox_close(tc_link *link, tc_inbox *inbox); /* takes NULL */

/* As tc_link_next. Sets `no_responders` if NATS says that a message of ours had no subscriber. */
natsMsg *tc_inbox_next(tc_inbox *inbox, bool *no_responders);

/* The first reply to a request that is safe to repeat, which the caller destroys. It is sent again
 * and again while none comes, since NATS hands it to any one of those who could answer, and a
 * server that hangs keeps its share for a minute or more. Gives NATS_TIMEOUT after `seconds`. */
natsStatus tc_link_request(tc_link *link, const char *subject, const char *body, double seconds,
                           natsMsg **reply);

#endif
