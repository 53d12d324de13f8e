#include "api/import/common/detected_json.h"

#include "api/json/write.h"

enum { MAX_NAMES_REPORTED = 64 };

/* Of a long list, the first names, the last, and those that a note is about. */
static void put_names(tc_buffer *out, const char *key, tc_column_names list) {
    tc_put_array(out, key);
    for (size_t i = 0; i < list.count; i++) {
        if (tc_summary_lists(list, MAX_NAMES_REPORTED - 1, i)) {
            tc_put_string(out, NULL, list.names[i]);
        }
    }
    tc_put_array_end(out);
}

static void put_table(tc_buffer *out, const tc_column_preview *columns, size_t width) {
    tc_put_array(out, "table");
    for (const tc_column_preview *column = columns; column < columns + width; column++) {
        tc_put_object(out, NULL);
        tc_put_string(out, "name", column->name);
        tc_put_string(out, "selector", column->selector);
        tc_put_string(out, "role", column->role);
        tc_put_bool(out, "noted", column->noted);
        put_names(out, "examples",
                  (tc_column_names){.names = column->examples, .count = column->example_count});
        tc_put_object_end(out);
    }
    tc_put_array_end(out);
}

void tc_put_detected(tc_buffer *out, const char *key, const tc_reader *reader) {
    const tc_detected *detected = &reader->detected;
    tc_put_object(out, key);
    tc_put_string(out, "format", tc_format_names[detected->format]);
    bool gzip = false;
    for (size_t i = 0; i < reader->stream.compression_count; i++) {
        gzip |= reader->stream.compressions[i].packing == TC_PACKING_GZIP;
    }
    tc_put_bool(out, "gzip", gzip);
    tc_packing compression = tc_stream_compression(&reader->stream);
    tc_put_string_if_set(out, "compression",
                         compression == TC_PACKING_GZIP ? NULL : tc_packing_name(compression));
    tc_put_string_if_set(out, "member", detected->member);
    tc_put_string_if_set(out, "encoding", reader->stream.decoder.encoding);
    if (!reader->options.payloads_only && !tc_reader_is_empty(reader)) {
        tc_put_string(out, "type", tc_type_names[detected->type]);
        if (detected->dim > 0) {
            tc_put_unsigned(out, "dim", detected->dim);
        }
    }
    if (detected->delimiter) {
        const char twice[] = {detected->delimiter, detected->delimiter};
        tc_put_bytes(out, "delimiter", twice, detected->delimiter_doubled ? 2 : 1);
    }
    tc_put_string_if_set(out, "decimal",
                         detected->decimal == TC_DETECT ? NULL
                                                        : tc_decimal_names[detected->decimal]);
    if (detected->header != TC_DETECT) {
        tc_put_bool(out, "header", detected->header);
    }
    tc_put_string_if_set(out, "layout",
                         detected->layout == TC_DETECT ? NULL : tc_layout_names[detected->layout]);
    tc_put_string_if_set(out, "id", detected->id);
    tc_put_string_if_set(out, "text", detected->text);
    tc_put_string_if_set(out, "feature", detected->feature);
    tc_put_string_if_set(out, "value", detected->value);
    if (detected->columns.count > 0) {
        put_names(out, "columns", detected->columns);
    }
    if (detected->payload.count > 0) {
        put_names(out, "payload", detected->payload);
    }
    if (detected->table) {
        put_table(out, detected->table, detected->table_width);
    }
    put_names(out, "notes",
              (tc_column_names){.names = detected->notes, .count = detected->note_count});
    tc_put_object_end(out);
}
