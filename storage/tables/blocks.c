#include "storage/tables/blocks.h"

#include <stdlib.h>
#include <string.h>

#include "core/model/settings.h"
#include "core/util/bitmap.h"

/* These fix the rows in a block, and so are part of the format. A write copies a whole block, and
 * a scan looks each one up: the sizes balance the two. */
enum {
    PAGE_BYTES = 4096,
    PAGE_HEADER_BYTES = 16,
    SKETCH_BLOCK_PAGES = 17,
    BYTE_VECTOR_BLOCK_PAGES = 8, /* wider types take up to four times as many */
    CHECKSUM_BYTES = 4,
};

_Static_assert((PAGE_HEADER_BYTES + sizeof(tc_block_header)) % 64 == 0,
               "the first row of a block starts on a cache line");
_Static_assert(TC_F32 < 8, "tc_block_header.elements has a bit for each tc_element");

static uint32_t rows_that_fit(size_t pages, size_t row_bytes) {
    size_t capacity = pages * PAGE_BYTES - PAGE_HEADER_BYTES - sizeof(tc_block_header);
    size_t rows = capacity / (row_bytes + CHECKSUM_BYTES);
    return rows > 0 ? (uint32_t)rows : 1;
}

tc_row_array tc_sketch_array(const tc_sketch_set *set) {
    uint32_t rows = set->k ? rows_that_fit(SKETCH_BLOCK_PAGES, set->k * sizeof(float)) : 0;
    return (tc_row_array){TC_DB_SKETCHES, set->table, set->k, rows};
}

tc_row_array tc_vector_array(const tc_collection_record *record) {
    if (record->type != TC_TYPE_DENSE || !record->keep_vectors) {
        return (tc_row_array){0};
    }
    return (tc_row_array){TC_DB_VECTORS, record->number, record->dim,
                          rows_that_fit(BYTE_VECTOR_BLOCK_PAGES, record->dim)};
}

static size_t row_bytes(const tc_row_array *array, tc_element element) {
    return array->length * tc_element_bytes(element);
}

/* Where a row's checksum lies; for the row past the last, the size of the block. */
static size_t checksum_offset(const tc_row_array *array, tc_element element, uint32_t row) {
    return sizeof(tc_block_header) + array->rows * row_bytes(array, element) +
           (size_t)row * CHECKSUM_BYTES;
}

static size_t block_bytes(const tc_row_array *array, tc_element element) {
    return checksum_offset(array, element, array->rows);
}

bool tc_block_get(const tc_txn *txn, const tc_row_array *array, uint32_t index,
                  const tc_block_header **block, tc_status *status) {
    tc_key key = tc_key_of_index(array->number, index);
    MDB_val value;
    if (!tc_db_get(txn, array->db, &key, &value, status)) {
        return false;
    }
    const tc_block_header *found = value.mv_data;
    if (found &&
        (value.mv_size < sizeof *found || found->element != tc_element_narrowest(found->elements) ||
         value.mv_size != block_bytes(array, found->element))) {
        return tc_fail_corrupt(status, array->db);
    }
    *block = found;
    return true;
}

/* The type is added in, since the same bytes mean other values under another type. */
static uint32_t row_checksum(const tc_row_array *array, const tc_block_header *block,
                             uint32_t row) {
    return block->element +
           tc_checksum(tc_block_row(array, block, row).values, row_bytes(array, block->element));
}

bool tc_block_row_is_intact(const tc_row_array *array, const tc_block_header *block, uint32_t row) {
    uint32_t stored;
    memcpy(&stored, (const char *)block + checksum_offset(array, block->element, row),
           sizeof stored);
    return stored == row_checksum(array, block, row);
}

void tc_block_clear_row(const tc_row_array *array, tc_block_header *block, uint32_t row) {
    memset((void *)tc_block_row(array, block, row).values, 0, row_bytes(array, block->element));
    memset((char *)block + checksum_offset(array, block->element, row), 0, CHECKSUM_BYTES);
}

static void write_row(const tc_row_array *array, tc_block_header *block, uint32_t row,
                      const float *values) {
    tc_pack_values(block->element, values, array->length,
                   (void *)tc_block_row(array, block, row).values);
    uint32_t checksum = row_checksum(array, block, row);
    memcpy((char *)block + checksum_offset(array, block->element, row), &checksum, sizeof checksum);
}

bool tc_block_writer_read(const tc_block_writer *writer, const tc_txn *txn, uint32_t slot,
                          tc_packed *row, tc_status *status) {
    const tc_row_array *array = &writer->array;
    const tc_block_header *block = writer->block;
    uint32_t index = slot / array->rows;
    if ((!writer->open || writer->index != index) &&
        !tc_block_get(txn, array, index, &block, status)) {
        return false;
    }
    if (!block || !tc_block_row_is_intact(array, block, slot % array->rows)) {
        return tc_fail_corrupt(status, array->db);
    }
    *row = tc_block_row(array, block, slot % array->rows);
    return true;
}

bool tc_block_writer_flush(tc_block_writer *writer, tc_txn *txn, tc_status *status) {
    if (!writer->open) {
        return true;
    }
    writer->open = false;
    tc_key key = tc_key_of_index(writer->array.number, writer->index);
    return tc_db_put(txn, writer->array.db, &key, writer->block,
                     block_bytes(&writer->array, writer->block->element), status);
}

static void start_block(const tc_row_array *array, tc_block_header *block, unsigned elements) {
    tc_element element = tc_element_narrowest(elements);
    memset(block, 0, block_bytes(array, element));
    block->element = (uint8_t)element;
    block->elements = (uint8_t)elements;
}

static bool open_block(tc_block_writer *writer, tc_txn *txn, uint32_t index, unsigned elements,
                       tc_status *status) {
    const tc_row_array *array = &writer->array;
    const tc_block_header *stored;
    if (!tc_block_writer_flush(writer, txn, status) ||
        !tc_block_get(txn, array, index, &stored, status)) {
        return false;
    }
    if (!writer->block && !(writer->block = malloc(block_bytes(array, TC_F32)))) {
        return tc_fail_memory(status);
    }
    if (stored) {
        memcpy(writer->block, stored, block_bytes(array, stored->element));
    } else {
        start_block(array, writer->block, elements);
    }
    writer->index = index;
    writer->open = true;
    return true;
}

/* Rewrites the open block in another type. A row that failed its checksum gets a wrong one again,
 * so that the damage stays visible. */
static bool convert_block(tc_block_writer *writer, unsigned elements, tc_status *status) {
    const tc_row_array *array = &writer->array;
    tc_block_header *converted = malloc(block_bytes(array, TC_F32));
    float *values = malloc(array->length * sizeof *values);
    if (!converted || !values) {
        free(converted);
        free(values);
        return tc_fail_memory(status);
    }
    start_block(array, converted, elements);
    for (uint32_t row = 0; row < array->rows; row++) {
        tc_packed packed = tc_block_row(array, writer->block, row);
        write_row(array, converted, row, tc_unpack_into(&packed, values, NULL).values);
        ((uint8_t *)converted)[checksum_offset(array, converted->element, row)] ^=
            !tc_block_row_is_intact(array, writer->block, row);
    }
    free(values);
    free(writer->block);
    writer->block = converted;
    return true;
}

/* Adds the open block to changed_bytes, unless it has been counted already. */
static bool mark_open_block_changed(tc_block_writer *writer, tc_status *status) {
    size_t words = tc_bitmap_words(writer->index + (size_t)1), old_words = writer->changed_words;
    if (words > old_words) {
        uint64_t *changed = realloc(writer->changed, 2 * words * sizeof *changed);
        if (!changed) {
            return tc_fail_memory(status);
        }
        memset(changed + old_words, 0, (2 * words - old_words) * sizeof *changed);
        writer->changed = changed;
        writer->changed_words = 2 * words;
    }
    if (!tc_bitmap_has(writer->changed, writer->index)) {
        tc_bitmap_add(writer->changed, writer->index);
        writer->changed_bytes += block_bytes(&writer->array, writer->block->element);
    }
    return true;
}

bool tc_block_writer_put(tc_block_writer *writer, tc_txn *txn, uint32_t slot, const float *values,
                         unsigned elements, tc_status *status) {
    uint32_t index = slot / writer->array.rows;
    if ((!writer->open || writer->index != index) &&
        !open_block(writer, txn, index, elements, status)) {
        return false;
    }
    elements &= writer->block->elements;
    if (tc_element_narrowest(elements) != writer->block->element &&
        !convert_block(writer, elements, status)) {
        return false;
    }
    writer->block->elements = (uint8_t)elements;
    write_row(&writer->array, writer->block, slot % writer->array.rows, values);
    return mark_open_block_changed(writer, status);
}

bool tc_block_writer_delete(tc_block_writer *writer, tc_txn *txn, uint32_t index,
                            tc_status *status) {
    writer->open &= writer->index != index;
    tc_key key = tc_key_of_index(writer->array.number, index);
    return tc_db_delete(txn, writer->array.db, &key, status);
}

void tc_block_writer_free(tc_block_writer *writer) {
    free(writer->block);
    free(writer->changed);
    *writer = (tc_block_writer){.array = writer->array};
}
