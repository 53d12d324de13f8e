/* The distance between two points, each stored or given. */
#include "api/json/read.h"
#include "api/json/write.h"
#include "api/routes/common.h"
#include "api/routes/handlers.h"
#include "api/schema/point_json.h"
#include "api/schema/settings_json.h"
#include "core/sketch/pairwise.h"

/* A stored point gets only its id. */
static bool read_side(tc_call *call, const tc_json *object, tc_point *point, tc_status *status) {
    enum { ID, FIELDS = 4 };
    static const char *const names[] = {"id", "vector", "features", "text", NULL};
    const tc_json *fields[FIELDS];
    int chosen;
    if (!tc_json_fields(object, names, fields, status) ||
        !tc_json_one_of(fields, FIELDS, &chosen, status)) {
        return false;
    }
    if (chosen < 0) {
        return tc_fail_at(object, status, TC_INVALID_REQUEST,
                          "expected one of \"id\", \"vector\", \"features\" and \"text\"");
    }
    return chosen == ID
               ? tc_read_id(fields[ID], &call->arena, &point->id, status)
               : tc_read_content(&call->collection.settings, object, &call->arena, point, status);
}

/* Reads both stored points from one snapshot, and gives `settings` its k. */
static bool fetch_sides(tc_call *call, tc_point sides[2], tc_settings *settings,
                        tc_status *status) {
    const char *ids[2] = {sides[0].id ? sides[0].id : sides[1].id, sides[1].id};
    tc_selection selection = {
        .ids = ids,
        .count = (sides[0].id != NULL) + (sides[1].id != NULL),
        .with = TC_WITH_SKETCH | (settings->keep_vectors ? TC_WITH_VECTOR : 0),
    };
    tc_page page;
    if (selection.count == 0) {
        return true;
    }
    if (!tc_fetch_points(call, selection, &call->arena, &page, status)) {
        return false;
    }
    settings->k = page.points[0].sketch.k;
    for (size_t side = 0, next = 0; side < 2; side++) {
        if (sides[side].id) {
            sides[side] = page.points[next++];
        }
    }
    return true;
}

bool tc_handle_distance(tc_call *call, tc_status *status) {
    enum { A, B, ESTIMATOR, CONFIDENCE, FIELDS };
    static const char *const names[] = {"a", "b", "estimator", "confidence", NULL};
    const tc_json *fields[FIELDS];
    tc_settings *settings = &call->collection.settings;
    tc_point sides[2] = {0};
    tc_estimator estimator;
    double confidence;
    if (!tc_json_fields(call->body, names, fields, status) ||
        !tc_json_require(fields[A], call->body, "a", status) ||
        !tc_json_require(fields[B], call->body, "b", status) ||
        !read_side(call, fields[A], &sides[0], status) ||
        !read_side(call, fields[B], &sides[1], status) ||
        !tc_read_confidence(fields[CONFIDENCE], &confidence, status) ||
        !fetch_sides(call, sides, settings, status) ||
        !tc_read_estimator(call, fields[ESTIMATOR], &estimator, status)) {
        return false;
    }
    tc_pair pair;
    tc_pool_acquire(call->api->pool);
    bool ok =
        tc_pair_distance(settings, &sides[0], &sides[1], estimator, confidence, &pair, status);
    tc_pool_release(call->api->pool);
    if (!ok) {
        return false;
    }
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_distance(out, "distance", settings, pair.exact ? TC_MODE_EXACT : TC_MODE_ESTIMATE,
                    pair.distance);
    tc_put_bool(out, "exact", pair.exact);
    tc_put_float(out, "estimate", pair.estimate);
    tc_put_floats(out, "interval", pair.interval, 2);
    tc_put_estimator(out, tc_settings_estimation(settings, estimator));
    tc_put_object_end(out);
    return true;
}
