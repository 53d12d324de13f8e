#include "storage/lmdb/reserve.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>

enum {
    MIN_RESERVE = 256 << 10,
    MAX_RESERVE = 1 << 30,
    ALLOCATION_STEP = 1 << 20,
    LMDB_OWN_DATABASES = 2, /* its free pages, and the names of ours */
};

static uint64_t min(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

tc_usage tc_txn_usage(const tc_txn *txn) {
    tc_usage usage = {0};
    for (unsigned i = 0; i < LMDB_OWN_DATABASES + TC_DB_COUNT; i++) {
        MDB_stat db = {0};
        mdb_stat(txn->handle, i < LMDB_OWN_DATABASES ? i : txn->env->dbs[i - LMDB_OWN_DATABASES],
                 &db);
        usage.tree_bytes += (db.ms_branch_pages + db.ms_leaf_pages) * db.ms_psize;
        usage.bytes += db.ms_overflow_pages * db.ms_psize;
    }
    usage.bytes += usage.tree_bytes;
    return usage;
}

/* A delete copies only tree pages, so any delete fits in tree_bytes. Those copies break up the runs
 * of free pages that blocks need, and a second tree_bytes lets the gaps be refilled. Where the data
 * is mostly trees that would waste most of the space, so the reserve is capped, and a large delete
 * must be made in parts. */
uint64_t tc_reserve_bytes(uint64_t bytes, uint64_t tree_bytes) {
    return MIN_RESERVE + min(min(2 * tree_bytes + bytes / 128, bytes / 4), MAX_RESERVE);
}

/* Returns 0 or an errno. The file's length stays as it is. */
static int allocate(int file, uint64_t bytes, uint64_t *allocated) {
    int result;
    do {
        off_t from = (off_t)*allocated;
        result = fallocate(file, FALLOC_FL_KEEP_SIZE, from, (off_t)bytes - from) == 0 ? 0 : errno;
    } while (result == EINTR);
    /* A file system that cannot allocate ahead is written until it refuses. */
    if (result == 0 || result == EOPNOTSUPP) {
        *allocated = bytes;
        return 0;
    }
    return result;
}

bool tc_reserve_ensure(const tc_env *env, tc_usage usage, uint64_t *allocated, tc_status *status) {
    uint64_t needed = usage.bytes + tc_reserve_bytes(usage.bytes, usage.tree_bytes);
    if (needed > env->limit_bytes) {
        return tc_db_ok(MDB_MAP_FULL, status);
    }
    if (needed <= *allocated) {
        return true;
    }
    int file;
    struct stat file_stat;
    struct rlimit file_limit;
    mdb_env_get_fd(env->env, &file);
    if (fstat(file, &file_stat) != 0 || getrlimit(RLIMIT_FSIZE, &file_limit) != 0) {
        return tc_db_ok(errno, status);
    }
    if (needed > file_limit.rlim_cur) {
        return tc_db_ok(EFBIG, status);
    }
    *allocated =
        *allocated > (uint64_t)file_stat.st_size ? *allocated : (uint64_t)file_stat.st_size;
    uint64_t padded = min(needed + ALLOCATION_STEP, min(env->limit_bytes, file_limit.rlim_cur));
    return needed <= *allocated || allocate(file, padded, allocated) == 0 ||
           tc_db_ok(allocate(file, needed, allocated), status);
}

/* Commits no change but new copies of the roots of the first `count` databases. */
static void commit_no_change(const tc_env *env, tc_db count) {
    const tc_key unused = {.size = 1};
    tc_status ignored;
    tc_txn txn;
    bool ok = tc_txn_begin(env, true, &txn, &ignored);
    for (tc_db db = 0; ok && db < count; db++) {
        ok = tc_db_put(&txn, db, &unused, "", 0, &ignored) &&
             tc_db_delete(&txn, db, &unused, &ignored);
    }
    if (ok) {
        tc_txn_commit(&txn, &ignored);
    }
    tc_txn_abort(&txn);
}

/* A page can be used again two commits after the one that freed it. The first commit here is as
 * small as can be, to fit in what is left. The second is larger on purpose: whatever the next
 * write takes, the pages that this one frees are there for the small commit after it. */
void tc_reserve_reclaim(const tc_env *env) {
    commit_no_change(env, 1);
    commit_no_change(env, TC_DB_COUNT);
}
