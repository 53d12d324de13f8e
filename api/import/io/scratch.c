#include "api/import/io/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

FILE *tc_scratch_open(const char *directory, tc_status *status) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/.import-XXXXXX", directory ? directory : P_tmpdir);
    int descriptor = mkostemp(path, O_CLOEXEC);
    FILE *file = descriptor >= 0 && unlink(path) == 0 ? fdopen(descriptor, "w+") : NULL;
    if (!file) {
        tc_scratch_set_error(status);
        if (descriptor >= 0) {
            close(descriptor);
        }
    }
    return file;
}

void tc_scratch_close(FILE *file) {
    if (file) {
        fclose(file);
    }
}

bool tc_scratch_copy(FILE *file, tc_input *input, uint64_t size, const char *what,
                     tc_status *status) {
    while (size > 0) {
        const char *bytes;
        size_t held = tc_input_window(input, 1, &bytes);
        if (held == 0) {
            tc_input_truncated(input, what, status);
            return false;
        }
        held = held < size ? held : (size_t)size;
        if (file && fwrite(bytes, 1, held, file) != held) {
            return tc_fail_scratch(status);
        }
        tc_input_skip(input, held);
        size -= held;
    }
    return true;
}

bool tc_scratch_read(FILE *file, uint64_t offset, void *bytes, size_t size, tc_status *status) {
    return (fflush(file) == 0 &&
            pread(fileno(file), bytes, size, (off_t)offset) == (ssize_t)size) ||
           tc_fail_scratch(status);
}

void tc_scratch_set_error(tc_status *status) {
    bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
    tc_status_set(status, full ? TC_STORAGE_FULL : TC_INTERNAL,
                  "cannot use a temporary file in the data directory: %s", strerror(errno));
}
