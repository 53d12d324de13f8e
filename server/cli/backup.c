/* `taxicab backup`, `restore` and `check`. A backup is a data file, so one check serves them all.
 */
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/cli/commands.h"
#include "server/cli/staging.h"
#include "server/client/client.h"
#include "server/log.h"
#include "storage/lmdb/environment.h"
#include "storage/lmdb/file_writer.h"

static void print_report(const char *verb, const char *path, const tc_check_report *report) {
    printf("%s ", verb);
    tc_print_safely(stdout, path);
    printf(": %" PRIu64 " point%s in %" PRIu64 " collection%s, all sound.\n", report->points,
           report->points == 1 ? "" : "s", report->collections,
           report->collections == 1 ? "" : "s");
}

static bool check_whole(const tc_download *got, tc_status *status) {
    _Static_assert(sizeof got->head >= TC_FILE_HEAD_BYTES, "the head states the size");
    return (got->size >= TC_FILE_HEAD_BYTES && got->size >= tc_file_stated_bytes(got->head)) ||
           tc_fail(status, TC_UNAVAILABLE,
                   "the backup was cut short after %" PRIu64
                   " bytes: the server or a proxy has stopped",
                   got->size);
}

static bool download(const tc_client_options *options, FILE *file, tc_status *status) {
    tc_download got = {.file = file};
    tc_client_request request = {.method = "GET", .target = "/v1/backup", .download = &got};
    tc_buffer answer = {0};
    tc_client *client = tc_client_open(options, status);
    bool ok =
        client && tc_client_send(client, &request, &answer, status) && check_whole(&got, status);
    tc_client_close(client);
    tc_buffer_free(&answer);
    return ok;
}

static bool back_up(const tc_client_options *options, const char *path, bool force,
                    tc_status *status) {
    tc_staging staging;
    tc_check_report report;
    bool ok = tc_staging_open(&staging, path, force, status) &&
              download(options, staging.file, status) &&
              tc_staging_commit(&staging, &report, status);
    tc_staging_close(&staging);
    if (ok) {
        print_report("Wrote", path, &report);
    }
    return ok;
}

int tc_command_backup(int argc, char **argv) {
    tc_command_line line = {
        .command = "backup",
        .operands = "FILE",
        .about =
            "Copies all the data of a running server to FILE, as of one moment, and checks the "
            "copy.\nA FILE of - is standard output, where only its length is checked.\n"
            "It needs the key that writes.",
        .min_operands = 1,
        .max_operands = 1,
    };
    bool force = false;
    tc_client_options options;
    tc_flags_add(&line, &(tc_flag){"force", NULL, "replace FILE if it exists", .on = &force}, 1);
    tc_client_add_flags(&line, &options);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    const char *path = line.arguments[0];
    bool piped = strcmp(path, "-") == 0;
    if (piped && isatty(STDOUT_FILENO)) {
        return tc_command_misused(&line, "a backup is not for a terminal: redirect the output");
    }
    tc_status status;
    bool ok = piped ? download(&options, stdout, &status) : back_up(&options, path, force, &status);
    return ok ? TC_EXIT_DONE : tc_command_failed(&line, &status);
}

static bool copy(FILE *from, FILE *to, tc_status *status) {
    char bytes[64 << 10];
    for (size_t size; (size = fread(bytes, 1, sizeof bytes, from)) > 0;) {
        if (fwrite(bytes, 1, size, to) != size) {
            return tc_fail(status, TC_INTERNAL, "cannot write the copy: %s", strerror(errno));
        }
    }
    return !ferror(from) ||
           tc_fail(status, TC_INVALID_FILE, "cannot read the backup: %s", strerror(errno));
}

/* Root may restore for a server that runs as another user. */
static bool take_owner(int directory, FILE *file, tc_status *status) {
    struct stat about;
    return geteuid() != 0 ||
           (fstat(directory, &about) == 0 &&
            fchown(fileno(file), about.st_uid, about.st_gid) == 0) ||
           tc_fail(status, TC_INTERNAL, "cannot set the owner of the copy: %s", strerror(errno));
}

static bool restore(FILE *backup, const char *directory, bool force, tc_status *status) {
    bool made = access(directory, F_OK) != 0;
    char path[PATH_MAX + sizeof "/" TC_STORE_FILE];
    snprintf(path, sizeof path, "%s/" TC_STORE_FILE, directory);
    int lock = tc_directory_lock(directory, status);
    tc_staging staging = {0};
    tc_check_report report;
    bool ok = lock >= 0 && tc_staging_open(&staging, path, force, status) &&
              take_owner(lock, staging.file, status) && copy(backup, staging.file, status) &&
              tc_staging_commit(&staging, &report, status);
    tc_staging_close(&staging);
    if (ok) {
        print_report("Restored", directory, &report);
    } else if (made && lock >= 0) {
        rmdir(directory);
    }
    if (lock >= 0) {
        close(lock);
    }
    return ok;
}

int tc_command_restore(int argc, char **argv) {
    tc_command_line line = {
        .command = "restore",
        .operands = "FILE",
        .about = "Checks the backup in FILE and makes it the content of a data directory, which no "
                 "server may be\nusing. A FILE of - is standard input.",
        .min_operands = 1,
        .max_operands = 1,
    };
    const char *directory = NULL;
    bool force = false;
    const tc_flag flags[] = {
        tc_data_flag(&directory),
        {"force", NULL, "replace the data that is there, once the backup has passed", .on = &force},
    };
    TC_FLAGS_ADD(&line, flags);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    const char *path = line.arguments[0];
    tc_status status;
    FILE *backup = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    bool ok = backup
                  ? restore(backup, directory, force, &status)
                  : tc_fail(&status, TC_INVALID_FILE, "cannot read %s: %s", path, strerror(errno));
    if (backup && backup != stdin) {
        fclose(backup);
    }
    return ok ? TC_EXIT_DONE : tc_command_failed(&line, &status);
}

int tc_command_check(int argc, char **argv) {
    tc_command_line line = {
        .command = "check",
        .about = "Reads every point of a data directory, and exits with 1 if anything is damaged. "
                 "It changes nothing,\nand may run beside a server.",
    };
    const char *directory = NULL;
    const tc_flag flags[] = {tc_data_flag(&directory)};
    TC_FLAGS_ADD(&line, flags);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    tc_check_report report;
    tc_status status;
    if (!tc_store_check(directory, &report, &status)) {
        return tc_command_failed(&line, &status);
    }
    print_report("Checked", directory, &report);
    return TC_EXIT_DONE;
}
