/* Commits a write. Its entries are appended to their shards' logs, applied by one replica of each,
 * and made known to every replica that may answer a read. Only then is it acknowledged. */
#ifndef TC_SERVER_CLUSTER_COORDINATOR_COMMIT_H
#define TC_SERVER_CLUSTER_COORDINATOR_COMMIT_H

#include "server/cluster/replica/member.h"

typedef enum {
    TC_COMMIT_SKIPPED, /* there was nothing for this shard */
    TC_COMMIT_PENDING,
    TC_COMMIT_WRITTEN,
    TC_COMMIT_REFUSED,
    TC_COMMIT_IN_DOUBT, /* it may be applied, now or later */
} tc_commit_state;

typedef struct {
    tc_commit_state state;
    tc_outcome outcome; /* if it is written */
    tc_status failure;  /* if it is refused or in doubt */
} tc_commit_result;

/* Writes a batch to each shard whose batch is not TC_BATCH_NOTHING, and fills a result for each
 * shard, with what its outcome points to in `arena`. Fails only if nothing was sent. */
bool tc_commit_points(tc_member *member, const tc_batch *batches, tc_arena *arena,
                      tc_commit_result *results, tc_status *status);

/* Makes, drops or resizes a collection, or changes an alias. The catalog puts such changes in one
 * order, and each shard applies them in it, so that all agree whoever races or dies. After
 * TC_UNAVAILABLE the change may or may not have been made. */
bool tc_commit_catalog(tc_member *member, const tc_batch *batch, tc_outcome *outcome,
                       tc_status *status);

#endif
