#include "api/import/common/detected_json.h"

#include "api/json/write.h"

enum { MAX_NAMES_REPORTED = 64 };

static void put_if_set(tc_buffer *out, const char *key, const char *text) {
    if (text) {
        tc_put_string(out, key, text);
    }
}

/* Of a long list, the first names and the last. */
static void put_names(tc_buffer *out, const char *key, tc_column_names list) {
    tc_put_array(out, key);
    for (size_t i = 0; i < list.count; i++) {
        if (i + 1 < MAX_NAMES_REPORTED || i + 1 == list.count) {
            tc_put_string(out, NULL, list.names[i]);
        }
    }
    tc_put_array_end(out);
}

void tc_put_detected(tc_buffer *out, const char *key, const tc_reader *reader) {
    const tc_detected *detected = &reader->detected;
    tc_put_object(out, key);
    tc_put_string(out, "format", tc_format_names[detected->format]);
    tc_put_bool(out, "gzip", reader->stream.gzip_layers > 0);
    put_if_set(out, "encoding", reader->stream.decoder.encoding);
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
    put_if_set(out, "decimal",
               detected->decimal == TC_DETECT ? NULL : tc_decimal_names[detected->decimal]);
    if (detected->header != TC_DETECT) {
        tc_put_bool(out, "header", detected->header);
    }
    put_if_set(out, "layout",
               detected->layout == TC_DETECT ? NULL : tc_layout_names[detected->layout]);
    put_if_set(out, "id", detected->id);
    put_if_set(out, "text", detected->text);
    put_if_set(out, "feature", detected->feature);
    put_if_set(out, "value", detected->value);
    if (detected->columns.count > 0) {
        put_names(out, "columns", detected->columns);
    }
    if (detected->payload.count > 0) {
        put_names(out, "payload", detected->payload);
    }
    put_names(out, "notes", (tc_column_names){detected->notes, detected->note_count});
    tc_put_object_end(out);
}
