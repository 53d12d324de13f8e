/* Adding an increment to a point. Projection is linear, so the sketch takes the increment's
 * projection, at a cost of its size times k. The running sums are kept in double and rounded to
 * float afresh each time, so that rounding does not build up. */
#include <math.h>
#include <string.h>

#include "core/text.h"
#include "storage/catalog.h"
#include "storage/editor.h"

/* A sketch is projected afresh from its original once this many times its norm has gone through
 * it. Its error then stays below 2^-31 of the norm, even if huge values came and went. */
#define MOST_CHURN 0x1p22

/* Without an original, the sketch is all that there is to keep finite. */
#define MOST_SKETCH_VALUE 1e37

typedef struct {
    tc_sums_header header;
    double *sketch, *values;
} running_sums;

static bool load_sums(tc_editor *editor, uint32_t slot, running_sums *sums, tc_status *status) {
    tc_key key = tc_key_of_index(editor->record.number, slot);
    MDB_val value;
    if (!tc_db_get(editor->txn, TC_DB_SUMS, &key, &value, status)) {
        return false;
    }
    if (!value.mv_data) {
        return true;
    }
    if (!tc_db_unseal(TC_DB_SUMS, &value, status) || value.mv_size < sizeof sums->header) {
        return tc_fail_corrupt(status, TC_DB_SUMS);
    }
    tc_sums_header *copy = tc_arena_copy(&editor->scratch, value.mv_data, value.mv_size, status);
    if (!copy) {
        return false;
    }
    if (value.mv_size != sizeof *copy + ((size_t)copy->k + copy->count) * sizeof(double)) {
        return tc_fail_corrupt(status, TC_DB_SUMS);
    }
    *sums = (running_sums){*copy, (double *)(copy + 1), (double *)(copy + 1) + copy->k};
    return true;
}

static bool zero_sketch_sums(tc_editor *editor, running_sums *sums, tc_status *status) {
    sums->header.k = tc_catalog_write_k(&editor->record);
    sums->header.churn = 0;
    sums->sketch = tc_arena_zeroed(&editor->scratch, sums->header.k, sizeof(double), status);
    return sums->sketch != NULL;
}

static bool project_onto_sums(tc_editor *editor, const tc_vector *vector, running_sums *sums,
                              tc_status *status) {
    const tc_projector *projector = tc_editor_projector(editor, status);
    if (projector) {
        sums->header.k = tc_catalog_write_k(&editor->record);
        tc_project_onto(projector, vector, sums->header.k, sums->sketch);
    }
    return projector != NULL;
}

/* Sets the values of point->sketch, whose norm is already right. */
static bool round_sketch(tc_editor *editor, const running_sums *sums, tc_point *point,
                         tc_status *status) {
    float *values = tc_arena_alloc(&editor->scratch, sums->header.k, sizeof *values, status);
    if (values) {
        tc_sketch_round(sums->sketch, sums->header.k, point->sketch.norm, values);
        point->sketch.k = sums->header.k;
        point->sketch.values = values;
    }
    return values != NULL;
}

/* The new norm follows from the old only if no value can cancel another. */
static bool add_to_norm(const tc_vector *increment, tc_sketch *sketch, tc_status *status) {
    double norm = tc_vector_norm(increment);
    sketch->has_negative |= tc_vector_has_negative(increment);
    if (sketch->has_negative && sketch->norm > 0 && norm > 0) {
        return tc_fail(status, TC_NEEDS_VECTORS,
                       "with negative values, the norm of the sum cannot be known without the "
                       "original vector; use keep_vectors: true or normalize: false");
    }
    sketch->norm += norm;
    return true;
}

static bool add_to_sketch_alone(tc_editor *editor, const tc_vector *increment, running_sums *sums,
                                tc_point *point, tc_status *status) {
    tc_sketch *sketch = &point->sketch;
    if (!sums->sketch || sums->header.k < tc_catalog_write_k(&editor->record)) {
        if (!zero_sketch_sums(editor, sums, status)) {
            return false;
        }
        for (uint32_t j = 0; j < sketch->k && j < sums->header.k; j++) {
            sums->sketch[j] = sketch->values[j] * (sketch->norm > 0 ? sketch->norm : 1);
        }
    }
    if ((editor->record.normalize && !add_to_norm(increment, sketch, status)) ||
        !project_onto_sums(editor, increment, sums, status)) {
        return false;
    }
    for (uint32_t j = 0; j < sums->header.k; j++) {
        if (fabs(sums->sketch[j]) > MOST_SKETCH_VALUE) {
            return tc_fail(status, TC_INVALID_VECTOR, "the sum is too large for a sketch to hold");
        }
    }
    return round_sketch(editor, sums, point, status);
}

/* A vector being built up entry by entry. */
typedef struct {
    uint32_t count;
    float *values;
    uint64_t *keys;
    const char **names;
} draft;

static bool start_draft(tc_arena *arena, size_t room, draft *vector, tc_status *status) {
    *vector = (draft){0, tc_arena_alloc(arena, room, sizeof(float), status),
                      tc_arena_alloc(arena, room, sizeof(uint64_t), status),
                      tc_arena_alloc(arena, room, sizeof(char *), status)};
    return vector->values && vector->keys && vector->names;
}

static void append(draft *vector, uint64_t key, const char *name, float value) {
    vector->keys[vector->count] = key;
    vector->names[vector->count] = name;
    vector->values[vector->count++] = value;
}

static tc_vector vector_of(const draft *vector, bool sparse) {
    return (tc_vector){vector->count, vector->values, sparse ? vector->keys : NULL, vector->names};
}

static uint64_t key_at(const tc_vector *vector, uint32_t i) {
    return i == vector->count ? UINT64_MAX : vector->keys ? vector->keys[i] : i;
}

/* The sum of a vector and an increment; and, for the entries touched, their new and old values. */
typedef struct {
    draft sum, added, removed;
    double *unrounded;
    bool inexact; /* some value of the sum was rounded */
} addition;

static bool add_vectors(const tc_vector *old, const running_sums *sums, const tc_vector *increment,
                        bool sparse, addition *result, tc_status *status) {
    for (uint32_t i = 0, j = 0; i < old->count || j < increment->count;) {
        bool in_old = i < old->count && key_at(old, i) <= key_at(increment, j);
        bool touched = j < increment->count && key_at(increment, j) <= key_at(old, i);
        const tc_vector *source = in_old ? old : increment;
        uint64_t key = key_at(source, in_old ? i : j);
        const char *name = source->names ? source->names[in_old ? i : j] : NULL;
        double before = !in_old ? 0 : i < sums->header.count ? sums->values[i] : old->values[i];
        double after = before + (touched ? increment->values[j] : 0);
        if (fabs(after) > (float)TC_MAX_VALUE && fabs(after) > TC_MAX_VALUE) {
            return tc_fail(status, TC_INVALID_VECTOR,
                           "a value would become %g, past the limit of %g", after, TC_MAX_VALUE);
        }
        if (touched) {
            append(&result->added, key, NULL, (float)after);
            append(&result->removed, key, NULL, -(float)before);
        }
        if (!sparse || !touched || after != 0) {
            result->unrounded[result->sum.count] = after;
            result->inexact |= (float)after != after;
            append(&result->sum, key, name, (float)after);
        }
        i += in_old;
        j += touched;
    }
    return result->sum.count <= TC_MAX_DIM ||
           tc_fail(status, TC_TOO_LARGE, "it would have %u features, past the limit of %d",
                   result->sum.count, TC_MAX_DIM);
}

/* The sketch follows the rounded original, which is what the recall promise is about. */
static bool follow_original(tc_editor *editor, const addition *change, double old_norm,
                            running_sums *sums, tc_point *point, tc_status *status) {
    if (2 * change->added.count >= change->sum.count) {
        sums->header.k = 0;
        return tc_editor_project(editor, &point->vector, &point->sketch, status);
    }
    double norm = tc_vector_norm(&point->vector);
    tc_vector added = vector_of(&change->added, true), removed = vector_of(&change->removed, true);
    sums->header.churn += old_norm + norm;
    bool afresh = sums->header.k < tc_catalog_write_k(&editor->record) ||
                  sums->header.churn > MOST_CHURN * norm;
    bool ok = afresh ? zero_sketch_sums(editor, sums, status) &&
                           project_onto_sums(editor, &point->vector, sums, status)
                     : project_onto_sums(editor, &removed, sums, status) &&
                           project_onto_sums(editor, &added, sums, status);
    if (editor->record.normalize) {
        point->sketch.norm = norm;
        point->sketch.has_negative = tc_vector_has_negative(&point->vector);
    }
    return ok && round_sketch(editor, sums, point, status);
}

static bool add_to_original(tc_editor *editor, const tc_point *update, running_sums *sums,
                            tc_point *point, tc_status *status) {
    tc_arena *scratch = &editor->scratch;
    bool sparse = editor->record.type != TC_TYPE_DENSE;
    /* A text that takes an increment is no longer a text: it goes on as its word counts. */
    if (point->form == TC_FORM_TEXT &&
        !tc_text_vector(point->text, scratch, &point->vector, status)) {
        return false;
    }
    size_t room = (size_t)point->vector.count + update->vector.count;
    addition change = {.unrounded = tc_arena_alloc(scratch, room, sizeof(double), status)};
    if (!change.unrounded || !start_draft(scratch, room, &change.sum, status) ||
        !start_draft(scratch, update->vector.count, &change.added, status) ||
        !start_draft(scratch, update->vector.count, &change.removed, status) ||
        !add_vectors(&point->vector, sums, &update->vector, sparse, &change, status)) {
        return false;
    }
    double old_norm = tc_vector_norm(&point->vector);
    bool named = point->form >= TC_FORM_FEATURES || update->form >= TC_FORM_FEATURES;
    point->form = !sparse ? TC_FORM_DENSE : named ? TC_FORM_FEATURES : TC_FORM_INDICES;
    point->vector = vector_of(&change.sum, sparse);
    sums->values = change.unrounded;
    sums->header.count = change.inexact ? change.sum.count : 0;
    return follow_original(editor, &change, old_norm, sums, point, status);
}

/* The increment that an update of the payload alone makes to a new point. */
static bool make_zero(tc_editor *editor, tc_point *update, tc_status *status) {
    uint32_t dim = editor->record.dim;
    update->form = dim                                   ? TC_FORM_DENSE
                   : editor->record.type == TC_TYPE_TEXT ? TC_FORM_FEATURES
                                                         : TC_FORM_INDICES;
    update->vector.count = dim;
    update->vector.values = tc_arena_zeroed(&editor->scratch, dim, sizeof(float), status);
    return update->vector.values != NULL;
}

bool tc_editor_increment(tc_editor *editor, uint32_t slot, const tc_point *update,
                         tc_status *status) {
    bool keeps = editor->record.keep_vectors;
    tc_point point = {.id = update->id}, increment = *update;
    running_sums sums = {0};
    unsigned with = TC_WITH_PAYLOAD | (keeps ? TC_WITH_VECTOR : TC_WITH_SKETCH);
    bool ok = (slot == TC_NO_SLOT || (tc_editor_read(editor, slot, with, &point, status) &&
                                      load_sums(editor, slot, &sums, status))) &&
              (update->form != TC_FORM_NONE || make_zero(editor, &increment, status)) &&
              (keeps ? add_to_original(editor, &increment, &sums, &point, status)
                     : add_to_sketch_alone(editor, &increment.vector, &sums, &point, status)) &&
              (!update->payload ||
               editor->store->payloads.merge(point.payload, update->payload, &editor->scratch,
                                             &point.payload, status));
    const MDB_val parts[] = {{sizeof sums.header, &sums.header},
                             {sums.header.k * sizeof(double), sums.sketch},
                             {sums.header.count * sizeof(double), sums.values}};
    bool has_sums = sums.header.k > 0 || sums.header.count > 0;
    return ok && tc_editor_put(editor, slot, &point, parts, has_sums ? 3 : 0, status);
}
