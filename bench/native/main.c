#include <stdlib.h>
#include <string.h>

#include "api/json/write.h"
#include "api/names.h"
#include "bench/native/graph.h"
#include "bench/native/stopwatch.h"
#include "core/kernels/kernels.h"
#include "server/flags.h"

enum { MAX_WORDS = 64 };

static const char ABOUT[] =
    "Times one thing and prints a line of JSON. With no arguments, it reads commands from "
    "standard\n"
    "input, one to a line with tabs between the words, and keeps its files and indexes open.\n\n"
    "  load, describe              fill the store in --data from --points; give its sizes\n"
    "  search, project, matrix     Taxicab in process\n"
    "  http                        Taxicab through the server on --port\n"
    "  read-sketches, logf-scan    yardsticks for the gm scan\n"
    "  build-graph, search-graph   hnswlib\n"
    "  load-graph                  a graph that build-graph saved with --graph\n"
    "  flat-scan                   a vectorised scan of every row\n"
    "  build-inverted, search-inverted, brute-force\n"
    "  kernels                     the instruction sets that can run here";

static bool list_kernels(bench_session *session, tc_status *status) {
    (void)status;
    tc_put_array(&session->out, "kernels");
    for (size_t i = 0; tc_kernels_available(i); i++) {
        tc_put_string(&session->out, NULL, tc_kernels_available(i)->name);
    }
    tc_put_array_end(&session->out);
    tc_put_string(&session->out, "selected", tc_kernels()->name);
    return true;
}

static bench_command *find_command(const char *name) {
    static const struct {
        const char *name;
        bench_command *run;
    } commands[] = {
        {"load", bench_load},
        {"describe", bench_describe},
        {"search", bench_search},
        {"project", bench_project},
        {"matrix", bench_matrix},
        {"http", bench_http},
        {"read-sketches", bench_read_sketches},
        {"logf-scan", bench_logf_scan},
        {"build-graph", bench_build_graph},
        {"load-graph", bench_load_graph},
        {"search-graph", bench_search_graph},
        {"build-inverted", bench_build_inverted},
        {"search-inverted", bench_search_inverted},
        {"brute-force", bench_brute_force},
        {"flat-scan", bench_flat_scan},
        {"kernels", list_kernels},
    };
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        if (strcmp(commands[i].name, name) == 0) {
            return commands[i].run;
        }
    }
    return NULL;
}

static void add_flags(tc_command_line *line, bench_options *options) {
    *options = (bench_options){.threads = 1,
                               .callers = 1,
                               .repeat = 1,
                               .batch = 1,
                               .links = 16,
                               .ef = 200,
                               .recall = 0.99};
    const tc_flag flags[] = {
        {"data", "DIR", "the store", .text = &options->data},
        {"points", "FILE", ".fvecs, .bvecs, or .txt with a text to a line",
         .text = &options->points},
        {"queries", "FILE", "the same", .text = &options->queries},
        {"threads", "N", "of the store, or that build a graph", .count = &options->threads,
         .min = 1, .max = 1024},
        {"callers", "N", "threads or connections that ask at once", .count = &options->callers,
         .min = 1, .max = BENCH_MAX_CALLERS},
        {"first", "ROW", "the first query to time", .count = &options->first},
        {"count", "N", "how many to time; by default the rest", .count = &options->count},
        {"warm", "N", "first ask the last N queries, untimed", .count = &options->warm},
        {"repeat", "N", "passes, for a profiler", .count = &options->repeat, .min = 1},
        {"batch", "N", "queries to a call", .count = &options->batch, .min = 1,
         .max = BENCH_MAX_BATCH},
        {"metric", "NAME", "of a new store, or of a peer", .choice = &options->metric,
         .choices = tc_metric_names},
        {"mode", "MODE", "of the search", .choice = &options->mode, .choices = tc_mode_names},
        {"path", "PATH", "what to read first", .choice = &options->path, .choices = tc_path_names},
        {"estimator", "NAME", "for l1, of the search or the matrix", .choice = &options->estimator,
         .choices = tc_estimator_names},
        {"recall", "SHARE", "the promise", .number = &options->recall},
        {"no-estimate", NULL, "give the results no estimates", .on = &options->no_estimate},
        {"writes", NULL, "before each query, untimed, write a random point of --points again",
         .on = &options->writes},
        {"pause", "N", "before each query, untimed, sleep N microseconds", .count = &options->pause,
         .max = 999999},
        {"cold", NULL, "do not wait for the indexes first", .on = &options->cold},
        {"kernel", "NAME", "the instruction set", .text = &options->kernel, .environment = true},
        {"seed", "N", "of the projection", .count = &options->seed},
        {"k", "N", "the sketch length; by default the server's", .count = &options->k, .min = 2,
         .max = 65536},
        {"payloads", NULL, "give each point a bucket: its row modulo 1000",
         .on = &options->payloads},
        {"buckets", "N", "search only the first N buckets", .count = &options->buckets,
         .max = BENCH_BUCKETS},
        {"port", "PORT", "of the server on 127.0.0.1", .count = &options->port, .max = UINT16_MAX},
        {"links", "N", "the graph's M", .count = &options->links, .min = 2, .max = 1024},
        {"ef", "N", "the graph's beam, to build or to search", .count = &options->ef, .min = 1},
        {"graph", "FILE", "where to save the graph, or to load it from", .text = &options->graph},
        {"output", "FILE", "for the matrix, as doubles", .text = &options->output},
        {"details", NULL, "print each query's time and neighbours", .on = &options->details},
    };
    TC_FLAGS_ADD(line, flags);
}

static int run_command(bench_session *session, int argc, char **argv) {
    tc_command_line line = {"stopwatch", "COMMAND", ABOUT, .min_operands = 1, .max_operands = 1};
    int exit_code;
    add_flags(&line, &session->options);
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    bench_command *command = find_command(line.arguments[0]);
    if (!command) {
        return tc_command_misused(&line, "there is no command \"%s\"", line.arguments[0]);
    }
    if (session->options.recall <= 0 || session->options.recall > 1) {
        return tc_command_misused(&line, "--recall: expected a number above 0 and at most 1");
    }
    if (session->options.writes && session->options.callers > 1) {
        return tc_command_misused(&line, "--writes takes only one caller");
    }
    tc_status status;
    tc_buffer_truncate(&session->out, 0);
    tc_put_object(&session->out, NULL);
    bool ok = tc_kernels_select(session->options.kernel, &status) && command(session, &status);
    tc_put_object_end(&session->out);
    if (!ok || (session->out.failed && !tc_fail_memory(&status))) {
        return tc_command_failed(&line, &status);
    }
    return puts(session->out.bytes) >= 0 && fflush(stdout) == 0 ? TC_EXIT_DONE : TC_EXIT_FAILED;
}

static int run_lines(bench_session *session, char *program) {
    char *text = NULL;
    size_t capacity = 0;
    int exit_code = TC_EXIT_DONE;
    while (exit_code == TC_EXIT_DONE && getline(&text, &capacity, stdin) > 0) {
        char *words[MAX_WORDS + 1] = {program}, *rest = text;
        int count = 1;
        while (count < MAX_WORDS && (words[count] = strtok_r(rest, "\t\n", &rest))) {
            count++;
        }
        exit_code = run_command(session, count, words);
    }
    free(text);
    return exit_code;
}

int main(int argc, char **argv) {
    bench_session session = {0};
    int exit_code = argc > 1 ? run_command(&session, argc, argv) : run_lines(&session, argv[0]);
    tc_store_close(session.store);
    tc_pool_destroy(session.pool);
    bench_graph_destroy(session.graph);
    bench_dataset_close(&session.points);
    bench_dataset_close(&session.queries);
    tc_arena_free(&session.arena);
    tc_buffer_free(&session.out);
    return exit_code;
}
