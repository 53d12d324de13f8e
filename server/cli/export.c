/* taxicab export. A file gets its name only once it is whole, so that half an export is never taken
 * for a collection, nor replaces an older one. */
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/names.h"
#include "api/schema/export_line.h"
#include "server/cli/commands.h"
#include "server/client/client.h"

static bool check_whole(const tc_download *got, tc_status *status) {
    size_t size = sizeof got->tail, ending = strlen(TC_EXPORT_ENDS);
    return (memcmp(got->tail + size - ending, TC_EXPORT_ENDS, ending) == 0 &&
            !tc_export_goes_on(got->tail, size - 1)) ||
           tc_fail(status, TC_UNAVAILABLE,
                   "the export was cut short after %" PRIu64 " bytes: the server or a proxy has "
                   "stopped, or the collection was dropped",
                   got->size);
}

static bool download(tc_client *client, const char *collection, FILE *out, tc_status *status) {
    tc_buffer target = {0}, refusal = {0};
    tc_append_collection(&target, collection, "/export");
    tc_download got = {.file = out};
    tc_client_request request = {.method = "GET", .target = target.bytes, .download = &got};
    bool done = target.failed ? tc_fail_memory(status)
                              : tc_client_send(client, &request, &refusal, status) &&
                                    check_whole(&got, status);
    tc_buffer_free(&target);
    tc_buffer_free(&refusal);
    return done;
}

static bool unwritable(const char *path, tc_status *status) {
    return tc_fail(status, TC_INTERNAL, "cannot write %s: %s", path, strerror(errno));
}

static bool save(tc_client *client, const char *collection, const char *path, tc_status *status) {
    struct stat about;
    bool in_place = lstat(path, &about) == 0 && !S_ISREG(about.st_mode); /* a pipe, say */
    char partial[PATH_MAX + 32];
    snprintf(partial, sizeof partial, "%s.%d.part", path, (int)getpid());
    FILE *out = in_place ? fopen(path, "we") : fopen(partial, "wxe");
    if (!out) {
        return unwritable(path, status);
    }
    bool done =
        download(client, collection, out, status) &&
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

/* The path's extension, if it suggests a format other than NDJSON; or NULL. */
static const char *misleading_extension(const char *path) {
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

int tc_command_export(int argc, char **argv) {
    tc_command_line line = {
        .command = "export",
        .operands = "COLLECTION [FILE]",
        .about = "Writes a collection and its settings as NDJSON, to FILE or to standard output.\n"
                 "'taxicab load' makes the same collection from it.",
        .min_operands = 1,
        .max_operands = 2,
    };
    tc_client_options connection;
    tc_client_add_flags(&line, &connection);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    tc_status status;
    const char *collection = line.arguments[0];
    const char *path = line.argument_count > 1 ? line.arguments[1] : "-";
    if (!tc_check_collection_name(collection, &status)) {
        return tc_command_misused(&line, "%s", status.message);
    }
    const char *extension = misleading_extension(path);
    if (extension) {
        return tc_command_misused(
            &line,
            "an export is plain NDJSON, not %s: name it .ndjson, or leave out FILE and pipe it on",
            extension);
    }
    tc_client *client = tc_client_open(&connection, &status);
    bool done = client && (strcmp(path, "-") == 0 ? download(client, collection, stdout, &status)
                                                  : save(client, collection, path, &status));
    tc_client_close(client);
    return done ? TC_EXIT_DONE : tc_command_failed(&line, &status);
}
