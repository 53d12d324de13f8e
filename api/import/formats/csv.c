/* CSV and its like, and the detection of the delimiter. */
#include "api/import/cells/shape.h"
#include "api/import/formats/delimited.h"
#include "api/import/formats/formats.h"
#include "api/import/table/table.h"

enum { RECORDS_TRIED = 200, RUN_RECORDS = 3 };

/* On a tie the first wins: "1,5;2,5" has decimal commas more often than it has a field "5;2". The
 * colon stands for "::", as in the older files of MovieLens. */
static const char DELIMITERS[] = "\t;,:| ";

static tc_dialect dialect_of(char delimiter, const tc_import_options *options) {
    bool doubled = delimiter == ':' && !options->delimiter;
    return (tc_dialect){delimiter, doubled, options->quotes && !doubled, .null = "\\N"};
}

/* How one delimiter splits a record. */
typedef struct {
    size_t width;
    size_t numbers; /* the fields that are numbers or vectors */
    bool leftovers; /* another field has what could be a delimiter in it */
} split;

static split split_of(const tc_record *record, char delimiter) {
    split found = {.width = record->count};
    for (size_t i = 0; i < record->count; i++) {
        tc_cell cell = record->cells[i];
        bool number = tc_shape_has_numbers(tc_cell_shape(cell));
        found.numbers += number;
        for (const char *other = ";,|"; *other && !number; other++) {
            found.leftovers |= *other != delimiter && memchr(cell.text, *other, cell.length);
        }
    }
    /* Spaces delimit only numbers, or any sentence would be a row. */
    found.width = delimiter != ' ' || found.numbers * 2 > record->count ? found.width : 1;
    return found;
}

static size_t try_delimiter(char delimiter, const char *head, size_t size,
                            const tc_import_options *options, split splits[RECORDS_TRIED]) {
    tc_memory_source source = tc_source_of_memory(head, size);
    tc_input input = {.source = &source.source};
    tc_delimited trial;
    tc_delimited_open(&trial, &input, dialect_of(delimiter, options), options->max_row_bytes);
    size_t count = 0;
    tc_record record;
    tc_status ignored;
    for (tc_read_result result;
         count < RECORDS_TRIED &&
         (result = trial.records.next(&trial.records, &record, &ignored)) != TC_READ_END &&
         result != TC_READ_FAILED;) {
        splits[count++] = result == TC_READ_OK ? split_of(&record, delimiter) : (split){.width = 1};
    }
    trial.records.close(&trial.records);
    tc_input_free(&input);
    return count;
}

/* How one delimiter splits the first records. */
typedef struct {
    char delimiter;
    double share; /* the largest share of them that get one number of fields */
    split usual;  /* those records, taken together */
    size_t start; /* where the first run of them starts: at the header, if that is split too */
} delimiter_rating;

static delimiter_rating rate_delimiter(char delimiter, const char *head, size_t size,
                                       const tc_import_options *options) {
    split splits[RECORDS_TRIED];
    size_t count = try_delimiter(delimiter, head, size, options, splits), max_alike = 0;
    delimiter_rating rating = {delimiter, .start = count};
    for (size_t i = 0; i < count; i++) {
        size_t alike = 0;
        for (size_t j = i; splits[i].width > 1 && j < count; j++) {
            alike += splits[j].width == splits[i].width;
        }
        if (alike > max_alike) {
            max_alike = alike;
            rating.share = (double)alike / (double)count;
            rating.usual.width = splits[i].width;
        }
    }
    for (size_t i = count, run = RUN_RECORDS; i-- > 0;) {
        run = splits[i].width == rating.usual.width ? run + 1 : 0;
        rating.start = run >= RUN_RECORDS ? i : rating.start;
        rating.usual.numbers += run > 0 ? splits[i].numbers : 0;
        rating.usual.leftovers |= run > 0 && splits[i].leftovers;
    }
    return rating;
}

/* A later delimiter must be clearly better: a title with a comma in it is not enough. But if the
 * earlier leaves it inside fields, it need only split more of the table, or find its numbers. */
static bool is_better(const delimiter_rating *later, const delimiter_rating *best) {
    if (later->share <= 0.25 || later->share > best->share * 1.5) {
        return later->share > 0.25;
    }
    if (!best->usual.leftovers || later->delimiter == ' ' || later->share < best->share * 0.9) {
        return false;
    }
    bool finds_numbers = best->delimiter != '\t' && best->usual.numbers == 0 &&
                         later->usual.numbers > 0 && later->usual.width > best->usual.width;
    return later->start < best->start ||
           (later->start == best->start && (finds_numbers || later->share > best->share + 0.1));
}

bool tc_starts_with_quoted_names(const char *text, const char *end) {
    for (size_t names = 1; text < end && *text == '"'; names++) {
        const char *close = memchr(text + 1, '"', (size_t)(end - text - 1));
        if (!close || close + 1 == end || close[1] != ' ') {
            return close && close + 1 < end && close[1] == '\n' && names > 1;
        }
        text = close + 2;
    }
    return false;
}

static char detect_delimiter(const char *head, size_t size, const tc_import_options *options) {
    if (tc_starts_with_quoted_names(head, head + size)) {
        return ' ';
    }
    delimiter_rating best = {.delimiter = ','};
    for (const char *candidate = DELIMITERS; *candidate; candidate++) {
        if (memchr(head, *candidate, size)) {
            delimiter_rating rating = rate_delimiter(*candidate, head, size, options);
            best = is_better(&rating, &best) ? rating : best;
        }
    }
    return best.delimiter;
}

/* PostgreSQL and MySQL write a null as \N, and then escape every other backslash. */
static bool has_escapes(const char *text, const char *end) {
    bool nulls = false;
    for (const char *at = text; (at = memchr(at, '\\', (size_t)(end - at))) && at + 1 < end;
         at += 2) {
        bool null = at[1] == 'N' && at > text && (at[-1] == '\t' || at[-1] == '\n');
        if (!null && !strchr(TC_ESCAPED_LETTERS, at[1])) {
            return false;
        }
        nulls |= null;
    }
    return nulls;
}

/* Excel takes its delimiter from a first line such as "sep=;". */
static char take_declared_delimiter(tc_input *input) {
    const char *head;
    size_t size = strlen("sep=;\n");
    if (tc_input_peek(input, size, &head) < size || memcmp(head, "sep=", 4) != 0 ||
        head[5] != '\n' || (signed char)head[4] < '\t') {
        return 0;
    }
    tc_input_skip(input, size);
    input->line++;
    return head[4];
}

bool tc_open_csv(tc_reader *reader, tc_status *status) {
    const tc_import_options *options = &reader->options;
    char delimiter = take_declared_delimiter(reader->stream.input);
    if (options->delimiter) {
        delimiter = options->delimiter;
    } else if (!delimiter && options->format == TC_FORMAT_TSV) {
        delimiter = '\t';
    }
    tc_delimited *self = tc_arena_alloc(&reader->arena, 1, sizeof *self, status);
    const char *head;
    size_t size;
    if (!self || !tc_reader_head(reader, &head, &size, status)) {
        return false;
    }
    tc_dialect dialect =
        dialect_of((char)(delimiter ? delimiter : detect_delimiter(head, size, options)), options);
    dialect.escapes = dialect.delimiter == '\t' && has_escapes(head, head + size);
    reader->detected.format = dialect.delimiter == '\t' ? TC_FORMAT_TSV : TC_FORMAT_CSV;
    reader->detected.delimiter = dialect.delimiter;
    reader->detected.delimiter_doubled = dialect.doubled;
    tc_delimited_open(self, reader->stream.input, dialect, options->max_row_bytes);
    return tc_open_table(reader, &self->records, status);
}
