/* The limits of the public contract. Input is checked against them once, where it enters. */
#ifndef TC_CORE_LIMITS_H
#define TC_CORE_LIMITS_H

#include <stdint.h>

enum {
    TC_MAX_DIM = 1 << 20, /* also the non-zeros of a sparse vector */
    TC_MIN_K = 2,
    TC_MAX_K = 1 << 16,
    TC_MAX_NAME_BYTES = 128, /* of a collection */
    TC_MAX_ID_BYTES = 255,
    TC_MAX_IDEMPOTENCY_KEY_BYTES = 255,
    TC_MAX_PAYLOAD_BYTES = 1 << 20,
    TC_MAX_COLUMNS_BYTES = 4 << 20, /* of the JSON that lists a collection's columns */
    TC_MAX_TEXT_BYTES = 16 << 20,
    TC_MAX_NESTING = 64,
    TC_MAX_LIMIT = 10000,
    TC_MAX_BATCH_QUERIES = 1024,
    TC_MAX_ANSWER_BYTES = 1 << 30, /* of a query or a batch, in memory and as JSON */
    TC_MAX_MATRIX_POINTS = 4096,
    TC_MAX_FILTER_KEYS = 64,       /* distinct payload keys in one filter */
    TC_MAX_NESTED_KEY_BYTES = 255, /* with those of the nested conditions around it */
};

#define TC_MAX_INDEX (UINT64_C(1) << 53)
#define TC_MAX_SEED ((UINT64_C(1) << 53) - 1)
#define TC_MAX_PROJECTION_WORK (UINT64_C(1) << 32) /* non-zeros times k, for one vector */
#define TC_MAX_VALUE 1e18

#endif
