/* Counts of requests, and the Prometheus text format. */
#ifndef TC_SERVER_HTTP_METRICS_H
#define TC_SERVER_HTTP_METRICS_H

#include "core/util/buffer.h"
#include "storage/store.h"

typedef struct tc_metrics tc_metrics;

tc_metrics *tc_metrics_create(tc_status *status);
void tc_metrics_free(tc_metrics *metrics); /* takes NULL */

/* Thread-safe. `route` is a static pattern, or NULL for none, so that clients cannot make labels.
 */
void tc_metrics_count(tc_metrics *metrics, const char *method, const char *route, unsigned status,
                      double seconds);

/* Each of these appends whole families. `type` is "gauge" or "counter". */
void tc_metrics_write_one(tc_buffer *out, const char *name, const char *type, const char *help,
                          double value);
void tc_metrics_write_requests(tc_metrics *metrics, tc_buffer *out);
void tc_metrics_write_process(const tc_metrics *metrics, tc_buffer *out);
bool tc_metrics_write_store(tc_store *store, tc_buffer *out, tc_status *status);

#endif
