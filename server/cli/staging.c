#include "server/cli/staging.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/store.h"

enum { FILE_PATH_BYTES = PATH_MAX + sizeof "/" TC_STORE_FILE };

static bool fail_to_write(const tc_staging *staging, tc_status *status) {
    return tc_fail(status, TC_INTERNAL, "cannot write %s: %s", staging->destination,
                   strerror(errno));
}

static bool fail_to_replace(const tc_staging *staging, tc_status *status) {
    return tc_fail(status, TC_CONFLICT, "%s exists; --force replaces it", staging->destination);
}

static void file_path(const tc_staging *staging, char path[FILE_PATH_BYTES]) {
    snprintf(path, FILE_PATH_BYTES, "%s/" TC_STORE_FILE, staging->directory);
}

bool tc_staging_open(tc_staging *staging, const char *destination, bool replace,
                     tc_status *status) {
    *staging = (tc_staging){.destination = destination, .replace = replace};
    struct stat existing;
    if (lstat(destination, &existing) == 0) {
        if (!S_ISREG(existing.st_mode)) {
            return tc_fail(status, TC_CONFLICT, "%s is not a regular file", destination);
        }
        if (!replace) {
            return fail_to_replace(staging, status);
        }
    }
    snprintf(staging->directory, sizeof staging->directory, "%s.partial-XXXXXX", destination);
    if (!mkdtemp(staging->directory)) {
        staging->directory[0] = '\0';
        return fail_to_write(staging, status);
    }
    char path[FILE_PATH_BYTES];
    file_path(staging, path);
    staging->file = fopen(path, "wxe");
    return (staging->file && fchmod(fileno(staging->file), S_IRUSR | S_IWUSR) == 0) ||
           fail_to_write(staging, status);
}

/* A link fails if the name was taken meanwhile. Not every file system has links. */
static bool put_in_place(const tc_staging *staging, tc_status *status) {
    char path[FILE_PATH_BYTES];
    file_path(staging, path);
    if (!staging->replace) {
        if (link(path, staging->destination) == 0) {
            return true;
        }
        if (errno == EEXIST) {
            return fail_to_replace(staging, status);
        }
    }
    return rename(path, staging->destination) == 0 || fail_to_write(staging, status);
}

static bool sync_parent(const tc_staging *staging, tc_status *status) {
    char path[FILE_PATH_BYTES];
    snprintf(path, sizeof path, "%s/..", staging->directory);
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = (fd >= 0 && fsync(fd) == 0) || fail_to_write(staging, status);
    if (fd >= 0) {
        close(fd);
    }
    return ok;
}

bool tc_staging_commit(tc_staging *staging, tc_check_report *report, tc_status *status) {
    if (fflush(staging->file) != 0 || ferror(staging->file) || fsync(fileno(staging->file)) != 0) {
        return fail_to_write(staging, status);
    }
    if (!tc_store_check(staging->directory, report, status)) {
        return tc_fail_within(
            status, "%s was not written, since the copy fails its check: ", staging->destination);
    }
    return put_in_place(staging, status) && sync_parent(staging, status);
}

void tc_staging_close(tc_staging *staging) {
    if (staging->file) {
        fclose(staging->file);
    }
    DIR *directory = staging->directory[0] ? opendir(staging->directory) : NULL;
    if (directory) {
        for (const struct dirent *entry; (entry = readdir(directory));) {
            unlinkat(dirfd(directory), entry->d_name, 0);
        }
        closedir(directory);
        rmdir(staging->directory);
    }
}
