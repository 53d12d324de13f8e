#include "server/http/metrics.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "core/kernels/kernels.h"

static const char *const METHODS[] = {"POST", "GET", "PUT", "DELETE", "PATCH", "HEAD", "OPTIONS"};
static const double BUCKETS[] = {0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025,
                                 0.05,   0.1,     0.25,   0.5,   1,      2.5,   10,   60};

enum { BUCKET_COUNT = sizeof BUCKETS / sizeof *BUCKETS, MAX_SERIES = 256, MAX_STATUSES = 16 };

typedef struct {
    const char *method, *route;
    struct {
        unsigned code; /* 0 past the last */
        uint64_t count;
    } statuses[MAX_STATUSES];
    uint64_t buckets[BUCKET_COUNT + 1]; /* not cumulative; the last has no upper end */
    double seconds;
} series;

struct tc_metrics {
    time_t started;
    pthread_mutex_t lock;
    size_t count;
    series all[MAX_SERIES];
};

tc_metrics *tc_metrics_create(tc_status *status) {
    tc_metrics *metrics = calloc(1, sizeof *metrics);
    if (!metrics) {
        (void)tc_fail_memory(status);
        return NULL;
    }
    metrics->started = time(NULL);
    pthread_mutex_init(&metrics->lock, NULL);
    return metrics;
}

void tc_metrics_free(tc_metrics *metrics) {
    if (metrics) {
        pthread_mutex_destroy(&metrics->lock);
        free(metrics);
    }
}

static const char *method_label(const char *method) {
    for (size_t i = 0; i < sizeof METHODS / sizeof *METHODS; i++) {
        if (strcmp(method, METHODS[i]) == 0) {
            return METHODS[i];
        }
    }
    return "other";
}

static series *find_series(tc_metrics *metrics, const char *method, const char *route) {
    for (size_t i = 0; i < metrics->count; i++) {
        if (metrics->all[i].method == method && strcmp(metrics->all[i].route, route) == 0) {
            return &metrics->all[i];
        }
    }
    if (metrics->count == MAX_SERIES) {
        return NULL;
    }
    metrics->all[metrics->count] = (series){.method = method, .route = route};
    return &metrics->all[metrics->count++];
}

void tc_metrics_count(tc_metrics *metrics, const char *method, const char *route, unsigned status,
                      double seconds) {
    size_t bucket = 0;
    while (bucket < BUCKET_COUNT && seconds > BUCKETS[bucket]) {
        bucket++;
    }
    method = method_label(method);
    pthread_mutex_lock(&metrics->lock);
    series *found = find_series(metrics, method, route ? route : "none");
    for (size_t i = 0; found && i < MAX_STATUSES; i++) {
        if (found->statuses[i].code == status || found->statuses[i].code == 0) {
            found->statuses[i].code = status;
            found->statuses[i].count++;
            found->buckets[bucket]++;
            found->seconds += seconds;
            break;
        }
    }
    pthread_mutex_unlock(&metrics->lock);
}

static void write_family(tc_buffer *out, const char *name, const char *type, const char *help) {
    tc_buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void tc_metrics_write_one(tc_buffer *out, const char *name, const char *type, const char *help,
                          double value) {
    write_family(out, name, type, help);
    tc_buffer_printf(out, "%s %.16g\n", name, value);
}

#define REQUESTS "taxicab_http_requests_total"
#define DURATION "taxicab_http_request_duration_seconds"
#define LABELS "{method=\"%s\",route=\"%s\""

static void write_histogram(const series *one, tc_buffer *out) {
    uint64_t total = 0;
    for (size_t i = 0; i < BUCKET_COUNT; i++) {
        total += one->buckets[i];
        tc_buffer_printf(out, DURATION "_bucket" LABELS ",le=\"%g\"} %" PRIu64 "\n", one->method,
                         one->route, BUCKETS[i], total);
    }
    total += one->buckets[BUCKET_COUNT];
    tc_buffer_printf(out, DURATION "_bucket" LABELS ",le=\"+Inf\"} %" PRIu64 "\n", one->method,
                     one->route, total);
    tc_buffer_printf(out, DURATION "_sum" LABELS "} %.6f\n", one->method, one->route, one->seconds);
    tc_buffer_printf(out, DURATION "_count" LABELS "} %" PRIu64 "\n", one->method, one->route,
                     total);
}

void tc_metrics_write_requests(tc_metrics *metrics, tc_buffer *out) {
    pthread_mutex_lock(&metrics->lock);
    write_family(out, REQUESTS, "counter", "Requests that were answered.");
    for (const series *one = metrics->all; one < metrics->all + metrics->count; one++) {
        for (size_t i = 0; i < MAX_STATUSES && one->statuses[i].code; i++) {
            tc_buffer_printf(out, REQUESTS LABELS ",status=\"%u\"} %" PRIu64 "\n", one->method,
                             one->route, one->statuses[i].code, one->statuses[i].count);
        }
    }
    write_family(out, DURATION, "histogram", "Time from a request's first line to its answer.");
    for (size_t i = 0; i < metrics->count; i++) {
        write_histogram(&metrics->all[i], out);
    }
    pthread_mutex_unlock(&metrics->lock);
}

static void write_memory(tc_buffer *out) {
    char text[128] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    if (!file) {
        return;
    }
    char *at = fgets(text, sizeof text, file) ? strchr(text, ' ') : NULL;
    fclose(file);
    if (at) {
        double page = (double)sysconf(_SC_PAGESIZE);
        double resident = strtod(at, &at) * page;
        double of_files = strtod(at, NULL) * page;
        tc_metrics_write_one(out, "process_resident_memory_bytes", "gauge",
                             "Resident memory, with the pages of the data file.", resident);
        tc_metrics_write_one(out, "taxicab_private_memory_bytes", "gauge",
                             "Resident memory that no file backs.", resident - of_files);
    }
}

void tc_metrics_write_process(const tc_metrics *metrics, tc_buffer *out) {
    write_family(out, "taxicab_build_info", "gauge", "The version and the instruction set.");
    tc_buffer_printf(out, "taxicab_build_info{version=\"" TC_VERSION "\",kernel=\"%s\"} 1\n",
                     tc_kernels()->name);
    tc_metrics_write_one(out, "process_start_time_seconds", "gauge",
                         "When the server started, in Unix time.", (double)metrics->started);
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    tc_metrics_write_one(out, "process_cpu_seconds_total", "counter", "Processor time used.",
                         (double)used.tv_sec + (double)used.tv_nsec * 1e-9);
    write_memory(out);
}

static void write_collection_sample(tc_buffer *out, const char *name,
                                    const tc_collection *collection, double value) {
    tc_buffer_printf(out, "%s{collection=\"", name);
    for (const char *c = collection->name; *c; c++) {
        if (strchr("\"\\\n", *c)) {
            tc_buffer_append_text(out, "\\");
        }
        tc_buffer_append(out, *c == '\n' ? "n" : c, 1);
    }
    tc_buffer_printf(out, "\"} %.16g\n", value);
}

static void write_collections(const tc_collection *all, size_t count, tc_buffer *out) {
    static const char POINTS[] = "taxicab_collection_points";
    static const char BYTES[] = "taxicab_collection_bytes";
    static const char AUDITED[] = "taxicab_audit_queries_total";
    static const char RECALL[] = "taxicab_audit_recall";
    write_family(out, POINTS, "gauge", "Points on this node.");
    for (size_t i = 0; i < count; i++) {
        write_collection_sample(out, POINTS, &all[i], (double)all[i].count);
    }
    write_family(out, BYTES, "gauge", "Their sketches, originals and payloads.");
    for (size_t i = 0; i < count; i++) {
        write_collection_sample(
            out, BYTES, &all[i],
            (double)(all[i].sketch_bytes + all[i].vector_bytes + all[i].payload_bytes));
    }
    write_family(out, AUDITED, "counter", "Queries in fast mode that were answered again exactly.");
    for (size_t i = 0; i < count; i++) {
        write_collection_sample(out, AUDITED, &all[i], (double)all[i].index.audited_queries);
    }
    write_family(out, RECALL, "gauge", "The mean recall of the latest of those.");
    for (size_t i = 0; i < count; i++) {
        if (all[i].index.audited_queries > 0) {
            write_collection_sample(out, RECALL, &all[i], all[i].index.audited_recall);
        }
    }
}

bool tc_metrics_write_store(tc_store *store, tc_buffer *out, tc_status *status) {
    tc_store_stats stats = tc_store_get_stats(store);
    tc_metrics_write_one(out, "taxicab_store_file_bytes", "gauge", "Size of the data file.",
                         (double)stats.file_bytes);
    tc_metrics_write_one(out, "taxicab_store_map_bytes", "gauge",
                         "The most that the data file may grow to.", (double)stats.map_bytes);
    tc_metrics_write_one(out, "taxicab_store_derived_bytes", "gauge",
                         "Memory for the indexes of all collections.", (double)stats.derived_bytes);
    tc_metrics_write_one(out, "taxicab_store_projection_bytes", "gauge",
                         "Memory for cached projection matrices.", (double)stats.projection_bytes);
    tc_metrics_write_one(out, "taxicab_store_full", "gauge",
                         "1 if the last write that needed room found none.", stats.full);
    tc_metrics_write_one(out, "taxicab_store_batches_total", "counter", "Write batches applied.",
                         (double)stats.batches);
    tc_metrics_write_one(out, "taxicab_store_commits_total", "counter",
                         "Transactions synced to disk.", (double)stats.commits);

    tc_backend *local = tc_store_backend(store);
    tc_arena arena = {0};
    tc_collection *collections = NULL;
    size_t count = 0;
    bool ok = local->list(local, &arena, &collections, &count, status);
    if (ok) {
        write_collections(collections, count, out);
    }
    tc_arena_free(&arena);
    return ok;
}
