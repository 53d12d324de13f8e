/* Points to and from JSON, and the checks that every point passes on its way in, from any format.
 * What is read lies in `arena`, or in the tree's arena: use one for both.
 *
 * The tc_check_ functions name no place in their messages: the caller puts it in front. The
 * tc_read_ functions name it, as in api/json/read.h. */
#ifndef TC_API_SCHEMA_POINT_JSON_H
#define TC_API_SCHEMA_POINT_JSON_H

#include "api/json/parse.h"
#include "core/model/point.h"
#include "core/model/settings.h"
#include "core/util/buffer.h"

/* Refuses an id that is empty, too long, not UTF-8, or holds a NUL. */
bool tc_check_id(const char *id, size_t length, tc_status *status);

/* Refuses a payload of more than TC_MAX_PAYLOAD_BYTES. */
bool tc_check_payload_size(size_t length, tc_status *status);

/* Refuses a dense vector of the wrong length, a value out of range, or a vector that is too much
 * work to project. */
bool tc_check_vector(const tc_settings *settings, const tc_vector *vector, tc_status *status);

/* A string, or an integer as its decimal string. */
bool tc_read_id(const tc_json *value, tc_arena *arena, const char **id, tc_status *status);

/* An array of ids; `*ids` is not NULL even if there are none. */
bool tc_read_ids(const tc_json *array, tc_arena *arena, const char *const **ids, size_t *count,
                 tc_status *status);

/* A TC_JSON_PAYLOAD, made compact. Given NULL, it gives NULL. */
bool tc_read_payload(const tc_json *value, tc_arena *arena, const char **payload,
                     tc_status *status);

/* Sets the form and vector of `point` from a "vector" field, checked against `settings`. */
bool tc_read_vector(const tc_settings *settings, const tc_json *value, tc_arena *arena,
                    tc_point *point, tc_status *status);

/* As tc_read_vector, for a "features" field. */
bool tc_read_features(const tc_settings *settings, const tc_json *value, tc_arena *arena,
                      tc_point *point, tc_status *status);

/* As tc_read_vector, for a "text" field. It sets point->text too. */
bool tc_read_text(const tc_settings *settings, const tc_json *value, tc_arena *arena,
                  tc_point *point, tc_status *status);

/* Reads whichever of those three fields `object` has. It must have just one. */
bool tc_read_content(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                     tc_point *point, tc_status *status);

/* A whole point for an upsert: "id", "payload", and "vector", "features", "text" or an export's
 * "sketch". */
bool tc_read_point(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                   tc_point *point, tc_status *status);

/* The same for a row of a file, which may leave out "id" (point->id is then NULL), and may carry an
 * export's "collection", which is ignored. */
bool tc_read_row(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                 tc_point *point, tc_status *status);

/* Writes the members for the parts in `with` (TC_WITH_ bits) that the point has; not its id. No
 * payload shows as {}. */
void tc_put_point_parts(tc_buffer *out, const tc_settings *settings, const tc_point *point,
                        unsigned with);

#endif
