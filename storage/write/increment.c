#include "storage/write/increment.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "core/model/tokenizer.h"
#include "storage/tables/catalog.h"
#include "storage/write/accumulator.h"

/* A sketch is projected afresh from its original once the norms of all that was added to it sum to
 * this many times its own norm. Its error then stays below 2^-31 of the norm, even if huge values
 * came and went. */
#define MAX_NORM_SUM_RATIO 0x1p22

/* Without an original whose values can be checked, this limit keeps the sketch finite. */
#define MAX_SKETCH_VALUE 1e37

typedef struct {
    tc_sums_header header;
    double *sketch, *values;
    tc_rounding *rounding; /* of each value, or NULL */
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
    if (!tc_db_verify_checksum(TC_DB_SUMS, &value, status) || value.mv_size < sizeof sums->header) {
        return tc_fail_corrupt(status, TC_DB_SUMS);
    }
    tc_sums_header *copy = tc_arena_copy(&editor->scratch, value.mv_data, value.mv_size, status);
    if (!copy) {
        return false;
    }
    size_t plain = sizeof *copy + ((size_t)copy->k + copy->count) * sizeof(double);
    if (value.mv_size != plain && value.mv_size != plain + copy->count * sizeof(tc_rounding)) {
        return tc_fail_corrupt(status, TC_DB_SUMS);
    }
    *sums = (running_sums){*copy, (double *)(copy + 1), (double *)(copy + 1) + copy->k,
                           value.mv_size > plain ? (tc_rounding *)((char *)copy + plain) : NULL};
    return true;
}

static bool zero_sketch_sums(tc_editor *editor, running_sums *sums, tc_status *status) {
    sums->header.k = tc_catalog_write_k(&editor->record);
    sums->header.norm_sum = 0;
    sums->sketch = tc_arena_zeroed(&editor->scratch, sums->header.k, sizeof(double), status);
    return sums->sketch != NULL;
}

static void project_onto_sums(tc_editor *editor, const tc_vector *vector, running_sums *sums) {
    sums->header.k = tc_catalog_write_k(&editor->record);
    tc_project_onto(tc_editor_projector(editor), vector, sums->header.k, sums->sketch);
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

/* The new norm follows from the old only for l1, and only if no value can cancel another. */
static bool add_to_norm(tc_metric metric, const tc_vector *increment, tc_sketch *sketch,
                        tc_status *status) {
    double norm = tc_vector_norm(metric, increment);
    if (tc_metric_squares(metric) && sketch->norm > 0 && norm > 0) {
        return tc_fail(status, TC_NEEDS_VECTORS,
                       "the l2 norm of the sum, by which this collection normalises, cannot be "
                       "known without the original vector; use keep_vectors: true");
    }
    sketch->has_negative |= tc_vector_has_negative(increment);
    if (sketch->has_negative && sketch->norm > 0 && norm > 0) {
        return tc_fail(status, TC_NEEDS_VECTORS,
                       "with negative values, the norm of the sum cannot be known without the "
                       "original vector; use keep_vectors: true or normalize: false");
    }
    sketch->norm += norm;
    return true;
}

static bool start_from_sketch(tc_editor *editor, const tc_sketch *sketch, running_sums *sums,
                              tc_status *status) {
    if (sums->sketch && sums->header.k >= tc_catalog_write_k(&editor->record)) {
        return true;
    }
    if (!zero_sketch_sums(editor, sums, status)) {
        return false;
    }
    for (uint32_t j = 0; j < sketch->k && j < sums->header.k; j++) {
        sums->sketch[j] = sketch->values[j] * (sketch->norm > 0 ? sketch->norm : 1);
    }
    return true;
}

static bool add_to_sketch_alone(tc_editor *editor, const tc_vector *increment, running_sums *sums,
                                tc_sketch *sketch, tc_status *status) {
    if (editor->record.normalize &&
        !add_to_norm(editor->record.metric, increment, sketch, status)) {
        return false;
    }
    project_onto_sums(editor, increment, sums);
    for (uint32_t j = 0; j < sums->header.k; j++) {
        if (fabs(sums->sketch[j]) > MAX_SKETCH_VALUE) {
            return tc_fail(status, TC_INVALID_VECTOR, "the sum is too large for a sketch to hold");
        }
    }
    return true;
}

/* The sketch follows the rounded original, which is what the recall promise is about. */
static bool follow_original(tc_editor *editor, const tc_addition *change, double old_norm,
                            running_sums *sums, tc_point *point, tc_status *status) {
    if (2 * change->added.count >= change->sum.count) {
        sums->header.k = 0;
        return tc_editor_project(editor, &point->vector, &point->sketch, status);
    }
    double norm = tc_vector_norm(editor->record.metric, &point->vector);
    sums->header.norm_sum += old_norm + norm;
    bool afresh = sums->header.k < tc_catalog_write_k(&editor->record) ||
                  sums->header.norm_sum > MAX_NORM_SUM_RATIO * norm;
    if (!afresh) {
        project_onto_sums(editor, &change->removed, sums);
        project_onto_sums(editor, &change->added, sums);
    } else if (zero_sketch_sums(editor, sums, status)) {
        project_onto_sums(editor, &point->vector, sums);
    } else {
        return false;
    }
    if (editor->record.normalize) {
        point->sketch.norm = norm;
        point->sketch.has_negative = tc_vector_has_negative(&point->vector);
    }
    return round_sketch(editor, sums, point, status);
}

/* A point between its load and its store. */
typedef struct {
    tc_point point;
    running_sums sums;
    tc_accumulator accumulator; /* if the originals are kept */
    bool named;                 /* the sum will read back as features */
    tc_arena payloads[2];       /* each merge goes from one to the other */
    size_t merges;
} open_point;

static bool has_feature_names(tc_form form) {
    return form == TC_FORM_FEATURES || form == TC_FORM_TEXT;
}

static bool start_from_original(tc_editor *editor, tc_updates updates, open_point *open,
                                tc_status *status) {
    tc_point *point = &open->point;
    const running_sums *sums = &open->sums;
    /* A text that takes an increment is no longer a text: it goes on as its word counts. */
    if (point->form == TC_FORM_TEXT && !tc_tokenize(point->text, editor->record.tokenizer,
                                                    &editor->scratch, &point->vector, status)) {
        return false;
    }
    open->named = has_feature_names(point->form) || editor->record.type == TC_TYPE_TEXT;
    open->accumulator.original = point->vector;
    if (sums->header.count == point->vector.count) {
        open->accumulator.unrounded = sums->values;
        open->accumulator.rounding = sums->rounding;
    }
    return tc_accumulator_start(&open->accumulator, updates, &editor->scratch, status);
}

static bool load(tc_editor *editor, uint32_t slot, tc_updates updates, open_point *open,
                 tc_status *status) {
    bool keeps = editor->record.keep_vectors;
    unsigned with = TC_WITH_PAYLOAD | (keeps ? TC_WITH_VECTOR : TC_WITH_SKETCH);
    return (slot == TC_NO_SLOT || (tc_editor_read(editor, slot, with, &open->point, status) &&
                                   load_sums(editor, slot, &open->sums, status))) &&
           (keeps ? start_from_original(editor, updates, open, status)
                  : start_from_sketch(editor, &open->point.sketch, &open->sums, status));
}

static bool add(tc_editor *editor, const tc_point *update, open_point *open, tc_status *status) {
    open->named |= has_feature_names(update->form);
    return editor->record.keep_vectors
               ? tc_accumulator_add(&open->accumulator, &update->vector,
                                    tc_catalog_final_k(&editor->record), status)
               : add_to_sketch_alone(editor, &update->vector, &open->sums, &open->point.sketch,
                                     status);
}

static bool merge(tc_editor *editor, const char *patch, open_point *open, tc_status *status) {
    tc_arena *arena = &open->payloads[open->merges++ % 2];
    tc_arena_free(arena);
    return editor->store->payloads.merge(open->point.payload, patch, arena, &open->point.payload,
                                         status);
}

static bool finish_original(tc_editor *editor, open_point *open, tc_status *status) {
    tc_point *point = &open->point;
    tc_addition change;
    if (!tc_accumulator_finish(&open->accumulator, &editor->scratch, &change, status)) {
        return false;
    }
    double old_norm = tc_vector_norm(editor->record.metric, &point->vector);
    point->form = editor->record.dim ? TC_FORM_DENSE
                  : open->named      ? TC_FORM_FEATURES
                                     : TC_FORM_INDICES;
    point->vector = change.sum;
    open->sums.values = change.unrounded;
    open->sums.rounding = change.has_terms ? change.rounding : NULL;
    open->sums.header.count = change.inexact || change.has_terms ? change.sum.count : 0;
    return (!change.has_terms || tc_db_require_format(editor->txn, TC_FORMAT_2, status)) &&
           follow_original(editor, &change, old_norm, &open->sums, point, status);
}

static bool store(tc_editor *editor, uint32_t slot, open_point *open, tc_status *status) {
    running_sums *sums = &open->sums;
    bool ok = editor->record.keep_vectors ? finish_original(editor, open, status)
                                          : round_sketch(editor, sums, &open->point, status);
    const MDB_val parts[] = {
        {sizeof sums->header, &sums->header},
        {sums->header.k * sizeof(double), sums->sketch},
        {sums->header.count * sizeof(double), sums->values},
        {sums->rounding ? sums->header.count * sizeof(tc_rounding) : 0, sums->rounding}};
    bool has_sums = sums->header.k > 0 || sums->header.count > 0;
    return ok && tc_editor_put(editor, slot, &open->point, parts, has_sums ? 4 : 0, status);
}

bool tc_editor_update(tc_editor *editor, uint32_t slot, tc_updates updates, bool cancels,
                      const tc_point **refused, tc_status *status) {
    assert(updates.count > 0);
    bool whole = slot == TC_NO_SLOT;
    for (size_t i = 0; i < updates.count; i++) {
        whole |= updates.items[i]->form != TC_FORM_NONE;
    }
    open_point open = {.point.id = updates.items[0]->id,
                       .accumulator = {.dim = editor->record.dim, .cancels = cancels}};
    bool ok = whole ? load(editor, slot, updates, &open, status)
                    : tc_editor_read(editor, slot, TC_WITH_PAYLOAD, &open.point, status);
    *refused = NULL;
    for (size_t i = 0; ok && i < updates.count; i++) {
        const tc_point *update = updates.items[i];
        ok = (update->form == TC_FORM_NONE || add(editor, update, &open, status)) &&
             (!update->payload || merge(editor, update->payload, &open, status));
        *refused = ok ? NULL : update;
    }
    ok = ok && (whole ? store(editor, slot, &open, status)
                      : tc_editor_set_payload(editor, slot, open.point.payload, status));
    tc_arena_free(&open.payloads[0]);
    tc_arena_free(&open.payloads[1]);
    return ok;
}
