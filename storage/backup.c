/* Copies the records of a snapshot into a new LMDB file, leaving out deleted data.
 *
 * A delete leaves the point's rows in their blocks: clearing them there would copy each block, and
 * a full store has no space for that. So they are cleared in the copy. */
#include "storage/backup.h"

#include <stdlib.h>
#include <string.h>

#include "storage/lmdb/file_writer.h"
#include "storage/store_internal.h"
#include "storage/tables/blocks.h"
#include "storage/tables/catalog.h"
#include "storage/tables/slots.h"

/* A collection or sketch table in use. Keys under any other number await garbage collection, and
 * are not copied. */
typedef struct {
    uint32_t number;
    tc_row_array blocks; /* the blocks stored under that number, if any */
    tc_collection_record collection;
} key_owner;

struct tc_backup {
    tc_txn txn;
    uint64_t format, size;
    tc_buffer owners; /* of key_owner, sorted by number */

    tc_file_writer writer;
    tc_db db;           /* the database being copied; TC_DB_COUNT at the end */
    MDB_cursor *cursor; /* in `db`; NULL before its first record */
    tc_file_tree trees[TC_DB_COUNT], names;
    tc_buffer pages;   /* finished output */
    size_t pages_read; /* the bytes of `pages` that the caller has read */
};

static bool list_owners(void *owners, const char *name, const tc_collection_record *record,
                        tc_status *status) {
    (void)name;
    const key_owner found[] = {{record->number, tc_vector_array(record), *record},
                               {record->current.table, tc_sketch_array(&record->current), *record},
                               {record->next.table, tc_sketch_array(&record->next), *record}};
    tc_buffer_append(owners, found, sizeof found - (record->next.k ? 0 : sizeof *found));
    return !((tc_buffer *)owners)->failed || tc_fail_memory(status);
}

static int compare_owners(const void *left, const void *right) {
    const key_owner *a = left, *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

static key_owner *owner_of(const tc_backup *self, const MDB_val *key) {
    return self->owners.size == 0
               ? NULL
               : bsearch(&(key_owner){.number = tc_key_number_at(key, 0)}, self->owners.bytes,
                         self->owners.size / sizeof(key_owner), sizeof(key_owner), compare_owners);
}

/* Zeroes the rows of free slots in `copy`, the copy of the block under `key`. */
static bool clear_free_rows(tc_backup *self, key_owner *owner, const MDB_val *key, void *copy,
                            tc_status *status) {
    const tc_block_header *block;
    uint32_t index = tc_key_number_at(key, sizeof owner->number), rows = owner->blocks.rows;
    /* This tests the block's size, on which the clearing relies. */
    if (!tc_block_get(&self->txn, &owner->blocks, index, &block, status) || !block ||
        key->mv_size != sizeof owner->number + sizeof index) {
        return tc_fail_corrupt(status, self->db);
    }
    tc_slots slots = {.txn = &self->txn, .record = &owner->collection};
    for (uint32_t row = 0; row < rows; row++) {
        uint32_t slot = index * rows + row, used;
        if (!tc_slots_next(&slots, slot, slot + 1, &used, status)) {
            return false;
        }
        if (used != slot) {
            tc_block_clear_row(&owner->blocks, copy, row);
        }
    }
    return true;
}

static bool copy_record(tc_backup *self, const MDB_val *key, const MDB_val *value,
                        tc_status *status) {
    bool numbered = tc_db_has_numbered_keys(self->db);
    key_owner *owner = numbered ? owner_of(self, key) : NULL;
    if (numbered && !owner) {
        return true;
    }
    if (key->mv_size > sizeof((tc_key *)0)->bytes) {
        return tc_fail_corrupt(status, self->db);
    }
    void *copy = tc_file_put(&self->writer, key, value);
    bool is_block = owner && owner->blocks.rows > 0 && owner->blocks.db == self->db;
    return !copy || !is_block || clear_free_rows(self, owner, key, copy, status);
}

static int compare_names(const void *left, const void *right) {
    return strcmp(tc_db_name(*(const tc_db *)left), tc_db_name(*(const tc_db *)right));
}

static void copy_database_names(tc_backup *self) {
    tc_db order[TC_DB_COUNT];
    for (tc_db db = 0; db < TC_DB_COUNT; db++) {
        order[db] = db;
    }
    qsort(order, TC_DB_COUNT, sizeof *order, compare_names);
    for (size_t i = 0; i < TC_DB_COUNT; i++) {
        tc_file_put_name(&self->writer, tc_db_name(order[i]), &self->trees[order[i]]);
    }
    self->names = tc_file_end_tree(&self->writer);
}

static bool copy_next(tc_backup *self, tc_status *status) {
    MDB_val key, value;
    int result = self->cursor ? MDB_SUCCESS
                              : mdb_cursor_open(self->txn.handle, self->txn.env->dbs[self->db],
                                                &self->cursor);
    result = result == MDB_SUCCESS ? mdb_cursor_get(self->cursor, &key, &value, MDB_NEXT) : result;
    if (result != MDB_NOTFOUND) {
        return result == MDB_SUCCESS ? copy_record(self, &key, &value, status)
                                     : tc_db_ok(result, status);
    }
    mdb_cursor_close(self->cursor);
    self->cursor = NULL;
    self->trees[self->db++] = tc_file_end_tree(&self->writer);
    if (self->db == TC_DB_COUNT) {
        copy_database_names(self);
    }
    return true;
}

/* The file's header needs the size of the whole, so this copies everything without output. It then
 * rewinds, and writes the header. */
static bool measure_size(tc_backup *self, tc_status *status) {
    MDB_stat layout;
    mdb_env_stat(self->txn.env->env, &layout);
    self->writer.page_bytes = layout.ms_psize;
    while (self->db < TC_DB_COUNT) {
        if (!copy_next(self, status)) {
            return false;
        }
    }
    size_t pages = self->writer.pages;
    self->size = tc_file_bytes(&self->writer);
    self->db = 0;
    self->writer = (tc_file_writer){.page_bytes = layout.ms_psize, .out = &self->pages};
    tc_file_put_header(&self->writer, pages, &self->names);
    return true;
}

tc_backup *tc_backup_open(tc_store *store, tc_status *status) {
    tc_backup *self = calloc(1, sizeof *self);
    if (!self) {
        tc_fail_memory(status);
        return NULL;
    }
    bool ok = tc_txn_begin(&store->env, false, &self->txn, status) &&
              tc_db_format(&self->txn, &self->format, status) &&
              tc_catalog_each(&self->txn, list_owners, &self->owners, status);
    if (ok && self->owners.size > 0) {
        qsort(self->owners.bytes, self->owners.size / sizeof(key_owner), sizeof(key_owner),
              compare_owners);
    }
    if (!ok || !measure_size(self, status)) {
        tc_backup_close(self);
        return NULL;
    }
    return self;
}

void tc_backup_close(tc_backup *backup) {
    if (backup) {
        mdb_cursor_close(backup->cursor);
        tc_txn_abort(&backup->txn);
        tc_file_writer_free(&backup->writer);
        tc_buffer_free(&backup->owners);
        tc_buffer_free(&backup->pages);
        free(backup);
    }
}

uint64_t tc_backup_size(const tc_backup *backup) {
    return backup->size;
}

unsigned tc_backup_format(const tc_backup *backup) {
    return (unsigned)backup->format;
}

ssize_t tc_backup_read(tc_backup *backup, char *bytes, size_t size, tc_status *status) {
    tc_buffer *pages = &backup->pages;
    size_t done = 0;
    while (done < size && !pages->failed) {
        size_t ready = pages->size - backup->pages_read;
        if (ready > 0) {
            size_t length = ready < size - done ? ready : size - done;
            memcpy(bytes + done, pages->bytes + backup->pages_read, length);
            backup->pages_read += length;
            done += length;
        } else if (backup->db == TC_DB_COUNT) {
            break;
        } else {
            tc_buffer_truncate(pages, backup->pages_read = 0);
            if (!copy_next(backup, status)) {
                return -1;
            }
        }
    }
    return !pages->failed || tc_fail_memory(status) ? (ssize_t)done : -1;
}
