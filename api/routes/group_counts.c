#include "api/routes/group_counts.h"

#include <stdlib.h>

#include "api/api.h"

/* The buffer holds these, in order of value. */
typedef struct {
    tc_scalar value;
    uint32_t results;
    const tc_hit *counting; /* the hit that is being counted, if it has this value */
} group_tally;

static group_tally *groups_of(const tc_group_counts *counts) {
    return (group_tally *)counts->groups.bytes;
}

static size_t group_count(const tc_group_counts *counts) {
    return counts->groups.size / sizeof(group_tally);
}

const tc_filter *tc_group_counts_filter(const tc_group_counts *counts, const tc_filter *filter,
                                        tc_arena *arena, tc_status *status) {
    struct {
        tc_filter root, parts[3], in_full_group;
        tc_span values[3], full[];
    } *made =
        tc_arena_alloc(arena, 1, sizeof *made + group_count(counts) * sizeof(tc_span), status);
    if (!made) {
        return NULL;
    }
    size_t full = 0, parts = 0;
    for (size_t i = 0; i < group_count(counts); i++) {
        const group_tally *each = &groups_of(counts)[i];
        if (each->results == counts->size) {
            made->full[full++] = (tc_span){each->value, each->value};
        }
    }
    for (tc_scalar_kind kind = TC_SCALAR_NUMBER; kind <= TC_SCALAR_BOOL; kind++) {
        made->values[kind] = tc_span_of_kind(kind);
    }
    made->parts[parts++] = (tc_filter){TC_FILTER_VALUES, 3, .key = counts->key, made->values};
    if (full > 0) {
        made->in_full_group = (tc_filter){TC_FILTER_VALUES, full, .key = counts->key, made->full};
        made->parts[parts++] = (tc_filter){TC_FILTER_NONE, 1, .children = &made->in_full_group};
    }
    if (filter) {
        made->parts[parts++] = *filter;
    }
    made->root = (tc_filter){TC_FILTER_ALL, parts, .children = made->parts};
    return &made->root;
}

static int compare_groups(const void *a, const void *b) {
    return tc_scalar_compare(&((const group_tally *)a)->value, &((const group_tally *)b)->value);
}

static void add_group(void *context, tc_scalar value) {
    tc_group_counts *counts = context;
    if (value.kind <= TC_SCALAR_BOOL) {
        tc_buffer_append(&counts->groups, &(group_tally){.value = value}, sizeof(group_tally));
    }
}

/* Makes sure that every value of the hits has its group, once. */
static bool add_groups(tc_group_counts *counts, const tc_answer *answer) {
    for (uint32_t i = 0; i < answer->count; i++) {
        tc_api_payload_codec().values(answer->hits[i].point.payload, counts->key, add_group,
                                      counts);
    }
    group_tally *groups = groups_of(counts);
    size_t count = group_count(counts), distinct = 0;
    if (count > 0) {
        qsort(groups, count, sizeof *groups, compare_groups);
    }
    for (size_t i = 0; i < count; i++) {
        if (distinct > 0 && compare_groups(&groups[distinct - 1], &groups[i]) == 0) {
            groups[distinct - 1].results += groups[i].results;
        } else {
            groups[distinct++] = (group_tally){groups[i].value, groups[i].results, NULL};
        }
    }
    tc_buffer_truncate(&counts->groups, distinct * sizeof *groups);
    return !counts->groups.failed;
}

static void drop_unused_groups(tc_group_counts *counts) {
    size_t kept = 0;
    for (size_t i = 0; i < group_count(counts); i++) {
        if (groups_of(counts)[i].results > 0) {
            groups_of(counts)[kept++] = groups_of(counts)[i];
        }
    }
    tc_buffer_truncate(&counts->groups, kept * sizeof(group_tally));
}

typedef struct {
    const tc_group_counts *counts;
    const tc_hit *hit;
    bool has_room;
} candidate;

/* NULL for a value of a kind that makes no group. */
static group_tally *find_group(const tc_group_counts *counts, tc_scalar value) {
    return group_count(counts) == 0
               ? NULL
               : bsearch(&(group_tally){.value = value}, groups_of(counts), group_count(counts),
                         sizeof(group_tally), compare_groups);
}

static void check_room(void *context, tc_scalar value) {
    candidate *self = context;
    const group_tally *found = find_group(self->counts, value);
    self->has_room &= !found || found->results < self->counts->size;
}

/* A value that an array repeats counts once. */
static void count_result(void *context, tc_scalar value) {
    const candidate *self = context;
    group_tally *found = find_group(self->counts, value);
    if (found && found->counting != self->hit) {
        found->counting = self->hit;
        found->results++;
    }
}

bool tc_group_counts_admit(tc_group_counts *counts, tc_answer *answer, uint32_t limit,
                           tc_status *status) {
    if (!add_groups(counts, answer)) {
        return tc_fail_memory(status);
    }
    tc_payload_codec payloads = tc_api_payload_codec();
    uint32_t kept = 0;
    for (uint32_t i = 0; i < answer->count && kept < limit; i++) {
        candidate next = {counts, &answer->hits[i], true};
        payloads.values(next.hit->point.payload, counts->key, check_room, &next);
        if (next.has_room) {
            payloads.values(next.hit->point.payload, counts->key, count_result, &next);
            answer->hits[kept++] = *next.hit;
        }
    }
    answer->count = kept;
    drop_unused_groups(counts);
    return true;
}

void tc_group_counts_free(tc_group_counts *counts) {
    tc_buffer_free(&counts->groups);
}
