/* The interface through which the API reads and writes data. A store on this machine is one
 * backend, and a cluster is another.
 *
 * Every call is thread-safe and blocks until it is done. Results are copies, in the caller's arena.
 * The caller has already validated the arguments. A missing collection gives
 * TC_COLLECTION_NOT_FOUND. Any call may also fail with TC_UNAVAILABLE, TC_CORRUPT or TC_INTERNAL;
 * or, in a cluster, with TC_CONFLICT if it needs a format that some node lacks. */
#ifndef TC_STORAGE_BACKEND_H
#define TC_STORAGE_BACKEND_H

#include "core/limits.h"
#include "core/model/query.h"
#include "storage/batch.h"

/* A collection's derived data. */
typedef struct {
    /* False where a node of the first release, which does not tell, may have answered. */
    bool known;
    bool building;
    uint64_t bytes;
    uint64_t audited_queries; /* in fast mode, since the server started */
    double audited_recall;    /* the mean of the latest of those */
} tc_index_state;

/* A collection's settings and sizes. */
typedef struct {
    char name[TC_MAX_NAME_BYTES + 1];
    tc_settings settings;
    uint64_t count;
    uint64_t sketch_bytes, vector_bytes, payload_bytes; /* of the live points */
    uint32_t resize_k;           /* the k that a running resize will give, or 0 */
    double resize_progress;      /* 0 to 1 */
    tc_accuracy resize_accuracy; /* the accuracy that it will give */
    tc_index_state index;
    const char *columns; /* the headings of its first table, as JSON that the API wrote; or NULL */
} tc_collection;

/* Another name for a collection. */
typedef struct {
    char name[TC_MAX_NAME_BYTES + 1], collection[TC_MAX_NAME_BYTES + 1];
} tc_alias;

/* Which points to read: `ids` in their order if not NULL, else a page in the order of strcmp. */
typedef struct {
    const char *const *ids;  /* a missing one gives a point whose id is NULL */
    size_t count;            /* of the ids, or the maximum size of the page */
    const tc_filter *filter; /* for a page, or NULL */
    const char *after;       /* the page starts past this id, or NULL */
    unsigned with;           /* TC_WITH_ bits */
    size_t max_bytes;        /* if not 0, stop at this size, but after at least one point */
} tc_selection;

typedef struct {
    tc_point *points;
    size_t count;
    bool more; /* the selection has more points after these */
} tc_page;

typedef struct tc_backend tc_backend;
struct tc_backend {
    /* Describes every collection, in order of name. */
    bool (*list)(tc_backend *self, tc_arena *arena, tc_collection **collections, size_t *count,
                 tc_status *status);

    /* Describes one collection. With a NULL `arena`, its `columns` are left out. */
    bool (*describe)(tc_backend *self, const char *name, tc_arena *arena, tc_collection *collection,
                     tc_status *status);

    /* As describe, but cheap enough for every request: only the name and settings are reliable.
     * It is the only call that takes an alias, and it gives the collection's own name. */
    bool (*find)(tc_backend *self, const char *name, tc_collection *collection, tc_status *status);

    /* Gives every alias, in order of name. */
    bool (*aliases)(tc_backend *self, tc_arena *arena, tc_alias **aliases, size_t *count,
                    tc_status *status);

    /* Applies a batch. On success it is on disk, and the next read sees it. `outcome` is always
     * set. Fails as tc_batch says; with TC_NEEDS_VECTORS, TC_INVALID_VECTOR or TC_TOO_LARGE for
     * points that the collection cannot take; or with TC_STORAGE_FULL. */
    bool (*write)(tc_backend *self, const tc_batch *batch, tc_arena *arena, tc_outcome *outcome,
                  tc_status *status);

    /* Reads the selected points from one snapshot, whose k their sketches have. `collection` comes
     * from `find`: TC_CONFLICT if it has since been recreated with other settings. */
    bool (*read)(tc_backend *self, const tc_collection *collection, const tc_selection *selection,
                 tc_arena *arena, tc_page *page, tc_status *status);

    /* Counts the points that match `filter`, or all if it is NULL. Takes `collection` as `read`
     * does. */
    bool (*count)(tc_backend *self, const tc_collection *collection, const tc_filter *filter,
                  uint64_t *count, tc_status *status);

    /* Answers `count` queries from one snapshot, into the caller's array `answers`. Takes
     * `collection` as `read` does, and fails as `read` and tc_search do. */
    bool (*search)(tc_backend *self, const tc_collection *collection, const tc_query *queries,
                   size_t count, tc_arena *arena, tc_answer *answers, tc_status *status);

    /* The newest format that every node with the data can read. If NULL: TC_FORMAT_VERSION. */
    unsigned (*format)(tc_backend *self);
};

/* Whether every node with the data can read `format`. */
static inline bool tc_backend_reads(tc_backend *backend, unsigned format) {
    return !backend->format || backend->format(backend) >= format;
}

/* The default tokenizer of a new collection: the newest that the backend's format allows. */
static inline tc_tokenizer tc_backend_tokenizer(tc_backend *backend) {
    return tc_backend_reads(backend, TC_FORMAT_2) ? TC_TOKENIZER_2 : TC_TOKENIZER_1;
}

#endif
