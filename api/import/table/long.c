/* Each record becomes an entry in the sorter: its id, its feature and its payload, each followed by
 * a NUL, and then its value as a float. */
#include "api/import/table/long.h"

#include "api/import/table/fields.h"
#include "api/import/table/payload.h"

enum { SORT_BYTES = 8 << 20 };

static void append_field(tc_buffer *entry, const char *text, size_t length) {
    tc_buffer_append(entry, text, length);
    tc_buffer_append(entry, "", 1);
}

static const char *next_field(const char *field) {
    return field + strlen(field) + 1;
}

static tc_read_result add_record(tc_table *table, const tc_record *record, tc_status *status) {
    tc_cell id, feature;
    float value = 1;
    if (!tc_table_key(table, record, table->id, &id, status) ||
        !tc_table_key(table, record, table->feature, &feature, status) ||
        (table->value && !tc_table_value(table, record, table->value, &value, status)) ||
        !tc_table_write_payload(table, record, status)) {
        return TC_READ_BAD;
    }
    tc_buffer *entry = &table->scratch;
    tc_buffer_truncate(entry, 0);
    append_field(entry, id.text, id.length);
    append_field(entry, feature.text, feature.length);
    append_field(entry, table->payload.bytes, table->payload.size);
    tc_buffer_append(entry, &value, sizeof value);
    bool added = entry->failed || table->payload.failed
                     ? tc_fail_memory(status)
                     : tc_sorter_add(table->sorter, entry->bytes, entry->size, status);
    return added ? TC_READ_OK : TC_READ_FAILED;
}

tc_read_result tc_table_scan_long(tc_reader *reader, tc_status *status) {
    tc_table *table = reader->state;
    if (!table->sorter && !(table->sorter = tc_sorter_create(
                                table->reader->options.scratch_directory, SORT_BYTES, status))) {
        return TC_READ_FAILED;
    }
    tc_record record;
    tc_read_result result;
    while ((result = tc_table_next_record(table, &record, status)) == TC_READ_OK &&
           (result = add_record(table, &record, status)) == TC_READ_OK) {
    }
    if (result != TC_READ_END) {
        return result;
    }
    table->reader->place = (tc_place){0};
    return tc_sorter_finish(table->sorter, status) ? TC_READ_END : TC_READ_FAILED;
}

static bool add_feature(tc_buffer *features, const char *entry, tc_arena *arena,
                        tc_status *status) {
    const char *name = next_field(entry);
    float value;
    memcpy(&value, next_field(next_field(name)), sizeof value);
    tc_feature feature = tc_feature_named(name, value);
    if (feature.name && !(feature.name = tc_arena_copy(arena, name, strlen(name), status))) {
        return false;
    }
    tc_buffer_append(features, &feature, sizeof feature);
    return !features->failed || tc_fail_memory(status);
}

/* Takes all the entries of the smallest id. Its first row gives the payload. */
static tc_read_result gather_point(tc_table *table, const char *entry, tc_arena *arena,
                                   tc_point *point, tc_status *status) {
    tc_buffer *features = &table->scratch;
    tc_buffer_truncate(features, 0);
    tc_buffer_truncate(&table->payload, 0);
    tc_buffer_append_text(&table->payload, next_field(next_field(entry)));
    point->id = tc_arena_copy(arena, entry, strlen(entry), status);
    if (!point->id) {
        return TC_READ_FAILED;
    }
    size_t limit = table->reader->options.max_row_bytes, before = arena->bytes;
    bool fits = true;
    for (; entry && strcmp(entry, point->id) == 0; entry = tc_sorter_peek(table->sorter)) {
        fits = fits && features->size + arena->bytes - before <= limit;
        if ((fits && !add_feature(features, entry, arena, status)) ||
            !tc_sorter_pop(table->sorter, status)) {
            return TC_READ_FAILED;
        }
    }
    point->form = TC_FORM_FEATURES;
    if ((fits || tc_fail(status, TC_TOO_LARGE, "its rows pass the limit of %zu bytes", limit)) &&
        tc_point_set_payload(point, &table->payload, arena, status) &&
        tc_vector_from_features((tc_feature *)features->bytes, features->size / sizeof(tc_feature),
                                TC_REPEATS_ADDED, arena, &point->vector, status)) {
        return TC_READ_OK;
    }
    return tc_result_refused(status);
}

tc_read_result tc_table_next_long(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                  tc_row *row, tc_status *status) {
    (void)settings;
    tc_table *table = reader->state;
    const char *entry = tc_sorter_peek(table->sorter);
    return entry ? gather_point(table, entry, arena, &row->point, status) : TC_READ_END;
}
