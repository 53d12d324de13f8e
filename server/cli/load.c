/* taxicab load. The server does the reading; this inspects each file first, so that the user sees
 * what was decided, or what is unclear, before anything is sent. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/import/cells/cell.h"
#include "api/import/target.h"
#include "api/json/read.h"
#include "core/limits.h"
#include "core/util/clock.h"
#include "server/cli/commands.h"
#include "server/cli/load_report.h"

enum { FLAG_NAME_BYTES = 24 };

/* The flag for one parameter of an import. */
typedef struct {
    char name[FLAG_NAME_BYTES];
    const char *text;
    bool on, given;
} parameter_flag;

typedef struct {
    tc_command_line line;
    tc_client_options connection;
    parameter_flag flags[TC_IMPORT_PARAMETER_COUNT];
    const char *payload_path, *payload_id;
    bool show_progress, dry_run;

    tc_client *client;
    tc_upload_target target; /* as it was last described */
    uint64_t rows;           /* in the points' files, bad ones too */
    size_t folders;          /* among the files */
    tc_upload file, payloads;
    tc_buffer columns; /* the vector's columns in the first file with a header */
    tc_buffer answer;
    tc_arena arena;
} load_run;

static void add_flags(load_run *run) {
    for (size_t i = 0; i < TC_IMPORT_PARAMETER_COUNT; i++) {
        const tc_import_parameter *parameter = &tc_import_parameters[i];
        parameter_flag *own = &run->flags[i];
        for (size_t at = 0; parameter->name[at]; at++) {
            own->name[at] = (char)(parameter->name[at] == '_' ? '-' : parameter->name[at]);
        }
        tc_flag flag = {own->name, parameter->value, parameter->help, .given = &own->given};
        flag.text = parameter->value ? &own->text : NULL;
        flag.on = parameter->value ? NULL : &own->on;
        tc_flags_add(&run->line, &flag, parameter->kind != TC_OF_REQUEST);
    }
    const tc_flag flags[] = {
        {"payload", "FILE", "a table, JSON or array of labels to join on by id",
         .text = &run->payload_path},
        {"payload-id", "COLUMN", "the ids in that file", .text = &run->payload_id},
        {"dry-run", NULL, "print what would be decided, and load nothing", .on = &run->dry_run},
        {"progress", NULL, "show a progress bar: the default on a terminal, unless =false",
         .on = &run->show_progress},
    };
    TC_FLAGS_ADD(&run->line, flags);
    tc_client_add_flags(&run->line, &run->connection);
}

static void pass_flags(const load_run *run, tc_upload *upload) {
    for (size_t i = 0; i < TC_IMPORT_PARAMETER_COUNT; i++) {
        const parameter_flag *flag = &run->flags[i];
        if (flag->given) {
            tc_upload_set(upload, tc_import_parameters[i].name,
                          flag->text ? flag->text
                          : flag->on ? "true"
                                     : "false");
        }
    }
}

static const char *parameter(const tc_upload *upload, const char *name) {
    tc_params params = tc_upload_params(upload);
    return tc_params_get(&params, name);
}

/* Without --metric, the collection or an export may yet have any, so flags that suit l2 pass. */
static bool check_settings(const tc_detected *any, tc_upload *file, tc_status *status) {
    tc_settings settings;
    tc_params params = tc_upload_params(file);
    bool valid = tc_target_settings(any, &params, TC_TOKENIZER_2, &settings, status);
    if (!valid && !parameter(file, "metric")) {
        tc_upload_set(file, "metric", "l2");
        params = tc_upload_params(file);
        valid = tc_target_settings(any, &params, TC_TOKENIZER_2, &settings, &(tc_status){0});
        tc_upload_set(file, "metric", NULL);
    }
    return valid;
}

/* Finds the faults of usage, which need no file and no server. */
static bool check_flags(load_run *run, tc_status *status) {
    pass_flags(run, &run->file);
    tc_params params = tc_upload_params(&run->file);
    tc_import_options options;
    if (!tc_import_options_read(&params, &options, status)) {
        if (status->message[0] == '?') {
            status->message[0] = '-';
            tc_status_prefix(status, "-");
        }
        return false;
    }
    tc_detected any = {.type = TC_TYPE_TEXT, .layout = TC_DETECT};
    if (options.type == TC_TYPE_DENSE) {
        any = (tc_detected){.type = TC_TYPE_DENSE, .dim = 1, .layout = TC_DETECT};
    }
    return tc_check_collection_name(run->target.name, status) &&
           check_settings(&any, &run->file, status) &&
           (run->payload_path || !run->payload_id ||
            tc_fail(status, TC_INVALID_REQUEST, "--payload-id needs --payload"));
}

static const tc_json *parse_answer(load_run *run) {
    tc_status ignored;
    return run->answer.size
               ? tc_json_parse(run->answer.bytes, run->answer.size, &run->arena, &ignored)
               : NULL;
}

static bool describe_collection(load_run *run, tc_status *status) {
    tc_buffer target = {0};
    tc_append_collection(&target, run->target.name, "");
    tc_client_request request = {.method = "GET", .target = target.bytes};
    run->target.exists = target.failed
                             ? tc_fail_memory(status)
                             : tc_client_send(run->client, &request, &run->answer, status);
    tc_buffer_free(&target);
    if (!run->target.exists) {
        return status->code == TC_COLLECTION_NOT_FOUND;
    }
    const tc_json *about = parse_answer(run);
    tc_settings *settings = &run->target.settings;
    int type = TC_TYPE_DENSE, metric = TC_METRIC_L1, projection = TC_PROJECTION_CAUCHY;
    bool read =
        tc_json_choice(tc_json_member(about, "type"), tc_type_names, &type, status) &&
        tc_json_choice(tc_json_member(about, "metric"), tc_metric_names, &metric, status) &&
        tc_json_choice(tc_json_member(about, "projection"), tc_projection_names, &projection,
                       status) &&
        tc_read_columns(tc_json_member(about, "columns"), &run->arena, &run->target.columns,
                        status) &&
        tc_json_bool(tc_json_member(about, "normalize"), &settings->normalize, status) &&
        tc_json_bool(tc_json_member(about, "keep_vectors"), &settings->keep_vectors, status);
    settings->type = (tc_type)type;
    settings->metric = (tc_metric)metric;
    settings->projection = (tc_projection)projection;
    settings->dim = (uint32_t)tc_member_count(about, "dim");
    settings->k = (uint32_t)tc_member_count(about, "k");
    run->target.count = tc_member_count(about, "count");
    return read;
}

static bool prefix_file_name(const tc_upload *upload, tc_status *status) {
    return tc_fail_within(status,
                          "%s: ", strcmp(upload->path, "-") ? upload->path : "standard input");
}

static bool inspect(const load_run *run, tc_upload *upload, tc_status *status) {
    return tc_upload_inspect(upload, &run->target, status) || prefix_file_name(upload, status);
}

static bool set_copy(load_run *run, tc_upload *upload, const char *name, const char *value,
                     tc_status *status) {
    const char *copy = value ? tc_arena_copy(&run->arena, value, strlen(value), status) : NULL;
    tc_upload_set(upload, name, copy);
    return copy || !value;
}

static bool payloads_have(load_run *run, const char *column) {
    tc_status ignored;
    return column && set_copy(run, &run->payloads, "id", column, &ignored) &&
           inspect(run, &run->payloads, &ignored);
}

static bool same_name(const char *a, const char *b) {
    return a && tc_cell_same_name(tc_cell_of(a), tc_cell_of(b));
}

/* Titles of films go with a ratings file only if the films are its points. Users and films are
 * both numbered from 1, so a join on the wrong side would find its ids all the same. */
static bool orient_long_table(load_run *run, tc_status *status) {
    const tc_detected *points = &run->file.reader.detected;
    const char *joined = run->payloads.reader.detected.id;
    bool chosen = parameter(&run->file, "id") || parameter(&run->file, "feature");
    if (!run->payload_path || !points->feature || same_name(joined, points->id) ||
        (chosen && run->payload_id)) {
        return true;
    }
    if (!same_name(joined, points->feature)) {
        return chosen ||
               tc_fail(status, TC_INVALID_FILE,
                       "%s could describe each %s or each %s: say which are the points with --id",
                       run->payload_path, points->id, points->feature);
    }
    if (chosen) {
        return tc_fail(status, TC_INVALID_FILE,
                       "%s describes each %s, but the points are each %s: swap --id and --feature, "
                       "or name its ids with --payload-id",
                       run->payload_path, points->feature, points->id);
    }
    return set_copy(run, &run->file, "id", points->feature, status) &&
           set_copy(run, &run->file, "feature", points->id, status) &&
           inspect(run, &run->file, status);
}

/* Finds the column of the payloads that goes with the ids, or the features, of the first file. */
static bool plan_join(load_run *run, tc_status *status) {
    tc_upload *payloads = &run->payloads;
    const tc_detected *points = &run->file.reader.detected;
    if (!tc_upload_open(payloads, run->payload_path, status)) {
        return prefix_file_name(payloads, status);
    }
    tc_upload_set(payloads, "payloads_only", "true");
    tc_upload_set(payloads, "skip_bad_rows", parameter(&run->file, "skip_bad_rows"));
    if (tc_rows_are_numbered(points)) {
        tc_upload_set(payloads, "id_prefix", parameter(&run->file, "id_prefix"));
    }
    if (!run->payload_id && payloads_have(run, points->id ? points->id : "id")) {
        return true;
    }
    if (!run->payload_id && payloads_have(run, points->feature) && payloads->reader.detected.id) {
        return true;
    }
    tc_upload_set(payloads, "id", run->payload_id ? run->payload_id : points->id ? NULL : "none");
    if (inspect(run, payloads, status)) {
        return true;
    }
    return tc_fail_within(status, "the payloads (--payload-id names their ids; for other flags, "
                                  "load them apart with --payloads-only): ");
}

static void append_stored_count(uint64_t stored, tc_status *status) {
    tc_status cause = *status;
    tc_status_set(status, cause.code, "%.640s. %" PRIu64 " %s stored%s", cause.message, stored,
                  stored == 1 ? "row was" : "rows were",
                  stored > 0 ? "; loading the file again doubles nothing" : "");
}

/* A file is read to suit its collection. So where a name was reused by mistake, the error says
 * "expected 64 values" of a file in which nothing has 64. */
static void append_existing_dim(const load_run *run, tc_status *status) {
    tc_status cause = *status;
    tc_status_set(status, cause.code, "%.512s. The collection %s exists, with dim %" PRIu32,
                  cause.message, run->target.name, run->target.settings.dim);
}

static bool report_failure(load_run *run, const tc_upload *upload, tc_status *status) {
    const tc_json *error = tc_json_member(parse_answer(run), "error");
    tc_report_skipped(error);
    if (run->target.exists && run->target.settings.type == TC_TYPE_DENSE &&
        strstr(status->message, " values, got ")) {
        append_existing_dim(run, status);
    }
    if (tc_json_member(error, "imported")) {
        append_stored_count(tc_member_count(error, "imported"), status);
    }
    return prefix_file_name(upload, status);
}

/* Numbered points and their payloads are out of step if a row is missing, or ids count from 1. */
static bool check_rows_match(const load_run *run, uint64_t rows, uint64_t unmatched,
                             tc_status *status) {
    if (run->file.reader.detected.id) {
        return true;
    }
    if (run->line.argument_count > 2) {
        return unmatched < rows || rows == 0 || !tc_rows_are_numbered(&run->file.reader.detected) ||
               tc_fail(
                   status, TC_INVALID_FILE,
                   "%s: the points of several files have ids such as FILE:0, and it has none of "
                   "them. To join row by row, load each file with a --payload of its own",
                   run->payload_path);
    }
    if (run->payloads.reader.detected.id) {
        return unmatched == 0 ||
               tc_fail(
                   status, TC_INVALID_FILE,
                   "%s: some of its ids are not among the points' row numbers, which count from 0. "
                   "To join row by row, load again with --payload-id none",
                   run->payload_path);
    }
    return rows == run->rows ||
           tc_fail(status, TC_INVALID_FILE,
                   "%s has %" PRIu64 " %s not empty, and the points have %" PRIu64
                   ", so the payloads may be on the wrong ones: "
                   "mend it and load again",
                   run->payload_path, rows, rows == 1 ? "row that is" : "rows that are", run->rows);
}

static bool report_outcome(load_run *run, const tc_upload *upload, double seconds,
                           tc_status *status) {
    const tc_json *answer = parse_answer(run);
    uint64_t imported = tc_member_count(answer, "imported"),
             skipped = tc_member_count(answer, "skipped");
    uint64_t unmatched = tc_member_count(answer, "unmatched"),
             empty = tc_member_count(answer, "empty");
    tc_report_findings(upload, answer);
    tc_report_skipped(answer);
    if (!run->target.exists || run->target.count == 0) { /* its request overwrites `answer` */
        bool existed = run->target.exists;
        if (!describe_collection(run, status)) {
            return false;
        }
        if (run->target.exists && !existed) {
            tc_report_repeats(imported, run->target.count);
            tc_report_created(run->target.name, &run->target.settings);
        }
    }
    printf("Loaded %" PRIu64 " %s%s in %.1f s", imported,
           upload->reader.options.payloads_only ? "payload" : "point", imported == 1 ? "" : "s",
           seconds);
    if (skipped > 0) {
        printf(", and skipped %" PRIu64 " bad %s", skipped, skipped == 1 ? "row" : "rows");
    }
    if (unmatched > 0) {
        printf("; %" PRIu64 " had no point with their id", unmatched);
    }
    puts(".");
    tc_report_empty(empty);
    if (upload == &run->file) {
        run->rows += imported + skipped;
    } else if (!check_rows_match(run, imported + skipped + unmatched, unmatched, status)) {
        return false;
    }
    return imported > 0 || skipped + unmatched == 0 ||
           tc_fail(status, TC_INVALID_FILE, "%s: %s", upload->path,
                   unmatched > 0 ? "none of its ids is a point's" : "every row was bad");
}

static bool send_upload(load_run *run, tc_upload *upload, tc_status *status) {
    if (run->dry_run) {
        return true;
    }
    double started = tc_clock_seconds();
    return tc_upload_send(upload, run->client, run->target.name, run->show_progress, &run->answer,
                          status)
               ? report_outcome(run, upload, tc_clock_seconds() - started, status)
               : report_failure(run, upload, status);
}

static bool shares_its_name(const load_run *run, const tc_upload *file) {
    for (size_t i = 1; file->name && i < run->line.argument_count; i++) {
        const char *other = run->line.arguments[i], *slash = strrchr(other, '/');
        if (strcmp(slash ? slash + 1 : other, file->name) == 0 && strcmp(other, file->path) != 0) {
            return true;
        }
    }
    return false;
}

/* Ids that are row numbers, or names inside a folder, are kept apart by where they come from. */
static bool separate_ids(load_run *run, tc_status *status) {
    tc_upload *file = &run->file;
    const tc_detected *detected = &file->reader.detected;
    const char *given = parameter(file, "id_prefix"), *path = file->path;
    char prefix[2 * TC_MAX_ID_BYTES];
    given = given ? given : "";
    bool shared = shares_its_name(run, file);
    if (detected->format == TC_FORMAT_TAR && run->folders > 1) {
        snprintf(prefix, sizeof prefix, "%s%s%s", given, path,
                 path[strlen(path) - 1] == '/' ? "" : "/");
    } else if (detected->format == TC_FORMAT_TEXT && shared) {
        snprintf(prefix, sizeof prefix, "%s%.*s", given, (int)(file->name - path), path);
    } else if (tc_rows_are_numbered(detected) && file->name && run->line.argument_count > 2) {
        snprintf(prefix, sizeof prefix, "%s%s:", given, shared ? path : file->name);
    } else {
        return true;
    }
    return set_copy(run, file, "id_prefix", prefix, status) && inspect(run, file, status);
}

/* For a collection that remembers no columns, this is where another order can be noticed. */
static bool check_same_columns(load_run *run, tc_status *status) {
    const tc_detected *detected = &run->file.reader.detected;
    if (detected->type != TC_TYPE_DENSE || detected->header != 1 || run->target.columns ||
        detected->transposed) {
        return true;
    }
    bool first = run->columns.size == 0;
    size_t at = 0;
    for (size_t i = 0; i < detected->columns.count && !run->columns.failed; i++) {
        const char *name = detected->columns.names[i];
        if (first) {
            tc_buffer_append(&run->columns, name, strlen(name) + 1);
        } else if (at < run->columns.size && strcasecmp(name, run->columns.bytes + at) != 0) {
            return tc_fail(status, TC_INVALID_FILE,
                           "%s: value %zu of the vector is from %s, but in an earlier file from "
                           "%s: put the columns in one order, or use --type sparse",
                           run->file.path, i + 1, name, run->columns.bytes + at);
        }
        at += strlen(name) + 1;
    }
    return !run->columns.failed || tc_fail_memory(status);
}

/* A dry run does what the server would, so that later files are matched against the first. */
static bool remember_columns(load_run *run, tc_status *status) {
    const tc_columns *headings = run->file.reader.detected.headings;
    if (!headings || run->target.columns || run->target.count > 0) {
        return true;
    }
    tc_buffer_truncate(&run->answer, 0);
    tc_put_columns(&run->answer, headings);
    return tc_read_columns(parse_answer(run), &run->arena, &run->target.columns, status);
}

static bool load_file(load_run *run, const char *path, tc_status *status) {
    tc_upload *file = &run->file;
    tc_upload_close(file);
    if (!tc_upload_open(file, path, status)) {
        return prefix_file_name(file, status);
    }
    pass_flags(run, file);
    tc_upload_set(file, "create", "true");
    if (file->folder) {
        tc_upload_set(file, "format", "tar");
    }
    if (!inspect(run, file, status)) {
        /* The server's limit on a row may be higher than the usual one. */
        if (status->code == TC_TOO_LARGE && !run->dry_run && !run->payload_path) {
            return send_upload(run, file, status);
        }
        append_stored_count(0, status);
        return false;
    }
    if (run->payload_path && !run->payloads.path && !plan_join(run, status)) {
        return false;
    }
    if (file->reader.detected.feature && run->line.argument_count > 2) {
        return tc_fail(status, TC_INVALID_FILE,
                       "%s is a long table, whose points would replace those of the other files, "
                       "not add to them: "
                       "load them as one, with cat FILE... | taxicab load %s -",
                       path, run->target.name);
    }
    if (!orient_long_table(run, status) || !separate_ids(run, status) ||
        !check_same_columns(run, status)) {
        return false;
    }
    tc_report_decisions(file);
    if (run->dry_run && !remember_columns(run, status)) {
        return false;
    }
    return send_upload(run, file, status);
}

/* A mistyped name is found before anything is stored, and so is "--normalize false". */
static bool find_files(load_run *run, tc_status *status) {
    for (size_t i = 1; i < run->line.argument_count; i++) {
        const char *path = run->line.arguments[i];
        struct stat about = {0};
        if (strcmp(path, "-") != 0 && stat(path, &about) != 0) {
            const char *cause = strerror(errno);
            return tc_cell_among(tc_cell_of(path), "true false")
                       ? tc_fail(status, TC_INVALID_FILE,
                                 "%s: %s; a switch takes its value after '=', as in --header=%s",
                                 path, cause, path)
                       : tc_fail(status, TC_INVALID_FILE, "%s: %s", path, cause);
        }
        run->folders += S_ISDIR(about.st_mode);
    }
    return true;
}

static bool load_all(load_run *run, tc_status *status) {
    if (!find_files(run, status)) {
        return false;
    }
    run->client = tc_client_open(&run->connection, status);
    if (!run->client ||
        !(describe_collection(run, status) || (run->dry_run && status->code == TC_UNAVAILABLE))) {
        return false;
    }
    if (!run->target.exists && strchr(run->target.name, '.') &&
        access(run->target.name, F_OK) == 0) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "%s is a file: the name of a collection comes first", run->target.name);
    }
    bool existed = run->target.exists;
    for (size_t i = 1; i < run->line.argument_count; i++) {
        if (!load_file(run, run->line.arguments[i], status)) {
            return false;
        }
    }
    if (!existed && run->target.exists && describe_collection(run, &(tc_status){0})) {
        tc_report_large_sketches(parse_answer(run));
    }
    if (run->payload_path) {
        tc_report_decisions(&run->payloads);
    }
    return !run->payload_path || send_upload(run, &run->payloads, status);
}

int tc_command_load(int argc, char **argv) {
    load_run run = {
        .line = {.command = "load",
                 .operands = "COLLECTION FILE...",
                 .about = "Loads files into a collection, and creates it if it is missing. A FILE "
                          "may be compressed, an\narchive, a folder of texts, or - for standard "
                          "input. What the "
                          "flags leave unsaid is\ndetected, and printed.",
                 .min_operands = 2,
                 .max_operands = SIZE_MAX},
        .show_progress = isatty(STDERR_FILENO),
    };
    add_flags(&run);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&run.line, argc, argv, &exit_code)) {
        return exit_code;
    }
    run.target.name = run.line.arguments[0];
    tc_status status;
    if (!check_flags(&run, &status)) {
        return tc_command_misused(&run.line, "%s", status.message);
    }
    if (!load_all(&run, &status)) {
        fflush(stdout); /* so that in a log the fault comes after what led to it */
        exit_code = tc_command_failed(&run.line, &status);
    }
    tc_upload_close(&run.file);
    tc_upload_close(&run.payloads);
    tc_client_close(run.client);
    tc_buffer_free(&run.columns);
    tc_buffer_free(&run.answer);
    tc_arena_free(&run.arena);
    return exit_code;
}
