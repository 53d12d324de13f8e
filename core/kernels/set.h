/* What the file of each instruction set includes: the shared kernels, and the table of a set. */
#ifndef TC_CORE_KERNELS_SET_H
#define TC_CORE_KERNELS_SET_H

#include "core/kernels/entries.h"
#include "core/kernels/norms.h"

/* The set's file defines the other kernels, under these names. */
#define TC_KERNEL_SET(label)                                                                       \
    {                                                                                              \
        .name = (label), .draw = draw, .accumulate = accumulate, .gm = gm,                         \
        .count_within = count_within, .likelihood_sum = likelihood_sum,                            \
        .l1 = {l1_distance, l1_rough_distance, l1_byte_distance, l1_norm, l1_add_overlaps},        \
        .l2 = {l2_distance, l2_rough_distance, l2_byte_distance, l2_norm, l2_add_overlaps},        \
        .scaled_distance = scaled_distance, .rough_dots = rough_dots, .joint_norm = joint_norm,    \
        .multiply = multiply, .divide = divide, .widen = widen, .encode = encode,                  \
        .score_heads = score_heads, .score_tails = score_tails, .score_sums = score_sums,          \
        .mark = mark, .count_bits = count_bits, .list_bits = list_bits,                            \
        .overlap_scores = overlap_scores,                                                          \
    }

#endif
