/* Every change to data is one tc_batch, applied whole or not at all. HTTP writes, imports and the
 * cluster's log all take this form. A batch owns nothing. */
#ifndef TC_STORAGE_BATCH_H
#define TC_STORAGE_BATCH_H

#include "core/model/filter.h"
#include "core/model/point.h"
#include "core/model/settings.h"
#include "core/util/bitmap.h"
#include "storage/format.h"

/* The numbers are stored in the cluster's log. */
typedef enum {
    TC_BATCH_CREATE = 0, /* if the name is taken, nothing changes: see tc_outcome */
    TC_BATCH_DROP = 1,   /* TC_CONFLICT if the collection has an alias */
    TC_BATCH_RESIZE = 2, /* to settings.k and settings.accuracy; goes on in the background */
    TC_BATCH_UPSERT = 3, /* each point has a vector; or, if none are kept, a sketch of at least k */
    TC_BATCH_UPDATE = 4, /* adds each vector, which may create its point, and merges each payload */
    TC_BATCH_DELETE = 5, /* the points that match `filter`; TC_FILTER_IDS deletes by id */
    TC_BATCH_NOTHING = 6, /* only moves the log position, past an entry that was refused */
    TC_BATCH_COLUMNS = 7, /* gives the collection `columns`, unless it has some */
    /* For these two, `collection` is the name of the alias. See tables/aliases.h. */
    TC_BATCH_SET_ALIAS = 8, /* points it to `target` */
    TC_BATCH_DELETE_ALIAS = 9,
} tc_batch_kind;

typedef struct {
    tc_batch_kind kind;
    const char *collection;
    /* For CREATE and RESIZE, the new settings. For UPSERT, UPDATE and COLUMNS, those that the
     * content was validated against: TC_CONFLICT if the collection has since been recreated with
     * others. */
    tc_settings settings;
    const tc_point *points;
    size_t count;
    const tc_filter *filter;
    const char *columns; /* see tc_collection */
    const char *target;  /* the name of a collection */
    /* For UPSERT: TC_CONFLICT if an id is already there with another vector. */
    bool keep_existing;
    /* For UPDATE: apply it as format 1 does, to agree with replicas that know no later format.
     * Under those rules a payload alone creates a point, and a sum that cancels keeps its rounding
     * error. */
    bool format_1_rules;
    /* Gives the outcome or the refusal that the batch would have, and stores nothing. */
    bool dry_run;
    /* May be NULL. A batch whose key was seen in the last day changes nothing and gets the first
     * outcome again; or TC_CONFLICT if its fingerprint, a hash of the request's content,
     * differs. */
    const char *idempotency_key;
    uint64_t fingerprint;
    int64_t time; /* Unix seconds, by which keys expire; from the sender, so that replicas agree */
    /* If not 0, stored in the same transaction, for tc_store_log_position. */
    uint64_t log_position;
} tc_batch;

/* What a batch did. */
typedef struct {
    uint64_t count; /* points upserted, updated or deleted */
    /* For UPDATE, a bitmap over the batch's points, or NULL. It marks the first update of each id
     * that was skipped because there was no such point. */
    const uint64_t *missing;
    size_t missing_words;
    bool existed;         /* CREATE found the name taken */
    tc_settings settings; /* of the collection; if `existed`, of the one that was there */
    /* When a write to a cluster fails: the ids that may or may not have been written. */
    const char *const *in_doubt;
    size_t in_doubt_count;
} tc_outcome;

/* Points `outcome` at `missing`, a bitmap over `count` updates, unless no bit is set. The bitmap is
 * not copied, so it must last as long as the outcome. */
static inline void tc_outcome_set_missing(tc_outcome *outcome, const uint64_t *missing,
                                          size_t count) {
    if (tc_bitmap_next(missing, 0, count) < count) {
        outcome->missing = missing;
        outcome->missing_words = tc_bitmap_words(count);
    }
}

/* The oldest stored format that can hold a collection with these settings. */
unsigned tc_settings_format(const tc_settings *settings);

/* The oldest format that a release must know in order to evaluate a filter, which may be NULL. */
unsigned tc_filter_format(const tc_filter *filter);

/* The oldest format that a release must know in order to apply this batch. */
unsigned tc_batch_format(const tc_batch *batch);

#endif
