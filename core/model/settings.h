/* What a collection is made with. Only `k` and `accuracy` can change afterwards. */
#ifndef TC_CORE_MODEL_SETTINGS_H
#define TC_CORE_MODEL_SETTINGS_H

#include "core/model/tokenizer.h"
#include "core/stats/plan.h"

/* The numbers are stored. */
typedef enum { TC_TYPE_DENSE = 0, TC_TYPE_SPARSE = 1, TC_TYPE_TEXT = 2 } tc_type;

typedef struct {
    tc_type type;
    uint32_t dim; /* 0 unless dense */
    uint32_t k;
    tc_accuracy accuracy; /* as it was asked for */
    tc_estimator estimator;
    bool normalize;
    bool keep_vectors;
    uint64_t seed;
    tc_tokenizer tokenizer; /* TC_TOKENIZER_1 unless the type is text */
} tc_settings;

/* Whether a vector checked and sketched for `a` means the same under `b`, k aside. */
static inline bool tc_settings_same_space(const tc_settings *a, const tc_settings *b) {
    return a->type == b->type && a->dim == b->dim && a->normalize == b->normalize &&
           a->keep_vectors == b->keep_vectors && a->seed == b->seed && a->tokenizer == b->tokenizer;
}

#endif
