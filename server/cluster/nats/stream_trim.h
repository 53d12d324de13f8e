/* Removing messages from a stream. Failures are as in streams.h. */
#ifndef TC_SERVER_CLUSTER_NATS_STREAM_TRIM_H
#define TC_SERVER_CLUSTER_NATS_STREAM_TRIM_H

#include "server/cluster/nats/streams.h"

/* Removes the messages before `sequence`, unless the stream ends before it. */
bool tc_stream_trim(tc_link *link, uint32_t stream, uint64_t sequence, tc_status *status);

/* Removes the parts from `first` to `last`, and leaves the entries among them. */
bool tc_stream_remove_parts(tc_link *link, uint32_t stream, uint64_t first, uint64_t last,
                            tc_status *status);

#endif
