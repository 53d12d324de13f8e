/* Numbers to and from decimal text, several times as fast as strtof and printf. */
#ifndef TC_API_JSON_NUMBER_H
#define TC_API_JSON_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* These read the number that starts at `text`, looking no further than `end`, and return the byte
 * after it, or NULL if none starts there. The value is correctly rounded, and infinite if too
 * large. They take "+1", ".5", "5." and "007", but no spaces, "nan", "inf" or hexadecimal. */
const char *tc_parse_float(const char *text, const char *end, float *value);
const char *tc_parse_double(const char *text, const char *end, double *value);

/* The same for JSON's stricter grammar. */
const char *tc_parse_json_float(const char *text, const char *end, float *value);

/* The same for digits alone; NULL too if they do not fit. */
const char *tc_parse_unsigned(const char *text, const char *end, uint64_t *value);

/* These write at most TC_NUMBER_BYTES bytes, with no NUL, and return the byte after them. A float
 * or double is finite, and gets the fewest digits that lie inside its rounding interval. */
enum { TC_NUMBER_BYTES = 32 };
char *tc_format_unsigned(char *text, uint64_t value);
char *tc_format_float(char *text, float value);
char *tc_format_double(char *text, double value);

#endif
