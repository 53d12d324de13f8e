/* The HTTP client of the commands that talk to a running server. */
#ifndef TC_SERVER_CLIENT_CLIENT_H
#define TC_SERVER_CLIENT_CLIENT_H

#include <stdint.h>
#include <sys/types.h>

#include "core/util/buffer.h"
#include "server/flags.h"

typedef struct {
    const char *url, *api_key, *api_key_file, *ca_file;
} tc_client_options;

/* Sets the defaults, and adds --url, --api-key, --api-key-file and --ca-file. */
void tc_client_add_flags(tc_command_line *line, tc_client_options *options);

typedef struct tc_client tc_client;

/* Makes a client, which borrows `options` and does not connect yet. One thread uses it at a time.
 * NULL if the options, or the files that they name, are unusable. */
tc_client *tc_client_open(const tc_client_options *options, tc_status *status);

/* Closes the connection and frees the client, which may be NULL. */
void tc_client_close(tc_client *client);

/* A proxy may end a broken answer as if it were whole, so its first and last bytes are kept for the
 * caller to check. Start with the file set and the rest zero. */
typedef struct {
    FILE *file;
    uint64_t size;
    char head[256], tail[32]; /* each has zeros where the answer was too short */
    /* If not NULL, it is shown each piece, once that is written and counted. */
    void (*observe)(void *context, const char *bytes, size_t size);
    void *context;
} tc_download;

typedef struct {
    const char *method;
    const char *target; /* the path and query string, percent-encoded */
    const char *json;   /* the body, or NULL */
    /* Or a body that is read while it is sent: returns the bytes read, 0 at the end, or -1. */
    ssize_t (*upload)(void *context, char *bytes, size_t size, tc_status *status);
    void *context;
    tc_download *download; /* if not NULL, a 2xx answer goes here instead of into `answer` */
} tc_client_request;

/* True once a 2xx answer has come in full. For any other answer `status` gets the server's code
 * and message, and `answer` its body. TC_UNAVAILABLE if there was no answer, or it was cut short;
 * when nothing listens, the message says how to start a server. The caller frees `answer`. */
bool tc_client_send(tc_client *client, const tc_client_request *request, tc_buffer *answer,
                    tc_status *status);

/* Appends `text` percent-encoded, for a segment of a path or the value of a parameter. */
void tc_append_escaped(tc_buffer *target, const char *text);

/* Appends "/v1/collections/NAME" and `route`. */
void tc_append_collection(tc_buffer *target, const char *name, const char *route);

#endif
