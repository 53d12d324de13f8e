#include "storage/write/accumulator.h"

#include <math.h>
#include <stdlib.h>

#include "core/limits.h"

static uint64_t key_at(const tc_vector *vector, uint32_t i) {
    return vector->keys ? vector->keys[i] : i;
}

static double original_value(const tc_accumulator *accumulator, uint32_t i) {
    return accumulator->unrounded ? accumulator->unrounded[i] : accumulator->original.values[i];
}

/* A whole number small enough that floats hold every integer up to it is taken to be exact. */
tc_rounding tc_rounding_of_term(double term) {
    double size = fabs(term);
    bool exact = size <= 0x1p24 && size == floor(size);
    return (tc_rounding){exact ? 0 : (float)(size * 0x1p-24), size > 0 ? (float)size : INFINITY};
}

static tc_rounding original_rounding(const tc_accumulator *accumulator, uint32_t i) {
    return accumulator->rounding ? accumulator->rounding[i]
                                 : tc_rounding_of_term(original_value(accumulator, i));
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
    /* A sum that is zero or exact behaves as a single term, so it needs no rounding record. */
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
static size_t place_of(const tc_accumulator *accumulator, uint64_t key) {
    const uint64_t *found = accumulator->dim ? &accumulator->keys[key]
                                             : bsearch(&key, accumulator->keys, accumulator->count,
                                                       sizeof key, compare_keys);
    return (size_t)(found - accumulator->keys);
}

static bool gather_keys(tc_accumulator *accumulator, tc_updates updates, tc_arena *arena,
                        tc_status *status) {
    size_t capacity = accumulator->dim, filled = 0;
    for (size_t u = 0; !accumulator->dim && u < updates.count; u++) {
        capacity += updates.items[u]->vector.count;
    }
    uint64_t *keys = accumulator->keys = tc_arena_alloc(arena, capacity, sizeof *keys, status);
    if (!keys) {
        return false;
    }
    for (; filled < accumulator->dim; filled++) {
        keys[filled] = filled;
    }
    for (size_t u = 0; !accumulator->dim && u < updates.count; u++) {
        const tc_vector *increment = &updates.items[u]->vector;
        for (uint32_t i = 0; i < increment->count; i++) {
            keys[filled++] = key_at(increment, i);
        }
    }
    if (!accumulator->dim && updates.count > 1) {
        qsort(keys, filled, sizeof *keys, compare_keys);
    }
    for (size_t i = 0; i < filled; i++) {
        if (accumulator->count == 0 || keys[i] != keys[accumulator->count - 1]) {
            keys[accumulator->count++] = keys[i];
        }
    }
    return true;
}

bool tc_accumulator_start(tc_accumulator *accumulator, tc_updates updates, tc_arena *arena,
                          tc_status *status) {
    if (!gather_keys(accumulator, updates, arena, status)) {
        return false;
    }
    accumulator->names =
        tc_arena_zeroed(arena, accumulator->count, sizeof *accumulator->names, status);
    accumulator->values =
        tc_arena_zeroed(arena, accumulator->count, sizeof *accumulator->values, status);
    accumulator->present =
        tc_arena_zeroed(arena, accumulator->count, sizeof *accumulator->present, status);
    accumulator->roundings =
        tc_arena_alloc(arena, accumulator->count, sizeof *accumulator->roundings, status);
    if (!accumulator->names || !accumulator->values || !accumulator->present ||
        !accumulator->roundings) {
        return false;
    }
    for (size_t j = 0; j < accumulator->count; j++) {
        accumulator->roundings[j] = tc_rounding_of_term(0);
    }
    accumulator->entries = accumulator->original.count;
    size_t j = 0;
    for (uint32_t i = 0; i < accumulator->original.count; i++) {
        uint64_t key = key_at(&accumulator->original, i);
        accumulator->non_zeros += accumulator->original.values[i] != 0;
        while (j < accumulator->count && accumulator->keys[j] < key) {
            j++;
        }
        if (j < accumulator->count && accumulator->keys[j] == key) {
            accumulator->values[j] = original_value(accumulator, i);
            accumulator->roundings[j] = original_rounding(accumulator, i);
            accumulator->present[j] = true;
        }
    }
    return true;
}

bool tc_accumulator_add(tc_accumulator *accumulator, const tc_vector *increment, uint32_t k,
                        tc_status *status) {
    for (uint32_t i = 0; i < increment->count; i++) {
        size_t j = place_of(accumulator, key_at(increment, i));
        float term = increment->values[i];
        double after = accumulator->cancels
                           ? tc_add_term(accumulator->values[j], term, &accumulator->roundings[j])
                           : accumulator->values[j] + term;
        if (fabs(after) > (float)TC_MAX_VALUE && fabs(after) > TC_MAX_VALUE) {
            return tc_fail(status, TC_INVALID_VECTOR,
                           "a value would become %g, past the limit of %g", after, TC_MAX_VALUE);
        }
        accumulator->entries += (uint32_t)((after != 0) - accumulator->present[j]);
        accumulator->non_zeros += (uint32_t)((after != 0) - (accumulator->values[j] != 0));
        accumulator->present[j] = after != 0;
        accumulator->values[j] = after;
        accumulator->names[j] = increment->names ? increment->names[i] : NULL;
    }
    if ((uint64_t)accumulator->non_zeros * k > TC_MAX_PROJECTION_WORK) {
        return tc_fail(status, TC_TOO_LARGE,
                       "it would have %u non-zeros, which times k = %u is past the limit of 2^32",
                       accumulator->non_zeros, k);
    }
    return accumulator->entries <= TC_MAX_DIM ||
           tc_fail(status, TC_TOO_LARGE, "it would have %u features, past the limit of %d",
                   accumulator->entries, TC_MAX_DIM);
}

/* A vector being built up entry by entry. */
typedef struct {
    uint32_t count;
    float *values;
    uint64_t *keys;
    const char **names;
} vector_builder;

static bool start_vector(tc_arena *arena, size_t capacity, vector_builder *vector,
                         tc_status *status) {
    *vector = (vector_builder){0, tc_arena_alloc(arena, capacity, sizeof(float), status),
                               tc_arena_alloc(arena, capacity, sizeof(uint64_t), status),
                               tc_arena_alloc(arena, capacity, sizeof(char *), status)};
    return vector->values && vector->keys && vector->names;
}

static void append(vector_builder *vector, uint64_t key, const char *name, float value) {
    vector->keys[vector->count] = key;
    vector->names[vector->count] = name;
    vector->values[vector->count++] = value;
}

static tc_vector vector_of(const vector_builder *vector, bool sparse) {
    return (tc_vector){vector->count, vector->values, sparse ? vector->keys : NULL, vector->names};
}

bool tc_accumulator_finish(const tc_accumulator *accumulator, tc_arena *arena, tc_addition *result,
                           tc_status *status) {
    const tc_vector *old = &accumulator->original;
    size_t capacity = old->count + accumulator->count, j = 0;
    vector_builder sum, added, removed;
    *result =
        (tc_addition){.unrounded = tc_arena_alloc(arena, capacity, sizeof(double), status),
                      .rounding = tc_arena_alloc(arena, capacity, sizeof(tc_rounding), status)};
    if (!result->unrounded || !result->rounding || !start_vector(arena, capacity, &sum, status) ||
        !start_vector(arena, accumulator->count, &added, status) ||
        !start_vector(arena, accumulator->count, &removed, status)) {
        return false;
    }
    for (uint32_t i = 0; i < old->count || j < accumulator->count;) {
        bool in_old =
            i < old->count && (j == accumulator->count || key_at(old, i) <= accumulator->keys[j]);
        bool touched =
            j < accumulator->count && (!in_old || key_at(old, i) == accumulator->keys[j]);
        uint64_t key = in_old ? key_at(old, i) : accumulator->keys[j];
        const char *name = !in_old ? accumulator->names[j] : old->names ? old->names[i] : NULL;
        double before = in_old ? original_value(accumulator, i) : 0;
        double after = touched ? accumulator->values[j] : before;
        if (touched) {
            append(&added, key, NULL, (float)after);
            append(&removed, key, NULL, -(float)before);
        }
        if (accumulator->dim || !touched || accumulator->present[j]) {
            tc_rounding single = tc_rounding_of_term(after),
                        rounding = !accumulator->cancels ? single
                                   : touched             ? accumulator->roundings[j]
                                                         : original_rounding(accumulator, i);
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
    result->sum = vector_of(&sum, accumulator->dim == 0);
    result->added = vector_of(&added, true);
    result->removed = vector_of(&removed, true);
    return true;
}
