/* Going on from a replica's data after its shard's log has lost its end.
 *
 * The data is then ahead of the log. The operator names its position, and the replica notes in the
 * catalog that data at that position goes on from the log's present end. All replicas that stand
 * there do so. Those behind copy a snapshot. One that is ahead refuses, and keeps its data. */
#ifndef TC_SERVER_CLUSTER_REPLICA_RESUME_H
#define TC_SERVER_CLUSTER_REPLICA_RESUME_H

#include "server/cluster/replica/continuity.h"
#include "server/cluster/replica/member.h"
#include "server/cluster/replica/membership.h"

/* Finds whether the log goes on from a joining member's store, which stands at `membership` and
 * `position`. If a resumption applies, or --resume-from asks for one, it first moves the store and
 * both of those through it. `continuity` is never TC_LOG_DIVERGED: that fails with TC_CONFLICT, and
 * a message that says what the operator can do. */
bool tc_resume_log(tc_member *member, tc_membership *membership, tc_position *position,
                   tc_log_continuity *continuity, tc_status *status);

#endif
