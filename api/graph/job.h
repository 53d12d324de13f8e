/* Finding the rows of a graph, on several threads and a few at a time.
 *
 * The work is done in rounds of a few hundredths of a second, and only when the caller asks for
 * more. Within a round each batch of queries is short, and has its own permit and its own snapshot.
 * So other requests get their turn, and a slow client holds nothing but memory. */
#ifndef TC_API_GRAPH_JOB_H
#define TC_API_GRAPH_JOB_H

#include "api/graph/neighbours.h"
#include "core/util/thread_pool.h"

typedef struct tc_graph_job tc_graph_job;

/* Starts a job, which borrows `request` and `pool`, and lives in `arena`. `pool` gives the threads,
 * and must not be the one whose permits the backend takes. NULL if the arena fails, or as
 * tc_find_neighbours does. */
tc_graph_job *tc_graph_job_create(const tc_graph_request *request, tc_pool *pool, tc_arena *arena,
                                  tc_status *status);

/* About the most memory that its rounds take, besides the arena's. */
size_t tc_graph_job_bytes(const tc_graph_job *job);

/* Takes a row, whose neighbours last only for the call. */
typedef void tc_graph_visitor(void *context, tc_graph_row row, const tc_neighbour *neighbours);

/* Does one round, and then shows `visit` its rows, on the calling thread. Sets `*done` once every
 * point has had its row. Fails as tc_find_neighbours does, after which the job cannot go on. */
bool tc_graph_job_step(tc_graph_job *job, tc_graph_visitor *visit, void *context, bool *done,
                       tc_status *status);

/* Frees what is not in the arena. Does nothing for NULL. */
void tc_graph_job_free(tc_graph_job *job);

#endif
