/* The members of a store, for the files under storage/ and their tests only. */
#ifndef TC_STORAGE_STORE_INTERNAL_H
#define TC_STORAGE_STORE_INTERNAL_H

#include "core/util/thread_pool.h"
#include "storage/backend.h"
#include "storage/derived/cache.h"
#include "storage/lmdb/db.h"
#include "storage/payload_codec.h"

/* Declared here so that the subfolders need not include store.h or write/writer.h, which would make
 * a cycle. */
typedef struct tc_store tc_store;
typedef struct tc_writer tc_writer;

/* Where the last background step of a resize began: the collection, its new sketch table and the
 * slot. Only the writer thread uses it. */
typedef struct {
    char name[TC_MAX_NAME_BYTES + 1];
    uint32_t table, slot;
} tc_resize_position;

struct tc_store {
    tc_backend backend; /* first, so that its functions can cast it to the store */
    tc_env env;
    int directory; /* open, and locked against other processes */
    tc_pool *pool;
    tc_payload_codec payloads;
    uint32_t resize_step;
    tc_resize_position last_resize;
    uint64_t batch_bytes;
    tc_caches caches;
    tc_writer *writer;
    pthread_t builder;
    bool has_builder;
};

_Static_assert(offsetof(tc_store, backend) == 0, "a tc_backend * is cast to its store");

#endif
