/* All the index sets of one collection, its tuning, and what queries have asked to have built.
 *
 * A new tuning is the *next* one until the indexes that queries use have been built for it. The old
 * one and its indexes serve meanwhile. Every function but init and free is thread-safe. A set or a
 * tuning that is returned is a reference, which the caller drops with tc_release. */
#ifndef TC_STORAGE_DERIVED_INDEX_LIST_H
#define TC_STORAGE_DERIVED_INDEX_LIST_H

#include "storage/derived/index_set.h"

typedef struct {
    pthread_mutex_t lock; /* of the next five */
    tc_index_set *sets;
    uint64_t uses;
    tc_cached_tuning *tuning, *next_tuning;
    tc_demand demands[TC_MODE_COUNT]; /* the last in each mode to want a new tuning; else zero */

    pthread_mutex_t learn_lock; /* held while a tuning is learned, so that it is learned once */
    atomic_bool tuning_wanted, sums_wanted;
} tc_index_list;

/* Makes a zeroed list ready. */
void tc_index_list_init(tc_index_list *list);

/* Drops the list's references. */
void tc_index_list_free(tc_index_list *list);

/* Returns the set of that kind, key and tuning, which is made if need be. A new column may evict
 * the least recently used. NULL if memory runs out. */
tc_index_set *tc_index_list_hold(tc_index_list *list, tc_index_kind kind, const char *key,
                                 tc_cached_tuning *tuning, tc_status *status);

/* Returns the tuning in use; or with `newest` the next, if there is one. NULL if there is none. */
tc_cached_tuning *tc_index_list_tuning(tc_index_list *list, bool newest);

/* Notes that a query wants a new tuning. */
void tc_index_list_want_tuning(tc_index_list *list, tc_demand demand);

/* Returns the demand that was last noted for `mode`, and forgets it. Its limit is 0 if there is
 * none. */
tc_demand tc_index_list_take_demand(tc_index_list *list, tc_mode mode);

/* Makes `tuning` the next; or the one in use, if there is none or `at_once`. */
void tc_index_list_add_tuning(tc_index_list *list, tc_cached_tuning *tuning, bool at_once);

/* For the builder's thread: returns a set that is wanted or half built, each in turn, or NULL. It
 * first puts the next tuning to use, if none of that tuning's sets is such. */
tc_index_set *tc_index_list_next_work(tc_index_list *list);

/* The size of all its indexes. */
size_t tc_index_list_bytes(tc_index_list *list);

#endif
