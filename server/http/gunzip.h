/* Inflates a gzip body as its pieces come. */
#ifndef TC_SERVER_HTTP_GUNZIP_H
#define TC_SERVER_HTTP_GUNZIP_H

#include <stddef.h>

#include "core/status.h"

typedef struct tc_gunzip tc_gunzip;

/* Takes at most a few kilobytes at a time, so it can stop a bomb by returning false. */
typedef bool tc_gunzip_sink(void *context, const char *bytes, size_t size, tc_status *status);

tc_gunzip *tc_gunzip_create(tc_gunzip_sink *sink, void *context, tc_status *status);
void tc_gunzip_free(tc_gunzip *gunzip); /* takes NULL */

/* TC_INVALID_REQUEST for bytes that are not gzip, or whatever the sink failed with. */
bool tc_gunzip_feed(tc_gunzip *gunzip, const char *bytes, size_t size, tc_status *status);

/* Fails unless the bytes so far are one or more whole gzip members. */
bool tc_gunzip_finish(const tc_gunzip *gunzip, tc_status *status);

#endif
