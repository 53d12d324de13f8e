/* Opens and closes a store, and keeps its notes. The backend's calls are in read/ and write/. */
#include "storage/store.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/derived/cell_file.h"
#include "storage/lmdb/environment.h"
#include "storage/read/builder.h"
#include "storage/read/read.h"
#include "storage/store_internal.h"
#include "storage/tables/catalog.h"
#include "storage/tables/gc.h"
#include "storage/write/resize.h"
#include "storage/write/write.h"
#include "storage/write/writer.h"

#define DEFAULT_BATCH_BYTES (UINT64_C(2) << 30)

/* Cells that were in use are restored at once, without waiting for a query. */
static bool register_cache(void *context, const char *name, const tc_collection_record *record,
                           tc_status *status) {
    tc_store *store = context;
    tc_cache *cache = tc_caches_hold(&store->caches, record->number, true, status);
    tc_settings settings = tc_catalog_settings(record);
    if (cache && tc_can_have_sums(&settings) &&
        tc_cell_file_exists(store->directory, record->number)) {
        tc_cache_cells(cache)->restoring = true;
        tc_caches_ask_builder(&store->caches, cache, name);
    }
    tc_release(cache);
    return cache != NULL;
}

static bool has_collection(void *caches, uint32_t number) {
    return tc_caches_have(caches, number);
}

/* Garbage collection comes first, since it frees the space that a resize may be waiting for. */
static bool run_background_task(void *store, tc_txn *txn, bool *more, tc_status *status) {
    return tc_gc_step(txn, more, status) && (*more || tc_resize_continue(store, txn, more, status));
}

static bool start(tc_store *store, const tc_store_options *options, tc_status *status) {
    tc_env_options env_options = {options->directory, options->map_bytes,
                                  options->max_readers ? options->max_readers + 1
                                                       : 0}; /* one is the builder's */
    tc_txn txn = {0};
    store->directory = tc_directory_lock(options->directory, status);
    bool ok = store->directory >= 0 &&
              tc_env_open(&store->env, &env_options, store->directory, status) &&
              tc_txn_begin(&store->env, false, &txn, status) &&
              tc_catalog_each(&txn, register_cache, store, status);
    tc_txn_abort(&txn);
    if (ok) {
        tc_cell_files_visit(store->directory, has_collection, &store->caches);
    }
    return ok && tc_builder_start(store, status) &&
           (store->writer = tc_writer_start(&store->env, run_background_task, store, status));
}

tc_store *tc_store_open(const tc_store_options *options, tc_status *status) {
    tc_store *store = calloc(1, sizeof *store);
    if (!store) {
        tc_fail_memory(status);
        return NULL;
    }
    store->pool = options->pool;
    store->payloads = options->payloads;
    store->resize_step = options->resize_step ? options->resize_step : UINT32_MAX;
    store->batch_bytes = options->batch_bytes ? options->batch_bytes : DEFAULT_BATCH_BYTES;
    store->backend.write = tc_store_write;
    tc_store_set_readers(&store->backend);
    tc_caches_init(&store->caches);
    if (!start(store, options, status)) {
        tc_store_close(store);
        return NULL;
    }
    return store;
}

void tc_store_close(tc_store *store) {
    if (!store) {
        return;
    }
    tc_builder_stop(store);
    tc_writer_stop(store->writer);
    tc_caches_free(&store->caches);
    tc_env_close(&store->env);
    if (store->directory >= 0) {
        close(store->directory);
    }
    free(store);
}

tc_backend *tc_store_backend(tc_store *store) {
    return &store->backend;
}

tc_store_stats tc_store_get_stats(tc_store *store) {
    struct stat file = {0};
    fstatat(store->directory, TC_STORE_FILE, &file, 0);
    tc_writer_stats writer = tc_writer_get_stats(store->writer);
    return (tc_store_stats){.file_bytes = (uint64_t)file.st_size,
                            .map_bytes = store->env.limit_bytes,
                            .derived_bytes = store->caches.index_bytes,
                            .projection_bytes =
                                tc_projection_cache_bytes(&store->caches.projectors),
                            .commits = writer.commits,
                            .batches = writer.jobs,
                            .full = writer.full};
}

bool tc_store_is_usable(tc_store *store, tc_status *status) {
    MDB_txn *reader;
    int result = mdb_txn_begin(store->env.env, NULL, MDB_RDONLY, &reader);
    if (result == MDB_SUCCESS) {
        mdb_txn_abort(reader);
    }
    return result != MDB_PANIC || tc_db_ok(result, status);
}

bool tc_store_log_position(tc_store *store, uint64_t *position, tc_status *status) {
    tc_key key = tc_key_of_name(TC_META_LOG_POSITION);
    tc_txn txn;
    bool ok = tc_txn_begin(&store->env, false, &txn, status) &&
              tc_db_load(&txn, TC_DB_META, &key, position, sizeof *position, status);
    tc_txn_abort(&txn);
    return ok;
}

static tc_key note_key(const char *name) {
    tc_key key = tc_key_of_name(TC_META_NOTE_PREFIX);
    tc_key_add_text(&key, name);
    return key;
}

bool tc_store_get_note(tc_store *store, const char *name, char *text, size_t size,
                       tc_status *status) {
    tc_key key = note_key(name);
    MDB_val value;
    tc_txn txn;
    bool ok = tc_txn_begin(&store->env, false, &txn, status) &&
              tc_db_get(&txn, TC_DB_META, &key, &value, status) &&
              (!value.mv_data || tc_db_verify_checksum(TC_DB_META, &value, status)) &&
              (value.mv_size < size ||
               tc_fail(status, TC_TOO_LARGE, "the note \"%s\" is longer than expected", name));
    if (ok) {
        *(char *)mempcpy(text, value.mv_data ? value.mv_data : "", value.mv_size) = '\0';
    }
    tc_txn_abort(&txn);
    return ok;
}

typedef struct {
    tc_key key;
    const char *text;
} note;

static bool save_note(void *context, tc_txn *txn, tc_status *status) {
    const note *wanted = context;
    return tc_db_save(txn, TC_DB_META, &wanted->key, wanted->text, strlen(wanted->text), status);
}

bool tc_store_set_note(tc_store *store, const char *name, const char *text, tc_status *status) {
    note wanted = {note_key(name), text};
    return tc_writer_submit(store->writer, &(tc_job){.run = save_note, .context = &wanted}, status);
}
