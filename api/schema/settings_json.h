/* A collection's settings and description, and plans, to and from JSON. Reading fails as
 * api/json/read.h and core/stats/plan.h say, and writing as api/json/write.h does. */
#ifndef TC_API_SCHEMA_SETTINGS_JSON_H
#define TC_API_SCHEMA_SETTINGS_JSON_H

#include "api/json/parse.h"
#include "core/util/buffer.h"
#include "storage/backend.h"

/* The body of a PUT, with the defaults filled in and k planned. Where they are left out, the
 * seed is drawn at random, and a text collection gets `tokenizer`. */
bool tc_read_settings(const tc_json *object, tc_tokenizer tokenizer, tc_settings *settings,
                      tc_status *status);

/* Gives `settings`, which were read from `object`, those of `existing` that it leaves open. */
void tc_adopt_unstated_settings(const tc_json *object, const tc_settings *existing,
                                tc_settings *settings);

/* The body of a PATCH: `settings` gets the collection's, with the new accuracy and k. */
bool tc_read_resize(const tc_json *object, const tc_collection *collection, tc_settings *settings,
                    tc_status *status);

/* An object that PUT takes to make the same collection, with its seed and k. `columns` is as in
 * tc_collection. */
void tc_put_settings(tc_buffer *out, const char *key, const tc_settings *settings,
                     const char *columns);

/* The object that GET returns. */
void tc_put_collection(tc_buffer *out, const tc_collection *collection);

typedef struct {
    tc_accuracy accuracy; /* with the epsilon asked for, or the one that k gives */
    tc_estimation estimation;
    uint32_t k;
} tc_plan;

/* Reads the body of POST /v1/plan, and works out its k or its epsilon. */
bool tc_read_plan(const tc_json *object, tc_plan *plan, tc_status *status);

/* The answer to POST /v1/plan. */
void tc_put_plan(tc_buffer *out, const tc_plan *plan);

/* Replaces the estimator by the one that `value` names, unless that is NULL. One for another metric
 * is refused, with the name of the right one. */
bool tc_read_estimator_name(const tc_json *value, tc_estimation *estimation, tc_status *status);

/* The member "estimator"; for the MLE also "approximate_tails", and for the sparse projection
 * "bounded_tails". */
void tc_put_estimator(tc_buffer *out, tc_estimation estimation);

#endif
