/* What the contract calls each enumerated value, and which names a collection may have. */
#ifndef TC_API_NAMES_H
#define TC_API_NAMES_H

#include "core/util/status.h"

/* Indexed by the enum, and ended by NULL. */
typedef const char *const *tc_names;

extern const char *const tc_type_names[];
extern const char *const tc_metric_names[];
extern const char *const tc_projection_names[];
extern const char *const tc_estimator_names[];
extern const char *const tc_scope_names[];
extern const char *const tc_bound_names[];
extern const char *const tc_mode_names[];
extern const char *const tc_path_names[];

/* The position of `name`, or -1. */
int tc_names_find(tc_names names, const char *name);

/* The same, but TC_INVALID_REQUEST lists the choices. The caller adds the place. */
bool tc_names_choose(tc_names names, const char *name, int *position, tc_status *status);

/* Writes "a, b or c", cut to fit. */
void tc_names_list(tc_names names, char *text, unsigned size);

/* The "code" of an error response. It is static. */
const char *tc_error_code_name(tc_error_code code);

/* The HTTP status of an error response. */
unsigned tc_error_http_status(tc_error_code code);

/* Fails with TC_INVALID_REQUEST unless the name is 1 to TC_MAX_NAME_BYTES ASCII letters, digits,
 * '_', '-' and '.', and does not start with '-' or '.'. */
bool tc_check_collection_name(const char *name, tc_status *status);

#endif
