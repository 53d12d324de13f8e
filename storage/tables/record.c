#include "storage/tables/record.h"

#include <string.h>

_Static_assert(TC_MAX_ID_BYTES <= UINT8_MAX, "tc_point_header.id_length is one byte");

bool tc_slot_decode(const MDB_val *value, uint32_t *slot, tc_status *status) {
    if (value->mv_size != sizeof *slot) {
        return tc_fail_corrupt(status, TC_DB_IDS);
    }
    memcpy(slot, value->mv_data, sizeof *slot);
    return true;
}

bool tc_slot_find(const tc_txn *txn, uint32_t collection, const char *id, uint32_t *slot,
                  tc_status *status) {
    tc_key key = tc_key_of_text(collection, id);
    MDB_val value;
    *slot = TC_NO_SLOT;
    return tc_db_get(txn, TC_DB_IDS, &key, &value, status) &&
           (!value.mv_data || tc_slot_decode(&value, slot, status));
}

typedef struct {
    uint32_t slot;
    char *id;
} id_search;

static bool match_slot(void *context, const MDB_val *key, const MDB_val *value, tc_status *status) {
    const id_search *search = context;
    uint32_t slot;
    size_t length = key->mv_size - sizeof slot;
    if (!tc_slot_decode(value, &slot, status) || length > TC_MAX_ID_BYTES) {
        return false;
    }
    if (slot == search->slot) {
        *(char *)mempcpy(search->id, (const char *)key->mv_data + sizeof slot, length) = '\0';
    }
    return slot != search->slot;
}

void tc_slot_find_id(const tc_txn *txn, uint32_t collection, uint32_t slot,
                     char id[TC_MAX_ID_BYTES + 1]) {
    tc_key start = tc_key_of_text(collection, "");
    tc_status ignored;
    tc_db_each(txn, TC_DB_IDS, &start, start.size, match_slot, &(id_search){slot, id}, &ignored);
}

/* Copies out the header of a slot's value, and gives what lies between it and the checksum. */
static bool split_header(tc_db db, MDB_val value, bool verify, MDB_val header, MDB_val *rest,
                         tc_status *status) {
    if (!value.mv_data || value.mv_size < header.mv_size + TC_CHECKSUM_BYTES) {
        return tc_fail_corrupt(status, db);
    }
    memcpy(header.mv_data, value.mv_data, header.mv_size);
    *rest = (MDB_val){value.mv_size - header.mv_size - TC_CHECKSUM_BYTES,
                      (char *)value.mv_data + header.mv_size};
    return !verify || tc_db_verify_checksum(db, &value, status);
}

/* These two test a stored byte. With no default, the compiler reports a case that is left out. */
static bool is_form(tc_form form) {
    switch (form) {
    case TC_FORM_NONE:
    case TC_FORM_DENSE:
    case TC_FORM_INDICES:
    case TC_FORM_FEATURES:
    case TC_FORM_TEXT:
        return true;
    }
    return false;
}

static bool is_element(tc_element element) {
    switch (element) {
    case TC_U8:
    case TC_I8:
    case TC_U16:
    case TC_I16:
    case TC_F16:
    case TC_F32:
        return true;
    }
    return false;
}

static bool decode_record(MDB_val value, bool verify, tc_point_record *record, tc_status *status) {
    const tc_point_header *header = &record->header;
    MDB_val rest;
    if (!split_header(TC_DB_POINTS, value, verify, (MDB_val){sizeof *header, &record->header},
                      &rest, status)) {
        return false;
    }
    const char *strings = rest.mv_data;
    size_t payload = header->id_length + 1U, source = payload + header->payload_length + 1;
    if (rest.mv_size != source + header->source_length + 1 || strings[payload - 1] ||
        strings[source - 1] || !is_form(header->form)) {
        return tc_fail_corrupt(status, TC_DB_POINTS);
    }
    record->id = strings;
    record->payload = header->payload_length ? strings + payload : NULL;
    record->source = strings + source;
    return true;
}

bool tc_record_get(const tc_txn *txn, uint32_t collection, uint32_t slot, bool verify,
                   tc_point_record *record, tc_status *status) {
    tc_key key = tc_key_of_index(collection, slot);
    MDB_val value;
    return tc_db_get(txn, TC_DB_POINTS, &key, &value, status) &&
           decode_record(value, verify, record, status);
}

typedef struct {
    uint32_t first, count;
    tc_record_visitor *visit;
    void *context;
} record_range;

static bool visit_record(void *context, const MDB_val *key, const MDB_val *value,
                         tc_status *status) {
    const record_range *range = context;
    uint32_t slot = tc_key_number_at(key, sizeof(uint32_t));
    tc_point_record record;
    if (slot - range->first >= range->count || !decode_record(*value, false, &record, status)) {
        return false;
    }
    range->visit(range->context, slot, &record);
    return true;
}

bool tc_record_each(const tc_txn *txn, uint32_t collection, uint32_t first, uint32_t count,
                    tc_record_visitor *visit, void *context, tc_status *status) {
    tc_key start = tc_key_of_index(collection, first);
    return tc_db_each(txn, TC_DB_POINTS, &start, sizeof collection, visit_record,
                      &(record_range){first, count, visit, context}, status);
}

bool tc_sparse_get(const tc_txn *txn, uint32_t collection, uint32_t slot, bool verify,
                   tc_packed *packed, tc_status *status) {
    tc_sparse_header header;
    tc_key key = tc_key_of_index(collection, slot);
    MDB_val value, rest;
    if (!tc_db_get(txn, TC_DB_VECTORS, &key, &value, status) ||
        !split_header(TC_DB_VECTORS, value, verify, (MDB_val){sizeof header, &header}, &rest,
                      status)) {
        return false;
    }
    size_t key_bytes = header.key_bytes;
    if (!is_element(header.element) || (key_bytes != 2 && key_bytes != 4 && key_bytes != 8) ||
        rest.mv_size != header.count * (key_bytes + tc_element_bytes(header.element))) {
        return tc_fail_corrupt(status, TC_DB_VECTORS);
    }
    *packed = (tc_packed){header.count, header.element, header.key_bytes,
                          (const char *)rest.mv_data + header.count * key_bytes, rest.mv_data};
    return true;
}

bool tc_record_put(tc_txn *txn, uint32_t collection, uint32_t slot, tc_point_record *record,
                   tc_status *status) {
    tc_point_header *header = &record->header;
    const char *payload = record->payload ? record->payload : "";
    header->id_length = (uint8_t)strlen(record->id);
    header->payload_length = (uint32_t)strlen(payload);
    const MDB_val parts[] = {{sizeof *header, header},
                             {header->id_length + 1U, (void *)record->id},
                             {header->payload_length + 1U, (void *)payload},
                             {header->source_length, (void *)record->source},
                             {1, ""}};
    tc_key key = tc_key_of_index(collection, slot);
    return tc_db_put_checksummed(txn, TC_DB_POINTS, &key, parts, sizeof parts / sizeof *parts,
                                 status);
}

/* Whether `key` is the hash of a feature's name, and not an index. */
static bool is_named(uint64_t key) {
    return key > TC_MAX_INDEX;
}

bool tc_record_set_source(tc_point_record *record, const tc_point *point, tc_arena *arena,
                          tc_status *status) {
    const tc_vector *vector = &point->vector;
    if (point->form != TC_FORM_FEATURES) {
        record->source = point->form == TC_FORM_TEXT ? point->text : "";
        record->header.source_length = (uint32_t)strlen(record->source);
        return true;
    }
    size_t length = 0;
    for (uint32_t i = 0; i < vector->count; i++) {
        length += is_named(vector->keys[i]) ? strlen(vector->names[i]) + 1 : 0;
    }
    if (length > INT32_MAX) {
        return tc_fail(status, TC_TOO_LARGE, "point \"%s\": its feature names are past 2 GiB",
                       point->id);
    }
    char *next = tc_arena_alloc(arena, length, 1, status);
    record->source = next;
    record->header.source_length = (uint32_t)length;
    for (uint32_t i = 0; next && i < vector->count; i++) {
        if (is_named(vector->keys[i])) {
            next = stpcpy(next, vector->names[i]) + 1;
        }
    }
    return next != NULL;
}

bool tc_sparse_put(tc_txn *txn, uint32_t collection, uint32_t slot, const tc_vector *vector,
                   tc_arena *scratch, uint32_t *bytes, tc_status *status) {
    tc_element element = tc_element_narrowest(tc_elements_holding(vector->values, vector->count));
    tc_sparse_header header = {.count = vector->count,
                               .element = (uint8_t)element,
                               .key_bytes = (uint8_t)tc_key_bytes(vector)};
    *bytes = header.count * (header.key_bytes + (uint32_t)tc_element_bytes(element));
    char *packed = tc_arena_alloc(scratch, *bytes, 1, status);
    if (!packed) {
        return false;
    }
    tc_pack_keys(header.key_bytes, vector->keys, header.count, packed);
    tc_pack_values(element, vector->values, header.count,
                   packed + (size_t)header.count * header.key_bytes);
    tc_key key = tc_key_of_index(collection, slot);
    return tc_db_put_checksummed(txn, TC_DB_VECTORS, &key,
                                 (MDB_val[]){{sizeof header, &header}, {*bytes, packed}}, 2,
                                 status);
}

static bool copy_vector(const tc_packed *packed, tc_arena *arena, tc_vector *vector,
                        tc_status *status) {
    float *values = tc_arena_alloc(arena, packed->count, sizeof *values, status);
    uint64_t *keys =
        tc_arena_alloc(arena, packed->key_bytes ? packed->count : 0, sizeof *keys, status);
    if (values && keys) {
        *vector = tc_unpack_into(packed, values, keys);
    }
    return values && keys;
}

static bool attach_names(const char *source, size_t length, tc_arena *arena, tc_vector *vector,
                         tc_status *status) {
    const char **names = tc_arena_zeroed(arena, vector->count, sizeof *names, status);
    if (!names) {
        return false;
    }
    size_t offset = 0;
    for (uint32_t i = 0; vector->keys && i < vector->count; i++) {
        if (!is_named(vector->keys[i])) {
            continue;
        }
        if (offset >= length) {
            return tc_fail_corrupt(status, TC_DB_POINTS);
        }
        names[i] = source + offset;
        offset += strlen(names[i]) + 1;
    }
    vector->names = names;
    return true;
}

static bool copy_original(const tc_point_record *record, const tc_packed *vector, tc_arena *arena,
                          tc_point *point, tc_status *status) {
    size_t length = record->header.source_length;
    const char *source = tc_arena_copy(arena, record->source, length, status);
    if (!source || !copy_vector(vector, arena, &point->vector, status)) {
        return false;
    }
    point->form = record->header.form;
    point->text = point->form == TC_FORM_TEXT ? source : NULL;
    return point->form != TC_FORM_FEATURES ||
           attach_names(source, length, arena, &point->vector, status);
}

bool tc_record_to_point(const tc_point_record *record, bool with_payload, const tc_packed *vector,
                        const tc_packed *sketch, tc_arena *arena, tc_point *point,
                        tc_status *status) {
    const tc_point_header *header = &record->header;
    *point = (tc_point){.id = tc_arena_copy(arena, record->id, header->id_length, status)};
    if (!point->id) {
        return false;
    }
    if (with_payload && record->payload &&
        !(point->payload = tc_arena_copy(arena, record->payload, header->payload_length, status))) {
        return false;
    }
    if (sketch) {
        const float *values =
            tc_arena_copy(arena, sketch->values, sketch->count * sizeof *values, status);
        if (!values) {
            return false;
        }
        point->sketch =
            (tc_sketch){sketch->count, values, header->norm, header->flags & TC_POINT_HAS_NEGATIVE};
    }
    return !vector || copy_original(record, vector, arena, point, status);
}
