/* Saving a streamed answer. A file gets its name only once it is whole, so that half an answer is
 * never taken for all of it, nor replaces an older one. */
#ifndef TC_SERVER_CLIENT_SAVE_H
#define TC_SERVER_CLIENT_SAVE_H

#include "server/client/client.h"

/* Whether an answer that HTTP took for whole is so. */
typedef bool tc_wholeness_test(const tc_download *got);

/* That test for NDJSON whose last line is marked (api/schema/export_line.h). */
tc_wholeness_test tc_has_last_line;

/* Sends `request`, and writes the answer to `path`, or to standard output for "-". It sets the file
 * of the request's `download`. Fails as tc_client_send does; with TC_UNAVAILABLE, saying that
 * `what` was cut short; or with TC_INTERNAL if the file cannot be written. */
bool tc_save_answer(tc_client *client, const tc_client_request *request, const char *what,
                    tc_wholeness_test *is_whole, const char *path, tc_status *status);

/* The extension of `path`, if it suggests a format other than NDJSON; or NULL. */
const char *tc_extension_unlike_ndjson(const char *path);

#endif
