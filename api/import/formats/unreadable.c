#include "api/import/formats/unreadable.h"

#include "api/import/common/advice.h"
#include "api/import/formats/sniff.h"

typedef struct {
    const char *sign, *what;
    const char *advice; /* NULL for those that the Python client reads */
} foreign_format;

static const foreign_format BY_MAGIC[] = {
    {"PAR1\x15", "Parquet", NULL},
    {"ARROW1", "Arrow", NULL},
    {"\xff\xff\xff\xff", "an Arrow stream", NULL},
    {"FEA1", "Feather", NULL},
    {"\x89HDF", "HDF5", NULL},
    {"\xd0\xcf\x11\xe0", "an old Office file", "save it as CSV"},
    {"%PDF-", "a PDF", "extract its text first"},
    {"PGDMP", "an archive of pg_dump", "pipe it in through pg_restore -f -"},
    {"PGCOPY\n", "PostgreSQL's binary COPY", "copy it again WITH (FORMAT csv, HEADER)"},
    {"SQLite format 3", "an SQLite database", "pipe a table in through sqlite3 -csv -header"},
    {"\x80\x04\x95", "a Python pickle", "save the array as .npy"},
    {"\x80\x05\x95", "a Python pickle", "save the array as .npy"},
    {"MATLAB 5", "MATLAB's", "save the matrix as CSV or .npy"},
    {"MATLAB 7", "MATLAB's", "save the matrix as CSV or .npy"},
    {"7z\xbc\xaf", "a 7z archive", "unpack it first"},
    {"Rar!\x1a", "a RAR archive", "unpack it first"},
    {"\x04\x22\x4d\x18", "compressed with lz4", "pipe it in through lz4cat"},
};

static const foreign_format BY_MEMBER[] = {
    {"xl/", "an .xlsx workbook", NULL},
    {"word/document.xml", "a Word document", "save it as text"},
    {"META-INF/manifest.xml", "an OpenDocument file", "save it as CSV or text"},
    {"data.pkl", "PyTorch's", "save the array as .npy"},
};

static bool refuse(const tc_reader *reader, const foreign_format *format, tc_status *status) {
    const tc_import_options *options = &reader->options;
    if (format->advice) {
        return tc_fail(status, TC_INVALID_FILE, "the file is %s: %s", format->what, format->advice);
    }
    const char *file = options->path ? options->path : options->filename;
    bool packed = reader->detected.member || reader->stream.compression_count > 0;
    return tc_fail(status, TC_INVALID_FILE,
                   "the file is %s: save it as CSV, NDJSON or .npy, or %sload it with the Python "
                   "client: python -m taxicab load %s %s",
                   format->what, packed ? "unpack it and " : "",
                   options->collection ? options->collection : "NAME",
                   file && !packed ? tc_flag_value_of(file, 0).text : "FILE");
}

bool tc_check_readable(tc_reader *reader, tc_status *status) {
    const char *head;
    size_t size = tc_input_peek(reader->stream.input, 16, &head);
    for (size_t i = 0; i < sizeof BY_MAGIC / sizeof *BY_MAGIC; i++) {
        /* A table may well start with a word such as FEA1. */
        bool binary = BY_MAGIC[i].advice || memchr(head, '\0', size) ||
                      !tc_starts_with(head, head + size, "FEA1");
        if (binary && tc_starts_with(head, head + size, BY_MAGIC[i].sign)) {
            return refuse(reader, &BY_MAGIC[i], status);
        }
    }
    return true;
}

bool tc_check_readable_zip(const tc_reader *reader, const char *name, tc_status *status) {
    for (size_t i = 0; i < sizeof BY_MEMBER / sizeof *BY_MEMBER; i++) {
        if (tc_starts_with(name, name + strlen(name), BY_MEMBER[i].sign) ||
            strcmp(tc_base_name(name), BY_MEMBER[i].sign) == 0) {
            return refuse(reader, &BY_MEMBER[i], status);
        }
    }
    return true;
}
