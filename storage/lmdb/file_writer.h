/* Writes an LMDB data file from records in key order, as a stream of pages.
 *
 * LMDB's own copy passes each page on whole, with whatever was deleted from it or from a value.
 * Filling a second environment instead would need room on the disk for all the data. Here a page
 * holds only what it is given, and zeros. The layout is that of LMDB 0.9, for this architecture. */
#ifndef TC_STORAGE_LMDB_FILE_WRITER_H
#define TC_STORAGE_LMDB_FILE_WRITER_H

#include <lmdb.h>
#include <stdint.h>

#include "core/util/buffer.h"

/* LMDB's record of one B-tree. */
typedef struct {
    uint32_t pad;
    uint16_t flags, depth;
    size_t branch_pages, leaf_pages, overflow_pages, entries, root;
} tc_file_tree;

/* Also the deepest tree that LMDB reads. */
enum { TC_FILE_MAX_DEPTH = 32 };

/* Start with the first two members set and the rest zero. Running out of memory fails `out`. */
typedef struct {
    size_t page_bytes;
    tc_buffer *out; /* gets each page as it is finished; NULL only counts them */
    size_t pages;   /* so far, less the two at the file's start */
    tc_file_tree tree;
    struct tc_file_level {
        tc_buffer page; /* that is being filled */
        size_t nodes, node_bytes;
        MDB_val first_key, last_key;
        size_t last_child;
    } levels[TC_FILE_MAX_DEPTH];
} tc_file_writer;

/* The start of the file, which has to know its end. So write everything once without `out`, which
 * gives the `pages` and the tree of `names` for this call. */
void tc_file_put_header(tc_file_writer *writer, size_t pages, const tc_file_tree *names);

/* Adds a record to the tree at hand. The key must last until that ends. Returns the copy of the
 * value, which may be altered until the next call or change to `out`; or NULL if there is none. */
void *tc_file_put(tc_file_writer *writer, const MDB_val *key, const MDB_val *value);

/* The same for the last tree, which has the name and the record of each of the others. */
void tc_file_put_name(tc_file_writer *writer, const char *name, const tc_file_tree *tree);

tc_file_tree tc_file_end_tree(tc_file_writer *writer);

static inline uint64_t tc_file_bytes(const tc_file_writer *writer) {
    return (uint64_t)(2 + writer->pages) * writer->page_bytes;
}

void tc_file_writer_free(tc_file_writer *writer);

/* The size that the first TC_FILE_HEAD_BYTES of a file give for it. */
enum { TC_FILE_HEAD_BYTES = 160 };
uint64_t tc_file_stated_bytes(const void *head);

#endif
