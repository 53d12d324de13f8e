/* Reading tar, zip, xz, zstd and bzip2 through libarchive, from start to end with no seeking. The
 * last three are read as archives of one file with no name.
 *
 * libarchive accepts some files that are cut or damaged between two entries. Those are errors
 * here. Every failure is TC_INVALID_FILE, TC_UNAVAILABLE for memory, or the input's own. */
#ifndef TC_API_IMPORT_IO_ARCHIVE_H
#define TC_API_IMPORT_IO_ARCHIVE_H

#include "api/import/io/input.h"

typedef enum {
    TC_PACKING_NONE,
    TC_PACKING_GZIP, /* see gunzip.h: libarchive does not test gzip's checksum */
    TC_PACKING_XZ,
    TC_PACKING_ZSTD,
    TC_PACKING_BZIP2,
    TC_PACKING_TAR,
    TC_PACKING_ZIP,
} tc_packing;

/* How the next bytes are packed, by their magic number. It consumes nothing. */
tc_packing tc_packing_of(tc_input *input);

/* Such as "zstd", as a static string; NULL for none. */
const char *tc_packing_name(tc_packing packing);

/* Whether it holds files with names, and not one compressed stream. */
static inline bool tc_packing_has_files(tc_packing packing) {
    return packing == TC_PACKING_TAR || packing == TC_PACKING_ZIP;
}

/* The length of a file's name without an ending such as ".gz". */
size_t tc_uncompressed_name_length(const char *name);

typedef struct tc_archive tc_archive;

/* Starts reading `from`, which it borrows. `packing` is neither none nor gzip. NULL on failure. */
tc_archive *tc_archive_open(tc_input *from, tc_packing packing, tc_status *status);

/* Moves to the next regular file that is neither hidden nor in a hidden folder. `*name` is its
 * path, less any leading "./", and lasts until the next call. Never TC_READ_BAD. */
tc_read_result tc_archive_next(tc_archive *self, const char **name, tc_status *status);

/* The bytes of the current file, or of a compressed stream. The archive owns the source. */
tc_source *tc_archive_content(tc_archive *self);

/* Frees the archive, which may be NULL, and leaves its input alone. */
void tc_archive_close(tc_archive *self);

#endif
