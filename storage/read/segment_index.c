#include "storage/read/segment_index.h"

#include <assert.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/index/codes.h"
#include "core/index/postings.h"
#include "core/util/hugepages.h"
#include "storage/tables/record.h"

/* An index to be built for one segment. */
typedef struct {
    tc_snapshot *snapshot;
    const char *key; /* of a column */
    size_t segment;
    tc_segment_index *old; /* if not NULL, up to date except for the rows in `changed` */
    uint64_t changed[TC_SEGMENT_WORDS];
    bool may_alter_old; /* no one else holds it */
} build_request;

typedef struct {
    tc_index_kind kind;
    /* Returns a reference to an up-to-date index: a new one, or the old one changed in place. */
    tc_segment_index *(*build)(const build_request *request, tc_status *status);
    /* Optional: whether to use the old index as it is, and let the search measure the changed rows
     * itself. */
    bool (*can_reuse)(const build_request *request);
} index_builder;

/* A snapshot's references to the indexes of one kind and key, one for each segment. */
struct tc_held_indexes {
    struct tc_held_indexes *next;
    tc_index_kind kind;
    const char *key;
    tc_segment_index **indexes;
    const uint64_t **changed; /* the stale rows of each index that was reused as it is, or NULL */
    void *view;               /* the array that the caller gets */
};

static void count_bytes(tc_segment_index *index, tc_snapshot *snapshot, size_t bytes) {
    index->bytes = bytes;
    index->total_bytes = &snapshot->store->caches.index_bytes;
    *index->total_bytes += bytes;
}

static void free_index(void *object) {
    tc_segment_index *index = object;
    if (index->total_bytes) {
        *index->total_bytes -= index->bytes;
    }
    free(index);
}

static void *new_index(size_t size, void (*destroy)(void *), tc_status *status) {
    tc_segment_index *index = calloc(1, size);
    if (!index) {
        tc_fail_memory(status);
        return NULL;
    }
    index->refcount = (tc_refcount){1, destroy};
    return index;
}

static tc_segment_index *release_and_fail(void *index) {
    tc_release(index);
    return NULL;
}

/* Codes: the changed rows are encoded again, in a copy if the old index is in use. */

typedef struct {
    tc_segment_index index;
    size_t capacity; /* in rows; a power of two, so that a small collection takes little */
    tc_codes codes;
} codes_index;

_Static_assert(offsetof(codes_index, index) == 0, "a tc_segment_index * is cast to it");

static void destroy_codes(void *object) {
    codes_index *index = object;
    tc_hugepages_free(index->codes.heads, index->capacity * TC_CODE_BYTES);
    free_index(index);
}

static codes_index *new_codes(tc_snapshot *snapshot, size_t rows, tc_status *status) {
    codes_index *built = new_index(sizeof *built, destroy_codes, status);
    if (!built) {
        return NULL;
    }
    for (built->capacity = 64; built->capacity < rows; built->capacity *= 2) {
    }
    size_t bytes = built->capacity * TC_CODE_BYTES;
    uint8_t *memory = tc_hugepages_alloc(bytes);
    if (!memory) {
        tc_fail_memory(status);
        tc_release(built);
        return NULL;
    }
    built->codes = tc_codes_over(memory, built->capacity);
    count_bytes(&built->index, snapshot, tc_hugepages_size(bytes));
    return built;
}

static tc_segment_index *build_codes(const build_request *request, tc_status *status) {
    tc_rows *rows = &request->snapshot->rows;
    size_t count = tc_segment_rows(rows, request->segment);
    codes_index *old = (codes_index *)request->old;
    old = old && old->capacity >= count ? old : NULL;
    codes_index *built = old && request->may_alter_old
                             ? tc_retain(old)
                             : new_codes(request->snapshot, old ? old->capacity : count, status);
    if (!built) {
        return NULL;
    }
    if (old && built != old) {
        memcpy(built->codes.heads, old->codes.heads, old->capacity * TC_CODE_BYTES);
    }
    return tc_codes_update(&built->codes, rows, request->segment, old ? request->changed : NULL,
                           status)
               ? &built->index
               : release_and_fail(built);
}

/* Postings: built whole, in an unnamed file, so that the kernel can page them out like the data. */

typedef struct {
    tc_segment_index index;
    int directory;
    void *mapping;
    size_t mapped_bytes;
    const tc_postings *postings;
    size_t rows_measured; /* changed rows that searches had to measure; under the cache's lock */
} postings_index;

_Static_assert(offsetof(postings_index, index) == 0, "a tc_segment_index * is cast to it");

static void *map_postings(void *context, size_t bytes) {
    enum { MIN_FILE_BYTES = 256 * 1024 };
    postings_index *built = context;
    int file = bytes < MIN_FILE_BYTES
                   ? -1
                   : openat(built->directory, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    /* Searches go on when the disk is full. */
    bool on_disk = file >= 0 && posix_fallocate(file, 0, (off_t)bytes) == 0;
    void *mapping =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE,
             on_disk ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS, on_disk ? file : -1, 0);
    if (file >= 0) {
        close(file);
    }
    built->mapping = mapping == MAP_FAILED ? NULL : mapping;
    built->mapped_bytes = bytes;
    return built->mapping;
}

static void destroy_postings(void *object) {
    postings_index *index = object;
    if (index->mapping) {
        munmap(index->mapping, index->mapped_bytes);
    }
    free_index(index);
}

static tc_segment_index *build_postings(const build_request *request, tc_status *status) {
    postings_index *built = new_index(sizeof *built, destroy_postings, status);
    if (!built) {
        return NULL;
    }
    built->directory = request->snapshot->store->directory;
    built->postings =
        tc_postings_build(&request->snapshot->rows, request->segment, map_postings, built, status);
    count_bytes(&built->index, request->snapshot, built->mapped_bytes);
    return built->postings ? &built->index : release_and_fail(built);
}

/* Rebuild once the changed rows have cost searches as much as rebuilding would. */
static bool can_reuse_postings(const build_request *request) {
    enum { BUILD_COST_IN_ROWS = 4 };
    postings_index *old = (postings_index *)request->old;
    size_t rows = tc_segment_rows(&request->snapshot->rows, request->segment);
    size_t changed = tc_kernels()->count_bits(request->changed, TC_SEGMENT_WORDS);
    old->rows_measured += changed;
    return changed < rows / 2 && old->rows_measured < BUILD_COST_IN_ROWS * rows;
}

/* Columns: the changed rows' payloads are read, and merged with the rest of the old column. */

typedef struct {
    tc_segment_index index;
    tc_filter_column column;
    size_t row; /* the one whose payload is being read */
} column_index;

_Static_assert(offsetof(column_index, index) == 0, "a tc_segment_index * is cast to it");

static void destroy_column(void *object) {
    tc_filter_column_free(&((column_index *)object)->column);
    free_index(object);
}

static void add_value(void *context, tc_scalar value) {
    column_index *built = context;
    tc_filter_column_add(&built->column, built->row, value);
}

typedef void record_visitor(void *index, const build_request *request, size_t row,
                            const tc_point_record *record);

/* Visits the live rows that have changed since the old index, or all of them if there is none. */
static bool read_records(const build_request *request, record_visitor *visit, void *index,
                         tc_status *status) {
    tc_snapshot *snapshot = request->snapshot;
    const uint64_t *live = snapshot->rows.live + request->segment * TC_SEGMENT_WORDS;
    TC_BITMAP_EACH (row, request->old ? request->changed : live, 0, TC_SEGMENT_ROWS) {
        if (!tc_bitmap_has(live, row)) {
            continue;
        }
        tc_point_record record;
        uint32_t slot = (uint32_t)(request->segment * TC_SEGMENT_ROWS + row);
        if (!tc_record_get(&snapshot->txn, snapshot->record.number, slot, false, &record, status)) {
            return false;
        }
        visit(index, request, row, &record);
    }
    return true;
}

static void add_values(void *index, const build_request *request, size_t row,
                       const tc_point_record *record) {
    if (record->payload) {
        ((column_index *)index)->row = row;
        request->snapshot->store->payloads.values(record->payload, request->key, add_value, index);
    }
}

static tc_segment_index *build_column(const build_request *request, tc_status *status) {
    tc_snapshot *snapshot = request->snapshot;
    column_index *built = new_index(sizeof *built, destroy_column, status);
    if (!built || !read_records(request, add_values, built, status)) {
        return release_and_fail(built);
    }
    const tc_filter_column *old =
        request->old ? &((const column_index *)request->old)->column : NULL;
    bool ok = tc_filter_column_finish(&built->column, old, request->changed, status);
    count_bytes(&built->index, snapshot, sizeof *built + built->column.entries.capacity);
    return ok ? &built->index : release_and_fail(built);
}

/* Empty points: a bit for each row, which means nothing for one that is not live. */

typedef struct {
    tc_segment_index index;
    uint64_t rows[TC_SEGMENT_WORDS];
} empty_index;

_Static_assert(offsetof(empty_index, index) == 0, "a tc_segment_index * is cast to it");

static void mark_if_empty(void *index, const build_request *request, size_t row,
                          const tc_point_record *record) {
    (void)request;
    (record->header.norm == 0 ? tc_bitmap_add : tc_bitmap_remove)(((empty_index *)index)->rows,
                                                                  row);
}

static tc_segment_index *build_empty(const build_request *request, tc_status *status) {
    empty_index *built = new_index(sizeof *built, free_index, status);
    if (!built) {
        return NULL;
    }
    count_bytes(&built->index, request->snapshot, sizeof *built);
    if (request->old) {
        memcpy(built->rows, ((const empty_index *)request->old)->rows, sizeof built->rows);
    }
    return read_records(request, mark_if_empty, built, status) ? &built->index
                                                               : release_and_fail(built);
}

/* Fills in one segment of `held`. An index that it builds replaces `cached`, unless that is
 * newer. */
static bool hold_segment_index(const index_builder *builder, build_request *request, uint64_t tag,
                               tc_segment_index **cached, struct tc_held_indexes *held,
                               tc_status *status) {
    tc_snapshot *snapshot = request->snapshot;
    size_t segment = request->segment;
    tc_difference difference = TC_ANY_ROW_MAY_DIFFER;
    if (*cached && (*cached)->tag == tag) {
        difference = tc_cache_changes(snapshot->cache, segment, (*cached)->version,
                                      snapshot->version, request->changed);
    }
    tc_segment_index *old = request->old = difference == TC_ANY_ROW_MAY_DIFFER ? NULL : *cached;
    if (difference == TC_SAME) {
        held->indexes[segment] = tc_retain(old);
        return true;
    }
    if (old && builder->can_reuse && builder->can_reuse(request)) {
        held->indexes[segment] = tc_retain(old);
        held->changed[segment] =
            tc_arena_copy(&snapshot->arena, request->changed, sizeof request->changed, status);
        return held->changed[segment] != NULL;
    }
    /* The writer's version is unfinished, and may never be committed. */
    bool newest = !snapshot->txn.writes && (!*cached || (*cached)->version <= snapshot->version);
    request->may_alter_old = old && newest && old->refcount.holders == 1;
    tc_segment_index *built = builder->build(request, status);
    if (!built) {
        return false;
    }
    built->version = snapshot->version;
    built->tag = tag;
    held->indexes[segment] = built;
    if (newest) {
        tc_segment_index *replaced = *cached;
        *cached = tc_retain(built);
        tc_release(replaced);
    }
    return true;
}

/* Gets every segment's index of one kind, and allocates a `view` with `view_size` bytes for each. A
 * cached index with another `tag` is rebuilt. */
static struct tc_held_indexes *hold_indexes(tc_snapshot *snapshot, const index_builder *builder,
                                            const char *key, uint64_t tag, size_t view_size,
                                            tc_status *status) {
    assert(snapshot->rows.live);
    struct tc_held_indexes *held = snapshot->held;
    for (; held; held = held->next) {
        if (held->kind == builder->kind && strcmp(held->key, key) == 0) {
            return held;
        }
    }
    tc_arena *arena = &snapshot->arena;
    size_t segments = tc_rows_segments(&snapshot->rows);
    struct tc_held_indexes fresh = {snapshot->held,
                                    builder->kind,
                                    key,
                                    tc_arena_zeroed(arena, segments, sizeof(void *), status),
                                    tc_arena_zeroed(arena, segments, sizeof(void *), status),
                                    tc_arena_alloc(arena, segments, view_size, status)};
    held = tc_arena_copy(arena, &fresh, sizeof fresh, status);
    if (!held || !fresh.indexes || !fresh.changed || !fresh.view) {
        return NULL;
    }
    snapshot->held = held;
    tc_segment_cache *segment_cache =
        tc_cache_lock_segments(snapshot->cache, builder->kind, key, segments, status);
    if (!segment_cache) {
        return NULL;
    }
    build_request request = {.snapshot = snapshot, .key = key};
    bool ok = true;
    for (; ok && request.segment < segments; request.segment++) {
        ok = hold_segment_index(builder, &request, tag, &segment_cache->indexes[request.segment],
                                held, status);
    }
    tc_cache_unlock_segments(snapshot->cache, builder->kind);
    return ok ? held : NULL;
}

const tc_codes *const *tc_snapshot_codes(tc_rows *rows, tc_status *status) {
    static const index_builder builder = {TC_INDEX_CODES, build_codes, NULL};
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    uint64_t tag = (uint64_t)snapshot->record.current.table << 32 | tc_float_bits(rows->code_step);
    struct tc_held_indexes *held =
        hold_indexes(snapshot, &builder, "", tag, sizeof(void *), status);
    const tc_codes **view = held ? held->view : NULL;
    for (size_t i = 0; view && i < tc_rows_segments(rows); i++) {
        view[i] = &((const codes_index *)held->indexes[i])->codes;
    }
    return view;
}

const tc_segment_postings *tc_snapshot_postings(tc_rows *rows, tc_status *status) {
    static const index_builder builder = {TC_INDEX_POSTINGS, build_postings, can_reuse_postings};
    struct tc_held_indexes *held =
        hold_indexes((tc_snapshot *)rows, &builder, "", 0, sizeof(tc_segment_postings), status);
    tc_segment_postings *view = held ? held->view : NULL;
    for (size_t i = 0; view && i < tc_rows_segments(rows); i++) {
        view[i] = (tc_segment_postings){((const postings_index *)held->indexes[i])->postings,
                                        held->changed[i]};
    }
    return view;
}

const tc_filter_column *const *tc_snapshot_columns(tc_snapshot *snapshot, const char *key,
                                                   tc_status *status) {
    static const index_builder builder = {TC_INDEX_COLUMN, build_column, NULL};
    struct tc_held_indexes *held = hold_indexes(snapshot, &builder, key, 0, sizeof(void *), status);
    const tc_filter_column **view = held ? held->view : NULL;
    for (size_t i = 0; view && i < tc_rows_segments(&snapshot->rows); i++) {
        view[i] = &((const column_index *)held->indexes[i])->column;
    }
    return view;
}

bool tc_snapshot_remove_empty(tc_snapshot *snapshot, uint64_t *slots, tc_status *status) {
    static const index_builder builder = {TC_INDEX_EMPTY, build_empty, NULL};
    const struct tc_held_indexes *held =
        hold_indexes(snapshot, &builder, "", 0, sizeof(void *), status);
    for (size_t word = 0; held && word < tc_bitmap_words(snapshot->rows.slots); word++) {
        const empty_index *index = (const empty_index *)held->indexes[word / TC_SEGMENT_WORDS];
        slots[word] &= ~index->rows[word % TC_SEGMENT_WORDS];
    }
    return held != NULL;
}

void tc_snapshot_release_indexes(tc_snapshot *snapshot) {
    for (; snapshot->held; snapshot->held = snapshot->held->next) {
        for (size_t i = 0; i < tc_rows_segments(&snapshot->rows); i++) {
            tc_release(snapshot->held->indexes[i]);
        }
    }
}
