/* Typed values out of a JSON tree. Every error starts with its place, such as "points[3].id: ",
 * and is TC_INVALID_REQUEST unless a code is given. */
#ifndef TC_API_JSON_READ_H
#define TC_API_JSON_READ_H

#include "api/json/parse.h"
#include "api/names.h"

/* Puts the place of `value` in front of the message; the root has none. */
void tc_json_locate(const tc_json *value, tc_status *status);

/* As tc_fail, with the place of `value` in front. */
#define tc_fail_at(value, status, code, ...)                                                       \
    (tc_status_set(status, code, __VA_ARGS__), tc_json_locate(value, status), tc_failure())
#define tc_fail_within_json(value, status) (tc_json_locate(value, status), tc_failure())

/* Sets the error "expected `wanted`, got ...", at the place of `value`. */
void tc_json_mismatch(const tc_json *value, const char *wanted, tc_error_code code,
                      tc_status *status);
#define tc_fail_expected(value, wanted, code, status)                                              \
    (tc_json_mismatch(value, wanted, code, status), tc_failure())

/* The first member called `name`, or NULL; also NULL if `object` is NULL or no object. */
const tc_json *tc_json_member(const tc_json *object, const char *name);

/* Sets fields[i] to the member called names[i], or to NULL if that is missing or null. `names` ends
 * with NULL. Refuses anything but an object, and an unknown or repeated member. */
bool tc_json_fields(const tc_json *object, const char *const *names, const tc_json **fields,
                    tc_status *status);

/* Sets `*chosen` to the position of the one field among `count` that is not NULL, or to -1.
 * Refuses two. */
bool tc_json_one_of(const tc_json *const *fields, int count, int *chosen, tc_status *status);

/* Refuses `field` if it is NULL, as missing from `object`. */
#define tc_json_require(field, object, name, status)                                               \
    ((field) || tc_fail_at(object, status, TC_INVALID_REQUEST, "\"%s\" is missing", name))

/* The `array->count` items of either kind of array. Those of an array of numbers are made in
 * `arena`. Fails with NULL for any other value. */
const tc_json *tc_json_items(const tc_json *array, tc_arena *arena, tc_status *status);

/* Reads true or false. Like all below, it takes NULL for an absent field, and then succeeds and
 * leaves the default in `result`. */
bool tc_json_bool(const tc_json *value, bool *result, tc_status *status);

/* Reads a string, which is borrowed from the tree. */
bool tc_json_string(const tc_json *value, const char **result, tc_status *status);

/* Reads a finite number. */
bool tc_json_double(const tc_json *value, double *result, tc_status *status);

/* Reads a number strictly between 0 and 1. */
bool tc_json_fraction(const tc_json *value, double *result, tc_status *status);
/* A whole number in any notation, such as 1e6, from `min` to `max`. */
bool tc_json_unsigned(const tc_json *value, uint64_t min, uint64_t max, uint64_t *result,
                      tc_status *status);
/* The position of a string among `names`. */
bool tc_json_choice(const tc_json *value, tc_names names, int *result, tc_status *status);

#endif
