/* Files with no name, for what an import or a graph cannot hold in memory. */
#ifndef TC_API_IMPORT_IO_SCRATCH_H
#define TC_API_IMPORT_IO_SCRATCH_H

#include <stdio.h>

#include "api/import/io/input.h"

/* Makes a file for writing and reading, which vanishes when the caller closes it. A NULL
 * `directory` is the system's. Returns NULL, with an error as below. */
FILE *tc_scratch_open(const char *directory, tc_status *status);

/* Closes such a file, which may be NULL. */
void tc_scratch_close(FILE *file);

/* Moves the next `size` bytes of `input` to the end of `file`, or drops them if that is NULL. If
 * there are fewer, it fails as tc_input_truncated says. */
bool tc_scratch_copy(FILE *file, tc_input *input, uint64_t size, const char *what,
                     tc_status *status);

/* Reads `size` bytes that were written at `offset`. */
bool tc_scratch_read(FILE *file, uint64_t offset, void *bytes, size_t size, tc_status *status);

/* Fills `status` from errno, after a call on such a file failed: TC_STORAGE_FULL if there is no
 * space, or else TC_INTERNAL. */
void tc_scratch_set_error(tc_status *status);
#define tc_fail_scratch(status) (tc_scratch_set_error(status), tc_failure())

#endif
