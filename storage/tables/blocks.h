/* Rows of one length, kept by slot in blocks that are read in place in the map: the sketches, and
 * the originals of a dense collection. A block of originals has the narrowest type that holds its
 * rows, and is widened when a new row needs it. */
#ifndef TC_STORAGE_TABLES_BLOCKS_H
#define TC_STORAGE_TABLES_BLOCKS_H

#include "core/model/packed.h"
#include "storage/lmdb/db.h"

typedef struct {
    tc_db db;
    uint32_t number;       /* that starts the keys */
    uint32_t length, rows; /* of a row; in a block. Both are 0 for no array. */
} tc_row_array;

tc_row_array tc_sketch_array(const tc_sketch_set *set);
tc_row_array tc_vector_array(const tc_collection_record *record);

/* The block with that index, or NULL if none of its rows is in use. */
bool tc_block_get(const tc_txn *txn, const tc_row_array *array, uint32_t index,
                  const tc_block_header **block, tc_status *status);

static inline tc_packed tc_block_row(const tc_row_array *array, const tc_block_header *block,
                                     uint32_t row) {
    size_t offset = (size_t)row * array->length * tc_element_bytes(block->element);
    return (tc_packed){.count = array->length,
                       .element = block->element,
                       .values = (const char *)(block + 1) + offset};
}

/* Whether a row that is in use matches its checksum. */
bool tc_block_row_is_intact(const tc_row_array *array, const tc_block_header *block, uint32_t row);

/* Makes a row as if it had never been written. */
void tc_block_clear_row(const tc_row_array *array, tc_block_header *block, uint32_t row);

/* Changes one block at a time in memory, and stores it on moving to another.
 * Start with (tc_block_writer){.array = array}, and end with flush and free. */
typedef struct {
    tc_row_array array;
    tc_block_header *block; /* room for the widest type */
    uint32_t index;
    bool open;
    uint64_t changed_bytes; /* of the blocks that it has put rows in, each counted once */
    uint64_t *changed;      /* a bit for each of them */
    size_t changed_words;
} tc_block_writer;

/* The row lasts until the next write to the transaction or the writer. TC_CORRUPT if it is missing
 * or fails its checksum, so that damage is never carried into a new row. */
bool tc_block_writer_read(const tc_block_writer *writer, const tc_txn *txn, uint32_t slot,
                          tc_packed *row, tc_status *status);

/* `elements` are the types that may hold the values, as tc_elements_holding gives them. */
bool tc_block_writer_put(tc_block_writer *writer, tc_txn *txn, uint32_t slot, const float *values,
                         unsigned elements, tc_status *status);

/* Deletes the block with that index. */
bool tc_block_writer_delete(tc_block_writer *writer, tc_txn *txn, uint32_t index,
                            tc_status *status);
bool tc_block_writer_flush(tc_block_writer *writer, tc_txn *txn, tc_status *status);
void tc_block_writer_free(tc_block_writer *writer);

#endif
