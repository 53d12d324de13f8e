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

void tc_scratch_set_error(tc_status *status) {
    bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
    tc_status_set(status, full ? TC_STORAGE_FULL : TC_INTERNAL,
                  "cannot use a temporary file in the data directory: %s", strerror(errno));
}
