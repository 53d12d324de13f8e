/* A copy of a replica's data file, from which another replica starts. */
#ifndef TC_SERVER_CLUSTER_REPLICA_SNAPSHOT_H
#define TC_SERVER_CLUSTER_REPLICA_SNAPSHOT_H

#include "server/cluster/nats/channel.h"
#include "server/cluster/replica/member.h"

/* Sends the store's format and then the file, in chunks that all say there is more. The caller ends
 * the message with a status, also if this fails. */
bool tc_snapshot_transfer_send(tc_member *member, tc_channel *channel, tc_status *status);

/* Copies the file of `source`, once that has applied the catalog up to `catalog`, to `directory`.
 * It replaces the file there only once it is whole and synced. That file's store must be open
 * meanwhile, to hold the directory's lock, and be reopened afterwards. TC_UNAVAILABLE if it is
 * worth another try, and TC_CORRUPT for a file of a later format. */
bool tc_snapshot_transfer_fetch(tc_member *member, uint64_t source, uint64_t catalog,
                                const char *directory, tc_status *status);

#endif
