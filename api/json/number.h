/* Numbers to and from decimal text, several times as fast as strtof and printf. */
#ifndef TC_API_JSON_NUMBER_H
#define TC_API_JSON_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Reads the number that starts at `text`, looking no further than `end`. Returns the byte after it,
 * or NULL if none starts there. The value is correctly rounded, and infinite if too large. It
 * accepts "+1", ".5", "5." and "007", but no spaces, "nan", "inf" or hexadecimal. */
const char *tc_parse_float(const char *text, const char *end, float *value);

/* As tc_parse_float, in double precision. */
const char *tc_parse_double(const char *text, const char *end, double *value);

/* As tc_parse_float, for JSON's stricter grammar. */
const char *tc_parse_json_float(const char *text, const char *end, float *value);

/* As tc_parse_float, for digits alone. Also NULL if they do not fit 64 bits. */
const char *tc_parse_unsigned(const char *text, const char *end, uint64_t *value);

/* The functions below write at most this many bytes, with no NUL, and return the byte after
 * them. */
enum { TC_NUMBER_BYTES = 32 };

/* Writes a whole number. */
char *tc_format_unsigned(char *text, uint64_t value);

/* Writes a finite float, in the fewest digits that read back as the same float. */
char *tc_format_float(char *text, float value);

/* Writes a finite double, in the fewest digits that read back as the same double. */
char *tc_format_double(char *text, double value);

#endif
