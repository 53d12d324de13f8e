/* Lines of "label qid:n index:value ... # comment". Indices stay as they are written, and the label
 * and qid become the payload. */
#include <ctype.h>
#include <string.h>

#include "api/import/formats/formats.h"
#include "api/import/formats/sniff.h"
#include "api/json/number.h"
#include "api/json/write.h"
#include "core/limits.h"

typedef struct {
    tc_buffer features, payload;
} svmlight_reader;

static const char SPACE[] = " \t";

/* How many of the words after the first are "index:value"; -1 if one is not. */
static long count_pairs(const char *line, const char *end) {
    long pairs = 0;
    while (line < end && !isspace((unsigned char)*line)) {
        line++;
    }
    while ((line = tc_past_space(line, end)) < end && *line != '#') {
        uint64_t index;
        double value;
        const char *colon = tc_starts_with(line, end, "qid:")
                                ? line + strlen("qid")
                                : tc_parse_unsigned(line, end, &index);
        if (!colon || colon == end || *colon != ':' ||
            !(line = tc_parse_double(colon + 1, end, &value))) {
            return -1;
        }
        pairs++;
    }
    return pairs;
}

bool tc_looks_like_svmlight(const char *text, const char *end) {
    int votes = 0;
    for (int lines = 0; lines < TC_LINES_SNIFFED && text < end; lines++) {
        const char *stop = tc_line_end(text, end);
        long pairs = *text == '#' ? 0 : count_pairs(text, stop);
        votes += (pairs > 0) - (pairs < 0);
        text = stop + (stop < end);
    }
    return votes > 0;
}

/* One number, or several with commas between them. */
static bool put_labels(tc_buffer *payload, const char *word, const char *end) {
    bool several = memchr(word, ',', (size_t)(end - word));
    if (several) {
        tc_put_array(payload, "label");
    }
    for (;; word++) {
        double label;
        word = tc_parse_double(word, end, &label);
        if (!word || (word < end && *word != ',')) {
            return false;
        }
        tc_put_double(payload, several ? NULL : "label", label);
        if (word == end) {
            break;
        }
    }
    if (several) {
        tc_put_array_end(payload);
    }
    return true;
}

static bool read_word(svmlight_reader *self, const char *word, const char *end, bool first) {
    if (first && !memchr(word, ':', (size_t)(end - word))) {
        return put_labels(&self->payload, word, end);
    }
    tc_feature feature = {0};
    if (strncmp(word, "qid:", 4) == 0 && self->features.size == 0) {
        bool valid = tc_parse_unsigned(word + 4, end, &feature.key) == end;
        tc_put_unsigned(&self->payload, "qid", feature.key);
        return valid;
    }
    const char *colon = tc_parse_unsigned(word, end, &feature.key);
    if (!colon || *colon != ':' || feature.key > TC_MAX_INDEX ||
        tc_parse_float(colon + 1, end, &feature.value) != end) {
        return false;
    }
    tc_buffer_append(&self->features, &feature, sizeof feature);
    return true;
}

static bool read_line(tc_reader *reader, const char *line, tc_arena *arena, tc_point *point,
                      tc_status *status) {
    svmlight_reader *self = reader->state;
    tc_buffer_truncate(&self->features, 0);
    tc_buffer_truncate(&self->payload, 0);
    tc_put_object(&self->payload, NULL);
    for (size_t column = 1; *line; column++) {
        size_t length = strcspn(line, SPACE);
        if (!read_word(self, line, line + length, column == 1)) {
            reader->place.column = column;
            return tc_fail(status, TC_INVALID_FILE, "expected %s, got \"%.*s\"",
                           column == 1 ? "a label" : "index:value",
                           (int)(length < 40 ? length : 40), line);
        }
        if (self->features.size / sizeof(tc_feature) > TC_MAX_DIM) {
            return tc_fail(status, TC_TOO_LARGE, "the row has more than %d values", TC_MAX_DIM);
        }
        line += length + strspn(line + length, SPACE);
    }
    tc_put_object_end(&self->payload);
    if (self->features.failed) {
        return tc_fail_memory(status);
    }
    point->form = reader->options.payloads_only ? TC_FORM_NONE : TC_FORM_INDICES;
    return tc_vector_from_features((tc_feature *)self->features.bytes,
                                   self->features.size / sizeof(tc_feature), TC_REPEATS_REFUSED,
                                   arena, &point->vector, status) &&
           tc_point_set_payload(point, &self->payload, arena, status);
}

static tc_read_result next_row(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                               tc_row *row, tc_status *status) {
    (void)settings;
    for (;;) {
        char *line;
        size_t length;
        tc_read_result result = tc_reader_line(reader, &line, &length, status);
        if (result != TC_READ_OK) {
            return result;
        }
        line[strcspn(line, "#")] = '\0';
        line += strspn(line, SPACE);
        if (*line) {
            return read_line(reader, line, arena, &row->point, status) ? result
                                                                       : tc_result_refused(status);
        }
    }
}

static void close_svmlight(void *state) {
    svmlight_reader *self = state;
    tc_buffer_free(&self->features);
    tc_buffer_free(&self->payload);
}

bool tc_open_svmlight(tc_reader *reader, tc_status *status) {
    static const char *const label[] = {"label"};
    if (!tc_reader_make_state(reader, sizeof(svmlight_reader), close_svmlight, status)) {
        return false;
    }
    reader->detected.type = TC_TYPE_SPARSE;
    reader->detected.payload = (tc_column_names){.names = label, .count = 1};
    reader->next = next_row;
    return true;
}
