/* The callbacks through which libmicrohttpd drives a request. Their context is the tc_service, and
 * they run on the connection's thread. */
#ifndef TC_SERVER_HTTP_HANDLER_H
#define TC_SERVER_HTTP_HANDLER_H

#include <microhttpd.h>

/* For MHD_OPTION_URI_LOG_CALLBACK: the only one that sees the target before it is decoded. */
void *tc_http_on_target(void *context, const char *target, struct MHD_Connection *socket);

/* Called once for the headers, once for each chunk of the body, and once at its end. */
enum MHD_Result tc_http_on_request(void *context, struct MHD_Connection *socket, const char *path,
                                   const char *method, const char *version, const char *chunk,
                                   size_t *chunk_size, void **state);

/* For MHD_OPTION_NOTIFY_COMPLETED: the only one that an abandoned request still gets. */
void tc_http_on_completed(void *context, struct MHD_Connection *socket, void **state,
                          enum MHD_RequestTerminationCode reason);

#endif
