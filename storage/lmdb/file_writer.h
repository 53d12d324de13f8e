/* Writes an LMDB data file from records in key order, as a stream of pages.
 *
 * LMDB's own copy passes each page on whole, with any deleted bytes that are still in it. Filling a
 * second environment instead would need disk space for all the data. Here a page holds only the
 * records that it is given, and zeros. The layout is that of LMDB 0.9, for this architecture. */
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

/* Start with the first two members set and the rest zero. No function returns an error: running out
 * of memory sets `out->failed`, which the caller tests. */
typedef struct {
    size_t page_bytes;
    tc_buffer *out;    /* gets each page as it is finished; NULL only counts them */
    size_t pages;      /* written so far, not counting the two meta pages */
    tc_file_tree tree; /* the one being written */
    struct tc_file_level {
        tc_buffer page; /* the page being filled at this depth; 0 is the leaves */
        size_t nodes, node_bytes;
        MDB_val first_key, last_key;
        size_t last_child;
    } levels[TC_FILE_MAX_DEPTH];
} tc_file_writer;

/* Writes the two meta pages that start the file. They describe all that follows, so first write
 * everything once without `out`, which gives the `pages` and the tree of `names` for this call. */
void tc_file_put_header(tc_file_writer *writer, size_t pages, const tc_file_tree *names);

/* Adds a record to the current tree. The key's bytes must last until tc_file_end_tree. Returns the
 * copy of the value, which may be altered until the next call or change to `out`; or NULL if there
 * is no `out`, or no memory. */
void *tc_file_put(tc_file_writer *writer, const MDB_val *key, const MDB_val *value);

/* Adds a named database to the file's last tree, which lists the others in order of name. `name`
 * must last until tc_file_end_tree. */
void tc_file_put_name(tc_file_writer *writer, const char *name, const tc_file_tree *tree);

/* Writes the unfinished pages of the current tree, and returns its record. The next put starts a
 * new tree. */
tc_file_tree tc_file_end_tree(tc_file_writer *writer);

/* The size of the file so far, with its two meta pages. */
static inline uint64_t tc_file_bytes(const tc_file_writer *writer) {
    return (uint64_t)(2 + writer->pages) * writer->page_bytes;
}

/* Frees the writer's own buffers. `out` remains the caller's. */
void tc_file_writer_free(tc_file_writer *writer);

enum { TC_FILE_HEAD_BYTES = 160 };

/* The size that a data file should have, according to `head`, its first TC_FILE_HEAD_BYTES. */
uint64_t tc_file_stated_bytes(const void *head);

#endif
