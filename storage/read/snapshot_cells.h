/* Fast mode, as a snapshot serves it: the cells for a query, and the audit of some answers.
 * tc_snapshot_load_live must have been called. Failures are those of tc_search. */
#ifndef TC_STORAGE_READ_SNAPSHOT_CELLS_H
#define TC_STORAGE_READ_SNAPSHOT_CELLS_H

#include "storage/read/snapshot_state.h"

/* A snapshot's tc_rows.cells. */
bool tc_snapshot_cells(tc_rows *rows, const tc_cell_demand *demand, bool wait, tc_cell_view *view,
                       tc_status *status);

/* A snapshot's tc_rows.audit. */
void tc_snapshot_audit(tc_rows *rows, const tc_cell_demand *demand, const tc_traced_query *query);

/* For the builder: answers exactly the queries that wait for the audit, and records the results. */
bool tc_snapshot_run_audits(tc_snapshot *snapshot, tc_status *status);

#endif
