/* One snapshot of one collection, as a search sees it. Storage implements this.
 * A point lives in a numbered slot. All that is returned lasts as long as the snapshot. */
#ifndef TC_CORE_INDEX_ROWS_H
#define TC_CORE_INDEX_ROWS_H

#include "core/model/packed.h"
#include "core/model/query.h"
#include "core/sketch/projection.h"
#include "core/util/bitmap.h"

/* Derived data is built, and work is shared among threads, in segments of this many slots. A
 * segment's codes fill one huge page. */
enum { TC_SEGMENT_ROWS = 16384, TC_SEGMENT_WORDS = TC_SEGMENT_ROWS / 64 };

typedef struct tc_codes tc_codes;
typedef struct tc_code_limits tc_code_limits;
typedef struct tc_postings tc_postings;

typedef struct {
    const tc_postings *postings;
    const uint64_t *changed; /* the rows written since they were built, or NULL */
} tc_segment_postings;

typedef struct tc_rows tc_rows;
struct tc_rows {
    tc_settings settings;
    uint32_t slots; /* every point is in a slot below this */
    uint64_t count;
    const uint64_t *live;        /* the slots that hold points */
    double vector_bytes, values; /* of an original, on average */
    float code_step;             /* 0 when none has been chosen */
    tc_code_limits *code_limits;
    const tc_projector *projector;

    /* Any thread may call these, for a live slot. NULL or false means a damaged store. */
    const float *(*sketch)(tc_rows *rows, uint32_t slot);
    bool (*vector)(tc_rows *rows, uint32_t slot, tc_packed *packed);
    const char *(*id)(tc_rows *rows, uint32_t slot);

    /* Only the thread that searches calls the rest. This one reads a point, with the parts in
     * `with` (TC_WITH_ bits), into `arena`. */
    bool (*point)(tc_rows *rows, uint32_t slot, unsigned with, tc_arena *arena, tc_point *point,
                  tc_status *status);
    /* Takes out of `allowed` the empty points (see tc_point_is_empty), and those that the query's
     * filter or excluded ids rule out. */
    bool (*narrow)(tc_rows *rows, const tc_query *query, uint64_t *allowed, tc_status *status);
    /* One for each segment, built if need be. */
    const tc_codes *const *(*codes)(tc_rows *rows, tc_status *status);
    const tc_segment_postings *(*postings)(tc_rows *rows, tc_status *status);
};

/* How many segments the slots make. */
static inline size_t tc_rows_segments(const tc_rows *rows) {
    return ((size_t)rows->slots + TC_SEGMENT_ROWS - 1) / TC_SEGMENT_ROWS;
}

/* The slots that a segment has: TC_SEGMENT_ROWS for all but the last. */
static inline size_t tc_segment_rows(const tc_rows *rows, size_t segment) {
    size_t rest = rows->slots - segment * TC_SEGMENT_ROWS;
    return rest < TC_SEGMENT_ROWS ? rest : TC_SEGMENT_ROWS;
}

/* As tc_fail, for a live slot whose data cannot be read. */
#define tc_fail_damaged(status)                                                                    \
    tc_fail(status, TC_CORRUPT, "part of a point is missing from the store; run `taxicab check`")

#endif
