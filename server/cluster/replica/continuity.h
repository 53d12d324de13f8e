/* Whether a log goes on from a position. */
#ifndef TC_SERVER_CLUSTER_REPLICA_CONTINUITY_H
#define TC_SERVER_CLUSTER_REPLICA_CONTINUITY_H

#include "server/cluster/nats/link.h"
#include "server/cluster/protocol/position.h"

typedef enum {
    TC_LOG_CONTINUES,
    TC_LOG_TRIMMED,  /* messages after the position are gone */
    TC_LOG_DIVERGED, /* it is not the log that was read up to the position */
} tc_log_continuity;

/* Finds out whether `stream` goes on from `position`. It may append a no-op to do so.
 * TC_UNAVAILABLE if NATS cannot tell yet. */
bool tc_find_continuity(tc_link *link, uint32_t stream, tc_position position,
                        tc_log_continuity *continuity, tc_status *status);

/* Sets the TC_CONFLICT that explains a log which does not continue. Returns false. */
bool tc_fail_continuity(const tc_link *link, tc_log_continuity continuity, tc_position position,
                        tc_status *status);

#endif
