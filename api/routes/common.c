#include "api/routes/common.h"

#include <inttypes.h>

#include "api/json/read.h"
#include "api/json/write.h"
#include "api/schema/settings_json.h"

#define DEFAULT_CONFIDENCE 0.95

bool tc_fetch_stored_points(tc_call *call, tc_selection selection, tc_arena *arena, tc_page *page,
                            tc_status *status) {
    tc_backend *backend = call->api->backend;
    selection.max_bytes = TC_MAX_OPERAND_BYTES;
    if (!backend->read(backend, &call->collection, &selection, arena, page, status)) {
        return false;
    }
    if (page->count < selection.count && (page->more || selection.ids)) {
        return tc_fail(status, TC_TOO_LARGE,
                       "the points take more than the limit of %zu bytes; the first %zu fit",
                       TC_MAX_OPERAND_BYTES, page->count);
    }
    return true;
}

bool tc_fetch_points(tc_call *call, tc_selection selection, tc_arena *arena, tc_page *page,
                     tc_status *status) {
    if (!tc_fetch_stored_points(call, selection, arena, page, status)) {
        return false;
    }
    for (size_t i = 0; selection.ids && i < page->count; i++) {
        if (!page->points[i].id) {
            return tc_fail(status, TC_POINT_NOT_FOUND, "collection \"%s\" has no point \"%s\"",
                           call->name, selection.ids[i]);
        }
    }
    return true;
}

bool tc_require_vectors(const tc_call *call, const tc_json *field, tc_status *status) {
    return call->collection.settings.keep_vectors ||
           tc_fail_at(field, status, TC_NEEDS_VECTORS,
                      "this needs the original vectors, but collection \"%s\" was made with "
                      "keep_vectors false and has only their sketches",
                      call->name);
}

bool tc_read_with(const tc_call *call, const tc_json *with_payload, const tc_json *with_vector,
                  unsigned *with, tc_status *status) {
    bool payload = true, vector = false;
    if (!tc_json_bool(with_payload, &payload, status) ||
        !tc_json_bool(with_vector, &vector, status)) {
        return false;
    }
    *with = (payload ? TC_WITH_PAYLOAD : 0) | (vector ? TC_WITH_VECTOR : 0);
    return !vector || tc_require_vectors(call, with_vector, status);
}

bool tc_read_estimator(const tc_call *call, const tc_json *value, tc_estimator *estimator,
                       tc_status *status) {
    const tc_settings *settings = &call->collection.settings;
    tc_estimation estimation = tc_settings_estimation(settings, settings->estimator);
    if (!tc_read_estimator_name(value, &estimation, status)) {
        return false;
    }
    *estimator = estimation.estimator;
    return !value || settings->k >= tc_estimator_min_k(*estimator) ||
           tc_fail_at(value, status, TC_INVALID_REQUEST,
                      "%s needs a k of at least %" PRIu32 ", but the collection has %" PRIu32,
                      tc_estimator_names[*estimator], tc_estimator_min_k(*estimator), settings->k);
}

bool tc_read_confidence(const tc_json *value, double *confidence, tc_status *status) {
    *confidence = DEFAULT_CONFIDENCE;
    return tc_json_fraction(value, confidence, status);
}

bool tc_read_mode(const tc_call *call, const tc_json *value, tc_mode *mode, tc_status *status) {
    int choice = (int)*mode;
    if (!tc_json_choice(value, tc_mode_names, &choice, status)) {
        return false;
    }
    *mode = choice;
    return !value || *mode == TC_MODE_ESTIMATE || tc_require_vectors(call, value, status);
}

void tc_put_distance(tc_buffer *out, const char *key, const tc_settings *settings, tc_mode mode,
                     double distance) {
    if (tc_distance_is_float(settings, mode)) {
        tc_put_float(out, key, (float)distance);
    } else {
        tc_put_double(out, key, distance);
    }
}
