#include "server/cli/serve_options.h"

#include <errno.h>
#include <string.h>

#include "server/cli/commands.h"
#include "server/machine.h"

enum { MAX_SECRET_FILE_BYTES = 1 << 20, SECONDS_IN_A_DAY = 24 * 60 * 60 };

typedef struct {
    const char *text, *file;
} key_source;

/* The flags that are needed only to make the options. */
typedef struct {
    uint64_t port;
    key_source write_key, read_key;
    const char *certificate_file, *private_key_file;
    bool allow_no_key;
} given_flags;

static void add_flags(tc_command_line *line, tc_serve_options *options, given_flags *given) {
    const tc_flag flags[] = {
        tc_data_flag(&options->data),
        {"host", "ADDRESS", "where to listen", .text = &options->access.own_host},
        {"port", "PORT", "0 takes a free one", .count = &given->port, .max = UINT16_MAX},
        {"threads", "N", "how many may compute at once; by default the cores that it may use",
         .count = &options->threads, .min = 1, .max = 1024},
        {"map-size", "SIZE", "the most that the data file may grow to", .bytes = &options->map_size,
         .min = 1 << 20},
        {"log-level", "LEVEL", "debug shows every request", .choice = &options->log_level,
         .choices = tc_log_level_names},

        {"api-key", "KEY", "the key that reads and writes; prefer the variable, which ps hides",
         .text = &given->write_key.text},
        {"api-key-file", "FILE", "the same, from a file", .text = &given->write_key.file},
        {"read-key", "KEY", "the key that only reads", .text = &given->read_key.text},
        {"read-key-file", "FILE", "the same, from a file", .text = &given->read_key.file},
        {"allow-no-key", NULL, "listen beyond loopback without a key, open to all who can connect",
         .on = &given->allow_no_key},
        {"tls-cert", "FILE", "serve HTTPS with this certificate chain, in PEM",
         .text = &given->certificate_file},
        {"tls-key", "FILE", "its private key, in PEM", .text = &given->private_key_file},
        {"allow-origin", "ORIGINS", "sites whose pages may use the server, between commas; or *",
         .list = &options->access.origins},
        {"allow-host", "NAMES", "more names that a loopback server with no key answers to",
         .list = &options->access.hosts},

        {"max-body", "SIZE", "the largest JSON body, or row of an import",
         .bytes = &options->max_body, .min = 1 << 10, .max = 1 << 30},
        {"request-memory", "SIZE", "what requests in flight may hold; past it, large ones get 503",
         .bytes = &options->request_memory, .min = 1 << 20},
        {"max-connections", "N", "past this many, requests get 503",
         .count = &options->max_connections, .min = 1, .max = 1 << 16},
        {"timeout", "SECONDS", "how long to wait for an idle or slow client",
         .count = &options->timeout, .min = 1, .max = SECONDS_IN_A_DAY},
        {"drain-timeout", "SECONDS", "how long a stop waits for the requests in flight",
         .count = &options->drain_timeout, .max = SECONDS_IN_A_DAY},
    };
    TC_FLAGS_ADD(line, flags);
    tc_cluster_add_flags(line, &options->cluster);
}

/* Appends the file as text, so `text` has bytes even if the file is empty. */
static bool read_secret(const char *path, tc_buffer *text, tc_status *status) {
    FILE *file = fopen(path, "re");
    if (!file) {
        return tc_fail(status, TC_INVALID_FILE, "cannot read %s: %s", path, strerror(errno));
    }
    char *bytes = tc_buffer_extend(text, MAX_SECRET_FILE_BYTES);
    size_t size = bytes ? fread(bytes, 1, MAX_SECRET_FILE_BYTES, file) : 0;
    int error = ferror(file) ? errno : size == MAX_SECRET_FILE_BYTES ? EFBIG : 0;
    fclose(file);
    if (!bytes || error) {
        return tc_fail(status, TC_INVALID_FILE, "cannot read %s: %s", path,
                       strerror(bytes ? error : ENOMEM));
    }
    tc_buffer_truncate(text, size);
    return true;
}

static void forget_secret(tc_buffer *text) {
    if (text->bytes) {
        explicit_bzero(text->bytes, text->size);
    }
    tc_buffer_free(text);
}

static bool load_key(const key_source *source, const char *flag, tc_api_key *key,
                     tc_status *status) {
    if (!source->file) {
        return !source->text || tc_api_key_set(key, source->text, status) ||
               tc_fail_within(status, "--%s: ", flag);
    }
    if (source->text) {
        return tc_fail(status, TC_INVALID_REQUEST, "give --%s or --%s-file, not both", flag, flag);
    }
    tc_buffer text = {0};
    bool ok = read_secret(source->file, &text, status) && tc_api_key_set(key, text.bytes, status);
    forget_secret(&text);
    return ok || tc_fail_within(status, "--%s-file: ", flag);
}

static bool load_keys(const given_flags *given, tc_access *access, tc_status *status) {
    if (!load_key(&given->write_key, "api-key", &access->write_key, status) ||
        !load_key(&given->read_key, "read-key", &access->read_key, status)) {
        return false;
    }
    return !tc_access_has_keys(access) ||
           !tc_api_key_equal(&access->write_key, &access->read_key) ||
           tc_fail(status, TC_INVALID_REQUEST, "--read-key must differ from --api-key");
}

static bool load_tls(const given_flags *given, tc_serve_options *options, tc_status *status) {
    options->access.tls = given->certificate_file != NULL;
    if (!given->certificate_file != !given->private_key_file) {
        return tc_fail(status, TC_INVALID_REQUEST, "--tls-cert and --tls-key go together");
    }
    return !options->access.tls ||
           (read_secret(given->certificate_file, &options->certificate, status) &&
            read_secret(given->private_key_file, &options->private_key, status));
}

static bool choose_address(const given_flags *given, tc_serve_options *options, tc_status *status) {
    tc_access *access = &options->access;
    if (!tc_listener_resolve(&options->listener, access->own_host, (uint16_t)given->port, status)) {
        return false;
    }
    access->loopback = options->listener.loopback;
    return access->loopback || tc_access_has_keys(access) || given->allow_no_key ||
           tc_fail(status, TC_INVALID_REQUEST,
                   "--host %s lets other machines read and change the data. Set a key in "
                   "TAXICAB_API_KEY or with --api-key-file, or else add --allow-no-key",
                   access->own_host);
}

bool tc_serve_options_parse(tc_serve_options *options, int argc, char **argv, int *exit_code) {
    *options = (tc_serve_options){
        .max_body = 64 << 20,
        .request_memory = 1 << 30,
        .max_connections = 1024,
        .timeout = 60,
        .drain_timeout = 30,
        .log_level = TC_LOG_INFO,
        .access.own_host = "127.0.0.1",
    };
    given_flags given = {.port = 1729};
    tc_command_line line = {
        .command = "serve",
        .about = "Runs the server until SIGTERM or Ctrl-C. A SIZE may end in K, M, G or T.",
        .environment = true,
    };
    add_flags(&line, options, &given);
    if (!tc_flags_parse(&line, argc, argv, exit_code)) {
        return false;
    }
    if (options->threads == 0) {
        options->threads = tc_machine_cores();
    }
    tc_status status;
    if (tc_cluster_check(&options->cluster, &status) &&
        (tc_access_check_origins(&options->access, &status) ||
         tc_fail_within(&status, "--allow-origin: ")) &&
        load_keys(&given, &options->access, &status) && load_tls(&given, options, &status) &&
        choose_address(&given, options, &status)) {
        return true;
    }
    /* Wrong usage has its own exit code, so that a supervisor knows that a restart cannot help. */
    *exit_code = status.code == TC_INVALID_REQUEST ? tc_command_misused(&line, "%s", status.message)
                                                   : tc_command_failed(&line, &status);
    return false;
}

void tc_serve_options_free(tc_serve_options *options) {
    tc_buffer_free(&options->certificate);
    forget_secret(&options->private_key);
}
