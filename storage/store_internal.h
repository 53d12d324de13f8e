/* The inside of a store, shared by the files of this folder and no others. */
#ifndef TC_STORAGE_STORE_INTERNAL_H
#define TC_STORAGE_STORE_INTERNAL_H

#include "storage/derived/cache.h"
#include "storage/lmdb/db.h"
#include "storage/store.h"
#include "storage/write/writer.h"

/* Where the last background step of a resize began. Only the writer uses it. */
typedef struct {
    char name[TC_MAX_NAME_BYTES + 1];
    uint32_t table, slot;
} tc_resize_turn;

struct tc_store {
    tc_backend backend; /* first, so that its calls can find the store */
    tc_env env;
    int directory; /* open, and locked against other processes */
    tc_pool *pool;
    tc_payload_codec payloads;
    uint32_t resize_step;
    tc_resize_turn resize_turn;
    uint64_t batch_bytes;
    tc_caches caches;
    tc_code_limits *code_limits;
    tc_writer *writer;
};

/* The calls of the backend, in read.c and write.c. */
void tc_store_set_readers(tc_backend *backend);
bool tc_store_write(tc_backend *self, const tc_batch *batch, tc_arena *arena, tc_outcome *outcome,
                    tc_status *status);

#endif
