/* taxicab graph: every point's neighbours, to a file or to standard output. */
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "api/json/read.h"
#include "api/json/write.h"
#include "api/names.h"
#include "server/cli/commands.h"
#include "server/cli/search_flags.h"
#include "server/client/progress_bar.h"
#include "server/client/save.h"

typedef struct {
    const char *collection, *path;
    bool npz;
    tc_search_flags search;
    tc_download got;
    tc_progress_bar progress;
} graph_job;

/* An .npz starts with `indptr`, which has eight bytes for each row and comes as they are found. */
static void note_progress(void *context, const char *bytes, size_t size) {
    graph_job *job = context;
    uint64_t rows = job->npz ? job->got.size / sizeof(int64_t) : job->progress.done;
    for (size_t i = 0; !job->npz && i < size; i++) {
        rows += bytes[i] == '\n';
    }
    rows = job->progress.total > 0 && rows > job->progress.total ? job->progress.total : rows;
    if (rows > job->progress.done) {
        tc_progress_bar_add(&job->progress, rows - job->progress.done);
    }
}

static bool is_whole_zip(const tc_download *got) {
    enum { END_RECORD_BYTES = 22 };
    _Static_assert(sizeof got->tail >= END_RECORD_BYTES, "the record is kept");
    return memcmp(got->tail + sizeof got->tail - END_RECORD_BYTES, "PK\5\6", 4) == 0;
}

static bool has_last_line_or_none(const tc_download *got) {
    return got->size == 0 || tc_has_last_line(got);
}

/* 0 if that fails, as it does in a cluster with a node of release 1.0. Any other cause will also
 * stop the graph, which reports it. */
static uint64_t count_points(tc_client *client, const graph_job *job) {
    tc_status ignored, *status = &ignored;
    uint64_t count = 0;
    tc_buffer target = {0}, body = {0}, answer = {0};
    tc_arena arena = {0};
    tc_append_collection(&target, job->collection, "/points/count");
    tc_put_object(&body, NULL);
    bool ok = tc_put_json_flag(&body, "filter", job->search.filter, status);
    tc_put_object_end(&body);
    tc_client_request request = {.method = "POST", .target = target.bytes, .json = body.bytes};
    ok = ok && (!(target.failed || body.failed) || tc_fail_memory(status)) &&
         tc_client_send(client, &request, &answer, status);
    const tc_json *parsed =
        ok ? tc_json_parse(answer.bytes ? answer.bytes : "", answer.size, &arena, status) : NULL;
    ok = parsed && tc_json_unsigned(tc_json_member(parsed, "count"), 0, UINT64_MAX, &count, status);
    tc_arena_free(&arena);
    tc_buffer_free(&answer);
    tc_buffer_free(&body);
    tc_buffer_free(&target);
    return ok ? count : 0;
}

static bool save_graph(tc_client *client, graph_job *job, const tc_buffer *body,
                       tc_status *status) {
    uint64_t count = count_points(client, job);
    /* On a terminal the lines themselves show the progress. */
    bool to_terminal = strcmp(job->path, "-") == 0 && isatty(STDOUT_FILENO);
    job->progress = tc_progress_bar_start(isatty(STDERR_FILENO) && !to_terminal, count);
    job->progress.unit = "points";
    tc_progress_bar_add(&job->progress, 0);
    job->got = (tc_download){.observe = note_progress, .context = job};

    tc_buffer target = {0};
    tc_append_collection(&target, job->collection, job->npz ? "/graph?format=npz" : "/graph");
    tc_client_request request = {"POST", target.bytes, body->bytes, .download = &job->got};
    tc_wholeness_test *is_whole = job->npz    ? is_whole_zip
                                  : count > 0 ? tc_has_last_line
                                              : has_last_line_or_none;
    bool done = (!(target.failed || body->failed) || tc_fail_memory(status)) &&
                tc_save_answer(client, &request, "graph", is_whole, job->path, status);
    tc_progress_bar_end(&job->progress);
    tc_buffer_free(&target);
    return done;
}

static bool read_job(const tc_command_line *line, graph_job *job, tc_buffer *body,
                     tc_status *status) {
    job->collection = line->arguments[0];
    job->path = line->argument_count > 1 ? line->arguments[1] : "-";
    const char *extension = strrchr(job->path, '.');
    job->npz = extension && strcasecmp(extension, ".npz") == 0;
    if (tc_extension_unlike_ndjson(job->path)) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "a graph is NDJSON or an .npz, not %s: name it .ndjson or .npz", extension);
    }
    tc_put_object(body, NULL);
    bool valid = tc_check_collection_name(job->collection, status) &&
                 tc_put_search_flags(body, &job->search, status);
    tc_put_object_end(body);
    return valid;
}

int tc_command_graph(int argc, char **argv) {
    tc_command_line line = {
        .command = "graph",
        .operands = "COLLECTION [FILE]",
        .about =
            "Writes every point's neighbours as NDJSON, to FILE or to standard output. A FILE\n"
            "that ends in .npz gets the arrays of a SciPy CSR matrix, and its ids.\n"
            "With --max-distance and no --limit, it gives all pairs within that distance.",
        .min_operands = 1,
        .max_operands = 2,
    };
    graph_job job = {0};
    tc_client_options connection;
    tc_search_flags_add(&line, &job.search);
    tc_client_add_flags(&line, &connection);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    tc_status status;
    tc_buffer body = {0};
    tc_client *client = NULL;
    if (!read_job(&line, &job, &body, &status)) {
        exit_code = tc_command_misused(&line, "%s", status.message);
    } else if (!(client = tc_client_open(&connection, &status)) ||
               !save_graph(client, &job, &body, &status)) {
        exit_code = tc_command_failed(&line, &status);
    }
    tc_client_close(client);
    tc_buffer_free(&body);
    return exit_code;
}
