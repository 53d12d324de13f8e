#include "storage/write/accumulator.h"

#include <math.h>
#include <stdlib.h>

#include "core/limits.h"

static uint64_t key_at(const tc_vector *vector, uint32_t i) {
    return vector->keys ? vector->keys[i] : i;
}

static double original_value(const tc_tally *tally, uint32_t i) {
    return tally->unrounded ? tally->unrounded[i] : tally->original.values[i];
}

/* A whole number that a float holds with all its neighbours is taken to be exact. */
tc_rounding tc_rounding_of_term(double term) {
    double size = fabs(term);
    bool exact = size <= 0x1p24 && size == floor(size);
    return (tc_rounding){exact ? 0 : (float)(size * 0x1p-24), size > 0 ? (float)size : INFINITY};
}

static tc_rounding original_rounding(const tc_tally *tally, uint32_t i) {
    return tally->rounding ? tally->rounding[i] : tc_rounding_of_term(original_value(tally, i));
}

/* As floats, 0.1 + 0.6 - 0.7 is 4e-8, which normalising would scale to full weight. A sum is such a
 * residue if rounding the terms can explain it. It must also be well below every term, or the 1 in
 * 1e9 + 1 - 1e9 would be lost. */
double tc_add_term(double sum, float term, tc_rounding *rounding) {
    tc_rounding own = tc_rounding_of_term(term);
    *rounding = (tc_rounding){rounding->error + own.error, fminf(rounding->smallest, own.smallest)};
    sum += term;
    if (term != 0 && fabs(sum) <= rounding->error && fabs(sum) < rounding->smallest / 2) {
        sum = 0;
    }
    /* Such a sum is as good as a single term, and so needs nothing stored. */
    if (sum == 0 || (rounding->error == 0 && tc_rounding_of_term(sum).error == 0)) {
        *rounding = tc_rounding_of_term(sum);
    }
    return sum;
}

static int compare_keys(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* The place of `key`, which must be among the entries touched. */
static size_t place_of(const tc_tally *tally, uint64_t key) {
    const uint64_t *found =
        tally->dim ? &tally->keys[key]
                   : bsearch(&key, tally->keys, tally->count, sizeof key, compare_keys);
    return (size_t)(found - tally->keys);
}

static bool gather_keys(tc_tally *tally, tc_updates updates, tc_arena *arena, tc_status *status) {
    size_t room = tally->dim, filled = 0;
    for (size_t u = 0; !tally->dim && u < updates.count; u++) {
        room += updates.items[u]->vector.count;
    }
    uint64_t *keys = tally->keys = tc_arena_alloc(arena, room, sizeof *keys, status);
    if (!keys) {
        return false;
    }
    for (; filled < tally->dim; filled++) {
        keys[filled] = filled;
    }
    for (size_t u = 0; !tally->dim && u < updates.count; u++) {
        const tc_vector *increment = &updates.items[u]->vector;
        for (uint32_t i = 0; i < increment->count; i++) {
            keys[filled++] = key_at(increment, i);
        }
    }
    if (!tally->dim && updates.count > 1) {
        qsort(keys, filled, sizeof *keys, compare_keys);
    }
    for (size_t i = 0; i < filled; i++) {
        if (tally->count == 0 || keys[i] != keys[tally->count - 1]) {
            keys[tally->count++] = keys[i];
        }
    }
    return true;
}

bool tc_tally_start(tc_tally *tally, tc_updates updates, tc_arena *arena, tc_status *status) {
    if (!gather_keys(tally, updates, arena, status)) {
        return false;
    }
    tally->names = tc_arena_zeroed(arena, tally->count, sizeof *tally->names, status);
    tally->values = tc_arena_zeroed(arena, tally->count, sizeof *tally->values, status);
    tally->present = tc_arena_zeroed(arena, tally->count, sizeof *tally->present, status);
    tally->roundings = tc_arena_alloc(arena, tally->count, sizeof *tally->roundings, status);
    if (!tally->names || !tally->values || !tally->present || !tally->roundings) {
        return false;
    }
    for (size_t j = 0; j < tally->count; j++) {
        tally->roundings[j] = tc_rounding_of_term(0);
    }
    tally->entries = tally->original.count;
    size_t j = 0;
    for (uint32_t i = 0; i < tally->original.count; i++) {
        uint64_t key = key_at(&tally->original, i);
        tally->non_zeros += tally->original.values[i] != 0;
        while (j < tally->count && tally->keys[j] < key) {
            j++;
        }
        if (j < tally->count && tally->keys[j] == key) {
            tally->values[j] = original_value(tally, i);
            tally->roundings[j] = original_rounding(tally, i);
            tally->present[j] = true;
        }
    }
    return true;
}

bool tc_tally_add(tc_tally *tally, const tc_vector *increment, uint32_t k, tc_status *status) {
    for (uint32_t i = 0; i < increment->count; i++) {
        size_t j = place_of(tally, key_at(increment, i));
        float term = increment->values[i];
        double after = tally->cancels ? tc_add_term(tally->values[j], term, &tally->roundings[j])
                                      : tally->values[j] + term;
        if (fabs(after) > (float)TC_MAX_VALUE && fabs(after) > TC_MAX_VALUE) {
            return tc_fail(status, TC_INVALID_VECTOR,
                           "a value would become %g, past the limit of %g", after, TC_MAX_VALUE);
        }
        tally->entries += (uint32_t)((after != 0) - tally->present[j]);
        tally->non_zeros += (uint32_t)((after != 0) - (tally->values[j] != 0));
        tally->present[j] = after != 0;
        tally->values[j] = after;
        tally->names[j] = increment->names ? increment->names[i] : NULL;
    }
    if ((uint64_t)tally->non_zeros * k > TC_MAX_PROJECTION_WORK) {
        return tc_fail(status, TC_TOO_LARGE,
                       "it would have %u non-zeros, which times k = %u is past the limit of 2^32",
                       tally->non_zeros, k);
    }
    return tally->entries <= TC_MAX_DIM ||
           tc_fail(status, TC_TOO_LARGE, "it would have %u features, past the limit of %d",
                   tally->entries, TC_MAX_DIM);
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

bool tc_tally_finish(const tc_tally *tally, tc_arena *arena, tc_addition *result,
                     tc_status *status) {
    const tc_vector *old = &tally->original;
    size_t room = old->count + tally->count, j = 0;
    draft sum, added, removed;
    *result = (tc_addition){.unrounded = tc_arena_alloc(arena, room, sizeof(double), status),
                            .rounding = tc_arena_alloc(arena, room, sizeof(tc_rounding), status)};
    if (!result->unrounded || !result->rounding || !start_draft(arena, room, &sum, status) ||
        !start_draft(arena, tally->count, &added, status) ||
        !start_draft(arena, tally->count, &removed, status)) {
        return false;
    }
    for (uint32_t i = 0; i < old->count || j < tally->count;) {
        bool in_old = i < old->count && (j == tally->count || key_at(old, i) <= tally->keys[j]);
        bool touched = j < tally->count && (!in_old || key_at(old, i) == tally->keys[j]);
        uint64_t key = in_old ? key_at(old, i) : tally->keys[j];
        const char *name = !in_old ? tally->names[j] : old->names ? old->names[i] : NULL;
        double before = in_old ? original_value(tally, i) : 0;
        double after = touched ? tally->values[j] : before;
        if (touched) {
            append(&added, key, NULL, (float)after);
            append(&removed, key, NULL, -(float)before);
        }
        if (tally->dim || !touched || tally->present[j]) {
            tc_rounding single = tc_rounding_of_term(after),
                        rounding = !tally->cancels ? single
                                   : touched       ? tally->roundings[j]
                                                   : original_rounding(tally, i);
            result->rounding[sum.count] = rounding;
            result->has_terms |=
                rounding.error != single.error || rounding.smallest != single.smallest;
            result->unrounded[sum.count] = after;
            result->inexact |= (float)after != after;
            append(&sum, key, name, (float)after);
        }
        i += in_old;
        j += touched;
    }
    result->sum = vector_of(&sum, tally->dim == 0);
    result->added = vector_of(&added, true);
    result->removed = vector_of(&removed, true);
    return true;
}
