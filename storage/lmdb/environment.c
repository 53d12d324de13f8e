#include "storage/lmdb/environment.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/lmdb/isolate.h"
#include "storage/lmdb/reserve.h"

/* LMDB cannot resize its map under a reader, so it is made huge. Only address space is spent. */
#define DEFAULT_MAP_BYTES (UINT64_C(1) << 40)
#define MIN_DEFAULT_MAP_BYTES (UINT64_C(1) << 28)
#define UNFINISHED_FILE TC_STORE_FILE ".new"
#define LOCK_FILE "lock.mdb"
enum { DEFAULT_READERS = 2048, READER_BYTES = 64, LOCK_HEADER_BYTES = 256 };

static bool system_ok(bool succeeded, tc_status *status) {
    return succeeded || tc_db_ok(errno, status);
}

static bool join_path(char path[PATH_MAX], const char *directory, const char *name,
                      tc_status *status) {
    return snprintf(path, PATH_MAX, "%s/%s", directory, name) < PATH_MAX ||
           tc_db_ok(ENAMETOOLONG, status);
}

/* Syncs the directory that lists `path`, so that a new entry survives a power cut. */
static void sync_parent(const char *path) {
    char parent_path[PATH_MAX];
    tc_status ignored;
    int parent =
        join_path(parent_path, path, "..", &ignored) ? open(parent_path, O_RDONLY | O_CLOEXEC) : -1;
    if (parent >= 0) {
        fsync(parent);
        close(parent);
    }
}

/* Sets errno on failure. */
static bool make_directories(const char *path) {
    char prefix[PATH_MAX];
    for (size_t end = 1; end <= strnlen(path, sizeof prefix - 1); end++) {
        if (path[end] != '/' && path[end] != '\0') {
            continue;
        }
        *(char *)mempcpy(prefix, path, end) = '\0';
        if (mkdir(prefix, 0700) == 0) {
            sync_parent(prefix);
        } else if (errno != EEXIST) {
            return false;
        }
    }
    return true;
}

int tc_directory_lock(const char *path, tc_status *status) {
    int directory = make_directories(path) ? open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (directory >= 0 && flock(directory, LOCK_EX | LOCK_NB) == 0) {
        return directory;
    }
    if (errno == EWOULDBLOCK) {
        tc_status_set(status, TC_CONFLICT, "the data directory %s is in use by another process",
                      path);
    } else {
        tc_status_set(status, TC_INTERNAL, "cannot open the data directory %s: %s", path,
                      strerror(errno));
    }
    if (directory >= 0) {
        close(directory);
    }
    return -1;
}

static int map(tc_env *env, const char *path, unsigned flags, unsigned readers, uint64_t bytes) {
    int result = mdb_env_create(&env->env);
    if (result == MDB_SUCCESS) {
        mdb_env_set_maxdbs(env->env, TC_DB_COUNT);
        mdb_env_set_maxreaders(env->env, readers);
        mdb_env_set_mapsize(env->env, bytes);
        result = mdb_env_open(env->env, path, flags | MDB_NOTLS, 0600);
    }
    return result;
}

static bool refuse_foreign(tc_status *status) {
    return tc_fail(status, TC_CORRUPT, "the data file is not a Taxicab store");
}

static bool check_format(const tc_txn *txn, tc_status *status) {
    uint64_t format;
    if (!tc_db_format(txn, &format, status) || format == 0) {
        return refuse_foreign(status);
    }
    return format <= TC_FORMAT_VERSION ||
           tc_fail(status, TC_CORRUPT,
                   "the store has format %" PRIu64 ", and this release reads up to format %d; "
                   "use a newer Taxicab",
                   format, TC_FORMAT_VERSION);
}

/* The format is read before the rest are opened, since a newer one may have other databases. */
static bool open_databases(tc_env *env, const tc_txn *txn, unsigned flags, tc_status *status) {
    _Static_assert(TC_DB_META == 0, "the database that holds the format is opened first");
    for (tc_db db = 0; db < TC_DB_COUNT; db++) {
        int result = mdb_dbi_open(txn->handle, tc_db_name(db), flags, &env->dbs[db]);
        if (result == MDB_NOTFOUND || result == MDB_INCOMPATIBLE) {
            return refuse_foreign(status);
        }
        if (!tc_db_ok(result, status) ||
            (db == TC_DB_META && flags != MDB_CREATE && !check_format(txn, status))) {
            return false;
        }
    }
    return true;
}

/* LMDB lists free pages in database 0. Each value is a count, and that many page numbers. */
static bool count_free_pages(const tc_txn *txn, size_t from, size_t end, size_t *count,
                             tc_status *status) {
    MDB_cursor *cursor = NULL;
    MDB_val key, value;
    int result = mdb_cursor_open(txn->handle, 0, &cursor);
    while (result == MDB_SUCCESS &&
           (result = mdb_cursor_get(cursor, &key, &value, MDB_NEXT)) == MDB_SUCCESS) {
        size_t listed, page;
        memcpy(&listed, value.mv_data, sizeof listed);
        for (size_t i = 1; i <= listed && i < value.mv_size / sizeof page; i++) {
            memcpy(&page, (const char *)value.mv_data + i * sizeof page, sizeof page);
            *count += page >= from && page < end;
        }
    }
    mdb_cursor_close(cursor);
    return result == MDB_NOTFOUND || tc_db_ok(result, status);
}

/* A healthy file may lack its last pages, if they were freed before they were ever written. */
static bool check_length(const tc_txn *txn, const char *path, size_t pages, tc_status *status) {
    struct stat file;
    MDB_stat layout;
    if (!system_ok(stat(path, &file) == 0, status)) {
        return false;
    }
    mdb_env_stat(txn->env->env, &layout);
    size_t present = (size_t)file.st_size / layout.ms_psize, free_pages = 0;
    return present >= pages ||
           (count_free_pages(txn, present, pages, &free_pages, status) &&
            present + free_pages == pages) ||
           tc_fail(status, TC_CORRUPT, "the data file is truncated: it has %jd bytes of %zu",
                   (intmax_t)file.st_size, pages * layout.ms_psize);
}

static bool find_data_file(const char *path, uint64_t *size, tc_status *status) {
    struct stat file;
    if (stat(path, &file) != 0) {
        return tc_fail(status, TC_INTERNAL, "there is no store here: %s", strerror(errno));
    }
    *size = (uint64_t)file.st_size;
    if (!S_ISREG(file.st_mode)) {
        return refuse_foreign(status);
    }
    return *size > 0 || tc_fail(status, TC_CORRUPT,
                                "the data file is empty: restore a backup, or remove the file to "
                                "start a new store");
}

bool tc_env_inspect(tc_env *env, const char *directory, bool beside_writer, tc_txn *txn,
                    tc_status *status) {
    char path[PATH_MAX], lock[PATH_MAX];
    uint64_t size;
    if (!join_path(path, directory, TC_STORE_FILE, status) ||
        !join_path(lock, directory, LOCK_FILE, status) || !find_data_file(path, &size, status)) {
        return false;
    }
    /* With no lock file there is no writer. With one, the file may grow while it is opened. */
    bool shared = beside_writer && access(lock, F_OK) == 0;
    int result = map(env, directory, MDB_RDONLY | (shared ? 0 : MDB_NOLOCK), 1,
                     shared ? 2 * size + MIN_DEFAULT_MAP_BYTES : size);
    if (result == MDB_INVALID || result == MDB_VERSION_MISMATCH) {
        return tc_fail(
            status, TC_CORRUPT,
            "the data file is not a Taxicab store, or its start is damaged or truncated");
    }
    MDB_envinfo info;
    return tc_db_ok(result, status) && tc_db_ok(mdb_env_info(env->env, &info), status) &&
           tc_txn_begin(env, false, txn, status) &&
           check_length(txn, path, info.me_last_pgno + 1, status) &&
           open_databases(env, txn, 0, status);
}

static bool inspect(const char *directory, void *env, tc_status *status) {
    tc_txn txn;
    return tc_env_inspect(env, directory, false, &txn, status);
}

/* The file gets its name only when it is complete, so a crash leaves a store or none. */
static bool create(const char *directory_path, int directory, tc_status *status) {
    char path[PATH_MAX];
    tc_env env = {0};
    tc_txn txn = {0};
    unlinkat(directory, UNFINISHED_FILE, 0);
    bool ok = join_path(path, directory_path, UNFINISHED_FILE, status) &&
              tc_db_ok(map(&env, path, MDB_NOSUBDIR | MDB_NOLOCK, 1, 1 << 20), status) &&
              tc_txn_begin(&env, true, &txn, status) &&
              open_databases(&env, &txn, MDB_CREATE, status) &&
              tc_db_require_format(&txn, TC_FORMAT_1, status) && tc_txn_commit(&txn, status) &&
              system_ok(renameat(directory, UNFINISHED_FILE, directory, TC_STORE_FILE) == 0 &&
                            fsync(directory) == 0,
                        status);
    tc_txn_abort(&txn);
    tc_env_close(&env);
    return ok;
}

/* LMDB would leave this file sparse and write to it through a map: on a full disk, the first
 * reader to reach a new page of it would get SIGBUS. */
static bool allocate_lock_file(int directory, unsigned readers, tc_status *status) {
    int file = openat(directory, LOCK_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (!system_ok(file >= 0, status)) {
        return false;
    }
    int result = posix_fallocate(file, 0, LOCK_HEADER_BYTES + (off_t)readers * READER_BYTES);
    close(file);
    return tc_db_ok(result, status);
}

static bool map_for_writing(tc_env *env, const tc_env_options *options, unsigned readers,
                            uint64_t file_bytes, tc_status *status) {
    env->limit_bytes = options->map_bytes ? options->map_bytes : DEFAULT_MAP_BYTES;
    for (;; env->limit_bytes /= 2) {
        /* A file that is already past the limit still needs a reserve for deletes. */
        uint64_t bytes = file_bytes > env->limit_bytes
                             ? file_bytes + tc_reserve_bytes(file_bytes, file_bytes)
                             : env->limit_bytes;
        int result = map(env, options->directory, 0, readers, bytes);
        /* These two may mean that address space is limited, so the default size is halved until it
         * fits. */
        if (result != ENOMEM && result != EINVAL) {
            return tc_db_ok(result, status);
        }
        if (options->map_bytes || env->limit_bytes <= MIN_DEFAULT_MAP_BYTES) {
            return tc_fail(status, TC_UNAVAILABLE,
                           "cannot map %" PRIu64 " bytes (%s): try a smaller --map-size", bytes,
                           strerror(result));
        }
        tc_env_close(env);
    }
}

bool tc_env_open(tc_env *env, const tc_env_options *options, int directory, tc_status *status) {
    unsigned readers = options->max_readers ? options->max_readers : DEFAULT_READERS;
    struct stat file = {0};
    bool is_new = fstatat(directory, TC_STORE_FILE, &file, AT_SYMLINK_NOFOLLOW) != 0;
    tc_txn txn = {0};
    bool ok =
        (is_new
             ? system_ok(errno == ENOENT, status) && create(options->directory, directory, status)
             : tc_isolate(inspect, options->directory, &(tc_env){0}, sizeof *env, status)) &&
        allocate_lock_file(directory, readers, status) &&
        map_for_writing(env, options, readers, (uint64_t)file.st_size, status) &&
        tc_txn_begin(env, false, &txn, status) && open_databases(env, &txn, 0, status) &&
        tc_txn_commit(&txn, status);
    tc_txn_abort(&txn);
    return ok || tc_fail_within(status, "%s/" TC_STORE_FILE ": ", options->directory);
}

void tc_env_close(tc_env *env) {
    if (env->env) {
        mdb_env_close(env->env);
        env->env = NULL;
    }
}
