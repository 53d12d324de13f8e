/* One snapshot of one collection, as a search sees it. Storage implements this.
 * A point lives in a numbered slot. All that is returned lasts as long as the snapshot. */
#ifndef TC_CORE_INDEX_ROWS_H
#define TC_CORE_INDEX_ROWS_H

#include "core/model/packed.h"
#include "core/model/query.h"
#include "core/sketch/projection.h"
#include "core/util/bitmap.h"

/* Derived data is built, and work is shared among threads, in segments of this many slots. A
 * segment with 128 bytes to a row fills one huge page. */
enum { TC_SEGMENT_ROWS = 16384, TC_SEGMENT_WORDS = TC_SEGMENT_ROWS / 64 };

typedef struct tc_tuning tc_tuning;
typedef struct tc_cell_demand tc_cell_demand;
typedef struct tc_cell_view tc_cell_view;
typedef struct tc_traced_query tc_traced_query;

/* The most quantizers (sums.h) that a collection has. */
enum { TC_MAX_LEVELS = 4 };

/* The kinds of derived data. Those before TC_INDEX_POSTINGS belong to a tuning. */
typedef enum {
    TC_INDEX_CODES,
    TC_INDEX_SUMS, /* of the first level; the other levels follow */
    TC_INDEX_POSTINGS = TC_INDEX_SUMS + TC_MAX_LEVELS,
    TC_INDEX_EMPTY,
    TC_INDEX_COLUMN,
} tc_index_kind;

/* One segment's index of some kind, as far as it has been built. */
typedef struct {
    const void *data;      /* NULL if there is none */
    size_t rows;           /* that `data` has room for; a multiple of 64 */
    const uint64_t *stale; /* the rows that it says nothing true of, or NULL for none */
} tc_segment_view;

/* What a query wants a tuning for. */
typedef struct {
    tc_mode mode;
    bool with_sums;       /* they must have been tried */
    double allowed_share; /* of the points, by its filter */
    uint32_t limit;
} tc_demand;

typedef struct tc_rows tc_rows;
struct tc_rows {
    tc_settings settings;
    uint32_t slots; /* every point is in a slot below this */
    uint64_t count;
    const uint64_t *live;        /* the slots that hold points */
    double vector_bytes, values; /* of an original, on average */
    uint32_t block_rows; /* originals with the same slot / block_rows lie one after another */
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

    /* The next three give what has been derived so far, and have the rest made in the background.
     * With `wait` they make it first. This one sets the collection's tuning (core/search/tuning.h),
     * or NULL if it has none that meets the demand. */
    bool (*tuning)(tc_rows *rows, tc_demand demand, bool wait, const tc_tuning **tuning,
                   tc_status *status);
    /* A view for each segment. `tuning` is that of the codes or the sums, and else unused. */
    const tc_segment_view *(*index)(tc_rows *rows, const tc_tuning *tuning, tc_index_kind kind,
                                    bool wait, tc_status *status);
    /* Sets what a search in fast mode needs (core/search/cell_demand.h). */
    bool (*cells)(tc_rows *rows, const tc_cell_demand *demand, bool wait, tc_cell_view *view,
                  tc_status *status);

    /* Has a copy of an answered query checked in the background, if memory allows. */
    void (*audit)(tc_rows *rows, const tc_cell_demand *demand, const tc_traced_query *query);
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

/* The slots that a search with no filter may return, in `arena`. NULL if that or `narrow` fails. */
static inline uint64_t *tc_rows_searchable(tc_rows *rows, tc_arena *arena, tc_status *status) {
    uint64_t *set =
        tc_arena_copy(arena, rows->live, tc_bitmap_words(rows->slots) * sizeof *set, status);
    return set && rows->narrow(rows, &(tc_query){0}, set, status) ? set : NULL;
}

/* As tc_fail, for a live slot whose data cannot be read. */
#define tc_fail_damaged(status)                                                                    \
    tc_fail(status, TC_CORRUPT, "part of a point is missing from the store; run `taxicab check`")

/* Reads the original in a live slot as searches see it, normalised if need be. It borrows `scratch`
 * as in tc_unpack. Fails if memory runs out or the vector is missing (TC_CORRUPT). */
static inline bool tc_rows_unpack(tc_rows *rows, uint32_t slot, tc_buffer *scratch,
                                  tc_vector *vector, tc_status *status) {
    tc_packed packed;
    if (!rows->vector(rows, slot, &packed)) {
        return tc_fail_damaged(status);
    }
    return tc_unpack(&packed, rows->settings.metric, rows->settings.normalize, scratch, vector) ||
           tc_fail_memory(status);
}

#endif
