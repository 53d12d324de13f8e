/* Dates and times in ISO 8601. */
#ifndef TC_CORE_MODEL_INSTANT_H
#define TC_CORE_MODEL_INSTANT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    int64_t seconds;     /* since the start of 1970 in UTC */
    int64_t attoseconds; /* the first 18 digits of the fraction */
} tc_instant;

/* Reads `length` bytes, which need not end in a NUL: a calendar date such as 2024-03-01 or
 * 20240301, and perhaps `T` or a space, a time such as 09, 09:30 or 09:30:15.25, and then `Z` or an
 * offset such as +01, +0100 or +01:00. No time means midnight, and no offset UTC. False for any
 * other text, and for a day or a time that does not exist.
 *
 * Replicas must agree on what a delete matches, so the texts that it takes are part of the
 * format. */
bool tc_instant_parse(const char *text, size_t length, tc_instant *instant);

#endif
