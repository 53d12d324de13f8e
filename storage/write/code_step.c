#include "storage/write/code_step.h"

#include "core/search/search.h"
#include "storage/read/snapshot.h"
#include "storage/tables/catalog.h"
#include "storage/write/writer.h"

enum {
    /* A smaller collection has no use for codes. */
    MIN_POINTS_FOR_STEP = 32,
    MIN_WRITES_PER_STEP = 1024,
};

typedef struct {
    const char *name;
    uint32_t number;
    float step;
} step_change;

static bool save_step(void *context, tc_txn *txn, tc_status *status) {
    const step_change *change = context;
    tc_collection_record record;
    if (!tc_catalog_find(txn, change->name, NULL, &record, status)) {
        return false;
    }
    if (record.number != change->number) {
        return true;
    }
    /* A new step means new codes, which a small change is not worth. */
    if (!(change->step > 0.85F * record.code_step && change->step < 1.15F * record.code_step)) {
        record.code_step = change->step;
    }
    record.writes_until_step =
        record.count > MIN_WRITES_PER_STEP ? (uint32_t)record.count : MIN_WRITES_PER_STEP;
    return tc_catalog_save(txn, change->name, &record, status);
}

bool tc_code_step_is_due(const tc_collection_record *record) {
    return record->keep_vectors && record->count >= MIN_POINTS_FOR_STEP &&
           record->writes_until_step == 0;
}

void tc_code_step_refresh(tc_store *store, const char *name) {
    tc_status ignored;
    tc_snapshot snapshot;
    step_change change = {.name = name};
    tc_pool_acquire(store->pool);
    bool claimed = tc_snapshot_open(&snapshot, store, NULL, name, NULL, &ignored) &&
                   snapshot.record.writes_until_step == 0 && tc_cache_claim_step(snapshot.cache);
    bool chosen = claimed && tc_snapshot_load_live(&snapshot, &ignored) &&
                  tc_choose_code_step(&snapshot.rows, store->pool, &change.step, &ignored);
    tc_cache *cache = claimed ? tc_retain(snapshot.cache) : NULL;
    change.number = snapshot.record.number;
    tc_snapshot_close(&snapshot);
    tc_pool_release(store->pool);
    if (chosen) {
        tc_writer_submit(store->writer,
                         &(tc_job){.run = save_step, .context = &change, .internal = true},
                         &ignored);
    }
    if (cache) {
        tc_cache_release_step(cache);
        tc_release(cache);
    }
}
