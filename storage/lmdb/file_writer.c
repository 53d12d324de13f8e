#include "storage/lmdb/file_writer.h"

#include <string.h>

_Static_assert(MDB_VERSION_MAJOR == 0 && MDB_VERSION_MINOR == 9, "this is LMDB 0.9's file layout");

#define MAGIC 0xBEEFC0DEU
#define NO_PAGE SIZE_MAX

enum { DATA_VERSION = 1, META_PAGES = 2 };
enum { BRANCH_PAGE = 1, LEAF_PAGE = 2, OVERFLOW_PAGE = 4, META_PAGE = 8 };
enum { OVERFLOW_NODE = 1, TREE_NODE = 2 };

/* The offsets of a page's nodes follow this, and the nodes fill the page from its end. */
typedef struct {
    size_t number;
    uint16_t pad, flags;
    union {
        struct {
            uint16_t offsets_end, nodes_start;
        };
        uint32_t overflow_pages;
    };
} page_header;

/* The key follows this, and in a leaf the value or the number of its first overflow page. */
typedef struct {
    uint32_t size; /* of the value; in a branch, the child's number, whose high bits are `flags` */
    uint16_t flags, key_size;
} node_header;

typedef struct {
    page_header header;
    uint32_t magic, version;
    void *address;
    size_t map_bytes;
    tc_file_tree free_pages, names; /* the first has the page size as its `pad` */
    size_t last_page, transaction;
} meta_page;

_Static_assert(sizeof(meta_page) <= TC_FILE_HEAD_BYTES, "the head holds the first meta page");

typedef struct tc_file_level level;

/* Appends `size` zeros to `buffer` and returns them; NULL when only counting, or out of memory. */
static char *extend(tc_file_writer *writer, tc_buffer *buffer, size_t size) {
    char *space = writer->out ? tc_buffer_extend(buffer, size) : NULL;
    if (writer->out && !space) {
        writer->out->failed = true;
    }
    return space ? memset(space, 0, size) : NULL;
}

static size_t take_pages(tc_file_writer *writer, size_t count) {
    writer->pages += count;
    return META_PAGES + writer->pages - count;
}

void tc_file_put_header(tc_file_writer *writer, size_t pages, const tc_file_tree *names) {
    for (size_t number = 0; number < META_PAGES; number++) {
        meta_page meta = {
            .header = {number, .flags = META_PAGE},
            .magic = MAGIC,
            .version = DATA_VERSION,
            .map_bytes = (META_PAGES + pages) * writer->page_bytes,
            .free_pages = {(uint32_t)writer->page_bytes, MDB_INTEGERKEY, .root = NO_PAGE},
            .names = *names,
            .last_page = META_PAGES + pages - 1,
            .transaction = number,
        };
        char *page = extend(writer, writer->out, writer->page_bytes);
        if (page) {
            memcpy(page, &meta, sizeof meta);
        }
    }
}

uint64_t tc_file_stated_bytes(const void *head) {
    meta_page meta;
    memcpy(&meta, head, sizeof meta);
    return ((uint64_t)meta.last_page + 1) * meta.free_pages.pad;
}

static size_t node_bytes(size_t key_size, size_t data_size) {
    return (sizeof(node_header) + key_size + data_size + 1) & ~(size_t)1;
}

static size_t offsets_end(size_t nodes) {
    return sizeof(page_header) + nodes * sizeof(uint16_t);
}

static bool node_fits(const tc_file_writer *writer, const level *at, size_t bytes) {
    return offsets_end(at->nodes + 1) + at->node_bytes + bytes <= writer->page_bytes;
}

/* Adds a node to the page at `depth`. Returns the copy of `data`, or NULL if there is no output. */
static void *add_node(tc_file_writer *writer, size_t depth, node_header header, const MDB_val *key,
                      const MDB_val *data) {
    level *at = &writer->levels[depth];
    if (at->nodes == 0) {
        at->first_key = *key;
        tc_buffer_truncate(&at->page, 0);
        extend(writer, &at->page, writer->page_bytes);
    }
    writer->tree.depth = depth < writer->tree.depth ? writer->tree.depth : (uint16_t)(depth + 1);
    at->node_bytes += node_bytes(header.key_size, data->mv_size);
    size_t place = offsets_end(at->nodes++);
    if (at->page.size == 0) {
        return NULL;
    }
    uint16_t offset = (uint16_t)(writer->page_bytes - at->node_bytes);
    memcpy(at->page.bytes + place, &offset, sizeof offset);
    char *after_header = mempcpy(at->page.bytes + offset, &header, sizeof header);
    char *after_key = mempcpy(after_header, key->mv_data, header.key_size);
    return memcpy(after_key, data->mv_data, data->mv_size);
}

/* Outputs the page at `depth`, and returns its number. */
static size_t end_page(tc_file_writer *writer, size_t depth) {
    level *at = &writer->levels[depth];
    page_header header = {take_pages(writer, 1), .flags = depth ? BRANCH_PAGE : LEAF_PAGE,
                          .offsets_end = (uint16_t)offsets_end(at->nodes),
                          .nodes_start = (uint16_t)(writer->page_bytes - at->node_bytes)};
    ++*(depth ? &writer->tree.branch_pages : &writer->tree.leaf_pages);
    if (at->page.size > 0) {
        memcpy(at->page.bytes, &header, sizeof header);
        tc_buffer_append(writer->out, at->page.bytes, at->page.size);
    }
    at->nodes = at->node_bytes = 0;
    return header.number;
}

/* The first node of a branch has no key. */
static void add_child(tc_file_writer *writer, size_t depth, MDB_val key, size_t child) {
    level *at = &writer->levels[depth];
    node_header header = {(uint32_t)child, (uint16_t)((uint64_t)child >> 32),
                          at->nodes ? (uint16_t)key.mv_size : 0};
    add_node(writer, depth, header, &key, &(MDB_val){0, ""});
    at->last_key = key;
    at->last_child = child;
}

/* Ends the page at `depth`, and lists it in the branch above. */
static void end_page_into_parent(tc_file_writer *writer, size_t depth) {
    MDB_val key = writer->levels[depth].first_key;
    size_t child = end_page(writer, depth);
    level *parent = &writer->levels[depth + 1];
    /* LMDB needs two children in every branch, so a new branch takes the last child of the full
     * one. */
    if (!node_fits(writer, parent, node_bytes(key.mv_size, 0))) {
        parent->nodes--;
        parent->node_bytes -= node_bytes(parent->last_key.mv_size, 0);
        end_page_into_parent(writer, depth + 1);
        add_child(writer, depth + 1, parent->last_key, parent->last_child);
    }
    add_child(writer, depth + 1, key, child);
}

static void *put(tc_file_writer *writer, const MDB_val *key, const MDB_val *value, unsigned flags) {
    /* LMDB's own rule, by which any two nodes fit a page. */
    size_t largest_node = ((writer->page_bytes - sizeof(page_header)) / 2 & ~(size_t)1) - 2;
    bool overflows = sizeof(node_header) + key->mv_size + value->mv_size > largest_node;
    size_t first_page = NO_PAGE;
    MDB_val data = overflows ? (MDB_val){sizeof first_page, &first_page} : *value;
    if (!node_fits(writer, writer->levels, node_bytes(key->mv_size, data.mv_size))) {
        end_page_into_parent(writer, 0);
    }
    writer->tree.entries++;
    node_header header = {(uint32_t)value->mv_size, (uint16_t)(overflows ? OVERFLOW_NODE : flags),
                          (uint16_t)key->mv_size};
    if (!overflows) {
        return add_node(writer, 0, header, key, &data);
    }
    size_t count = (sizeof(page_header) + value->mv_size - 1) / writer->page_bytes + 1;
    first_page = take_pages(writer, count);
    writer->tree.overflow_pages += count;
    add_node(writer, 0, header, key, &data);
    page_header start = {first_page, .flags = OVERFLOW_PAGE, .overflow_pages = (uint32_t)count};
    char *pages = extend(writer, writer->out, count * writer->page_bytes);
    return pages ? memcpy(mempcpy(pages, &start, sizeof start), value->mv_data, value->mv_size)
                 : NULL;
}

void *tc_file_put(tc_file_writer *writer, const MDB_val *key, const MDB_val *value) {
    return put(writer, key, value, 0);
}

void tc_file_put_name(tc_file_writer *writer, const char *name, const tc_file_tree *tree) {
    put(writer, &(MDB_val){strlen(name), (void *)name}, &(MDB_val){sizeof *tree, (void *)tree},
        TREE_NODE);
}

tc_file_tree tc_file_end_tree(tc_file_writer *writer) {
    for (size_t depth = 0; depth + 1 < writer->tree.depth; depth++) {
        end_page_into_parent(writer, depth);
    }
    writer->tree.root = writer->tree.depth ? end_page(writer, writer->tree.depth - 1U) : NO_PAGE;
    tc_file_tree tree = writer->tree;
    writer->tree = (tc_file_tree){0};
    return tree;
}

void tc_file_writer_free(tc_file_writer *writer) {
    for (size_t depth = 0; depth < TC_FILE_MAX_DEPTH; depth++) {
        tc_buffer_free(&writer->levels[depth].page);
    }
}
