/* All that the API asks of the data. A store on this machine is one backend, and a cluster is
 * another. Every call is thread-safe and blocks until it is done. What it returns is a copy, in
 * the caller's arena. Arguments have been checked against the contract already.
 * A missing collection is TC_COLLECTION_NOT_FOUND. */
#ifndef TC_STORAGE_BACKEND_H
#define TC_STORAGE_BACKEND_H

#include "core/limits.h"
#include "core/model/query.h"
#include "storage/batch.h"

typedef struct {
    char name[TC_MAX_NAME_BYTES + 1];
    tc_settings settings;
    uint64_t count;
    uint64_t sketch_bytes, vector_bytes, payload_bytes; /* of the live points */
    uint32_t resize_k;           /* the k that a running resize will give, or 0 */
    double resize_progress;      /* 0 to 1 */
    tc_accuracy resize_accuracy; /* what goes with resize_k */
} tc_collection;

/* Which points to read: `ids` in their order if not NULL, else a page in the order of strcmp. */
typedef struct {
    const char *const *ids;  /* a missing one gives a point whose id is NULL */
    size_t count;            /* of the ids, or the most that the page holds */
    const tc_filter *filter; /* for a page, or NULL */
    const char *after;       /* the page starts past this id, or NULL */
    unsigned with;           /* TC_WITH_ bits */
    size_t max_bytes;        /* if not 0, stop early once the points take this much; never at 0 */
} tc_selection;

typedef struct {
    tc_point *points;
    size_t count;
    bool more; /* the selection goes on past these */
} tc_page;

typedef struct tc_backend tc_backend;
struct tc_backend {
    /* All collections, by name. */
    bool (*list)(tc_backend *self, tc_arena *arena, tc_collection **collections, size_t *count,
                 tc_status *status);
    bool (*describe)(tc_backend *self, const char *name, tc_collection *collection,
                     tc_status *status);
    /* As describe, but cheap enough for every request: only the name and settings are sure. */
    bool (*find)(tc_backend *self, const char *name, tc_collection *collection, tc_status *status);
    /* On success the batch is on disk, and the next read sees it. `outcome` is always set. */
    bool (*write)(tc_backend *self, const tc_batch *batch, tc_arena *arena, tc_outcome *outcome,
                  tc_status *status);
    /* These two take what `find` gave; TC_CONFLICT if it has been made again with other settings.
     * Each reads one snapshot. A sketch that comes back has the k of that snapshot. */
    bool (*read)(tc_backend *self, const tc_collection *collection, const tc_selection *selection,
                 tc_arena *arena, tc_page *page, tc_status *status);
    bool (*search)(tc_backend *self, const tc_collection *collection, const tc_query *queries,
                   size_t count, tc_arena *arena, tc_answer *answers, tc_status *status);
    /* Optional: the newest format that all who hold the data can read. */
    unsigned (*format)(tc_backend *self);
};

/* The tokenizer of a new collection, unless it asks for another. */
static inline tc_tokenizer tc_backend_tokenizer(tc_backend *backend) {
    return !backend->format || backend->format(backend) >= TC_FORMAT_2 ? TC_TOKENIZER_2
                                                                       : TC_TOKENIZER_1;
}

#endif
