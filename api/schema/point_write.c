#include <string.h>

#include "api/json/number.h"
#include "api/json/write.h"
#include "api/names.h"
#include "api/schema/point_json.h"

static bool has_names(const tc_vector *vector) {
    for (uint32_t i = 0; vector->names && i < vector->count; i++) {
        if (vector->names[i]) {
            return true;
        }
    }
    return false;
}

static void put_indexed(tc_buffer *out, const tc_vector *vector) {
    tc_put_object(out, "vector");
    tc_put_array(out, "indices");
    for (uint32_t i = 0; i < vector->count; i++) {
        tc_put_unsigned(out, NULL, vector->keys[i]);
    }
    tc_put_array_end(out);
    tc_put_floats(out, "values", vector->values, vector->count);
    tc_put_object_end(out);
}

static void put_features(tc_buffer *out, const tc_vector *vector) {
    tc_put_object(out, "features");
    for (uint32_t i = 0; i < vector->count; i++) {
        char index[TC_NUMBER_BYTES];
        const char *name = vector->names ? vector->names[i] : NULL;
        if (!name) {
            *tc_format_unsigned(index, vector->keys[i]) = '\0';
        }
        tc_put_name(out, name ? name : index);
        tc_put_float(out, NULL, vector->values[i]);
    }
    tc_put_object_end(out);
}

static void put_content(tc_buffer *out, const tc_point *point) {
    if (point->form == TC_FORM_DENSE) {
        tc_put_floats(out, "vector", point->vector.values, point->vector.count);
    } else if (point->form == TC_FORM_TEXT) {
        tc_put_string(out, "text", point->text);
    } else if (point->form == TC_FORM_INDICES && !has_names(&point->vector)) {
        put_indexed(out, &point->vector);
    } else {
        put_features(out, &point->vector);
    }
}

static void put_sketch(tc_buffer *out, const tc_settings *settings, const tc_sketch *sketch) {
    tc_put_object(out, "sketch");
    tc_put_unsigned(out, "seed", settings->seed);
    /* The first release would refuse this field. */
    if (settings->projection != TC_PROJECTION_CAUCHY) {
        tc_put_string(out, "projection", tc_projection_names[settings->projection]);
    }
    tc_put_floats(out, "values", sketch->values, sketch->k);
    if (settings->normalize) {
        tc_put_double(out, "norm", sketch->norm);
        tc_put_bool(out, "has_negative", sketch->has_negative);
    }
    tc_put_object_end(out);
}

void tc_put_point_parts(tc_buffer *out, const tc_settings *settings, const tc_point *point,
                        unsigned with) {
    if (with & TC_WITH_VECTOR && point->form != TC_FORM_NONE) {
        put_content(out, point);
    }
    if (with & TC_WITH_SKETCH && point->sketch.k > 0) {
        put_sketch(out, settings, &point->sketch);
    }
    if (with & TC_WITH_PAYLOAD) {
        const char *payload = point->payload ? point->payload : "{}";
        tc_put_raw(out, "payload", payload, strlen(payload));
    }
}
