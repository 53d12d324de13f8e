/* Writes rows to a collection in batches, on a thread of its own: the next batch is read while the
 * last is projected and synced. */
#ifndef TC_API_IMPORT_LOADER_H
#define TC_API_IMPORT_LOADER_H

#include <pthread.h>

#include "api/call.h"
#include "api/import/common/reader_state.h"

typedef struct {
    tc_arena arena;
    tc_buffer points;
    bool numbered; /* some id is a row number, so no stored vector may be replaced */
} tc_row_batch;

/* Set the first five in a zeroed one. It must not move once a row is added. */
typedef struct {
    tc_call *call;
    tc_collection collection;
    bool missing;       /* it is made with the first batch, so a file with no good row makes none */
    bool payloads_only; /* the rows are merged into the payloads of the points that are there */
    const tc_columns *columns; /* for the collection to remember before the first batch; or NULL */

    /* These are for reading once it has finished. */
    bool created;
    uint64_t imported, unmatched;
    uint64_t empty; /* of those imported: see tc_point_is_empty */

    tc_row_batch filling, writing;
    pthread_t thread;
    bool running;
    tc_status failure;
} tc_loader;

/* The arena to read the next row into. It changes with each batch. */
static inline tc_arena *tc_loader_arena(tc_loader *loader) {
    return &loader->filling.arena;
}

/* Adds the row to the batch. Call it after every row that was read into the arena, with NULL for a
 * bad one. It may report the failure of an earlier batch's write. */
bool tc_loader_add(tc_loader *loader, const tc_row *row, tc_status *status);

/* Makes the collection if it is missing, and gives it `columns`, without waiting for a first batch.
 * Fails as a write does. */
bool tc_loader_prepare(tc_loader *loader, tc_status *status);

/* Writes what is left, waits, and frees everything. Always call it. False if a write failed. */
bool tc_loader_finish(tc_loader *loader, tc_status *status);

#endif
