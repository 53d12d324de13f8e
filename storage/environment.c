#include "storage/environment.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* LMDB cannot resize its map under a reader, so it is made huge. Only address space is spent. */
#define DEFAULT_MAP_BYTES (UINT64_C(1) << 40)
#define LEAST_DEFAULT_MAP_BYTES (UINT64_C(1) << 28)
enum { DEFAULT_READERS = 2048 };

int tc_directory_lock(const char *path, tc_status *status) {
    int directory = -1;
    if (mkdir(path, 0700) == 0 || errno == EEXIST) {
        directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    }
    if (directory < 0) {
        tc_status_set(status, TC_INTERNAL, "cannot open the data directory %s: %s", path,
                      strerror(errno));
    } else if (flock(directory, LOCK_EX | LOCK_NB) != 0) {
        tc_status_set(status, TC_CONFLICT, "the data directory %s is in use by another process",
                      path);
        close(directory);
        directory = -1;
    }
    return directory;
}

static int map(tc_env *env, const tc_store_options *options, uint64_t bytes) {
    int result = mdb_env_create(&env->env);
    if (result == MDB_SUCCESS) {
        mdb_env_set_maxdbs(env->env, TC_DB_COUNT);
        mdb_env_set_maxreaders(env->env,
                               options->max_readers ? options->max_readers : DEFAULT_READERS);
        mdb_env_set_mapsize(env->env, bytes);
        result = mdb_env_open(env->env, options->directory, MDB_NOTLS, 0600);
    }
    return result;
}

static bool check_format(tc_txn *txn, bool is_new, tc_status *status) {
    tc_key key = tc_key_of_name(TC_META_FORMAT);
    uint64_t format = TC_FORMAT_VERSION;
    if (is_new) {
        return tc_db_save(txn, TC_DB_META, &key, &format, sizeof format, status);
    }
    if (!tc_db_load(txn, TC_DB_META, &key, &format, sizeof format, status) || format == 0) {
        return tc_fail(status, TC_CORRUPT, "the data file is not a Taxicab store");
    }
    return format == TC_FORMAT_VERSION ||
           tc_fail(status, TC_CORRUPT,
                   "the store has format %" PRIu64 ", and this release reads up to format %d; "
                   "use a newer Taxicab",
                   format, TC_FORMAT_VERSION);
}

static bool open_databases(tc_env *env, tc_status *status) {
    MDB_envinfo info;
    mdb_env_info(env->env, &info);
    bool is_new = info.me_last_txnid == 0;
    tc_txn txn;
    bool ok = tc_txn_begin(env, is_new, &txn, status);
    for (tc_db db = 0; ok && db < TC_DB_COUNT; db++) {
        int result =
            mdb_dbi_open(txn.handle, tc_db_name(db), is_new ? MDB_CREATE : 0, &env->dbs[db]);
        ok = tc_db_ok(result == MDB_NOTFOUND ? MDB_INCOMPATIBLE : result, status) &&
             (db != TC_DB_META || check_format(&txn, is_new, status));
    }
    ok = ok && tc_txn_commit(&txn, status);
    tc_txn_abort(&txn);
    return ok;
}

bool tc_env_open(tc_env *env, const tc_store_options *options, int directory, tc_status *status) {
    uint64_t bytes = options->map_bytes ? options->map_bytes : DEFAULT_MAP_BYTES;
    int result = map(env, options, bytes);
    /* Address space may be capped. */
    while ((result == ENOMEM || result == EINVAL) && !options->map_bytes &&
           (bytes /= 2) >= LEAST_DEFAULT_MAP_BYTES) {
        tc_env_close(env);
        result = map(env, options, bytes);
    }
    if (!tc_db_ok(result, status) || !open_databases(env, status)) {
        return tc_fail_within(status, "%s/" TC_STORE_FILE ": ", options->directory);
    }
    /* A new file's name must outlast a power cut too. */
    return tc_db_ok(fsync(directory) == 0 ? 0 : errno, status);
}

void tc_env_close(tc_env *env) {
    if (env->env) {
        mdb_env_close(env->env);
        env->env = NULL;
    }
}
