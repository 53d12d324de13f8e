#include "server/client/client.h"

#include <ctype.h>
#include <curl/curl.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "api/json/parse.h"
#include "api/json/read.h"
#include "api/names.h"

enum { MAX_KEY_BYTES = 4096, CONNECT_SECONDS = 15, TRANSFER_BUFFER_BYTES = 512 * 1024 };

struct tc_client {
    const tc_client_options *options;
    CURL *curl;
    struct curl_slist *headers;
};

typedef struct {
    CURL *curl;
    const tc_client_request *request;
    tc_buffer *answer;
    tc_status failure; /* of a callback */
} transfer;

void tc_client_add_flags(tc_command_line *line, tc_client_options *options) {
    *options = (tc_client_options){.url = "http://127.0.0.1:1729"};
    const tc_flag flags[] = {
        {"url", "URL", "the server", .text = &options->url, .environment = true},
        {"api-key", "KEY", "the key to send", .text = &options->api_key, .environment = true},
        {"api-key-file", "FILE", "a file that holds the key", .text = &options->api_key_file,
         .environment = true},
        {"ca-file", "FILE", "the certificates to trust for https", .text = &options->ca_file,
         .environment = true},
    };
    TC_FLAGS_ADD(line, flags);
}

static bool add_header(tc_client *client, const char *header, tc_status *status) {
    struct curl_slist *headers = curl_slist_append(client->headers, header);
    if (!headers) {
        return tc_fail_memory(status);
    }
    client->headers = headers;
    return true;
}

static bool read_key_file(const char *path, char key[MAX_KEY_BYTES], tc_status *status) {
    FILE *file = fopen(path, "re");
    if (!file) {
        return tc_fail(status, TC_INVALID_REQUEST, "cannot read %s: %s", path, strerror(errno));
    }
    size_t size = fread(key, 1, MAX_KEY_BYTES - 1, file);
    fclose(file);
    while (size > 0 && isspace((unsigned char)key[size - 1])) {
        size--;
    }
    key[size] = '\0';
    return size > 0 || tc_fail(status, TC_INVALID_REQUEST, "%s holds no key", path);
}

static bool add_key(tc_client *client, tc_status *status) {
    char from_file[MAX_KEY_BYTES];
    const char *key = client->options->api_key;
    if (!key && client->options->api_key_file) {
        if (!read_key_file(client->options->api_key_file, from_file, status)) {
            return false;
        }
        key = from_file;
    }
    if (!key) {
        return true;
    }
    if (strpbrk(key, "\r\n") || strlen(key) >= MAX_KEY_BYTES) {
        return tc_fail(status, TC_INVALID_REQUEST, "an API key is one line of under %d bytes",
                       MAX_KEY_BYTES);
    }
    char header[MAX_KEY_BYTES + 32];
    snprintf(header, sizeof header, "Authorization: Bearer %s", key);
    return add_header(client, header, status);
}

tc_client *tc_client_open(const tc_client_options *options, tc_status *status) {
    tc_client *client = calloc(1, sizeof *client);
    if (!client) {
        tc_fail_memory(status);
        return NULL;
    }
    client->options = options;
    client->curl = curl_easy_init();
    if (!(client->curl || tc_fail(status, TC_INTERNAL, "cannot start libcurl")) ||
        !add_key(client, status)) {
        tc_client_close(client);
        return NULL;
    }
    return client;
}

void tc_client_close(tc_client *client) {
    if (client) {
        curl_easy_cleanup(client->curl);
        curl_slist_free_all(client->headers);
        free(client);
    }
}

static long http_status(CURL *curl) {
    long code = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &code);
    return code;
}

static void record_piece(tc_download *download, const char *bytes, size_t size) {
    for (size_t i = 0; i < size && download->size + i < sizeof download->head; i++) {
        download->head[download->size + i] = bytes[i];
    }
    size_t fresh = size < sizeof download->tail ? size : sizeof download->tail;
    size_t kept = sizeof download->tail - fresh;
    memmove(download->tail, download->tail + fresh, kept);
    memcpy(download->tail + kept, bytes + size - fresh, fresh);
    download->size += size;
    if (download->observe) {
        download->observe(download->context, bytes, size);
    }
}

static size_t on_answer(char *bytes, size_t one, size_t size, void *context) {
    (void)one;
    transfer *self = context;
    if (!self->request->download || http_status(self->curl) / 100 != 2) {
        tc_buffer_append(self->answer, bytes, size);
        return !self->answer->failed || tc_fail_memory(&self->failure) ? size : 0;
    }
    if (fwrite(bytes, 1, size, self->request->download->file) != size) {
        tc_status_set(&self->failure, TC_INTERNAL, "cannot write the output: %s", strerror(errno));
        return 0;
    }
    record_piece(self->request->download, bytes, size);
    return size;
}

static size_t on_upload(char *bytes, size_t one, size_t size, void *context) {
    (void)one;
    transfer *self = context;
    ssize_t got = self->request->upload(self->request->context, bytes, size, &self->failure);
    return got < 0 ? CURL_READFUNC_ABORT : (size_t)got;
}

static void set_up(tc_client *client, transfer *self, const char *url, char *detail) {
    CURL *curl = client->curl;
    curl_easy_reset(curl);
    curl_easy_setopt(curl, CURLOPT_URL, url);
#if CURL_AT_LEAST_VERSION(7, 85, 0)
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
#else
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS, (long)(CURLPROTO_HTTP | CURLPROTO_HTTPS));
#endif
    curl_easy_setopt(curl, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "taxicab/" TC_VERSION);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, client->headers);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, detail);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, (long)TRANSFER_BUFFER_BYTES);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_answer);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, self);
    if (client->options->ca_file) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, client->options->ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL); /* or the system's would count too */
    }
    /* A proxy from the environment cannot reach this machine's loopback address. */
    if (!getenv("no_proxy") && !getenv("NO_PROXY")) {
        curl_easy_setopt(curl, CURLOPT_NOPROXY, "localhost,127.0.0.1,::1");
    }
    if (self->request->json) {
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, self->request->json);
    } else if (self->request->upload) {
        curl_easy_setopt(curl, CURLOPT_UPLOAD, 1L);
        curl_easy_setopt(curl, CURLOPT_UPLOAD_BUFFERSIZE, (long)TRANSFER_BUFFER_BYTES);
        curl_easy_setopt(curl, CURLOPT_READFUNCTION, on_upload);
        curl_easy_setopt(curl, CURLOPT_READDATA, self);
    }
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, self->request->method);
}

static const char *string_member(const tc_json *object, const char *name) {
    const tc_json *member = tc_json_member(object, name);
    return member && member->kind == TC_JSON_STRING ? member->text : NULL;
}

static tc_error_code code_named(const char *name) {
    for (tc_error_code code = TC_INVALID_JSON; code < TC_INTERNAL; code++) {
        if (strcmp(tc_error_code_name(code), name) == 0) {
            return code;
        }
    }
    return TC_INTERNAL;
}

static bool report_refusal(const tc_client *client, const tc_buffer *answer, tc_status *status) {
    tc_arena arena = {0};
    const tc_json *root =
        answer->size ? tc_json_parse(answer->bytes, answer->size, &arena, status) : NULL;
    const tc_json *error = tc_json_member(root, "error");
    const char *code = string_member(error, "code"), *message = string_member(error, "message");
    if (!code || !message) {
        tc_status_set(status, TC_INTERNAL,
                      "%s answered with HTTP status %ld, and not as Taxicab does",
                      client->options->url, http_status(client->curl));
    } else {
        tc_error_code known = code_named(code);
        tc_status_set(status, known, "%s%s", message,
                      known == TC_UNAUTHORIZED ? " (see --api-key and --api-key-file)" : "");
    }
    tc_arena_free(&arena);
    return false;
}

static bool perform(tc_client *client, transfer *self, const char *url, tc_status *status) {
    char detail[CURL_ERROR_SIZE] = "";
    set_up(client, self, url, detail);
    CURLcode result = curl_easy_perform(client->curl);
    curl_easy_setopt(client->curl, CURLOPT_ERRORBUFFER, NULL);
    if (self->failure.code != TC_OK) {
        *status = self->failure;
        return false;
    }
    if (result == CURLE_COULDNT_CONNECT) {
        return tc_fail(status, TC_UNAVAILABLE,
                       "no server is running at %s. Start one with `taxicab serve`, or give the "
                       "address of another with --url",
                       client->options->url);
    }
    if (http_status(client->curl) >= 300) {
        return report_refusal(client, self->answer, status);
    }
    return result == CURLE_OK ||
           tc_fail(status, TC_UNAVAILABLE, "the request to %s failed: %s", client->options->url,
                   *detail ? detail : curl_easy_strerror(result));
}

bool tc_client_send(tc_client *client, const tc_client_request *request, tc_buffer *answer,
                    tc_status *status) {
    const char *base = client->options->url;
    size_t length = strlen(base);
    while (length > 0 && base[length - 1] == '/') {
        length--;
    }
    tc_buffer url = {0};
    tc_buffer_append(&url, base, length);
    tc_buffer_append_text(&url, request->target);
    tc_buffer_truncate(answer, 0);
    transfer self = {.curl = client->curl, .request = request, .answer = answer};
    bool done = url.failed ? tc_fail_memory(status) : perform(client, &self, url.bytes, status);
    tc_buffer_free(&url);
    return done;
}

void tc_append_escaped(tc_buffer *target, const char *text) {
    char *escaped = curl_easy_escape(NULL, text, 0);
    if (escaped) {
        tc_buffer_append_text(target, escaped);
    } else {
        target->failed = true;
    }
    curl_free(escaped);
}

void tc_append_collection(tc_buffer *target, const char *name, const char *route) {
    tc_buffer_append_text(target, "/v1/collections/");
    tc_append_escaped(target, name);
    tc_buffer_append_text(target, route);
}
