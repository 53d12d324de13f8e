/* The thread that learns tunings and builds indexes and cells, once a query has asked for them, and
 * runs the audit. It takes no permit, so that no query waits for it. Collections take short turns,
 * each in a new snapshot. */
#ifndef TC_STORAGE_READ_BUILDER_H
#define TC_STORAGE_READ_BUILDER_H

#include "storage/store_internal.h"

/* Starts the store's builder. TC_UNAVAILABLE if there is no thread to be had. */
bool tc_builder_start(tc_store *store, tc_status *status);

/* Waits for the turn under way, and drops the rest. Does nothing if it was never started. */
void tc_builder_stop(tc_store *store);

#endif
