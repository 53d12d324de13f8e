/* What the handlers of several routes share. */
#ifndef TC_API_ROUTES_COMMON_H
#define TC_API_ROUTES_COMMON_H

#include "api/call.h"

/* The most memory for the stored points that one request reads in order to compute with them. */
#define TC_MAX_OPERAND_BYTES ((size_t)1 << 30)

/* Reads all of `selection`: TC_POINT_NOT_FOUND names a missing id, and TC_TOO_LARGE is past
 * TC_MAX_OPERAND_BYTES. A page may still have `more`, if it has selection.count points. */
bool tc_fetch_points(tc_call *call, tc_selection selection, tc_arena *arena, tc_page *page,
                     tc_status *status);

/* The same, but a missing id gives a point whose id is NULL. */
bool tc_fetch_stored_points(tc_call *call, tc_selection selection, tc_arena *arena, tc_page *page,
                            tc_status *status);

/* TC_NEEDS_VECTORS, placed at `field`, unless the collection keeps its vectors. */
bool tc_require_vectors(const tc_call *call, const tc_json *field, tc_status *status);

/* Reads "with_payload" and "with_vector" into TC_WITH_ bits. Here and below, an absent field is
 * NULL and gives the default, and errors are as in api/json/read.h. */
bool tc_read_with(const tc_call *call, const tc_json *with_payload, const tc_json *with_vector,
                  unsigned *with, tc_status *status);

/* Reads "estimator". The default is the collection's. */
bool tc_read_estimator(const tc_call *call, const tc_json *value, tc_estimator *estimator,
                       tc_status *status);

/* Reads "confidence". */
bool tc_read_confidence(const tc_json *value, double *confidence, tc_status *status);

/* Reads "mode". An absent field leaves `mode` as it is. */
bool tc_read_mode(const tc_call *call, const tc_json *value, tc_mode *mode, tc_status *status);

/* Writes a distance, with no more digits than one of that mode has (see tc_distance_is_float). */
void tc_put_distance(tc_buffer *out, const char *key, const tc_settings *settings, tc_mode mode,
                     double distance);

#endif
