/* A point, on its way into or out of a collection. It owns nothing: an arena holds its parts. */
#ifndef TC_CORE_MODEL_POINT_H
#define TC_CORE_MODEL_POINT_H

#include "core/model/settings.h"
#include "core/model/vector.h"

/* How the vector was written, and so how it reads back. The numbers are stored. */
typedef enum {
    TC_FORM_NONE = 0, /* no vector: not kept, not asked for, or an update of the payload alone */
    TC_FORM_DENSE = 1,
    TC_FORM_INDICES = 2,
    TC_FORM_FEATURES = 3,
    TC_FORM_TEXT = 4,
} tc_form;

typedef struct {
    uint32_t k; /* 0 for no sketch */
    const float *values;
    /* Of the vector before normalising. With them a normalised sketch can take increments when
     * there is no original. Meaningful only in a collection that normalises. */
    double norm;
    bool has_negative;
} tc_sketch;

typedef struct {
    const char *id;
    const char *payload; /* the text of a JSON object, or NULL */
    tc_form form;
    tc_vector vector; /* for a text, its word counts */
    const char *text; /* for TC_FORM_TEXT */
    tc_sketch sketch;
} tc_point;

/* Whether the point is zero in a collection that normalises. It cannot be scaled to norm 1, and
 * would be nearer to most queries than real matches are, so no search returns it. The point must
 * carry its vector or its sketch. */
static inline bool tc_point_is_empty(const tc_settings *settings, const tc_point *point) {
    return settings->normalize &&
           (point->form == TC_FORM_NONE ? point->sketch.norm
                                        : tc_vector_norm(settings->metric, &point->vector)) == 0;
}

/* Replaces every part of the point with a copy in `arena`. Fails as tc_arena_alloc does, and the
 * point is then of no use. */
bool tc_point_copy(tc_point *point, tc_arena *arena, tc_status *status);

/* The optional parts of a point that a reader wants, as a set of bits. */
enum { TC_WITH_PAYLOAD = 1, TC_WITH_VECTOR = 2, TC_WITH_SKETCH = 4 };

#endif
