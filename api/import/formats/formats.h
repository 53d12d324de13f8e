/* Between tc_reader and the code for each format. */
#ifndef TC_API_IMPORT_FORMATS_FORMATS_H
#define TC_API_IMPORT_FORMATS_FORMATS_H

#include "api/import/reader.h"

/* Sets `detected.format`, unless the options give it, and has a text format decoded. */
bool tc_detect_format(tc_reader *reader, tc_status *status);

/* Each fills in the rest of `detected`, and sets `state`, `close` if it needs one, and `next`
 * unless the file is empty. A `next` gets a zeroed row. It leaves the id NULL if the row has none,
 * and checks only what its own format can get wrong. */
bool tc_open_json(tc_reader *reader, tc_status *status);
bool tc_open_csv(tc_reader *reader, tc_status *status);
bool tc_open_svmlight(tc_reader *reader, tc_status *status);
bool tc_open_text(tc_reader *reader, tc_status *status);
bool tc_open_tar(tc_reader *reader, tc_status *status);
bool tc_open_npy(tc_reader *reader, tc_status *status);
bool tc_open_idx(tc_reader *reader, tc_status *status);
bool tc_open_vecs(tc_reader *reader, tc_status *status);

/* Whether the first line is such as R's write.table makes: "x" "y" "z". */
bool tc_starts_with_quoted_names(const char *text, const char *end);

/* Adds to `detected.notes`, if there is room. */
void tc_reader_note(tc_reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Shows the whole lines at the head of a text: a few at least, however long, if it has them.
 * Fails if the head cannot be read. */
bool tc_reader_head(tc_reader *reader, const char **text, size_t *size, tc_status *status);

/* Gives `point` a copy of `text`, and its word counts. */
bool tc_point_set_text(tc_point *point, const char *text, size_t length, tc_tokenizer tokenizer,
                       tc_arena *arena, tc_status *status);

/* Gives `point` a copy of the JSON object in `json`, unless that is "{}". */
bool tc_point_set_payload(tc_point *point, const tc_buffer *json, tc_arena *arena,
                          tc_status *status);

static inline tc_place tc_place_line(uint64_t line) {
    return (tc_place){.unit = "line", .number = line};
}

#endif
