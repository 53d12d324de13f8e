#include "server/client/save.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/schema/export_line.h"

bool tc_has_last_line(const tc_download *got) {
    size_t size = sizeof got->tail, ending = strlen(TC_EXPORT_ENDS);
    return memcmp(got->tail + size - ending, TC_EXPORT_ENDS, ending) == 0 &&
           !tc_export_goes_on(got->tail, size - 1);
}

static bool download(tc_client *client, const tc_client_request *request, const char *what,
                     tc_wholeness_test *is_whole, FILE *out, tc_status *status) {
    tc_buffer refusal = {0};
    request->download->file = out;
    bool done = tc_client_send(client, request, &refusal, status) &&
                (is_whole(request->download) ||
                 tc_fail(status, TC_UNAVAILABLE,
                         "the %s was cut short after %" PRIu64 " bytes: the server or a proxy has "
                         "stopped, or the collection was dropped",
                         what, request->download->size));
    tc_buffer_free(&refusal);
    return done;
}

static bool unwritable(const char *path, tc_status *status) {
    return tc_fail(status, TC_INTERNAL, "cannot write %s: %s", path, strerror(errno));
}

bool tc_save_answer(tc_client *client, const tc_client_request *request, const char *what,
                    tc_wholeness_test *is_whole, const char *path, tc_status *status) {
    if (strcmp(path, "-") == 0) {
        return download(client, request, what, is_whole, stdout, status);
    }
    struct stat about;
    bool in_place = lstat(path, &about) == 0 && !S_ISREG(about.st_mode); /* a pipe, say */
    char partial[PATH_MAX + 32];
    snprintf(partial, sizeof partial, "%s.%d.part", path, (int)getpid());
    FILE *out = in_place ? fopen(path, "we") : fopen(partial, "wxe");
    if (!out) {
        return unwritable(path, status);
    }
    bool done =
        download(client, request, what, is_whole, out, status) &&
        ((fflush(out) == 0 && (in_place || fsync(fileno(out)) == 0)) || unwritable(path, status));
    fclose(out);
    if (in_place) {
        return done;
    }
    done = done && (rename(partial, path) == 0 || unwritable(path, status));
    if (!done) {
        unlink(partial);
    }
    return done;
}

const char *tc_extension_unlike_ndjson(const char *path) {
    static const char *const OTHERS[] = {".csv",  ".tsv", ".npy", ".parquet",
                                         ".xlsx", ".gz",  ".zst", ".zip"};
    const char *extension = strrchr(path, '.');
    for (size_t i = 0; extension && i < sizeof OTHERS / sizeof *OTHERS; i++) {
        if (strcasecmp(extension, OTHERS[i]) == 0) {
            return extension;
        }
    }
    return NULL;
}
