#include "storage/read/segment_index.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/index/codes.h"
#include "core/index/postings.h"
#include "core/util/hugepages.h"
#include "storage/tables/record.h"

/* A part to be made for one segment. */
typedef struct {
    tc_snapshot *snapshot;
    const char *key; /* of a column */
    size_t segment;
    tc_segment_index *old; /* if not NULL, right but for the rows in `changed` */
    uint64_t changed[TC_SEGMENT_WORDS];
    bool may_alter_old; /* no one else holds it */
} order;

typedef struct {
    tc_index_kind kind;
    /* Returns a held part: a new one, or the old one, altered. */
    tc_segment_index *(*make)(const order *wanted, tc_status *status);
    /* If not NULL: whether the old part will do, with the changed rows left to the search. */
    bool (*will_do)(const order *wanted);
} recipe;

struct tc_held_parts {
    struct tc_held_parts *next;
    tc_index_kind kind;
    const char *key;
    tc_segment_index **parts;
    const uint64_t **changed; /* for each part that was let do, or NULL */
    void *view;               /* the parts in the form that the caller wants */
};

static void count_bytes(tc_segment_index *part, tc_snapshot *snapshot, size_t bytes) {
    part->bytes = bytes;
    part->total_bytes = &snapshot->store->caches.part_bytes;
    *part->total_bytes += bytes;
}

static void free_part(void *thing) {
    tc_segment_index *part = thing;
    if (part->total_bytes) {
        *part->total_bytes -= part->bytes;
    }
    free(part);
}

static void *new_part(size_t size, void (*destroy)(void *), tc_status *status) {
    tc_segment_index *part = calloc(1, size);
    if (!part) {
        tc_fail_memory(status);
        return NULL;
    }
    part->shared = (tc_refcount){1, destroy};
    return part;
}

static tc_segment_index *released(void *part) {
    tc_release(part);
    return NULL;
}

/* Codes: the changed rows are encoded again, in a copy if the old part is in use. */

typedef struct {
    tc_segment_index part;
    size_t capacity; /* in rows. It doubles as they come, so a small collection takes little. */
    tc_codes codes;
} codes_part;

static void destroy_codes(void *thing) {
    codes_part *part = thing;
    tc_hugepages_free(part->codes.heads, part->capacity * TC_CODE_BYTES);
    free_part(part);
}

static codes_part *new_codes(tc_snapshot *snapshot, size_t rows, tc_status *status) {
    codes_part *made = new_part(sizeof *made, destroy_codes, status);
    if (!made) {
        return NULL;
    }
    for (made->capacity = 64; made->capacity < rows; made->capacity *= 2) {
    }
    size_t bytes = made->capacity * TC_CODE_BYTES;
    uint8_t *memory = tc_hugepages_alloc(bytes);
    if (!memory) {
        tc_fail_memory(status);
        tc_release(made);
        return NULL;
    }
    made->codes = tc_codes_over(memory, made->capacity);
    count_bytes(&made->part, snapshot, tc_hugepages_size(bytes));
    return made;
}

static tc_segment_index *make_codes(const order *wanted, tc_status *status) {
    tc_rows *rows = &wanted->snapshot->rows;
    size_t count = tc_segment_rows(rows, wanted->segment);
    codes_part *old = (codes_part *)wanted->old;
    old = old && old->capacity >= count ? old : NULL;
    codes_part *made = old && wanted->may_alter_old
                           ? tc_retain(old)
                           : new_codes(wanted->snapshot, old ? old->capacity : count, status);
    if (!made) {
        return NULL;
    }
    if (old && made != old) {
        memcpy(made->codes.heads, old->codes.heads, old->capacity * TC_CODE_BYTES);
    }
    return tc_codes_update(&made->codes, rows, wanted->segment, old ? wanted->changed : NULL,
                           status)
               ? &made->part
               : released(made);
}

/* Postings: built whole, in an unnamed file, so that the kernel can page them out like the data. */

typedef struct {
    tc_segment_index part;
    int directory;
    void *mapping;
    size_t mapped_bytes;
    const tc_postings *postings;
    size_t rows_measured; /* by searches, because they had changed; under the shelf's lock */
} postings_part;

static void *map_postings(void *context, size_t bytes) {
    enum { MIN_FILE_BYTES = 256 * 1024 };
    postings_part *made = context;
    int file = bytes < MIN_FILE_BYTES
                   ? -1
                   : openat(made->directory, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    /* Searches go on when the disk is full. */
    bool on_disk = file >= 0 && posix_fallocate(file, 0, (off_t)bytes) == 0;
    void *mapping =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE,
             on_disk ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS, on_disk ? file : -1, 0);
    if (file >= 0) {
        close(file);
    }
    made->mapping = mapping == MAP_FAILED ? NULL : mapping;
    made->mapped_bytes = bytes;
    return made->mapping;
}

static void destroy_postings(void *thing) {
    postings_part *part = thing;
    if (part->mapping) {
        munmap(part->mapping, part->mapped_bytes);
    }
    free_part(part);
}

static tc_segment_index *make_postings(const order *wanted, tc_status *status) {
    postings_part *made = new_part(sizeof *made, destroy_postings, status);
    if (!made) {
        return NULL;
    }
    made->directory = wanted->snapshot->store->directory;
    made->postings =
        tc_postings_build(&wanted->snapshot->rows, wanted->segment, map_postings, made, status);
    count_bytes(&made->part, wanted->snapshot, made->mapped_bytes);
    return made->postings ? &made->part : released(made);
}

/* Rebuild once the changed rows have cost searches as much as rebuilding would. */
static bool postings_will_do(const order *wanted) {
    enum { BUILD_COST_IN_ROWS = 4 };
    postings_part *old = (postings_part *)wanted->old;
    size_t rows = tc_segment_rows(&wanted->snapshot->rows, wanted->segment);
    size_t changed = tc_kernels()->count_bits(wanted->changed, TC_SEGMENT_WORDS);
    old->rows_measured += changed;
    return changed < rows / 2 && old->rows_measured < BUILD_COST_IN_ROWS * rows;
}

/* Columns: the changed rows' payloads are read, and merged with the rest of the old column. */

typedef struct {
    tc_segment_index part;
    tc_filter_column column;
    size_t row; /* that is being read */
} column_part;

static void destroy_column(void *thing) {
    tc_filter_column_free(&((column_part *)thing)->column);
    free_part(thing);
}

static void add_value(void *context, tc_scalar value) {
    column_part *made = context;
    tc_filter_column_add(&made->column, made->row, value);
}

typedef void record_visitor(void *part, const order *wanted, size_t row,
                            const tc_point_record *record);

/* Visits the live rows that the old part does not have right. */
static bool read_records(const order *wanted, record_visitor *visit, void *part,
                         tc_status *status) {
    tc_snapshot *snapshot = wanted->snapshot;
    const uint64_t *live = snapshot->rows.live + wanted->segment * TC_SEGMENT_WORDS;
    TC_BITMAP_EACH (row, wanted->old ? wanted->changed : live, 0, TC_SEGMENT_ROWS) {
        if (!tc_bitmap_has(live, row)) {
            continue;
        }
        tc_point_record record;
        uint32_t slot = (uint32_t)(wanted->segment * TC_SEGMENT_ROWS + row);
        if (!tc_record_get(&snapshot->txn, snapshot->record.number, slot, false, &record, status)) {
            return false;
        }
        visit(part, wanted, row, &record);
    }
    return true;
}

static void add_values(void *part, const order *wanted, size_t row, const tc_point_record *record) {
    if (record->payload) {
        ((column_part *)part)->row = row;
        wanted->snapshot->store->payloads.values(record->payload, wanted->key, add_value, part);
    }
}

static tc_segment_index *make_column(const order *wanted, tc_status *status) {
    tc_snapshot *snapshot = wanted->snapshot;
    column_part *made = new_part(sizeof *made, destroy_column, status);
    if (!made || !read_records(wanted, add_values, made, status)) {
        return released(made);
    }
    const tc_filter_column *old = wanted->old ? &((const column_part *)wanted->old)->column : NULL;
    bool ok = tc_filter_column_finish(&made->column, old, wanted->changed, status);
    count_bytes(&made->part, snapshot, sizeof *made + made->column.entries.capacity);
    return ok ? &made->part : released(made);
}

/* Empty points: a bit for each row, which means nothing for one that is not live. */

typedef struct {
    tc_segment_index part;
    uint64_t rows[TC_SEGMENT_WORDS];
} empty_part;

static void note_if_empty(void *part, const order *wanted, size_t row,
                          const tc_point_record *record) {
    (void)wanted;
    (record->header.norm == 0 ? tc_bitmap_add : tc_bitmap_remove)(((empty_part *)part)->rows, row);
}

static tc_segment_index *make_empty(const order *wanted, tc_status *status) {
    empty_part *made = new_part(sizeof *made, free_part, status);
    if (!made) {
        return NULL;
    }
    count_bytes(&made->part, wanted->snapshot, sizeof *made);
    if (wanted->old) {
        memcpy(made->rows, ((const empty_part *)wanted->old)->rows, sizeof made->rows);
    }
    return read_records(wanted, note_if_empty, made, status) ? &made->part : released(made);
}

/* Fills in one segment of `held`, and shelves the part if it is the newest. */
static bool fetch_part(const recipe *how, order *wanted, uint64_t tag, tc_segment_index **shelved,
                       struct tc_held_parts *held, tc_status *status) {
    tc_snapshot *snapshot = wanted->snapshot;
    size_t segment = wanted->segment;
    tc_difference difference = TC_ANY_ROW_MAY_DIFFER;
    if (*shelved && (*shelved)->tag == tag) {
        difference = tc_cache_changes(snapshot->cache, segment, (*shelved)->version,
                                      snapshot->version, wanted->changed);
    }
    tc_segment_index *old = wanted->old = difference == TC_ANY_ROW_MAY_DIFFER ? NULL : *shelved;
    if (difference == TC_SAME) {
        held->parts[segment] = tc_retain(old);
        return true;
    }
    if (old && how->will_do && how->will_do(wanted)) {
        held->parts[segment] = tc_retain(old);
        held->changed[segment] =
            tc_arena_copy(&snapshot->arena, wanted->changed, sizeof wanted->changed, status);
        return held->changed[segment] != NULL;
    }
    /* The writer's version is unfinished, and may never be committed. */
    bool newest = !snapshot->txn.writes && (!*shelved || (*shelved)->version <= snapshot->version);
    wanted->may_alter_old = old && newest && old->shared.holders == 1;
    tc_segment_index *made = how->make(wanted, status);
    if (!made) {
        return false;
    }
    made->version = snapshot->version;
    made->tag = tag;
    held->parts[segment] = made;
    if (newest) {
        tc_segment_index *replaced = *shelved;
        *shelved = tc_retain(made);
        tc_release(replaced);
    }
    return true;
}

/* The parts of one kind, with room for a view of `view_size` bytes for each. */
static struct tc_held_parts *fetch(tc_snapshot *snapshot, const recipe *how, const char *key,
                                   uint64_t tag, size_t view_size, tc_status *status) {
    struct tc_held_parts *held = snapshot->held;
    for (; held; held = held->next) {
        if (held->kind == how->kind && strcmp(held->key, key) == 0) {
            return held;
        }
    }
    tc_arena *arena = &snapshot->arena;
    size_t segments = tc_rows_segments(&snapshot->rows);
    struct tc_held_parts fresh = {snapshot->held,
                                  how->kind,
                                  key,
                                  tc_arena_zeroed(arena, segments, sizeof(void *), status),
                                  tc_arena_zeroed(arena, segments, sizeof(void *), status),
                                  tc_arena_alloc(arena, segments, view_size, status)};
    held = tc_arena_copy(arena, &fresh, sizeof fresh, status);
    if (!held || !fresh.parts || !fresh.changed || !fresh.view) {
        return NULL;
    }
    snapshot->held = held;
    tc_segment_cache *shelf =
        tc_cache_lock_segments(snapshot->cache, how->kind, key, segments, status);
    if (!shelf) {
        return NULL;
    }
    order wanted = {.snapshot = snapshot, .key = key};
    bool ok = true;
    for (; ok && wanted.segment < segments; wanted.segment++) {
        ok = fetch_part(how, &wanted, tag, &shelf->parts[wanted.segment], held, status);
    }
    tc_cache_unlock_segments(snapshot->cache, how->kind);
    return ok ? held : NULL;
}

const tc_codes *const *tc_snapshot_codes(tc_rows *rows, tc_status *status) {
    static const recipe how = {TC_INDEX_CODES, make_codes, NULL};
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    uint64_t tag = (uint64_t)snapshot->record.current.table << 32 | tc_float_bits(rows->code_step);
    struct tc_held_parts *held = fetch(snapshot, &how, "", tag, sizeof(void *), status);
    const tc_codes **view = held ? held->view : NULL;
    for (size_t i = 0; view && i < tc_rows_segments(rows); i++) {
        view[i] = &((const codes_part *)held->parts[i])->codes;
    }
    return view;
}

const tc_segment_postings *tc_snapshot_postings(tc_rows *rows, tc_status *status) {
    static const recipe how = {TC_INDEX_POSTINGS, make_postings, postings_will_do};
    struct tc_held_parts *held =
        fetch((tc_snapshot *)rows, &how, "", 0, sizeof(tc_segment_postings), status);
    tc_segment_postings *view = held ? held->view : NULL;
    for (size_t i = 0; view && i < tc_rows_segments(rows); i++) {
        view[i] = (tc_segment_postings){((const postings_part *)held->parts[i])->postings,
                                        held->changed[i]};
    }
    return view;
}

const tc_filter_column *const *tc_snapshot_columns(tc_snapshot *snapshot, const char *key,
                                                   tc_status *status) {
    static const recipe how = {TC_INDEX_COLUMN, make_column, NULL};
    struct tc_held_parts *held = fetch(snapshot, &how, key, 0, sizeof(void *), status);
    const tc_filter_column **view = held ? held->view : NULL;
    for (size_t i = 0; view && i < tc_rows_segments(&snapshot->rows); i++) {
        view[i] = &((const column_part *)held->parts[i])->column;
    }
    return view;
}

bool tc_snapshot_remove_empty(tc_snapshot *snapshot, uint64_t *slots, tc_status *status) {
    static const recipe how = {TC_INDEX_EMPTY, make_empty, NULL};
    const struct tc_held_parts *held = fetch(snapshot, &how, "", 0, sizeof(void *), status);
    for (size_t word = 0; held && word < tc_bitmap_words(snapshot->rows.slots); word++) {
        const empty_part *part = (const empty_part *)held->parts[word / TC_SEGMENT_WORDS];
        slots[word] &= ~part->rows[word % TC_SEGMENT_WORDS];
    }
    return held != NULL;
}

void tc_snapshot_release_parts(tc_snapshot *snapshot) {
    for (; snapshot->held; snapshot->held = snapshot->held->next) {
        for (size_t i = 0; i < tc_rows_segments(&snapshot->rows); i++) {
            tc_release(snapshot->held->parts[i]);
        }
    }
}
