/* A collection's indexes of one kind, the newest for each segment (core/index/rows.h), and the
 * tuning that some kinds belong to. An index never changes once it is in a set. All of these are
 * shared among threads, and dropped with tc_release. */
#ifndef TC_STORAGE_DERIVED_INDEX_SET_H
#define TC_STORAGE_DERIVED_INDEX_SET_H

#include <pthread.h>

#include "core/search/tuning.h"
#include "core/util/refcount.h"

/* A tuning, and the state of the collection that it was learned from. */
typedef struct {
    tc_refcount refcount;
    tc_tuning tuning;
    uint32_t table; /* of the sketches */
    uint64_t count;
    int64_t changes;  /* from tc_cache_change_count */
    double rested_at; /* when learning again would take only a small share of the time */
} tc_cached_tuning;

/* The first member of every kind of segment index. */
typedef struct {
    tc_refcount refcount;
    uint64_t version; /* of the snapshot that it was built from */
    const void *data; /* this and `rows` are as in tc_segment_view */
    size_t rows, bytes;
    atomic_uint_fast64_t *total_bytes; /* the store's count, which includes `bytes` */
    atomic_size_t stale_reads;         /* the rows that searches have had to read in its place */
} tc_segment_index;

typedef struct tc_index_set {
    tc_refcount refcount;
    tc_index_kind kind;
    char *key;                /* the payload path of a column; else "" */
    tc_cached_tuning *tuning; /* a reference, or NULL for a kind that needs none */

    pthread_mutex_t build_lock; /* held while an index is built, so that it is built once */
    atomic_bool wanted;         /* a query has found an index missing or too stale */
    size_t next_segment; /* of the builder's pass, and for its thread alone; 0 between passes */

    pthread_mutex_t lock; /* of the next two */
    void **indexes;       /* for each segment a tc_segment_index, or NULL */
    size_t count;

    struct tc_index_set *next; /* this and `last_use` are the cache's */
    uint64_t last_use;
} tc_index_set;

_Static_assert(offsetof(tc_cached_tuning, refcount) == 0 &&
                   offsetof(tc_segment_index, refcount) == 0 &&
                   offsetof(tc_index_set, refcount) == 0,
               "tc_release finds the count at the start");

/* Returns a reference to an empty set, or NULL if memory runs out. It copies `key`. */
tc_index_set *tc_index_set_create(tc_index_kind kind, const char *key, tc_cached_tuning *tuning);

/* Returns a reference to a segment's index, or NULL if it has none. */
tc_segment_index *tc_index_set_get(tc_index_set *set, size_t segment);

/* Makes `index` the segment's, with a reference of its own, unless the set has a newer one. Fails
 * only if memory runs out. */
bool tc_index_set_put(tc_index_set *set, size_t segment, tc_segment_index *index,
                      tc_status *status);

/* The size of all its indexes. */
size_t tc_index_set_bytes(tc_index_set *set);

/* Lengthens an array of `count` pointers with NULLs, so that it has `index`. If memory runs out it
 * returns false, and leaves the array as it was. */
bool tc_grow_pointers(void ***pointers, size_t *count, size_t index);

#endif
