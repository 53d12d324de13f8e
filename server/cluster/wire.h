/* The backend's arguments and results as bytes. What is read lives in the reader's arena, and is
 * fit for use only once the reader has ended well. Reading checks sizes and shapes; the values are
 * those of another node, which checked them against the contract.
 *
 * A batch lies in the log, and so is stored data: to change its bytes or those of its parts, raise
 * TC_ENTRY_FORMAT and go on reading the old ones. For the rest, raise TC_PROTOCOL. */
#ifndef TC_SERVER_CLUSTER_WIRE_H
#define TC_SERVER_CLUSTER_WIRE_H

#include "server/cluster/codec.h"
#include "storage/backend.h"

/* Nodes call each other only if they agree on this. */
enum { TC_PROTOCOL = 1 };

/* Without `log_position` and `rehearse`, which the receiver sets. */
void tc_put_batch(tc_buffer *out, const tc_batch *batch);
void tc_get_batch(tc_reader *in, tc_batch *batch);

/* Without `in_doubt`, which only the node that took the request knows. */
void tc_put_outcome(tc_buffer *out, const tc_outcome *outcome);
void tc_get_outcome(tc_reader *in, tc_outcome *outcome);

/* NULL stands for success, for which reading returns true. It returns true after a fault, too. */
void tc_put_verdict(tc_buffer *out, const tc_status *failure);
bool tc_get_verdict(tc_reader *in, tc_status *failure);

void tc_put_collection(tc_buffer *out, const tc_collection *collection);
void tc_get_collection(tc_reader *in, tc_collection *collection);

void tc_put_collections(tc_buffer *out, const tc_collection *collections, size_t count);
tc_collection *tc_get_collections(tc_reader *in, size_t *count);

void tc_put_selection(tc_buffer *out, const tc_selection *selection);
void tc_get_selection(tc_reader *in, tc_selection *selection);

void tc_put_page(tc_buffer *out, const tc_page *page);
void tc_get_page(tc_reader *in, tc_page *page);

/* `settings` are those of the collection that is asked. */
void tc_put_queries(tc_buffer *out, const tc_query *queries, size_t count);
tc_query *tc_get_queries(tc_reader *in, const tc_settings *settings, size_t *count);

/* One shard's answer: without `missing_shards`. */
void tc_put_answer(tc_buffer *out, const tc_answer *answer);
void tc_get_answer(tc_reader *in, tc_answer *answer);

#endif
