#include "storage/write/editor.h"

#include <assert.h>

#include "storage/tables/catalog.h"

bool tc_editor_open(tc_editor *editor, tc_store *store, tc_txn *txn, const char *name,
                    const tc_settings *expected, tc_status *status) {
    assert(txn->writes);
    *editor = (tc_editor){
        .store = store, .txn = txn, .name = name, .slots = {.txn = txn, .record = &editor->record}};
    if (!tc_catalog_find(txn, name, expected, &editor->record, status)) {
        return false;
    }
    editor->sketches.array = tc_sketch_array(&editor->record.current);
    editor->next_sketches.array = tc_sketch_array(&editor->record.next);
    editor->vectors.array = tc_vector_array(&editor->record);
    editor->cache = tc_caches_hold(&store->caches, editor->record.number, true, status);
    return editor->cache != NULL;
}

bool tc_editor_close(tc_editor *editor, bool ok, tc_status *status) {
    ok = ok && tc_block_writer_flush(&editor->sketches, editor->txn, status) &&
         tc_block_writer_flush(&editor->next_sketches, editor->txn, status) &&
         tc_block_writer_flush(&editor->vectors, editor->txn, status);
    tc_block_writer_free(&editor->sketches);
    tc_block_writer_free(&editor->next_sketches);
    tc_block_writer_free(&editor->vectors);
    tc_arena_free(&editor->scratch);
    tc_projector_release(&editor->projector);
    tc_release(editor->cache);
    return ok && tc_slots_flush(&editor->slots, status) &&
           tc_catalog_save(editor->txn, editor->name, &editor->record, status);
}

const tc_projector *tc_editor_projector(tc_editor *editor) {
    if (!editor->projector.cached) {
        editor->projector =
            tc_cache_projector(&editor->store->caches, editor->cache, &editor->record, 1);
    }
    return &editor->projector.projector;
}

bool tc_editor_project(tc_editor *editor, const tc_vector *vector, tc_sketch *sketch,
                       tc_status *status) {
    uint32_t k = tc_catalog_write_k(&editor->record);
    float *values = tc_arena_alloc(&editor->scratch, k, sizeof *values, status);
    if (values) {
        *sketch =
            tc_project(tc_editor_projector(editor), vector, editor->record.normalize, k, values);
    }
    return values != NULL;
}

static bool read_vector(tc_editor *editor, uint32_t slot, tc_packed *vector, tc_status *status) {
    return editor->vectors.array.rows
               ? tc_block_writer_read(&editor->vectors, editor->txn, slot, vector, status)
               : tc_sparse_get(editor->txn, editor->record.number, slot, true, vector, status);
}

bool tc_editor_read(tc_editor *editor, uint32_t slot, unsigned with, tc_point *point,
                    tc_status *status) {
    bool with_vector = (with & TC_WITH_VECTOR) && editor->record.keep_vectors;
    bool with_sketch = with & TC_WITH_SKETCH;
    tc_point_record record;
    tc_packed vector, sketch;
    return tc_record_get(editor->txn, editor->record.number, slot, true, &record, status) &&
           (!with_vector || read_vector(editor, slot, &vector, status)) &&
           (!with_sketch ||
            tc_block_writer_read(&editor->sketches, editor->txn, slot, &sketch, status)) &&
           tc_record_to_point(&record, with & TC_WITH_PAYLOAD, with_vector ? &vector : NULL,
                              with_sketch ? &sketch : NULL, &editor->scratch, point, status);
}

/* Readers keep the address of a block until a change to one of its slots is recorded, so every
 * write to the originals or the current sketches must come with this. */
static bool record_change(tc_editor *editor, uint32_t slot, tc_status *status) {
    return tc_cache_record_change(editor->cache, slot, mdb_txn_id(editor->txn->handle), status);
}

/* `sign` is 1 or -1. */
static void add_to_totals(tc_editor *editor, const tc_point_header *header, int64_t sign) {
    editor->record.values += (uint64_t)(sign * header->values);
    editor->record.vector_bytes += (uint64_t)(sign * header->vector_bytes);
    editor->record.payload_bytes += (uint64_t)(sign * header->payload_length);
}

/* All that a batch rewrites is in memory until it commits. Of a resize's two sets of sketches only
 * the new one counts, so that replicas agree however far each is. */
static bool check_rewritten(const tc_editor *editor, tc_status *status) {
    const tc_block_writer *sketches =
        editor->record.next.k ? &editor->next_sketches : &editor->sketches;
    uint64_t max_bytes = editor->store->batch_bytes;
    return sketches->changed_bytes + editor->vectors.changed_bytes + editor->record_bytes <=
               max_bytes ||
           tc_fail(status, TC_TOO_LARGE,
                   "the batch rewrites more than %g GiB of the store by here; send fewer at once",
                   (double)max_bytes / (1 << 30));
}

static bool put_record(tc_editor *editor, uint32_t slot, tc_point_record *record,
                       tc_status *status) {
    if (!tc_record_put(editor->txn, editor->record.number, slot, record, status)) {
        return false;
    }
    add_to_totals(editor, &record->header, 1);
    editor->record_bytes += record->header.payload_length;
    editor->record_bytes += editor->vectors.array.rows ? 0 : record->header.vector_bytes;
    return check_rewritten(editor, status) && record_change(editor, slot, status);
}

/* Takes a point out of the totals; `id_key` is the key of its id. Its sums are deleted unless new
 * ones will replace them: LMDB overwrites in place, but may take new pages after a delete. */
static bool remove_old_point(tc_editor *editor, uint32_t slot, bool new_sums, tc_key *id_key,
                             tc_status *status) {
    tc_point_record old;
    if (!tc_record_get(editor->txn, editor->record.number, slot, false, &old, status)) {
        return false;
    }
    add_to_totals(editor, &old.header, -1);
    *id_key = tc_key_of_text(editor->record.number, old.id);
    tc_key key = tc_key_of_index(editor->record.number, slot);
    return new_sums || !(old.header.flags & TC_POINT_HAS_SUMS) ||
           tc_db_delete(editor->txn, TC_DB_SUMS, &key, status);
}

static bool claim_slot(tc_editor *editor, const char *id, bool new_sums, uint32_t *slot,
                       tc_status *status) {
    tc_key key = tc_key_of_text(editor->record.number, id);
    if (*slot != TC_NO_SLOT) {
        return remove_old_point(editor, *slot, new_sums, &key, status);
    }
    return tc_slots_take(&editor->slots, slot, status) &&
           tc_db_put(editor->txn, TC_DB_IDS, &key, slot, sizeof *slot, status);
}

static bool put_original(tc_editor *editor, uint32_t slot, const tc_point *point,
                         tc_point_record *record, tc_status *status) {
    const tc_vector *vector = &point->vector;
    record->header.form = (uint8_t)point->form;
    record->header.values = vector->count;
    if (!editor->vectors.array.rows) {
        bool ok = tc_record_set_source(record, point, &editor->scratch, status) &&
                  tc_sparse_put(editor->txn, editor->record.number, slot, vector, &editor->scratch,
                                &record->header.vector_bytes, status);
        record->header.vector_bytes += record->header.source_length;
        return ok;
    }
    unsigned elements = tc_elements_holding(vector->values, vector->count);
    record->header.vector_bytes =
        vector->count * (uint32_t)tc_element_bytes(tc_element_narrowest(elements));
    return tc_block_writer_put(&editor->vectors, editor->txn, slot, vector->values, elements,
                               status);
}

static bool put_sketch(tc_editor *editor, tc_block_writer *writer, uint32_t slot,
                       const tc_sketch *sketch, tc_status *status) {
    return !writer->array.rows ||
           tc_block_writer_put(writer, editor->txn, slot, sketch->values, 1U << TC_F32, status);
}

bool tc_editor_put(tc_editor *editor, uint32_t slot, const tc_point *point, const MDB_val *sums,
                   size_t sums_count, tc_status *status) {
    if (!claim_slot(editor, point->id, sums_count > 0, &slot, status)) {
        return false;
    }
    tc_point_record record = {.id = point->id, .payload = point->payload, .source = ""};
    record.header.norm = point->sketch.norm;
    record.header.flags = (uint8_t)((point->sketch.has_negative ? TC_POINT_HAS_NEGATIVE : 0) |
                                    (sums_count ? TC_POINT_HAS_SUMS : 0));
    tc_key key = tc_key_of_index(editor->record.number, slot);
    return (!editor->record.keep_vectors || put_original(editor, slot, point, &record, status)) &&
           put_sketch(editor, &editor->sketches, slot, &point->sketch, status) &&
           put_sketch(editor, &editor->next_sketches, slot, &point->sketch, status) &&
           (!sums_count ||
            tc_db_put_checksummed(editor->txn, TC_DB_SUMS, &key, sums, sums_count, status)) &&
           put_record(editor, slot, &record, status);
}

bool tc_editor_set_payload(tc_editor *editor, uint32_t slot, const char *payload,
                           tc_status *status) {
    tc_arena *scratch = &editor->scratch;
    tc_point_record old;
    if (!tc_record_get(editor->txn, editor->record.number, slot, true, &old, status)) {
        return false;
    }
    tc_point_record record = {
        .header = old.header,
        .payload = payload,
        .id = tc_arena_copy(scratch, old.id, old.header.id_length, status),
        .source = tc_arena_copy(scratch, old.source, old.header.source_length, status)};
    add_to_totals(editor, &old.header, -1);
    return record.id && record.source && put_record(editor, slot, &record, status);
}

/* Deletes the block around a slot once none of its rows is in use. */
static bool delete_if_empty(tc_editor *editor, tc_block_writer *writer, uint32_t slot,
                            tc_status *status) {
    uint32_t rows = writer->array.rows, found;
    if (rows == 0) {
        return true;
    }
    uint32_t index = slot / rows, end = (index + 1) * rows;
    return tc_slots_next(&editor->slots, index * rows, end, &found, status) &&
           (found < end || tc_block_writer_delete(writer, editor->txn, index, status));
}

bool tc_editor_delete(tc_editor *editor, uint32_t slot, tc_status *status) {
    tc_key id_key, key = tc_key_of_index(editor->record.number, slot);
    bool sparse = editor->record.keep_vectors && !editor->vectors.array.rows;
    return remove_old_point(editor, slot, false, &id_key, status) &&
           record_change(editor, slot, status) &&
           tc_db_delete(editor->txn, TC_DB_IDS, &id_key, status) &&
           tc_db_delete(editor->txn, TC_DB_POINTS, &key, status) &&
           (!sparse || tc_db_delete(editor->txn, TC_DB_VECTORS, &key, status)) &&
           tc_slots_release(&editor->slots, slot, status) &&
           delete_if_empty(editor, &editor->sketches, slot, status) &&
           delete_if_empty(editor, &editor->next_sketches, slot, status) &&
           delete_if_empty(editor, &editor->vectors, slot, status);
}
