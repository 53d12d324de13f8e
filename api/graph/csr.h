/* A graph as an .npz of the arrays of a CSR matrix, with the ids of its rows and columns.
 *
 * An array's length stands before it, and only that of `indptr` is known at the start. So `indptr`
 * is sent as the rows are found, which shows the client the progress and the server that the client
 * is still there. The neighbours wait in a temporary file. */
#ifndef TC_API_GRAPH_CSR_H
#define TC_API_GRAPH_CSR_H

#include "api/graph/job.h"

typedef struct tc_csr_writer tc_csr_writer;

/* It borrows `points` and `job`, and lives in `arena`. NULL if that fails, or the temporary file
 * in `directory` does (see api/import/io/scratch.h). */
tc_csr_writer *tc_csr_writer_create(const tc_point_list *points, tc_graph_job *job,
                                    const char *directory, tc_arena *arena, tc_status *status);

/* Appends the next part of the archive, and sets `*last` with the final one. Fails as the job and
 * the file do. */
bool tc_csr_writer_next(tc_csr_writer *self, tc_buffer *out, bool *last, tc_status *status);

/* Frees what is not in the arena. Does nothing for NULL. */
void tc_csr_writer_free(tc_csr_writer *self);

#endif
