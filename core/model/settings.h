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
    tc_metric metric;       /* cosine always has `normalize` */
    tc_projection projection;
} tc_settings;

/* An estimator, as it works on a collection with these settings. */
static inline tc_estimation tc_settings_estimation(const tc_settings *settings,
                                                   tc_estimator estimator) {
    return (tc_estimation){estimator, settings->metric, settings->projection};
}

/* Whether a vector checked and sketched for `a` means the same under `b`, k aside. */
static inline bool tc_settings_same_space(const tc_settings *a, const tc_settings *b) {
    return a->type == b->type && a->dim == b->dim && a->normalize == b->normalize &&
           a->keep_vectors == b->keep_vectors && a->seed == b->seed &&
           a->tokenizer == b->tokenizer && a->metric == b->metric && a->projection == b->projection;
}

#endif
