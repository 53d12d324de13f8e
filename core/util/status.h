/* The one way a function reports failure: it returns false (or NULL) and fills a tc_status.
 * The status is untouched on success. Its message is written for the user, and names the place
 * and the cause. */
#ifndef TC_CORE_UTIL_STATUS_H
#define TC_CORE_UTIL_STATUS_H

#include <stdbool.h>

/* The numbers are sent between the nodes of a cluster, so none may change. */
typedef enum {
    TC_OK = 0,
    TC_INVALID_JSON = 1,
    TC_INVALID_REQUEST = 2,
    TC_INVALID_VECTOR = 3,
    TC_INVALID_FILTER = 4,
    TC_INVALID_FILE = 5,
    TC_NEEDS_VECTORS = 6, /* cannot be done without the originals */
    TC_UNAUTHORIZED = 7,
    TC_FORBIDDEN = 8,
    TC_ROUTE_NOT_FOUND = 9,
    TC_COLLECTION_NOT_FOUND = 10,
    TC_POINT_NOT_FOUND = 11,
    TC_METHOD_NOT_ALLOWED = 12,
    TC_CONFLICT = 13,
    TC_TOO_LARGE = 14,
    TC_UNAVAILABLE = 15, /* busy, stopping or out of memory: a retry may succeed */
    TC_STORAGE_FULL = 16,
    TC_CORRUPT = 17,
    TC_INTERNAL = 18,
} tc_error_code;

typedef struct {
    tc_error_code code;
    char message[768];
} tc_status;

/* Fills `status`. A message that is too long is cut between UTF-8 characters. */
void tc_status_set(tc_status *status, tc_error_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Puts text, such as "points[3].", in front of the message. */
void tc_status_prefix(tc_status *status, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Returns false, for the macros below. */
static inline bool tc_failure(void) {
    return false;
}

/* For `return tc_fail(...)`. Macros, so that static analysis sees the false. */
#define tc_fail(status, code, ...) (tc_status_set(status, code, __VA_ARGS__), tc_failure())
#define tc_fail_within(status, ...) (tc_status_prefix(status, __VA_ARGS__), tc_failure())
#define tc_fail_memory(status) tc_fail(status, TC_UNAVAILABLE, "the server is out of memory")

#endif
