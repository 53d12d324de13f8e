#include "storage/read/read.h"

#include <string.h>

#include "core/search/search.h"
#include "storage/read/snapshot.h"
#include "storage/tables/aliases.h"
#include "storage/tables/catalog.h"
#include "storage/tables/record.h"

/* Moves the items gathered in `buffer` to `arena`, and frees the buffer either way. */
static void *move_to_arena(tc_buffer *buffer, tc_arena *arena, tc_status *status) {
    void *items = NULL;
    if (buffer->failed) {
        tc_fail_memory(status);
    } else {
        items = tc_arena_copy(arena, buffer->bytes, buffer->size, status);
    }
    tc_buffer_free(buffer);
    return items;
}

typedef struct {
    tc_store *store;
    tc_arena *arena; /* for the columns, or NULL to leave them out */
    tc_txn txn;
    tc_buffer found;
} describer;

static bool describe_record(describer *self, const char *name, const tc_collection_record *record,
                            tc_collection *collection, tc_status *status) {
    *collection = tc_catalog_describe(name, record);
    collection->index = tc_caches_index_state(&self->store->caches, record->number);
    return !self->arena ||
           tc_catalog_columns(&self->txn, record, self->arena, &collection->columns, status);
}

static bool gather_collection(void *context, const char *name, const tc_collection_record *record,
                              tc_status *status) {
    describer *self = context;
    tc_collection collection;
    bool described = describe_record(self, name, record, &collection, status);
    tc_buffer_append(&self->found, &collection, sizeof collection);
    return described;
}

static bool list(tc_backend *self, tc_arena *arena, tc_collection **collections, size_t *count,
                 tc_status *status) {
    describer all = {.store = (tc_store *)self, .arena = arena};
    bool ok = tc_txn_begin(&all.store->env, false, &all.txn, status) &&
              tc_catalog_each(&all.txn, gather_collection, &all, status);
    tc_txn_abort(&all.txn);
    *count = all.found.size / sizeof **collections;
    *collections = move_to_arena(&all.found, arena, status);
    return ok && *collections;
}

static bool describe(tc_backend *self, const char *name, tc_arena *arena, tc_collection *collection,
                     tc_status *status) {
    describer one = {.store = (tc_store *)self, .arena = arena};
    tc_collection_record record;
    bool ok = tc_txn_begin(&one.store->env, false, &one.txn, status) &&
              tc_catalog_find(&one.txn, name, NULL, &record, status) &&
              describe_record(&one, name, &record, collection, status);
    tc_txn_abort(&one.txn);
    return ok;
}

static bool find(tc_backend *self, const char *name, tc_collection *collection, tc_status *status) {
    tc_txn txn;
    tc_alias alias;
    tc_collection_record record;
    bool ok = tc_txn_begin(&((tc_store *)self)->env, false, &txn, status) &&
              tc_alias_get(&txn, name, &alias, status);
    name = ok && alias.collection[0] ? alias.collection : name;
    ok = ok && tc_catalog_find(&txn, name, NULL, &record, status);
    tc_txn_abort(&txn);
    if (ok) {
        *collection = tc_catalog_describe(name, &record);
    }
    return ok;
}

static bool gather_alias(void *found, const tc_alias *alias, tc_status *status) {
    (void)status;
    tc_buffer_append(found, alias, sizeof *alias);
    return true;
}

static bool list_aliases(tc_backend *self, tc_arena *arena, tc_alias **aliases, size_t *count,
                         tc_status *status) {
    tc_txn txn;
    tc_buffer found = {0};
    bool ok = tc_txn_begin(&((tc_store *)self)->env, false, &txn, status) &&
              tc_alias_each(&txn, gather_alias, &found, status);
    tc_txn_abort(&txn);
    *count = found.size / sizeof **aliases;
    *aliases = move_to_arena(&found, arena, status);
    return ok && *aliases;
}

typedef struct {
    tc_snapshot *snapshot;
    const tc_selection *selection;
    const uint64_t *matches; /* or NULL for all */
    tc_arena *arena;
    size_t bytes_before;
    tc_buffer points;
    bool more;
} page_reader;

/* Adds the point in `slot`. If the page is full, returns false with `more` set and no error. */
static bool append_to_page(page_reader *reader, uint32_t slot, tc_status *status) {
    const tc_selection *selection = reader->selection;
    size_t count = reader->points.size / sizeof(tc_point);
    size_t bytes = reader->arena->bytes - reader->bytes_before;
    reader->more = count == selection->count ||
                   (count > 0 && selection->max_bytes > 0 && bytes >= selection->max_bytes);
    tc_rows *rows = &reader->snapshot->rows;
    tc_point point = {0};
    if (reader->more || (slot != TC_NO_SLOT && !rows->point(rows, slot, selection->with,
                                                            reader->arena, &point, status))) {
        return false;
    }
    tc_buffer_append(&reader->points, &point, sizeof point);
    return !reader->points.failed || tc_fail_memory(status);
}

static bool read_ids(page_reader *reader, tc_status *status) {
    const tc_snapshot *snapshot = reader->snapshot;
    for (size_t i = 0; i < reader->selection->count; i++) {
        uint32_t slot;
        if (!tc_slot_find(&snapshot->txn, snapshot->record.number, reader->selection->ids[i], &slot,
                          status) ||
            !append_to_page(reader, slot, status)) {
            return reader->more;
        }
    }
    return true;
}

static bool visit_id(void *context, const MDB_val *key, const MDB_val *value, tc_status *status) {
    (void)key;
    page_reader *reader = context;
    uint32_t slot;
    if (!tc_slot_decode(value, &slot, status) || slot >= reader->snapshot->rows.slots) {
        return tc_fail_corrupt(status, TC_DB_IDS);
    }
    return (reader->matches && !tc_bitmap_has(reader->matches, slot)) ||
           append_to_page(reader, slot, status);
}

static bool read_in_order(page_reader *reader, tc_status *status) {
    const tc_selection *selection = reader->selection;
    tc_snapshot *snapshot = reader->snapshot;
    if (selection->filter &&
        !(reader->matches = tc_snapshot_match(snapshot, selection->filter, false, status))) {
        return false;
    }
    tc_key start =
        tc_key_of_text(snapshot->record.number, selection->after ? selection->after : "");
    /* The first possible key after an id is that id followed by a zero byte. */
    if (start.size < sizeof start.bytes) {
        start.bytes[start.size++] = 0;
    }
    return tc_db_each(&snapshot->txn, TC_DB_IDS, &start, sizeof snapshot->record.number, visit_id,
                      reader, status);
}

static bool read_page(tc_backend *self, const tc_collection *collection,
                      const tc_selection *selection, tc_arena *arena, tc_page *page,
                      tc_status *status) {
    tc_snapshot snapshot;
    page_reader reader = {&snapshot, selection, .arena = arena, .bytes_before = arena->bytes};
    bool ok = tc_snapshot_open(&snapshot, (tc_store *)self, NULL, collection->name,
                               &collection->settings, status) &&
              (selection->ids ? read_ids(&reader, status) : read_in_order(&reader, status));
    tc_snapshot_close(&snapshot);
    page->count = reader.points.size / sizeof(tc_point);
    page->more = reader.more;
    page->points = move_to_arena(&reader.points, arena, status);
    return ok && page->points;
}

static bool count_points(tc_backend *self, const tc_collection *collection, const tc_filter *filter,
                         uint64_t *count, tc_status *status) {
    tc_snapshot snapshot;
    const uint64_t *matches = NULL;
    bool ok = tc_snapshot_open(&snapshot, (tc_store *)self, NULL, collection->name,
                               &collection->settings, status) &&
              (!filter || (matches = tc_snapshot_match(&snapshot, filter, false, status)));
    *count = matches ? tc_kernels()->count_bits(matches, tc_bitmap_words(snapshot.rows.slots))
                     : snapshot.rows.count;
    tc_snapshot_close(&snapshot);
    return ok;
}

static bool search(tc_backend *self, const tc_collection *collection, const tc_query *queries,
                   size_t count, tc_arena *arena, tc_answer *answers, tc_status *status) {
    tc_store *store = (tc_store *)self;
    tc_snapshot snapshot;
    /* The permit comes first, so that no snapshot is held while waiting for one. */
    tc_pool_acquire(store->pool);
    bool ok =
        tc_snapshot_open(&snapshot, store, NULL, collection->name, &collection->settings, status) &&
        tc_snapshot_load_live(&snapshot, status);
    if (ok) {
        tc_snapshot_load_projector(&snapshot, count);
        ok = tc_search(&snapshot.rows, queries, count, store->pool, arena, answers, status);
    }
    tc_snapshot_close(&snapshot);
    tc_pool_release(store->pool);
    return ok;
}

void tc_store_set_readers(tc_backend *backend) {
    backend->list = list;
    backend->describe = describe;
    backend->find = find;
    backend->aliases = list_aliases;
    backend->read = read_page;
    backend->count = count_points;
    backend->search = search;
}
