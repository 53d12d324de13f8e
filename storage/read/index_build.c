#include "storage/read/index_build.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/index/filter_column.h"
#include "core/index/postings.h"
#include "core/util/hugepages.h"

/* The arguments of tc_index_build. */
typedef struct {
    tc_snapshot *snapshot;
    const tc_index_set *set;
    size_t segment;
    const tc_segment_index *old;
    const uint64_t *changed; /* NULL if there is no old index */
} build_request;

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

/* An index has room for a power of two of rows, so that a small collection takes little; or for a
 * multiple of 1,024, so that a growing one can often be copied. */
static size_t room_for(size_t rows) {
    size_t room = 64;
    while (room < rows) {
        room += room < 1024 ? room : 1024;
    }
    return room;
}

static void *new_index(const build_request *request, size_t size, void (*destroy)(void *),
                       tc_status *status) {
    tc_segment_index *index = calloc(1, size);
    if (!index) {
        tc_fail_memory(status);
        return NULL;
    }
    index->refcount = (tc_refcount){1, destroy};
    index->version = request->snapshot->version;
    index->rows = room_for(tc_segment_rows(&request->snapshot->rows, request->segment));
    return index;
}

static tc_segment_index *release_and_fail(void *index) {
    tc_release(index);
    return NULL;
}

typedef struct {
    const uint64_t *live;
    tc_row_visitor *visit;
    void *context;
    size_t visited;
} record_reader;

static void visit_if_live(void *context, uint32_t slot, const tc_point_record *record) {
    record_reader *reader = context;
    if (tc_bitmap_has(reader->live, slot % TC_SEGMENT_ROWS)) {
        reader->visit(reader->context, slot % TC_SEGMENT_ROWS, record);
        reader->visited++;
    }
}

bool tc_snapshot_read_records(tc_snapshot *snapshot, size_t segment, const uint64_t *which,
                              tc_row_visitor *visit, void *context, tc_status *status) {
    const uint64_t *live = snapshot->rows.live + segment * TC_SEGMENT_WORDS;
    uint32_t first = (uint32_t)segment * TC_SEGMENT_ROWS, number = snapshot->record.number;
    if (!which) {
        record_reader reader = {live, visit, context, 0};
        return tc_record_each(&snapshot->txn, number, first, TC_SEGMENT_ROWS, visit_if_live,
                              &reader, status) &&
               (reader.visited == tc_kernels()->count_bits(live, TC_SEGMENT_WORDS) ||
                tc_fail_corrupt(status, TC_DB_POINTS));
    }
    TC_BITMAP_EACH (row, which, 0, TC_SEGMENT_ROWS) {
        if (!tc_bitmap_has(live, row)) {
            continue;
        }
        tc_point_record record;
        if (!tc_record_get(&snapshot->txn, number, first + (uint32_t)row, false, &record, status)) {
            return false;
        }
        visit(context, row, &record);
    }
    return true;
}

static bool read_records(const build_request *request, tc_row_visitor *visit, void *index,
                         tc_status *status) {
    return tc_snapshot_read_records(request->snapshot, request->segment, request->changed, visit,
                                    index, status);
}

/* Codes and sums: an array of rows. The old one is copied, and its changed rows encoded again. */

typedef struct {
    tc_segment_index index;
    void *memory;
    size_t huge_bytes; /* 0 if `memory` is from malloc */
} array_index;

_Static_assert(offsetof(array_index, index) == 0, "a tc_segment_index * is cast to it");

static void destroy_array(void *object) {
    array_index *index = object;
    if (index->huge_bytes) {
        tc_hugepages_free(index->memory, index->huge_bytes);
    } else {
        free(index->memory);
    }
    free_index(index);
}

/* Huge pages make rows quicker to pick out, but are not worth more than a third of padding. Rows
 * that fill them exactly are a multiple of TC_SUMS_PADDING long, so no kernel reads past them. */
static uint8_t *allocate_array(array_index *built, tc_snapshot *snapshot, size_t bytes) {
    enum { LINE = 64, MIN_HUGE_BYTES = 1 << 20 };
    size_t padded = bytes + TC_SUMS_PADDING;
    bool huge = bytes >= MIN_HUGE_BYTES && tc_hugepages_size(bytes) <= bytes + bytes / 3;
    built->huge_bytes = huge ? bytes : 0;
    built->memory = huge ? tc_hugepages_alloc(bytes) : calloc(padded + LINE, 1);
    count_bytes(&built->index, snapshot, huge ? tc_hugepages_size(bytes) : padded + LINE);
    return built->memory ? (uint8_t *)built->memory + -(uintptr_t)built->memory % LINE : NULL;
}

static tc_segment_index *build_array(const build_request *request, tc_status *status) {
    tc_rows *rows = &request->snapshot->rows;
    const tc_tuning *tuning = &request->set->tuning->tuning;
    array_index *built = new_index(request, sizeof *built, destroy_array, status);
    if (!built) {
        return NULL;
    }
    size_t room = built->index.rows,
           bytes = tc_tuning_index_bytes(tuning, request->set->kind, room);
    uint8_t *array = allocate_array(built, request->snapshot, bytes);
    built->index.data = array;
    bool copies = array && request->old && request->old->rows == room;
    if (copies) {
        memcpy(array, request->old->data, bytes);
    }
    return (array || tc_fail_memory(status)) &&
                   tc_tuning_index_update(tuning, request->set->kind, array, room, rows,
                                          request->segment, copies ? request->changed : NULL,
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
    postings_index *built = new_index(request, sizeof *built, destroy_postings, status);
    if (!built) {
        return NULL;
    }
    built->directory = request->snapshot->store->directory;
    built->index.data =
        tc_postings_build(&request->snapshot->rows, request->segment, map_postings, built, status);
    count_bytes(&built->index, request->snapshot, built->mapped_bytes);
    return built->index.data ? &built->index : release_and_fail(built);
}

/* Columns: the changed rows' payloads are read, and merged with the rest of the old column. */

typedef struct {
    tc_segment_index index;
    tc_filter_column column;
    const build_request *request; /* this and `row` are set while a payload is being read */
    size_t row;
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

static void add_values(void *index, size_t row, const tc_point_record *record) {
    column_index *built = index;
    if (record->payload) {
        built->row = row;
        built->request->snapshot->store->payloads.values(record->payload, built->request->set->key,
                                                         add_value, built);
    }
}

static tc_segment_index *build_column(const build_request *request, tc_status *status) {
    tc_snapshot *snapshot = request->snapshot;
    column_index *built = new_index(request, sizeof *built, destroy_column, status);
    if (!built) {
        return NULL;
    }
    built->request = request;
    built->index.data = &built->column;
    if (!read_records(request, add_values, built, status)) {
        return release_and_fail(built);
    }
    const tc_filter_column *old = request->old ? request->old->data : NULL;
    bool ok = tc_filter_column_finish(&built->column, old, request->changed, status);
    count_bytes(&built->index, snapshot, sizeof *built + tc_filter_column_bytes(&built->column));
    return ok ? &built->index : release_and_fail(built);
}

/* Empty points: a bit for each row, which means nothing for one that is not live. */

typedef struct {
    tc_segment_index index;
    uint64_t rows[TC_SEGMENT_WORDS];
} empty_index;

_Static_assert(offsetof(empty_index, index) == 0, "a tc_segment_index * is cast to it");

static void mark_if_empty(void *index, size_t row, const tc_point_record *record) {
    (record->header.norm == 0 ? tc_bitmap_add : tc_bitmap_remove)(((empty_index *)index)->rows,
                                                                  row);
}

static tc_segment_index *build_empty(const build_request *request, tc_status *status) {
    empty_index *built = new_index(request, sizeof *built, free_index, status);
    if (!built) {
        return NULL;
    }
    built->index.data = built->rows;
    count_bytes(&built->index, request->snapshot, sizeof *built);
    if (request->old) {
        memcpy(built->rows, request->old->data, sizeof built->rows);
    }
    return read_records(request, mark_if_empty, built, status) ? &built->index
                                                               : release_and_fail(built);
}

tc_segment_index *tc_index_build(tc_snapshot *snapshot, const tc_index_set *set, size_t segment,
                                 const tc_segment_index *old, const uint64_t *changed,
                                 tc_status *status) {
    build_request request = {snapshot, set, segment, old, old ? changed : NULL};
    switch (set->kind) {
    case TC_INDEX_POSTINGS:
        return build_postings(&request, status);
    case TC_INDEX_EMPTY:
        return build_empty(&request, status);
    case TC_INDEX_COLUMN:
        return build_column(&request, status);
    default:
        return build_array(&request, status);
    }
}

size_t tc_index_refresh_cost(tc_index_kind kind, size_t rows) {
    return kind == TC_INDEX_POSTINGS ? 4 * rows : kind < TC_INDEX_POSTINGS ? rows / 2 : rows / 16;
}
