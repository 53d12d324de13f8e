/* The backend's arguments and results as bytes. What is read lives in the reader's arena, and is
 * fit for use only once tc_wire_end has returned true. Reading checks sizes and shapes; the values
 * are those of another node, which checked them against the contract.
 *
 * A batch lies in the log, and so is stored data: to change its bytes or those of its parts, raise
 * TC_FORMAT_VERSION and go on reading the old ones.
 *
 * Nodes of two releases serve together during an upgrade. So what format 2 adds is written only
 * where it is needed, behind a bit that the first release refuses, and all else keeps its bytes. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_WIRE_H
#define TC_SERVER_CLUSTER_PROTOCOL_WIRE_H

#include "server/cluster/protocol/codec.h"
#include "storage/backend.h"

/* Nodes call each other only if they agree on this. */
enum { TC_PROTOCOL = 1 };

/* Reads the first byte of a message between nodes. Another protocol is a fault that names both. */
void tc_decode_protocol(tc_wire_reader *in);

/* Appends a filter, which may be NULL. */
void tc_encode_filter(tc_buffer *out, const tc_filter *filter);

/* Reads a filter, or NULL for none. */
const tc_filter *tc_decode_filter(tc_wire_reader *in);

/* Appends a batch, without `log_position` and `dry_run`, which the receiver sets. */
void tc_encode_batch(tc_buffer *out, const tc_batch *batch);

/* Reads a batch, of this format or an earlier one. */
void tc_decode_batch(tc_wire_reader *in, tc_batch *batch);

/* Appends an outcome, without `in_doubt`, which only the node that took the request knows. */
void tc_encode_outcome(tc_buffer *out, const tc_outcome *outcome);

/* Reads an outcome. */
void tc_decode_outcome(tc_wire_reader *in, tc_outcome *outcome);

/* Appends an error, or success if `failure` is NULL. */
void tc_encode_status(tc_buffer *out, const tc_status *failure);

/* Returns false, with `failure` filled, if an error was written. It returns true for success, and
 * also after a fault of the reader. */
bool tc_decode_status(tc_wire_reader *in, tc_status *failure);

/* Appends a collection's description. */
void tc_encode_collection(tc_buffer *out, const tc_collection *collection);

/* Reads a collection's description. */
void tc_decode_collection(tc_wire_reader *in, tc_collection *collection);

/* Appends a count, and that many descriptions. */
void tc_encode_collections(tc_buffer *out, const tc_collection *collections, size_t count);

/* Reads such a list, and sets `count`. */
tc_collection *tc_decode_collections(tc_wire_reader *in, size_t *count);

/* Appends what format 2 adds to each description: its index state and its columns. Only an
 * extended request (rpc.h) gets them. */
void tc_encode_description_extras(tc_buffer *out, const tc_collection *collections, size_t count);

/* Reads them into descriptions that have been read, which lack them until then. */
void tc_decode_description_extras(tc_wire_reader *in, tc_collection *collections, size_t count);

/* Appends a count, and that many aliases. */
void tc_encode_aliases(tc_buffer *out, const tc_alias *aliases, size_t count);

/* Reads such a list, and sets `count`. */
tc_alias *tc_decode_aliases(tc_wire_reader *in, size_t *count);

/* Appends a selection of points to read. */
void tc_encode_selection(tc_buffer *out, const tc_selection *selection);

/* Reads a selection. */
void tc_decode_selection(tc_wire_reader *in, tc_selection *selection);

/* Appends a page of points. */
void tc_encode_page(tc_buffer *out, const tc_page *page);

/* Reads a page. */
void tc_decode_page(tc_wire_reader *in, tc_page *page);

/* Appends a count, and that many queries. Unless `extended`, a path that the first release lacks
 * is left to the replica, and `fast` becomes `rescore`. */
void tc_encode_queries(tc_buffer *out, const tc_query *queries, size_t count, bool extended);

/* Reads such a list, and sets `count`. A vector that does not fit `settings`, those of the
 * collection that is asked, is a fault. */
tc_query *tc_decode_queries(tc_wire_reader *in, const tc_settings *settings, size_t *count);

/* Appends one shard's answer, without `missing_shards`. Unless `extended`, a path that the first
 * release lacks is given as `codes`. */
void tc_encode_answer(tc_buffer *out, const tc_answer *answer, bool extended);

/* Reads one shard's answer. */
void tc_decode_answer(tc_wire_reader *in, tc_answer *answer);

#endif
