/* taxicab load. The server does the reading; this inspects each file first, so that the user sees
 * what was decided, or what is unclear, before anything is sent. */
#include <inttypes.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "api/import/target.h"
#include "api/json/read.h"
#include "core/bounds.h"
#include "core/clock.h"
#include "server/client/commands.h"
#include "server/client/report.h"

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

    const char *collection;
    tc_client *client;
    bool exists;
    tc_settings settings; /* if it does */
    tc_upload file, payloads;
    tc_buffer columns; /* that made the vectors of the first file with a header */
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
    tc_detected any = {.type = TC_TYPE_SPARSE, .layout = TC_DETECT};
    if (options.type == TC_TYPE_DENSE) {
        any = (tc_detected){.type = TC_TYPE_DENSE, .dim = 1, .layout = TC_DETECT};
    }
    tc_settings settings;
    return tc_check_collection_name(run->collection, status) &&
           tc_target_settings(&any, &params, &settings, status) &&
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
    tc_append_collection(&target, run->collection, "");
    tc_client_request request = {.method = "GET", .target = target.bytes};
    run->exists = target.failed ? tc_fail_memory(status)
                                : tc_client_send(run->client, &request, &run->answer, status);
    tc_buffer_free(&target);
    if (!run->exists) {
        return status->code == TC_COLLECTION_NOT_FOUND;
    }
    const tc_json *about = parse_answer(run);
    tc_settings *settings = &run->settings;
    int type = TC_TYPE_DENSE;
    bool read =
        tc_json_choice(tc_json_member(about, "type"), tc_type_names, &type, status) &&
        tc_json_bool(tc_json_member(about, "normalize"), &settings->normalize, status) &&
        tc_json_bool(tc_json_member(about, "keep_vectors"), &settings->keep_vectors, status);
    settings->type = (tc_type)type;
    settings->dim = (uint32_t)tc_count_in(about, "dim");
    settings->k = (uint32_t)tc_count_in(about, "k");
    return read;
}

static bool blame(const tc_upload *upload, tc_status *status) {
    return tc_fail_within(status,
                          "%s: ", strcmp(upload->path, "-") ? upload->path : "standard input");
}

static bool inspect(const load_run *run, tc_upload *upload, tc_status *status) {
    return tc_upload_inspect(upload, run->exists ? &run->settings : NULL, status) ||
           blame(upload, status);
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

/* Titles of films go with a ratings file only if the films are its points. */
static bool make_features_the_points(load_run *run, tc_status *status) {
    const tc_detected *points = &run->file.reader.detected;
    if (parameter(&run->file, "id") || parameter(&run->file, "feature")) {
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
        return blame(payloads, status);
    }
    tc_upload_set(payloads, "payloads_only", "true");
    tc_upload_set(payloads, "skip_bad_rows", parameter(&run->file, "skip_bad_rows"));
    if (!points->id || points->id_counts_rows) {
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

static void add_stored(uint64_t stored, tc_status *status) {
    tc_status cause = *status;
    tc_status_set(status, cause.code, "%.640s. %" PRIu64 " %s stored%s", cause.message, stored,
                  stored == 1 ? "row was" : "rows were",
                  stored > 0 ? "; loading the file again doubles nothing" : "");
}

static bool report_failure(load_run *run, const tc_upload *upload, tc_status *status) {
    const tc_json *error = tc_json_member(parse_answer(run), "error");
    tc_report_skipped(error);
    if (tc_json_member(error, "imported")) {
        add_stored(tc_count_in(error, "imported"), status);
    }
    return blame(upload, status);
}

static bool report_outcome(load_run *run, const tc_upload *upload, double seconds,
                           tc_status *status) {
    const tc_json *answer = parse_answer(run);
    uint64_t imported = tc_count_in(answer, "imported"), skipped = tc_count_in(answer, "skipped");
    uint64_t unmatched = tc_count_in(answer, "unmatched");
    tc_report_findings(upload, answer);
    tc_report_skipped(answer);
    if (!run->exists) {
        if (!describe_collection(run, status)) {
            return false;
        }
        if (run->exists) {
            tc_report_created(run->collection, &run->settings);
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
    return imported > 0 || skipped + unmatched == 0 ||
           tc_fail(status, TC_INVALID_FILE, "%s: %s", upload->path,
                   unmatched > 0 ? "none of its ids is a point's" : "every row was bad");
}

static bool send_upload(load_run *run, tc_upload *upload, tc_status *status) {
    if (run->dry_run) {
        return true;
    }
    double started = tc_clock_seconds();
    return tc_upload_send(upload, run->client, run->collection, run->show_progress, &run->answer,
                          status)
               ? report_outcome(run, upload, tc_clock_seconds() - started, status)
               : report_failure(run, upload, status);
}

/* The row numbers of several files are kept apart by the names of the files. */
static bool separate_row_numbers(load_run *run, tc_status *status) {
    tc_upload *file = &run->file;
    const tc_detected *detected = &file->reader.detected;
    if (run->line.argument_count == 2 || !file->name ||
        (detected->id && !detected->id_counts_rows)) {
        return true;
    }
    const char *given = parameter(file, "id_prefix");
    char prefix[2 * TC_MAX_ID_BYTES];
    snprintf(prefix, sizeof prefix, "%s%s:", given ? given : "", file->name);
    return set_copy(run, file, "id_prefix", prefix, status) && inspect(run, file, status);
}

/* A dense vector has no names, so this is the one place where another order can be noticed. */
static bool check_same_columns(load_run *run, tc_status *status) {
    const tc_detected *detected = &run->file.reader.detected;
    if (detected->type != TC_TYPE_DENSE || detected->header != 1) {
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

static bool load_file(load_run *run, const char *path, tc_status *status) {
    tc_upload *file = &run->file;
    tc_upload_close(file);
    if (!tc_upload_open(file, path, status)) {
        return blame(file, status);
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
        add_stored(0, status);
        return false;
    }
    if (run->payload_path && !run->payloads.path && !plan_join(run, status)) {
        return false;
    }
    const char *joined = run->payloads.reader.detected.id, *feature = file->reader.detected.feature;
    if (joined && feature && !run->payload_id && strcasecmp(joined, feature) == 0 &&
        !make_features_the_points(run, status)) {
        return false;
    }
    if (!separate_row_numbers(run, status) || !check_same_columns(run, status)) {
        return false;
    }
    tc_report_decisions(file);
    return send_upload(run, file, status);
}

static bool load_all(load_run *run, tc_status *status) {
    run->client = tc_client_open(&run->connection, status);
    if (!run->client ||
        !(describe_collection(run, status) || (run->dry_run && status->code == TC_UNAVAILABLE))) {
        return false;
    }
    for (size_t i = 1; i < run->line.argument_count; i++) {
        if (!load_file(run, run->line.arguments[i], status)) {
            return false;
        }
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
                          "may be gzipped, a folder\nof texts, or - for standard input. What the "
                          "flags leave unsaid is detected, and printed.",
                 .min_operands = 2,
                 .max_operands = SIZE_MAX},
        .show_progress = isatty(STDERR_FILENO),
    };
    add_flags(&run);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&run.line, argc, argv, &exit_code)) {
        return exit_code;
    }
    run.collection = run.line.arguments[0];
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
