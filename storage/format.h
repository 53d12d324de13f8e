/* The stored format: every key and value of a data file.
 *
 * A store is one LMDB file with the named databases below. It holds collections of points, and
 * their keys and values use these words:
 *
 *   C         A collection's number. Its keys start with this, not with its name.
 *   slot      A point's number within its collection. The slot of a deleted point is used again.
 *   original  A point's vector as it was written. Stored only if the collection has keep_vectors.
 *   table     The number of a sketch table: one sketch of k floats for each point of a collection.
 *             A resize, which changes k, fills a second table and then switches to it.
 *   block     The number of a value that holds the rows (sketches or dense originals) of a run of
 *             slots: slot / rows per block. A block with no slot in use is not stored.
 *   page      slot / TC_LIVE_PAGE_SLOTS. A page with no slot in use is not stored.
 *
 *   database     key           value
 *   meta         name          see the TC_META_ names below +
 *   collections  name          tc_collection_record +
 *   ids          C, id         the point's slot, as a uint32
 *   points       C, slot       tc_point_header, id, payload, source +
 *   live         C, page       TC_LIVE_PAGE_SLOTS bits, set for the slots in use +
 *   sketches     table, block  tc_block_header, rows of floats, a checksum for each row
 *   vectors      C, block      dense originals: tc_block_header, rows, a checksum for each row
 *                C, slot       a sparse original: tc_sparse_header, keys, values +
 *   sums         C, slot       tc_sums_header, the running sums of a point's increments +
 *   replies      C, key        tc_idempotency_record, for an idempotency key +
 *   reply_times  C, time, key  empty; it orders "replies" by time, for expiry
 *
 * A value marked + ends in a checksum: the low 32 bits of the XXH3 of the rest of the value.
 * Numbers in keys are big-endian, so that they sort, and 32 bits wide, except the 64-bit time. Text
 * in keys has no NUL. Numbers in values are little-endian. Members named `unused` are zero.
 *
 * The stored names "replies", "reply_times" and "discard:" are fixed by format 1, so they differ
 * from the code's words for the same things: idempotency and garbage collection (gc).
 *
 * Every later release must open these files, so any change here needs a new TC_FORMAT_VERSION and a
 * migration. The same goes for the projection and the tokenizer, which made the stored sketches.
 * Format 2 only adds to format 1, in the places marked below. A store is marked as format 1 until
 * it first holds one of those additions, so an older release opens exactly the stores that it can
 * read correctly. */
#ifndef TC_STORAGE_FORMAT_H
#define TC_STORAGE_FORMAT_H

#include <stdbool.h>
#include <stdint.h>

/* TC_FORMAT_VERSION is the newest format that this release reads and writes. */
enum { TC_FORMAT_1 = 1, TC_FORMAT_2 = 2, TC_FORMAT_VERSION = TC_FORMAT_2 };

/* The name of the data file in its directory. */
#define TC_STORE_FILE "data.mdb"

/* The keys of "meta". The store's format, as a uint64. */
#define TC_META_FORMAT "taxicab_format"
/* The last number given to a collection or a sketch table, as a uint64. The two share one sequence,
 * which starts at 1 and never repeats. */
#define TC_META_LAST_NUMBER "last_number"
/* The log_position of the last batch that had one, as a uint64. */
#define TC_META_LOG_POSITION "log_position"
/* Followed by a name. The value is the text of that note (see tc_store_set_note). */
#define TC_META_NOTE_PREFIX "note:"
/* Followed by a collection's number. The value is the text of its `columns`. It is a note, so
 * release 1.0 accepts it and ignores it. */
#define TC_META_COLUMNS_PREFIX TC_META_NOTE_PREFIX "columns:"
/* Format 2. Followed by the name of an alias. The value is a tc_alias_record. */
#define TC_META_ALIAS_PREFIX "alias:"
/* Followed by the number of a dropped collection or an obsolete sketch table, whose keys await
 * garbage collection. The value repeats the number, as a uint32. */
#define TC_META_GC_PREFIX "discard:"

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
    TC_DB_IDEMPOTENCY,       /* "replies" */
    TC_DB_IDEMPOTENCY_TIMES, /* "reply_times" */
    TC_DB_COUNT,
} tc_db;

/* Whether every key of `db` starts with the number of a collection or of a sketch table. */
static inline bool tc_db_has_numbered_keys(tc_db db) {
    return db != TC_DB_META && db != TC_DB_COLLECTIONS;
}

enum { TC_LIVE_PAGE_SLOTS = 8192, TC_LIVE_PAGE_WORDS = TC_LIVE_PAGE_SLOTS / 64 };

/* Describes one sketch table. All zeros means that there is none. */
typedef struct {
    double epsilon, delta; /* these, `points`, `scope` and `bound` are the tc_accuracy asked for */
    uint64_t points;
    uint32_t table, k;
    uint8_t scope, bound, unused[6];
} tc_sketch_set;

/* A collection's settings, state and totals. Members named as in tc_settings mean the same. */
typedef struct {
    uint32_t number, dim;
    uint8_t type, estimator, normalize, keep_vectors;
    float
        code_step; /* this and writes_until_step are left as they are: only release 1.0 uses them */
    uint64_t seed;
    tc_sketch_set current;  /* the sketches that queries read */
    tc_sketch_set next;     /* the sketches that a running resize is filling */
    uint32_t resized_slots; /* the resize has done every slot below this */
    uint32_t slots;         /* every point is in a slot below this */
    uint32_t first_free;    /* no slot below this is free */
    uint32_t writes_until_step;
    uint64_t count;                               /* of the points */
    uint64_t values, vector_bytes, payload_bytes; /* totals of their tc_point_headers */
    uint32_t name_checksum; /* of the key, which the value's own checksum does not cover */
    uint8_t tokenizer, metric, projection, unused; /* format 2; 0 in format 1 */
} tc_collection_record;

/* Where an alias points. */
typedef struct {
    uint32_t name_checksum; /* of the alias's own name, which is in the key */
    char collection[132];   /* a name, and then NULs */
} tc_alias_record;

/* The bits of tc_point_header.flags. */
enum {
    TC_POINT_HAS_NEGATIVE = 1, /* tc_sketch.has_negative; set only if the collection normalises */
    TC_POINT_HAS_SUMS = 2,     /* the point has a value in "sums" */
};

/* Three strings follow: the id, the payload (JSON, or empty) and the source. Each ends in a NUL,
 * which its length leaves out. The source is what a sparse original needs to read back as it was
 * written: its text, or the names of its hashed keys in key order, each with a NUL of its own. */
typedef struct {
    double norm;     /* before normalising, in the metric; set only if the collection normalises */
    uint32_t values; /* how many the stored original has */
    uint32_t vector_bytes; /* the size of the original and its source */
    uint32_t payload_length, source_length;
    uint8_t id_length;
    uint8_t form; /* a tc_form */
    uint8_t flags, unused[5];
} tc_point_header;

/* The rows follow, and then a uint32 for each row: its checksum plus `element`. The number of rows
 * depends only on their length (see storage/tables/blocks.c). The row of a free slot means nothing.
 * LMDB starts a large value 16 bytes into a page, so these 48 bytes align the first row to 64. */
typedef struct {
    uint8_t element;  /* the tc_element of every row: the narrowest in `elements` */
    uint8_t elements; /* bit 1 << e is set if type e can hold every row ever written here */
    uint8_t unused[46];
} tc_block_header;

/* `count` ascending keys follow, and then as many values. */
typedef struct {
    uint32_t count;
    uint8_t element;   /* the tc_element of the values */
    uint8_t key_bytes; /* 2, 4 or 8 */
    uint8_t unused[2];
} tc_sparse_header;

/* A point that has had increments keeps its sums in double, so that rounding does not build up.
 * `k` doubles follow, which are its sketch before normalising, and then `count` doubles, which are
 * the values of its original before rounding. Either number is 0 if that part is not needed.
 * In format 2, `count` tc_roundings may follow: the size of the value tells. */
typedef struct {
    double norm_sum; /* of the norms added to and taken from the sketch: bounds its error */
    uint32_t k, count;
} tc_sums_header;

/* Describes the terms that one value is the sum of, in order to tell when they cancel to zero. */
typedef struct {
    float error;    /* a bound on how much rounding the terms to float has changed the sum */
    float smallest; /* the smallest magnitude of a non-zero term; infinity if there is none */
} tc_rounding;

/* The outcome of the batch that first used an idempotency key. In format 2 the words of
 * tc_outcome.missing follow, if it had any. */
typedef struct {
    uint64_t fingerprint; /* tc_batch.fingerprint */
    uint64_t count;       /* tc_outcome.count */
    int64_t time;         /* tc_batch.time, but at least 1 */
} tc_idempotency_record;

_Static_assert(sizeof(tc_sketch_set) == 40 && sizeof(tc_collection_record) == 160 &&
                   sizeof(tc_point_header) == 32 && sizeof(tc_block_header) == 48 &&
                   sizeof(tc_sparse_header) == 8 && sizeof(tc_sums_header) == 16 &&
                   sizeof(tc_idempotency_record) == 24 && sizeof(tc_rounding) == 8 &&
                   sizeof(tc_alias_record) == 136,
               "the records have no hidden padding");

#endif
