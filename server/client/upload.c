#include "server/client/upload.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/utf8.h"

static ssize_t read_file(tc_source *source, char *bytes, size_t size, tc_status *status) {
    ssize_t got = read(((tc_upload *)source)->descriptor, bytes, size);
    if (got < 0) {
        tc_status_set(status, TC_INVALID_FILE, "%s", strerror(errno));
    }
    return got;
}

bool tc_upload_open(tc_upload *upload, const char *path, tc_status *status) {
    *upload = (tc_upload){.source = {read_file}, .path = path, .descriptor = STDIN_FILENO};
    upload->input.source = &upload->source;
    if (strcmp(path, "-") != 0) {
        const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
        upload->name = *name && tc_is_text(name, strlen(name)) ? name : NULL;
        upload->descriptor = open(path, O_RDONLY | O_CLOEXEC);
    }
    struct stat about;
    if (upload->descriptor < 0 || fstat(upload->descriptor, &about) != 0) {
        return tc_fail(status, TC_INVALID_FILE, "%s", strerror(errno));
    }
    if (!S_ISDIR(about.st_mode)) {
        upload->size = S_ISREG(about.st_mode) ? (uint64_t)about.st_size : 0;
        tc_upload_set(upload, "filename", upload->name);
        return true;
    }
    upload->folder = tc_folder_tar_open(path, &upload->size, status);
    upload->input.source = upload->folder ? tc_folder_tar_source(upload->folder) : NULL;
    return upload->folder;
}

void tc_upload_close(tc_upload *upload) {
    tc_reader_close(&upload->reader);
    tc_input_free(&upload->input);
    tc_folder_tar_close(upload->folder);
    if (upload->descriptor > STDIN_FILENO) {
        close(upload->descriptor);
    }
    *upload = (tc_upload){0};
}

void tc_upload_set(tc_upload *upload, const char *name, const char *value) {
    size_t kept = 0;
    for (size_t i = 0; i < upload->param_count; i++) {
        if (strcmp(upload->params[i].name, name) != 0) {
            upload->params[kept++] = upload->params[i];
        }
    }
    if (value) {
        upload->params[kept++] = (tc_param){name, value};
    }
    upload->param_count = kept;
}

tc_params tc_upload_params(const tc_upload *upload) {
    return (tc_params){upload->params, upload->param_count};
}

bool tc_upload_inspect(tc_upload *upload, const tc_upload_target *target, tc_status *status) {
    tc_import_options options;
    tc_params params = tc_upload_params(upload);
    if (!tc_import_options_read(&params, &options, status)) {
        return false;
    }
    options.path = upload->name ? upload->path : NULL;
    options.collection = target->name;
    options.remembered = target->columns;
    if (target->exists) {
        tc_import_options_suit(&options, &target->settings, target->count, target->columns);
    }
    tc_reader_close(&upload->reader);
    upload->lookahead = tc_input_lookahead(&upload->input, 4 * options.max_row_bytes);
    if (!tc_reader_open(&upload->reader, &upload->lookahead.source, &options, status)) {
        tc_place_prefix(&upload->reader.place, status);
        return false;
    }
    return true;
}

static ssize_t next_chunk(void *context, char *bytes, size_t size, tc_status *status) {
    tc_upload *upload = context;
    const char *held;
    size_t available = tc_input_window(&upload->input, 1, &held);
    size = size < available ? size : available;
    memcpy(bytes, held, size);
    tc_input_skip(&upload->input, size);
    tc_progress_bar_add(&upload->progress, size);
    return size > 0 || tc_input_ended_well(&upload->input, status) ? (ssize_t)size : -1;
}

bool tc_upload_send(tc_upload *upload, tc_client *client, const char *collection,
                    bool show_progress, tc_buffer *answer, tc_status *status) {
    tc_buffer target = {0};
    tc_append_collection(&target, collection, "/import");
    for (size_t i = 0; i < upload->param_count; i++) {
        tc_buffer_printf(&target, "%c%s=", i == 0 ? '?' : '&', upload->params[i].name);
        tc_append_escaped(&target, upload->params[i].value);
    }
    tc_client_request request = {"POST", target.bytes, .upload = next_chunk, .context = upload};
    fflush(stdout);
    upload->progress = tc_progress_bar_start(show_progress, upload->size);
    bool sent =
        target.failed ? tc_fail_memory(status) : tc_client_send(client, &request, answer, status);
    tc_progress_bar_end(&upload->progress);
    tc_buffer_free(&target);
    return sent;
}
