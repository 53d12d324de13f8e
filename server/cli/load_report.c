#include "server/cli/load_report.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "api/json/read.h"
#include "server/log.h"

enum { NAMES_LISTED = 8, LINE_BYTES = 2048 };

void tc_print_line(FILE *out, const char *format, ...) {
    char line[LINE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    tc_print_safely(out, line);
    fputc('\n', out);
}

uint64_t tc_member_count(const tc_json *object, const char *name) {
    uint64_t count = 0;
    tc_status ignored;
    tc_json_unsigned(tc_json_member(object, name), 0, UINT64_MAX, &count, &ignored);
    return count;
}

static void print_field(const char *label, const char *text) {
    if (text) {
        tc_print_line(stdout, "  %-8s %s", label, text);
    }
}

static void append_names(tc_buffer *line, tc_column_names list) {
    bool listed = true;
    for (size_t i = 0; i < list.count; i++) {
        bool after_listed = listed;
        listed = list.count <= NAMES_LISTED || tc_summary_lists(list, 2, i);
        if (listed || after_listed) {
            tc_buffer_printf(line, "%s%s", i > 0 ? ", " : "", listed ? list.names[i] : "...");
        }
    }
}

static void append_format(tc_buffer *line, const tc_upload *upload) {
    const tc_reader *reader = &upload->reader;
    const tc_detected *detected = &reader->detected;
    tc_packing compression = tc_stream_compression(&reader->stream);
    tc_buffer_printf(line, "%s: ", strcmp(upload->path, "-") ? upload->path : "standard input");
    if (detected->member) {
        tc_buffer_printf(line, "%s in a %s, ", detected->member,
                         tc_packing_name(reader->stream.container));
    }
    if (compression != TC_PACKING_NONE) {
        tc_buffer_printf(line, "%s%s ", tc_packing_name(compression),
                         compression == TC_PACKING_GZIP ? "ped" : "-compressed");
    }
    tc_buffer_append_text(line,
                          upload->folder ? "folder of texts" : tc_format_names[detected->format]);
    if (reader->stream.decoder.encoding) {
        tc_buffer_printf(line, ", %s", reader->stream.decoder.encoding);
    }
    if (detected->delimiter && !strchr(",\t", detected->delimiter)) {
        tc_buffer_printf(line, ", delimiter '%c%.*s'", detected->delimiter,
                         detected->delimiter_doubled, &detected->delimiter);
    }
    if (detected->decimal == TC_DECIMAL_COMMA) {
        tc_buffer_append_text(line, ", decimal comma");
    }
    if (detected->delimiter && detected->header != TC_DETECT) {
        tc_buffer_append_text(line, detected->header ? ", header" : ", no header");
    }
    if (detected->layout != TC_DETECT) {
        tc_buffer_printf(line, ", %s table", tc_layout_names[detected->layout]);
    }
    if (detected->transposed) {
        tc_buffer_append_text(line, ", transposed");
    }
}

static void append_vector(tc_buffer *line, const tc_detected *detected) {
    tc_buffer_append_text(line, tc_type_names[detected->type]);
    if (detected->dim > 0) {
        tc_buffer_printf(line, ", dim %u", detected->dim);
    }
    if (detected->transposed_table) {
        tc_buffer_append_text(line, ", a value from each row");
    } else if (detected->columns.count > 0) {
        tc_buffer_append_text(line, ", from ");
        append_names(line, detected->columns);
    }
}

static void print_fields(const tc_reader *reader, tc_buffer *line) {
    const tc_detected *detected = &reader->detected;
    const char *prefix = reader->options.id_prefix;
    tc_buffer_truncate(line, 0);
    tc_buffer_append_text(line, detected->id ? detected->id : "row number");
    if (prefix && (tc_rows_are_numbered(detected) || tc_rows_are_documents(detected))) {
        tc_buffer_printf(line, ", after \"%s\"", prefix);
    }
    print_field("id", line->bytes);
    if (!reader->options.payloads_only && detected->type != TC_TYPE_TEXT) {
        tc_buffer_truncate(line, 0);
        append_vector(line, detected);
        print_field("vector", line->bytes);
    }
    if (detected->transposed_table) {
        tc_buffer_truncate(line, 0);
        append_names(line, detected->columns);
        print_field("points", line->bytes);
    }
    print_field("text", detected->text);
    print_field("feature", detected->feature);
    print_field("value",
                detected->feature && !detected->value ? "1 for each row" : detected->value);
    tc_buffer_truncate(line, 0);
    append_names(line, detected->payload);
    print_field("payload", line->size > 0 ? line->bytes : NULL);
}

void tc_report_decisions(const tc_upload *upload) {
    const tc_detected *detected = &upload->reader.detected;
    tc_buffer line = {0};
    append_format(&line, upload);
    tc_print_line(stdout, "%s", line.failed ? upload->path : line.bytes);
    if (!tc_reader_is_empty(&upload->reader)) {
        print_fields(&upload->reader, &line);
    }
    for (size_t i = 0; i < detected->note_count; i++) {
        print_field("note", detected->notes[i]);
    }
    tc_buffer_free(&line);
}

void tc_report_findings(const tc_upload *upload, const tc_json *answer) {
    const tc_json *detected = tc_json_member(answer, "detected");
    const tc_json *encoding = tc_json_member(detected, "encoding");
    const tc_json *notes = tc_json_member(detected, "notes");
    const char *expected = upload->reader.stream.decoder.encoding;
    if (encoding && encoding->kind == TC_JSON_STRING && expected &&
        strcmp(encoding->text, expected) != 0) {
        print_field("encoding", encoding->text);
    }
    for (size_t i = upload->reader.detected.note_count;
         notes && notes->kind == TC_JSON_ARRAY && i < notes->count; i++) {
        print_field("note", notes->items[i].kind == TC_JSON_STRING ? notes->items[i].text : NULL);
    }
}

void tc_report_skipped(const tc_json *outcome) {
    const tc_json *rows = tc_json_member(outcome, "skipped_rows");
    uint32_t listed = rows && rows->kind == TC_JSON_ARRAY ? rows->count : 0;
    for (uint32_t i = 0; i < listed; i++) {
        const tc_json *message = tc_json_member(&rows->items[i], "message");
        print_field("skipped", message && message->kind == TC_JSON_STRING ? message->text : NULL);
    }
    if (tc_member_count(outcome, "skipped") > listed) {
        tc_print_line(stdout, "  skipped  %" PRIu64 " more",
                      tc_member_count(outcome, "skipped") - listed);
    }
}

void tc_report_repeats(uint64_t imported, uint64_t count) {
    if (count < imported) {
        tc_print_line(stdout,
                      "  note     The %" PRIu64 " rows have only %" PRIu64
                      " different ids, and the last row of each is kept.",
                      imported, count);
    }
}

void tc_report_empty(uint64_t count) {
    if (count > 0) {
        tc_print_line(stdout,
                      "  note     %" PRIu64
                      " %s empty, with no words or nothing but zeros: stored, but no "
                      "search returns %s.",
                      count, count == 1 ? "row was" : "rows were", count == 1 ? "it" : "them");
    }
}

void tc_report_created(const char *collection, const tc_settings *settings) {
    bool is_l1 = settings->metric == TC_METRIC_L1;
    tc_print_line(
        stdout, "Created %s: %s%s%s%s, k = %u%s%s.", collection, tc_type_names[settings->type],
        is_l1 ? "" : ", ", is_l1 ? "" : tc_metric_names[settings->metric],
        settings->projection == TC_PROJECTION_SPARSE ? ", sparse projection" : "", settings->k,
        settings->normalize && settings->metric != TC_METRIC_COSINE ? ", normalize on" : "",
        settings->keep_vectors ? "" : ", sketches only");
}

void tc_report_large_sketches(const tc_json *about) {
    enum { SEVERAL = 3, MIN_K = 16, MIN_BYTES = 1000000 };
    const tc_json *bytes = tc_json_member(about, "bytes");
    double sketches = (double)tc_member_count(bytes, "sketches");
    double originals = (double)tc_member_count(bytes, "vectors");
    uint64_t k = tc_member_count(about, "k"), smaller = MIN_K;
    if (originals == 0 || sketches < SEVERAL * originals || sketches < MIN_BYTES || k <= MIN_K) {
        return;
    }
    while (sketches * (double)(2 * smaller) / (double)k <= originals) {
        smaller *= 2;
    }
    tc_print_line(stdout,
                  "  note     The sketches take %.1f MB, %.0f times as much as the originals. "
                  "--k %" PRIu64 " would save %.1f MB.",
                  sketches / 1e6, sketches / originals, smaller,
                  sketches * (double)(k - smaller) / (double)k / 1e6);
    tc_print_line(stdout, "           That makes estimates rougher; `rescore` and `exact` keep "
                          "their promises. A PATCH changes k in place.");
}
