/* How a request divides among shards, and how their results join. Results go into `arena`, and
 * borrow from the arguments. Only memory can run out. */
#ifndef TC_SERVER_CLUSTER_COORDINATOR_SHARDS_H
#define TC_SERVER_CLUSTER_COORDINATOR_SHARDS_H

#include "storage/backend.h"

/* The shard that holds a point. Part of the storage format. */
uint32_t tc_shard_of(const char *id, uint32_t shards);

/* How many ids a batch names, by its points or its filter. A deletion by payload names none. */
size_t tc_batch_id_count(const tc_batch *batch);

/* One of those ids, which the batch owns. */
const char *tc_batch_id(const tc_batch *batch, size_t index);

/* One batch of points for each shard, in the order given; TC_BATCH_NOTHING where there is nothing
 * to do. A batch that names no id goes to every shard. */
tc_batch *tc_split_batch(const tc_batch *batch, uint32_t shards, tc_arena *arena,
                         tc_status *status);

/* One selection for each shard; its count is 0 where there is nothing to read. */
tc_selection *tc_split_selection(const tc_selection *selection, uint32_t shards, tc_arena *arena,
                                 tc_status *status);

/* Joins the pages that the split selections gave. All sketches are cut to the shortest. */
bool tc_merge_pages(const tc_selection *selection, const tc_page *pages, uint32_t shards,
                    tc_arena *arena, tc_page *page, tc_status *status);

/* Merges `part` into `total`, which starts zeroed, and keeps the `limit` nearest. */
bool tc_merge_answer(tc_answer *total, const tc_answer *part, uint32_t limit, tc_arena *arena,
                     tc_status *status);

/* Merges `part` into `total`, which covers `merged` shards so far, at least 1. A resize counts as
 * running until the last shard has finished it. */
void tc_merge_collection(tc_collection *total, uint32_t merged, const tc_collection *part);

#endif
