#include "core/index/groups.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/kernels/kernels.h"

/* The group `from` joins the group `into`, which has a lower number. */
struct tc_group_merge {
    uint16_t into, from;
    bool subtracted;
};

/* A group's profile is the signed sum of those of its dimensions. */
typedef struct {
    float *profiles;
    size_t length;
} profile_table;

static float *profile_of(const profile_table *table, size_t row) {
    return table->profiles + row * table->length;
}

static void add_scaled(float *sum, const float *added, float factor, size_t length) {
    for (size_t i = 0; i < length; i++) {
        sum[i] += factor * added[i];
    }
}

static float joint_norm(const float *a, const float *b, size_t length) {
    return tc_kernels()->joint_norm(a, b, length);
}

static float norm_of(const float *profile, size_t length) {
    return (float)tc_kernels()->l1.norm(profile, length);
}

/* Clustering, for more dimensions than can be merged: they are halved again and again, by which of
 * two centres their profiles are more like. */

typedef struct {
    uint32_t dimension;
    float preference; /* for the first centre */
} member;

typedef struct {
    profile_table dimensions, leaves;
    float *centres[2];
    tc_group_place *places;
} clustering;

static int compare_members(const void *left, const void *right) {
    const member *a = left, *b = right;
    return a->preference != b->preference ? (a->preference < b->preference ? 1 : -1)
                                          : (a->dimension < b->dimension ? -1 : 1);
}

/* Sums the members' profiles, each with the sign that suits those before it, as group `leaf`. */
static void sum_members(clustering *self, const member *members, size_t count, uint32_t leaf,
                        float *sum) {
    size_t length = self->dimensions.length;
    memset(sum, 0, length * sizeof *sum);
    for (size_t i = 0; i < count; i++) {
        const float *profile = profile_of(&self->dimensions, members[i].dimension);
        bool subtracted = joint_norm(sum, profile, length) < 0;
        add_scaled(sum, profile, subtracted ? -1 : 1, length);
        self->places[members[i].dimension] = (tc_group_place)(2 * leaf + subtracted);
    }
}

static void set_centre(clustering *self, float *centre, const member *members, size_t count,
                       float norm) {
    sum_members(self, members, count, 0, centre);
    float own_norm = norm_of(centre, self->dimensions.length);
    float factor = own_norm > 0x1p-60F ? norm / own_norm : 0;
    for (size_t i = 0; i < self->dimensions.length; i++) {
        centre[i] *= factor;
    }
}

static void cluster(clustering *self, member *members, size_t count, uint32_t first_leaf,
                    uint32_t leaves) {
    enum { ROUNDS = 3 };
    if (leaves == 1) {
        sum_members(self, members, count, first_leaf, profile_of(&self->leaves, first_leaf));
        return;
    }
    size_t half = count / 2, length = self->dimensions.length;
    float mean_norm = 0;
    for (size_t i = 0; i < count; i++) {
        mean_norm +=
            norm_of(profile_of(&self->dimensions, members[i].dimension), length) / (float)count;
    }
    for (int round = 0; round < ROUNDS; round++) {
        set_centre(self, self->centres[0], members, half, mean_norm);
        set_centre(self, self->centres[1], members + half, count - half, mean_norm);
        for (size_t i = 0; i < count; i++) {
            const float *profile = profile_of(&self->dimensions, members[i].dimension);
            members[i].preference = fabsf(joint_norm(self->centres[0], profile, length)) -
                                    fabsf(joint_norm(self->centres[1], profile, length));
        }
        qsort(members, count, sizeof *members, compare_members);
    }
    cluster(self, members, half, first_leaf, leaves / 2);
    cluster(self, members + half, count - half, first_leaf + leaves / 2, leaves / 2);
}

/* Places the dimensions in leaves, and makes `table` hold the leaves' profiles. */
static bool make_leaves(tc_group_tree *tree, profile_table *table, tc_arena *scratch,
                        tc_status *status) {
    if (tree->leaves == tree->dim) {
        tc_group_tree_cut(tree, tree->dim, tree->places);
        return true;
    }
    size_t length = table->length;
    clustering self = {
        *table,
        {tc_arena_aligned(scratch, tree->leaves * length, sizeof(float), status), length},
        {tc_arena_aligned(scratch, length, sizeof(float), status),
         tc_arena_aligned(scratch, length, sizeof(float), status)},
        .places = tree->places};
    member *members = tc_arena_alloc(scratch, tree->dim, sizeof *members, status);
    if (!self.leaves.profiles || !self.centres[0] || !self.centres[1] || !members) {
        return false;
    }
    for (uint32_t j = 0; j < tree->dim; j++) {
        members[j] = (member){j, 0};
    }
    cluster(&self, members, tree->dim, 0, tree->leaves);
    *table = self.leaves;
    return true;
}

/* Merging: the two groups that lose least of |a| + |b| - |a + b|, or of |a - b|, become one. */

typedef struct {
    profile_table table;
    uint32_t count;
    float *losses; /* count by count; infinite for a group with itself, or one that is gone */
    float norms[TC_MAX_MERGED_GROUPS];
    uint16_t partners[TC_MAX_MERGED_GROUPS]; /* each group's cheapest merge */
    bool gone[TC_MAX_MERGED_GROUPS];
} merging;

static float *loss_of(const merging *self, size_t a, size_t b) {
    return &self->losses[a * self->count + b];
}

/* Between `group` and each group below `end`. */
static void find_losses(merging *self, uint32_t group, uint32_t end) {
    const float *profile = profile_of(&self->table, group);
    self->norms[group] = norm_of(profile, self->table.length);
    for (uint32_t other = 0; other < end; other++) {
        *loss_of(self, group, other) = *loss_of(self, other, group) =
            other == group || self->gone[other]
                ? INFINITY
                : self->norms[group] + self->norms[other] -
                      fabsf(
                          joint_norm(profile, profile_of(&self->table, other), self->table.length));
    }
}

static void find_partner(merging *self, uint32_t group) {
    const float *losses = loss_of(self, group, 0);
    uint32_t best = 0;
    for (uint32_t other = 1; other < self->count; other++) {
        best = losses[other] < losses[best] ? other : best;
    }
    self->partners[group] = (uint16_t)best;
}

static struct tc_group_merge merge_cheapest(merging *self) {
    uint32_t best = 0; /* the lowest group is never gone */
    for (uint32_t group = 1; group < self->count; group++) {
        if (!self->gone[group] && *loss_of(self, group, self->partners[group]) <
                                      *loss_of(self, best, self->partners[best])) {
            best = group;
        }
    }
    uint32_t partner = self->partners[best];
    uint32_t into = best < partner ? best : partner, from = best + partner - into;
    float *kept = profile_of(&self->table, into), *joining = profile_of(&self->table, from);
    bool subtracted = joint_norm(kept, joining, self->table.length) < 0;
    add_scaled(kept, joining, subtracted ? -1 : 1, self->table.length);
    self->gone[from] = true;
    find_losses(self, into, self->count);
    for (uint32_t group = 0; group < self->count; group++) {
        *loss_of(self, group, from) = INFINITY;
        partner = self->partners[group];
        if (!self->gone[group] && (group == into || partner == into || partner == from)) {
            find_partner(self, group);
        }
    }
    return (struct tc_group_merge){(uint16_t)into, (uint16_t)from, subtracted};
}

bool tc_group_tree_learn(tc_group_tree *tree, float *profiles, uint32_t dim, size_t length,
                         tc_arena *arena, tc_status *status) {
    uint32_t leaves = dim < TC_MAX_MERGED_GROUPS ? dim : TC_MAX_MERGED_GROUPS;
    *tree = (tc_group_tree){dim, leaves, tc_arena_alloc(arena, dim, sizeof *tree->places, status),
                            tc_arena_alloc(arena, leaves, sizeof *tree->merges, status)};
    tc_arena scratch = {0};
    merging self = {.count = leaves};
    self.table = (profile_table){profiles, length};
    self.losses = tc_arena_alloc(&scratch, (size_t)leaves * leaves, sizeof(float), status);
    bool ok = tree->places && tree->merges && self.losses &&
              make_leaves(tree, &self.table, &scratch, status);
    for (uint32_t group = 0; ok && group < leaves; group++) {
        find_losses(&self, group, group + 1);
    }
    for (uint32_t group = 0; ok && group < leaves; group++) {
        find_partner(&self, group);
    }
    for (uint32_t i = 0; ok && i + 1 < leaves; i++) {
        tree->merges[i] = merge_cheapest(&self);
    }
    tc_arena_free(&scratch);
    return ok;
}

void tc_group_tree_cut(const tc_group_tree *tree, uint32_t groups, tc_group_place *places) {
    if (groups == tree->dim) {
        for (uint32_t j = 0; j < groups; j++) {
            places[j] = (tc_group_place)(2 * j);
        }
        return;
    }
    enum { UNMERGED = UINT16_MAX };
    tc_group_place leaves[TC_MAX_MERGED_GROUPS];
    memset(leaves, 0xFF, sizeof leaves);
    for (uint32_t i = 0; i < tree->leaves - groups; i++) {
        leaves[tree->merges[i].from] =
            (tc_group_place)(2 * tree->merges[i].into + tree->merges[i].subtracted);
    }
    /* A leaf joins a lower one, which by then has its final place. */
    for (uint32_t leaf = 0, group = 0; leaf < tree->leaves; leaf++) {
        leaves[leaf] = leaves[leaf] == UNMERGED ? (tc_group_place)(2 * group++)
                                                : leaves[leaves[leaf] / 2] ^ leaves[leaf] % 2;
    }
    for (uint32_t j = 0; j < tree->dim; j++) {
        places[j] = leaves[tree->places[j] / 2] ^ tree->places[j] % 2;
    }
}
