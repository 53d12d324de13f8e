/* Arrays of rows of one length, stored by slot in blocks that searches read in place in LMDB's map:
 * the sketches, and the originals of a dense collection. A block of originals has the narrowest
 * type that holds its rows, and is widened when a new row needs it.
 *
 * Functions that take a transaction also fail as lmdb/db.h says. */
#ifndef TC_STORAGE_TABLES_BLOCKS_H
#define TC_STORAGE_TABLES_BLOCKS_H

#include "core/model/packed.h"
#include "storage/lmdb/db.h"

/* Where an array is stored, and its shape. A slot is row slot % rows of block slot / rows. */
typedef struct {
    tc_db db;
    uint32_t number;       /* of the collection or sketch table, which starts the keys */
    uint32_t length, rows; /* values in a row, and rows in a block; both 0 for no array */
} tc_row_array;

/* The array of a sketch table. It has no rows if `set` has a k of 0. */
tc_row_array tc_sketch_array(const tc_sketch_set *set);

/* The array of a collection's originals. It has no rows unless they are dense and kept. */
tc_row_array tc_vector_array(const tc_collection_record *record);

/* Finds the block with that index, or gives NULL if none of its rows is in use. It lasts until the
 * transaction ends or writes. TC_CORRUPT if its header or size is wrong; rows are not verified. */
bool tc_block_get(const tc_txn *txn, const tc_row_array *array, uint32_t index,
                  const tc_block_header **block, tc_status *status);

/* A view of one row, which points into `block`. */
static inline tc_packed tc_block_row(const tc_row_array *array, const tc_block_header *block,
                                     uint32_t row) {
    size_t offset = (size_t)row * array->length * tc_element_bytes(block->element);
    return (tc_packed){.count = array->length,
                       .element = block->element,
                       .values = (const char *)(block + 1) + offset};
}

/* Whether a row that is in use matches its checksum. */
bool tc_block_row_is_intact(const tc_row_array *array, const tc_block_header *block, uint32_t row);

/* Zeroes a row and its checksum, in a copy of a block that the caller owns. */
void tc_block_clear_row(const tc_row_array *array, tc_block_header *block, uint32_t row);

/* Changes one block at a time in memory, and stores it on moving to another. Start with
 * (tc_block_writer){.array = array}, and end with tc_block_writer_flush and
 * tc_block_writer_free. */
typedef struct {
    tc_row_array array;
    tc_block_header *block; /* the open block, allocated for the widest type */
    uint32_t index;         /* of the open block */
    bool open;
    uint64_t changed_bytes; /* of the blocks that it has put rows in, each counted once */
    uint64_t *changed;      /* a bitmap of those blocks */
    size_t changed_words;
} tc_block_writer;

/* Reads a row, with the writer's unstored changes. It lasts until the next write to the transaction
 * or the writer. TC_CORRUPT if it is missing or fails its checksum, so that damage is never carried
 * into a new row. */
bool tc_block_writer_read(const tc_block_writer *writer, const tc_txn *txn, uint32_t slot,
                          tc_packed *row, tc_status *status);

/* Copies `values` into the row of `slot`, and widens the block if need be. `elements` are the types
 * that can hold them, as tc_elements_holding gives them. Fails as tc_block_get, or with
 * TC_UNAVAILABLE when out of memory. */
bool tc_block_writer_put(tc_block_writer *writer, tc_txn *txn, uint32_t slot, const float *values,
                         unsigned elements, tc_status *status);

/* Deletes the block with that index, and any unstored changes to it. */
bool tc_block_writer_delete(tc_block_writer *writer, tc_txn *txn, uint32_t index,
                            tc_status *status);

/* Stores the open block, if there is one. */
bool tc_block_writer_flush(tc_block_writer *writer, tc_txn *txn, tc_status *status);

/* Frees the writer's memory, and drops any changes that were not flushed. */
void tc_block_writer_free(tc_block_writer *writer);

#endif
