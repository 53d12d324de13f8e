/* Learns which dimensions to add together, and with which signs.
 *
 * By the triangle inequality, the l1 distance between two vectors' group sums is at most that
 * between the vectors, whatever the groups. So what is learned affects speed alone. Little is lost
 * where the dimensions of a group rise and fall together between near points. */
#ifndef TC_CORE_INDEX_GROUPS_H
#define TC_CORE_INDEX_GROUPS_H

#include <stdint.h>

#include "core/util/arena.h"

/* Merging takes time quadratic in the groups, so more dimensions than this are first clustered. */
enum { TC_MAX_MERGED_GROUPS = 1024 };

/* A dimension's place: twice the number of its group, plus 1 if it is subtracted. */
typedef uint16_t tc_group_place;

/* Groups that are merged two at a time, which gives a grouping for every number of them. */
typedef struct {
    uint32_t dim, leaves;
    tc_group_place *places; /* of each dimension among the leaves */
    struct tc_group_merge *merges;
} tc_group_tree;

/* Learns from `length` differences between near points. Row j of `profiles` holds dimension j of
 * each, and is overwritten. The tree lives in `arena`, whose failure is the only one. */
bool tc_group_tree_learn(tc_group_tree *tree, float *profiles, uint32_t dim, size_t length,
                         tc_arena *arena, tc_status *status);

/* Sets the place of each dimension among `groups`, which is from 1 to tree->leaves, or else is the
 * number of dimensions and below 2^15. */
void tc_group_tree_cut(const tc_group_tree *tree, uint32_t groups, tc_group_place *places);

#endif
