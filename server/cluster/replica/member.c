#include "server/cluster/replica/member.h"

#include <signal.h>
#include <unistd.h>

bool tc_member_require_format(tc_member *member, unsigned format, const char *ability,
                              tc_status *status) {
    return format == TC_FORMAT_1 || format <= tc_peers_format(member->peers) ||
           tc_fail(status, TC_CONFLICT,
                   "a node of the cluster runs an older release, which cannot %s: upgrade every "
                   "node first",
                   ability);
}

bool tc_member_require_filter(tc_member *member, const tc_filter *filter, tc_status *status) {
    return tc_member_require_format(member, tc_filter_format(filter),
                                    "filter by dates, is_empty or nested", status);
}

void tc_member_give_up(tc_member *member, const tc_status *reason) {
    tc_replica_set_stuck(&member->replica, reason);
    if (!atomic_exchange(&member->node.failed, true)) {
        tc_log(member->logger, TC_LOG_ERROR, "leaving the cluster: %s", reason->message);
        kill(getpid(), SIGTERM);
    }
}

void tc_member_send_receipt(tc_member *member, const char *subject, tc_receipt *receipt) {
    tc_buffer out = {0};
    tc_status lost;
    receipt->node = member->link.node;
    tc_encode_receipt(&out, receipt);
    tc_link_send(&member->link, subject, NULL, &out, &lost);
    tc_buffer_free(&out);
}
