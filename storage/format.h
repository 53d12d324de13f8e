/* The layout of a store on disk. Every later release must open it, so a change here needs a new
 * TC_FORMAT_VERSION and a migration. The projection and the tokeniser belong to it too.
 *
 * Format 2 only adds to format 1, in the places marked below. A store says format 1 until it first
 * holds one of those, so an older release opens all that it can read rightly, and nothing else.
 *
 * Numbers are big-endian in keys, so that they sort, and little-endian in values. A value is
 * "sealed" when it ends in the low 32 bits of the XXH3 of the rest. C is a collection's number.
 *
 *   database     key              value
 *   meta         name             the TC_META_ entries, sealed; a uint64 unless they say otherwise
 *   collections  name             tc_collection_record, sealed
 *   ids          C, id            slot, as a uint32
 *   points       C, slot          tc_point_header, then id, payload and source, sealed
 *   live         C, page          TC_LIVE_PAGE_SLOTS bits, one for each slot in use, sealed
 *   sketches     table, block     a block of float rows; a resize fills a new table
 *   vectors      C, block         dense: a block of rows
 *                C, slot          sparse: tc_sparse_header, keys and values, sealed
 *   sums         C, slot          tc_sums_header and doubles, sealed
 *   replies      C, key           tc_idempotency_record, then tc_outcome.missing if any (format 2),
 * sealed reply_times  C, time, key     nothing; it orders the replies for expiry
 */
#ifndef TC_STORAGE_FORMAT_H
#define TC_STORAGE_FORMAT_H

#include <stdbool.h>
#include <stdint.h>

enum { TC_FORMAT_1 = 1, TC_FORMAT_2 = 2, TC_FORMAT_VERSION = TC_FORMAT_2 };

/* The data file's name in its directory. backup.h makes a copy of it. */
#define TC_STORE_FILE "data.mdb"

#define TC_META_FORMAT "taxicab_format"
#define TC_META_LAST_NUMBER "last_number" /* of a collection or sketch table; never reused */
#define TC_META_LOG_POSITION "log_position"
#define TC_META_NOTE_PREFIX "note:"  /* and a name; the value is text */
#define TC_META_GC_PREFIX "discard:" /* and a number whose keys are to go; so is the value */

/* The databases. Their names are stored (see tc_db_name), and these numbers are not. */
typedef enum {
    TC_DB_META,
    TC_DB_COLLECTIONS,
    TC_DB_IDS,
    TC_DB_POINTS,
    TC_DB_LIVE,
    TC_DB_SKETCHES,
    TC_DB_VECTORS,
    TC_DB_SUMS,
    TC_DB_IDEMPOTENCY,
    TC_DB_IDEMPOTENCY_TIMES,
    TC_DB_COUNT,
} tc_db;

/* Whether every key of `db` starts with the number of a collection or of a sketch table. */
static inline bool tc_db_has_numbered_keys(tc_db db) {
    return db != TC_DB_META && db != TC_DB_COLLECTIONS;
}

enum { TC_LIVE_PAGE_SLOTS = 8192, TC_LIVE_PAGE_WORDS = TC_LIVE_PAGE_SLOTS / 64 };

/* A set of sketches of one length. */
typedef struct {
    double epsilon, delta;
    uint64_t points;
    uint32_t table, k; /* k is 0 for no set */
    uint8_t scope, bound, unused[6];
} tc_sketch_set;

typedef struct {
    uint32_t number, dim;
    uint8_t type, estimator, normalize, keep_vectors;
    float code_step;
    uint64_t seed;
    tc_sketch_set current, next; /* `next` is what a running resize fills, */
    uint32_t resized_slots;      /* and it has done the slots below this */
    uint32_t slots;              /* none from here on is in use */
    uint32_t first_free;         /* none below this is free */
    uint32_t writes_until_step;  /* points written before the step is chosen again */
    uint64_t count, values, vector_bytes, payload_bytes; /* sums over the live points */
    uint32_t name_checksum;                              /* a seal does not cover its key */
    uint8_t tokenizer, unused[3];                        /* 0 in format 1 */
} tc_collection_record;

enum { TC_POINT_HAS_NEGATIVE = 1, TC_POINT_HAS_SUMS = 2 };

/* Each of the three strings after it ends in a NUL, which its length leaves out. The source is a
 * text, or the names of the hashed keys in key order, each with a NUL of its own. */
typedef struct {
    double norm; /* this and TC_POINT_HAS_NEGATIVE are set only if the collection normalises */
    uint32_t values, vector_bytes; /* of the original; the bytes include its source */
    uint32_t payload_length, source_length;
    uint8_t id_length, form, flags, unused[5];
} tc_point_header;

/* A block is this header, its rows, and the checksum of each row. LMDB starts a large value 16
 * bytes into a page, so the rows are aligned to 64. blocks.c says how many a block has. */
typedef struct {
    uint8_t element;  /* a tc_element */
    uint8_t elements; /* those that would hold all that was ever written here, as bits */
    uint8_t unused[46];
} tc_block_header;

typedef struct {
    uint32_t count;
    uint8_t element, key_bytes, unused[2];
} tc_sparse_header;

/* For a point that has had increments: its sketch before normalising, then its values, unrounded.
 * Either is left out when it is not needed. In format 2 a tc_rounding for each value may follow. */
typedef struct {
    double norm_sum; /* the norms that went through the sketch, which bound its rounding error */
    uint32_t k, count;
} tc_sums_header;

/* What is known of the terms that a value is the sum of. */
typedef struct {
    float error;    /* the most that rounding them to float has changed the sum */
    float smallest; /* of their magnitudes */
} tc_rounding;

typedef struct {
    uint64_t fingerprint, count;
    int64_t time;
} tc_idempotency_record;

_Static_assert(sizeof(tc_sketch_set) == 40 && sizeof(tc_collection_record) == 160 &&
                   sizeof(tc_point_header) == 32 && sizeof(tc_block_header) == 48 &&
                   sizeof(tc_sparse_header) == 8 && sizeof(tc_sums_header) == 16 &&
                   sizeof(tc_idempotency_record) == 24 && sizeof(tc_rounding) == 8,
               "the records have no hidden padding");

#endif
