/* POST .../import. The connection's thread only fills a pipe. Another thread reads the file from
 * it, and hands its rows to a loader. */
#include <stdlib.h>
#include <strings.h>

#include "api/import/common/detected_json.h"
#include "api/import/io/pipe.h"
#include "api/import/loader.h"
#include "api/import/reader.h"
#include "api/import/target.h"
#include "api/json/write.h"
#include "api/routes/handlers.h"

enum { MAX_SKIPPED_LISTED = 100 };

typedef struct {
    tc_call *call;
    tc_import_options options;
    tc_pipe *pipe;
    pthread_t thread;
    bool running;

    /* The reading thread has these to itself, and the call's answer too, until it is joined. */
    tc_reader reader;
    tc_loader loader;
    uint64_t skipped;
    tc_buffer skipped_rows;
    bool succeeded;
    tc_status failure;
} import_job;

static void list_skipped(import_job *job, tc_status *fault) {
    if (job->skipped++ < MAX_SKIPPED_LISTED) {
        tc_place_prefix(&job->reader.place, fault);
        tc_put_object(&job->skipped_rows, NULL);
        tc_put_place(&job->skipped_rows, &job->reader.place);
        tc_put_string(&job->skipped_rows, "message", fault->message);
        tc_put_object_end(&job->skipped_rows);
    }
}

static bool scan_rows(import_job *job, tc_status *status) {
    tc_read_result result;
    while ((result = tc_reader_scan(&job->reader, status)) == TC_READ_BAD &&
           job->options.skip_bad_rows) {
        list_skipped(job, status);
    }
    return result == TC_READ_END;
}

static bool load_rows(import_job *job, tc_status *status) {
    tc_loader *loader = &job->loader;
    for (;;) {
        tc_row row;
        tc_read_result result = tc_reader_next(&job->reader, &loader->collection.settings,
                                               tc_loader_arena(loader), &row, status);
        if (result == TC_READ_BAD && job->options.skip_bad_rows) {
            list_skipped(job, status);
        } else if (result != TC_READ_OK) {
            return result == TC_READ_END;
        }
        if (!tc_loader_add(loader, result == TC_READ_OK ? &row : NULL, status)) {
            job->reader.place = (tc_place){0};
            return false;
        }
    }
}

/* A sketch records only its seed and projection. All the settings that it was made with are in
 * `exported`, which is NULL if the file has none. */
static bool check_sketches_fit(const tc_settings *exported, const tc_settings *settings,
                               tc_status *status) {
    if (!exported || exported->keep_vectors) {
        return true;
    }
    if (exported->projection != settings->projection) {
        return tc_fail(status, TC_CONFLICT,
                       "the file holds sketches made with projection %s, for metric %s, and no "
                       "originals to make others from",
                       tc_projection_names[exported->projection],
                       tc_metric_names[exported->metric]);
    }
    if (exported->normalize != settings->normalize) {
        return tc_fail(status, TC_CONFLICT, "the file holds sketches made with normalize %s",
                       exported->normalize ? "true" : "false");
    }
    bool of_texts = exported->type == TC_TYPE_TEXT && settings->type == TC_TYPE_TEXT;
    return !of_texts || exported->tokenizer == settings->tokenizer ||
           tc_fail(status, TC_CONFLICT,
                   "the file holds sketches made with tokenizer %d: load it into a new collection, "
                   "or one made with that tokenizer",
                   1 + exported->tokenizer);
}

/* Decides the settings of a new collection, or checks the file against those of the old one. */
static bool resolve_settings(import_job *job, tc_status *status) {
    const tc_detected *detected = &job->reader.detected;
    tc_settings *settings = &job->loader.collection.settings;
    /* Points that are there already came from columns that nothing is known of. */
    if (!job->options.remembered && !job->options.has_points) {
        job->loader.columns = detected->headings;
    }
    if (job->loader.missing) {
        bool empty = tc_reader_is_empty(&job->reader);
        if (empty && !detected->settings) {
            return tc_fail(status, TC_INVALID_FILE, "the file has no rows to make a collection of");
        }
        tc_tokenizer tokenizer = tc_backend_tokenizer(job->call->api->backend);
        if (!tc_target_settings(detected, &job->call->params, tokenizer, settings, status) ||
            (empty && !job->options.dry_run && !tc_loader_prepare(&job->loader, status))) {
            return false;
        }
    }
    if (detected->layout == TC_LAYOUT_LONG && !settings->normalize) {
        tc_reader_note(&job->reader, "The collection does not normalize, so points with few "
                                     "features will be near everything.");
    }
    if (detected->layout == TC_LAYOUT_LONG && !job->loader.missing) {
        tc_reader_note(
            &job->reader,
            "A point that was there is replaced by this file's rows for its %s, not added to.",
            detected->id);
    }
    if (detected->settings && !job->loader.missing &&
        detected->settings->metric != settings->metric) {
        tc_reader_note(&job->reader, "The file was exported with metric %s; the collection has %s.",
                       tc_metric_names[detected->settings->metric],
                       tc_metric_names[settings->metric]);
    }
    return check_sketches_fit(detected->settings, settings, status);
}

/* A dry run reads no further than opening did, so it may not know the length of the vectors. */
static bool check_without_loading(import_job *job, tc_status *status) {
    const tc_detected *detected = &job->reader.detected;
    bool dim_unknown = detected->type == TC_TYPE_DENSE && detected->dim == 0;
    return (dim_unknown && detected->dim_after_scan) || resolve_settings(job, status);
}

static void put_counts(const import_job *job, tc_buffer *out) {
    if (job->options.dry_run) {
        tc_put_unsigned(out, "bytes_read", tc_pipe_bytes_read(job->pipe));
    }
    tc_put_unsigned(out, "imported", job->loader.imported);
    if (job->loader.empty > 0) {
        tc_put_unsigned(out, "empty", job->loader.empty);
    }
    tc_put_unsigned(out, "skipped", job->skipped);
    if (job->skipped > 0 && !job->skipped_rows.failed) {
        tc_put_array(out, "skipped_rows");
        tc_buffer_append(out, job->skipped_rows.bytes, job->skipped_rows.size);
        tc_put_array_end(out);
    }
}

static void write_response(const import_job *job) {
    tc_buffer *out = &job->call->response.body;
    tc_put_object(out, NULL);
    put_counts(job, out);
    if (job->options.payloads_only) {
        tc_put_unsigned(out, "unmatched", job->loader.unmatched);
    }
    tc_put_bool(out, "created", job->loader.created);
    tc_put_detected(out, "detected", &job->reader);
    tc_put_object_end(out);
}

static void *run_job(void *context) {
    import_job *job = context;
    tc_status *status = &job->failure;
    bool read = tc_reader_open(&job->reader, tc_pipe_source(job->pipe), &job->options, status) &&
                (job->options.dry_run ? check_without_loading(job, status)
                                      : scan_rows(job, status) && resolve_settings(job, status) &&
                                            load_rows(job, status));
    /* The rows before a bad one are kept. If storing them fails, that is reported, as the earlier
     * fault. */
    bool written = tc_loader_finish(&job->loader, status);
    tc_place place = written ? job->reader.place : (tc_place){0};
    job->succeeded = read && written;
    if (job->succeeded) {
        write_response(job);
    } else {
        tc_place_prefix(&place, status);
        put_counts(job, &job->call->error_members);
        tc_put_place(&job->call->error_members, &place);
    }
    tc_reader_close(&job->reader);
    tc_pipe_break(job->pipe);
    return NULL;
}

static bool find_collection(import_job *job, tc_status *status) {
    tc_call *call = job->call;
    const tc_columns *columns;
    tc_loader *loader = &job->loader;
    *loader = (tc_loader){.call = job->call, .payloads_only = job->options.payloads_only};
    if (!tc_target_describe(call, &call->arena, &loader->collection, &columns, status)) {
        loader->missing = status->code == TC_COLLECTION_NOT_FOUND && job->options.create &&
                          !job->options.payloads_only;
        return loader->missing;
    }
    tc_import_options_suit(&job->options, &loader->collection.settings, loader->collection.count,
                           columns);
    return tc_target_check(&loader->collection.settings, &call->params, status);
}

/* Gzip is known by its first bytes, whether or not this header declares it. */
static bool check_content_encoding(const char *encoding, tc_status *status) {
    return !encoding || strcasecmp(encoding, "gzip") == 0 || strcasecmp(encoding, "x-gzip") == 0 ||
           strcasecmp(encoding, "identity") == 0 ||
           tc_fail(status, TC_INVALID_REQUEST, "Content-Encoding: expected gzip, got \"%.40s\"",
                   encoding);
}

static void join(import_job *job) {
    if (job->running) {
        pthread_join(job->thread, NULL);
        job->running = false;
    }
}

static void free_job(void *state) {
    import_job *job = state;
    if (job->pipe) {
        tc_pipe_break(job->pipe);
    }
    join(job);
    tc_pipe_destroy(job->pipe);
    tc_buffer_free(&job->skipped_rows);
    free(job);
}

static bool start(import_job *job, tc_status *status) {
    const tc_call *call = job->call;
    bool is_alias;
    if (!check_content_encoding(call->request.content_encoding, status) ||
        !tc_import_options_read(&call->params, &job->options, status) ||
        !tc_call_resolve(job->call, &is_alias, status)) {
        return false;
    }
    job->options.create &= !is_alias;
    if (!find_collection(job, status) || !(job->pipe = tc_pipe_create(status))) {
        return false;
    }
    job->options.collection = call->name;
    job->options.max_row_bytes = call->api->max_body_bytes;
    job->options.scratch_directory = call->api->scratch_directory;
    job->running = pthread_create(&job->thread, NULL, run_job, job) == 0;
    return job->running || tc_fail(status, TC_UNAVAILABLE, "the server cannot start a thread");
}

static void *begin(tc_call *call, tc_status *status) {
    import_job *job = calloc(1, sizeof *job);
    if (!job) {
        tc_fail_memory(status);
        return NULL;
    }
    job->call = call;
    if (!start(job, status)) {
        tc_put_unsigned(&call->error_members, "imported", 0);
        free_job(job);
        return NULL;
    }
    return job;
}

static bool wait_for_job(import_job *job, tc_status *status) {
    join(job);
    if (!job->succeeded) {
        *status = job->failure;
    }
    return job->succeeded;
}

static bool feed(void *state, const char *bytes, size_t size, tc_status *status) {
    import_job *job = state;
    return tc_pipe_write(job->pipe, bytes, size) || wait_for_job(job, status);
}

static bool finish(void *state, tc_status *status) {
    import_job *job = state;
    tc_pipe_end(job->pipe);
    return wait_for_job(job, status);
}

const tc_upload_handler tc_import_handler = {begin, feed, finish, free_job};
