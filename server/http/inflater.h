/* Inflates a gzip body as its chunks come. */
#ifndef TC_SERVER_HTTP_INFLATER_H
#define TC_SERVER_HTTP_INFLATER_H

#include <stddef.h>

#include "core/util/status.h"

typedef struct tc_inflater tc_inflater;

/* Receives the inflated bytes, a few kilobytes at a time. It can stop a decompression bomb by
 * returning false. */
typedef bool tc_inflater_sink(void *context, const char *bytes, size_t size, tc_status *status);

/* An inflater that gives its output to `sink`. NULL if memory runs out. */
tc_inflater *tc_inflater_create(tc_inflater_sink *sink, void *context, tc_status *status);

/* Frees the inflater, which may be NULL. */
void tc_inflater_free(tc_inflater *inflater);

/* TC_INVALID_REQUEST for bytes that are not gzip, or whatever the sink failed with. */
bool tc_inflater_feed(tc_inflater *inflater, const char *bytes, size_t size, tc_status *status);

/* Fails unless the bytes so far are one or more whole gzip members. */
bool tc_inflater_finish(const tc_inflater *inflater, tc_status *status);

#endif
