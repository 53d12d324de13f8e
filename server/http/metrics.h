/* Counts of requests, and the Prometheus text format. */
#ifndef TC_SERVER_HTTP_METRICS_H
#define TC_SERVER_HTTP_METRICS_H

#include "core/util/buffer.h"
#include "storage/store.h"

typedef struct tc_metrics tc_metrics;

/* Empty counts, or NULL if memory runs out. */
tc_metrics *tc_metrics_create(tc_status *status);

/* Frees the counts, which may be NULL. */
void tc_metrics_free(tc_metrics *metrics);

/* Counts one request. Thread-safe. `route` is a static pattern, or NULL for none, so that clients
 * cannot make up labels. */
void tc_metrics_count(tc_metrics *metrics, const char *method, const char *route, unsigned status,
                      double seconds);

/* Appends a metric family with one value. `type` is "gauge" or "counter". */
void tc_metrics_write_one(tc_buffer *out, const char *name, const char *type, const char *help,
                          double value);

/* Appends the families that count and time requests. */
void tc_metrics_write_requests(tc_metrics *metrics, tc_buffer *out);

/* Appends the families about the process. */
void tc_metrics_write_process(const tc_metrics *metrics, tc_buffer *out);

/* Appends the families about the store and its collections. Fails if the store cannot be read. */
bool tc_metrics_write_store(tc_store *store, tc_buffer *out, tc_status *status);

#endif
