/* The order and the pace in which the rows of a graph are found.
 *
 * Each thread walks the graph as it finds it: its next queries are the neighbours in its latest
 * rows. They lie close together, so what one of them reads is in the CPU's cache for the next. That
 * needs no index, and suits any kind of vector.
 *
 * The work is done in rounds of a few hundredths of a second, and only when the caller asks for
 * more. Within a round each search is short, and has its own permit and its own snapshot. So other
 * queries get their turn, and a slow client holds nothing but memory. */
#ifndef TC_API_GRAPH_WALK_H
#define TC_API_GRAPH_WALK_H

#include "api/graph/neighbours.h"
#include "core/util/thread_pool.h"

typedef struct tc_graph_walk tc_graph_walk;

/* Starts a walk, which borrows `request` and `pool`, and lives in `arena`. `pool` gives the
 * threads, and must not be the one whose permits the backend takes. NULL if the arena fails. */
tc_graph_walk *tc_graph_walk_create(const tc_graph_request *request, tc_pool *pool, tc_arena *arena,
                                    tc_status *status);

/* About the most memory that its rounds take, besides the arena's. */
size_t tc_graph_walk_bytes(const tc_graph_walk *walk);

/* Takes a row, whose neighbours last only for the call. */
typedef void tc_graph_visitor(void *context, tc_graph_row row, const tc_neighbour *neighbours);

/* Does one round, and then shows `visit` its rows, on the calling thread. Sets `*done` once every
 * point has had its row. Fails as tc_find_neighbours does, after which the walk cannot go on. */
bool tc_graph_walk_step(tc_graph_walk *walk, tc_graph_visitor *visit, void *context, bool *done,
                        tc_status *status);

/* Frees what is not in the arena. Does nothing for NULL. */
void tc_graph_walk_free(tc_graph_walk *walk);

#endif
