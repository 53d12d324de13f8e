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
bool tc_find_continuity(tc_link *link, uint32_t stream, tc_position position,
                        tc_log_continuity *continuity, tc_status *status);

/* The refusal, TC_CONFLICT, for a log that does not continue. */
bool tc_fail_continuity(const tc_link *link, tc_log_continuity continuity, tc_position position,
                        tc_status *status);

#endif
