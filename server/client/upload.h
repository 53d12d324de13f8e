/* One file, folder or standard input on its way to POST .../import. Its head can be inspected with
 * the server's own reader, any number of times, before it is sent. */
#ifndef TC_SERVER_CLIENT_UPLOAD_H
#define TC_SERVER_CLIENT_UPLOAD_H

#include "api/import/reader.h"
#include "server/client/client.h"
#include "server/client/folder_tar.h"
#include "server/client/progress_bar.h"

/* It must not move once open. */
typedef struct {
    tc_source source;
    const char *path; /* "-" is standard input */
    const char *name; /* the last part of the path, or NULL */
    int descriptor;
    tc_folder_tar *folder;
    uint64_t size; /* or 0 if it is not known */
    tc_input input;
    tc_progress_bar progress;

    tc_param params[TC_IMPORT_PARAMETER_COUNT];
    size_t param_count;

    tc_lookahead lookahead;
    tc_reader reader; /* as the last inspection left it */
} tc_upload;

/* Opens `path`, which it borrows. Fails if it cannot be read. Close the upload either way. */
bool tc_upload_open(tc_upload *upload, const char *path, tc_status *status);

/* Closes the file and frees the rest. A zeroed upload is fine. */
void tc_upload_close(tc_upload *upload);

/* Sets one of the import's parameters, and borrows both strings. A NULL `value` removes it. */
void tc_upload_set(tc_upload *upload, const char *name, const char *value);

/* The parameters that are set, as a view of the upload's own. */
tc_params tc_upload_params(const tc_upload *upload);

/* The collection that a file goes into. */
typedef struct {
    const char *name;
    bool exists;
    tc_settings settings; /* if it exists */
    uint64_t count;
    const tc_columns *columns; /* or NULL */
} tc_upload_target;

/* Detects how to read the file, as the server will. The result is in `reader`, which borrows from
 * `target`. Fails as tc_reader_open does. */
bool tc_upload_inspect(tc_upload *upload, const tc_upload_target *target, tc_status *status);

/* Sends the whole file to the collection's import route. Fails, and fills `answer`, as
 * tc_client_send does. */
bool tc_upload_send(tc_upload *upload, tc_client *client, const char *collection,
                    bool show_progress, tc_buffer *answer, tc_status *status);

#endif
