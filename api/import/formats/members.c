#include "api/import/formats/members.h"

#include <strings.h>

#include "api/import/common/advice.h"
#include "api/import/formats/array.h"
#include "api/import/formats/formats.h"
#include "api/import/formats/sniff.h"
#include "api/import/formats/unreadable.h"
#include "core/limits.h"

/* A file that does not end within the survey is too long to be a document. */
enum { SURVEY_BYTES = TC_MAX_TEXT_BYTES + (1 << 20), SURVEY_FILES = 64 };
enum { HEAD_BYTES = 8192, LIST_BYTES = 300 };

#define DATA_EXTENSIONS                                                                            \
    "csv tsv tab json jsonl ndjson npy npz mtx vec fvecs bvecs ivecs fbin u8bin i8bin arff svm "   \
    "libsvm svmlight parquet arrow feather hdf5 h5 xlsx dat data bin"

typedef enum {
    DOCUMENT,
    LOOSE_TABLE, /* a .txt with delimiters: a table if it is alone */
    DATA,
    REMARK, /* about the data, such as a README */
    LABELS, /* an array with one axis */
    KIND_COUNT,
} member_kind;

static bool is_remark(const char *path) {
    const char *name = tc_base_name(path);
    return tc_cell_among(tc_cell_trimmed(name, strcspn(name, "._-")),
                         "readme license licence copying citation notice changelog") ||
           strcasecmp(name, "index") == 0 || tc_has_extension(name, "names md5 sha256");
}

static member_kind classify(const char *name, tc_input *file) {
    const char *head;
    size_t size = tc_input_peek(file, HEAD_BYTES, &head);
    const char *end = head + size;
    if (tc_starts_with(head, end, TC_NPY_MAGIC)) {
        return tc_npy_axes(head, size) > 1 ? DATA : LABELS;
    }
    if (tc_has_extension(name, DATA_EXTENSIONS) || strstr(name, "-ubyte")) {
        return DATA;
    }
    if (is_remark(name)) {
        return REMARK;
    }
    bool lines = tc_past_space(tc_line_end(head, end), end) < end;
    bool unnamed = !strchr(tc_base_name(name), '.') || tc_has_extension(name, "txt");
    return !unnamed || !lines || tc_looks_like_prose(head, end) ? DOCUMENT
           : tc_is_mostly_letters(head, end)                    ? LOOSE_TABLE
                                                                : DATA;
}

static void list_name(tc_buffer *list, const char *name) {
    if (list->size < LIST_BYTES) {
        tc_buffer_printf(list, "%s%.100s", list->size > 0 ? ", " : "", name);
        tc_buffer_append_text(list, list->size < LIST_BYTES ? "" : ", ...");
    }
}

static const char *listed(const tc_buffer *list) {
    return list->size > 0 && !list->failed ? list->bytes : "nothing";
}

typedef struct {
    size_t files, counts[KIND_COUNT], sparse_parts;
    const char *first[KIND_COUNT]; /* the name of the first of each kind, in the reader's arena */
    tc_buffer data, labels;        /* lists of their names */
    const char *numeric_labels;    /* the first such array, or NULL */
    bool complete;
} survey;

static bool survey_file(tc_reader *reader, const char *name, tc_source *content, survey *found,
                        size_t *budget, tc_status *status) {
    tc_input file = {.source = content};
    member_kind kind = classify(name, &file);
    const char *bytes;
    size_t head = tc_input_peek(&file, HEAD_BYTES, &bytes);
    if (!found->numeric_labels && tc_npy_axes(bytes, head) == 1) {
        found->numeric_labels = tc_arena_copy(&reader->arena, name, strlen(name), status);
    }
    for (size_t size;
         (size = tc_input_peek(&file, *budget < HEAD_BYTES ? *budget : HEAD_BYTES, &bytes)) > 0;) {
        tc_input_skip(&file, size);
        *budget -= size;
    }
    bool sound = tc_input_ended_well(&file, status);
    tc_input_free(&file);
    found->files++;
    found->sparse_parts += kind == LABELS && tc_names_a_sparse_part(name);
    if (kind == DATA || kind == LABELS) {
        list_name(kind == DATA ? &found->data : &found->labels, name);
    }
    return (found->counts[kind]++ > 0 ||
            (found->first[kind] = tc_arena_copy(&reader->arena, name, strlen(name), status))) &&
           sound;
}

static bool survey_archive(tc_reader *reader, survey *found, tc_status *status) {
    tc_packing packing = tc_packing_of(reader->stream.input);
    tc_lookahead ahead = tc_input_lookahead(reader->stream.input, 2 * SURVEY_BYTES);
    tc_input input = {.source = &ahead.source};
    tc_archive *archive = tc_archive_open(&input, packing, status);
    tc_read_result result = TC_READ_FAILED;
    const char *name;
    size_t budget = SURVEY_BYTES;
    bool ok = true;
    while (ok && archive && budget > 0 && found->files < SURVEY_FILES &&
           (result = tc_archive_next(archive, &name, status)) == TC_READ_OK) {
        ok = (packing != TC_PACKING_ZIP || tc_check_readable_zip(reader, name, status)) &&
             survey_file(reader, name, tc_archive_content(archive), found, &budget, status);
    }
    found->complete = result == TC_READ_END;
    tc_archive_close(archive);
    tc_input_free(&input);
    /* The end of the lookahead is no fault of the archive. */
    return (ok && result != TC_READ_FAILED) || status->code == TC_TOO_LARGE;
}

/* The file that is read. It ends only once the rest of the archive has been found sound. */
typedef struct {
    tc_source source;
    tc_reader *reader;
    bool unsurveyed; /* it was chosen before all the others had been seen */
} chosen_file;
_Static_assert(offsetof(chosen_file, source) == 0, "a source is cast to it");

static bool check_rest(chosen_file *self, tc_status *status) {
    tc_archive *archive = self->reader->stream.archive;
    const char *name;
    tc_read_result result;
    while ((result = tc_archive_next(archive, &name, status)) == TC_READ_OK) {
        tc_input file = {.source = tc_archive_content(archive)};
        member_kind kind = self->unsurveyed ? classify(name, &file) : REMARK;
        bool sound = tc_input_ended_well(&file, status);
        tc_input_free(&file);
        if (!sound) {
            return false;
        }
        if (kind == LABELS) {
            tc_reader_note(self->reader, "The archive's %.100s is left out.", name);
        } else if (kind != REMARK) {
            return tc_fail(status, TC_INVALID_FILE,
                           "the archive holds %.100s as well as %.100s: name one with --member",
                           name, self->reader->detected.member);
        }
    }
    return result == TC_READ_END;
}

static ssize_t read_chosen(tc_source *source, char *bytes, size_t size, tc_status *status) {
    chosen_file *self = (chosen_file *)source;
    tc_source *content = tc_archive_content(self->reader->stream.archive);
    ssize_t got = content->read(content, bytes, size, status);
    return got != 0 || check_rest(self, status) ? got : -1;
}

static bool is_called(const char *path, const char *wanted) {
    const char *name = tc_base_name(path);
    size_t length = strlen(wanted);
    return strcmp(path, wanted) == 0 || strcmp(name, wanted) == 0 ||
           (strncmp(name, wanted, length) == 0 && strcmp(name + length, ".npy") == 0);
}

static bool find_member(tc_archive *archive, const char *wanted, const char **name,
                        tc_status *status) {
    tc_buffer others = {0};
    tc_read_result result;
    while ((result = tc_archive_next(archive, name, status)) == TC_READ_OK &&
           !is_called(*name, wanted)) {
        list_name(&others, *name);
    }
    if (result == TC_READ_END) {
        tc_status_set(status, TC_INVALID_FILE, "--member: the archive has no \"%.100s\", but %s",
                      wanted, listed(&others));
    }
    tc_buffer_free(&others);
    return result == TC_READ_OK;
}

static bool enter_member(tc_reader *reader, const char *wanted, bool unsurveyed,
                         tc_status *status) {
    tc_stream *stream = &reader->stream;
    const char *name;
    chosen_file *file = tc_arena_alloc(&reader->arena, 1, sizeof *file, status);
    if (!file || !find_member(stream->archive, wanted, &name, status) ||
        !(name = tc_arena_copy(&reader->arena, name, strlen(name), status))) {
        return false;
    }
    *file = (chosen_file){{read_chosen}, reader, unsurveyed};
    reader->options.filename = reader->detected.member = name;
    reader->options.member = NULL;
    return tc_stream_enter(stream, &file->source, status) &&
           (!tc_packing_has_files(tc_packing_of(stream->input)) ||
            tc_fail(status, TC_INVALID_FILE,
                    "the file is an archive in an archive: unpack the outer one"));
}

static bool is_sparse_matrix(const survey *found) {
    return found->sparse_parts > 0 && found->counts[DATA] <= 1 &&
           (found->complete ? found->sparse_parts >= 3 : found->sparse_parts == found->files);
}

/* NULL if it is not one. */
static const char *only_table(const tc_import_options *options, const survey *found) {
    const size_t *counts = found->counts;
    if (counts[DATA] + counts[LOOSE_TABLE] + counts[DOCUMENT] == 0) {
        return counts[LABELS] == 1 && found->complete ? found->first[LABELS] : NULL;
    }
    /* A flag may say that what looks like a document is a table. */
    bool vouched = options->format != TC_DETECT || options->id || options->text ||
                   options->columns || options->delimiter || options->payloads_only;
    member_kind kind = counts[DATA] ? DATA : counts[LOOSE_TABLE] ? LOOSE_TABLE : DOCUMENT;
    bool table = vouched || kind == DATA || (kind == LOOSE_TABLE && options->type != TC_TYPE_TEXT);
    return table && counts[DATA] + counts[LOOSE_TABLE] + counts[DOCUMENT] == 1 ? found->first[kind]
                                                                               : NULL;
}

static bool decide(tc_reader *reader, const survey *found, int *format, tc_status *status) {
    const size_t *counts = found->counts;
    const char *table = only_table(&reader->options, found);
    if (is_sparse_matrix(found)) {
        *format = TC_FORMAT_NPZ;
        return true;
    }
    if (table) {
        if (counts[LABELS] > 0 && table != found->first[LABELS]) {
            tc_reader_note(
                reader, "The archive's %s %s left out.%s%s%s", listed(&found->labels),
                counts[LABELS] == 1 ? "is" : "are",
                found->numeric_labels ? " To join labels, load again with --payloads-only --member "
                                      : "",
                found->numeric_labels ? tc_flag_value_of(found->numeric_labels, 0).text : "",
                found->numeric_labels ? "." : "");
        }
        return enter_member(reader, table, !found->complete, status);
    }
    bool tables = counts[DATA] > counts[DOCUMENT] + counts[LOOSE_TABLE];
    if (counts[LABELS] > 0 || (tables && reader->options.type != TC_TYPE_TEXT)) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the archive holds %s: name one with --member, as in --member %s%s%s",
                       listed(counts[DATA] ? &found->data : &found->labels),
                       tc_flag_value_of(found->first[counts[DATA] ? DATA : LABELS], 0).text,
                       counts[LABELS] ? "" : ", or load its files as documents with --format ",
                       counts[LABELS] ? "" : tc_packing_name(reader->stream.container));
    }
    if (counts[DATA] > 0) {
        tc_reader_note(reader, "Each file is a document. To load one as a table, give --member %s.",
                       tc_flag_value_of(found->first[DATA], 0).text);
    }
    *format = TC_FORMAT_TAR;
    return true;
}

bool tc_open_archive(tc_reader *reader, int *format, tc_status *status) {
    const char *member = reader->options.member;
    bool documents = !member && (*format == TC_FORMAT_TAR || *format == TC_FORMAT_ZIP);
    if (*format == TC_FORMAT_NPZ ||
        (member && (*format == TC_FORMAT_TAR || *format == TC_FORMAT_ZIP))) {
        *format = TC_DETECT;
    }
    survey found = {0};
    bool ok = (member || documents || survey_archive(reader, &found, status)) &&
              tc_stream_open_archive(&reader->stream, status) &&
              (member ? enter_member(reader, member, false, status)
                      : documents || decide(reader, &found, format, status));
    if (!reader->detected.member && *format != TC_FORMAT_NPZ) {
        *format = reader->stream.container == TC_PACKING_ZIP ? TC_FORMAT_ZIP : TC_FORMAT_TAR;
    }
    tc_buffer_free(&found.data);
    tc_buffer_free(&found.labels);
    return ok;
}
