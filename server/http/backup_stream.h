/* A copy of the store as a response body. */
#ifndef TC_SERVER_HTTP_BACKUP_STREAM_H
#define TC_SERVER_HTTP_BACKUP_STREAM_H

#include "server/http/service.h"

/* TC_UNAVAILABLE while another is open. The stream has a size, so a client cannot take a part for
 * the whole. */
bool tc_backup_stream_open(tc_service *service, tc_body_stream *stream, tc_status *status);

#endif
