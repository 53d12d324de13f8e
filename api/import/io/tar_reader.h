/* Reads the files of a tar archive one after another. It knows the long names of GNU and of pax. */
#ifndef TC_API_IMPORT_IO_TAR_READER_H
#define TC_API_IMPORT_IO_TAR_READER_H

#include "api/import/io/input.h"
#include "core/util/buffer.h"

typedef struct {
    tc_source content; /* reads the current file, and ends where that file does */
    tc_input *archive;
    uint64_t left;  /* the bytes of the current entry that have not been read */
    size_t padding; /* the zeros after them */
    tc_buffer name;
} tc_tar_reader;
_Static_assert(offsetof(tc_tar_reader, content) == 0, "a source is cast to it");

/* A reader of the archive that comes next in `archive`, which it borrows. Cannot fail. */
tc_tar_reader tc_tar_reader_of(tc_input *archive);

/* Moves to the next regular file that is neither hidden nor in a hidden folder. `*name` is its
 * path, less any leading "./", and lasts until the next call. The result is never TC_READ_BAD.
 * TC_READ_FAILED comes with TC_INVALID_FILE if the archive is damaged, truncated or followed by
 * other data; with TC_UNAVAILABLE if memory runs out; or with the input's own error. */
tc_read_result tc_tar_next_file(tc_tar_reader *self, const char **name, tc_status *status);

/* Frees the reader's memory, and leaves its input alone. */
void tc_tar_reader_free(tc_tar_reader *self);

#endif
