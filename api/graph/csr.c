#include "api/graph/csr.h"

#include "api/import/io/scratch.h"
#include "api/numpy/npz.h"

enum { NEIGHBOURS_AT_ONCE = 1 << 14, PART_BYTES = 256 << 10 };

/* The arrays, in the order that they are written. */
typedef enum { INDPTR, INDICES, DISTANCES, IDS, ARRAYS } array_name;

struct tc_csr_writer {
    const tc_point_list *points;
    tc_graph_job *job;
    tc_npz *npz;
    FILE *file; /* of tc_neighbour */
    bool file_failed;
    tc_status file_status;

    uint32_t *point_of_row, *row_of_point;
    uint32_t rows;
    uint64_t neighbour_count;
    tc_npy_type id_type;

    array_name array;
    bool begun;       /* that array's header is written */
    uint64_t written; /* of its elements; not kept for `indptr` */
    tc_neighbour *read_back;
    tc_buffer elements;
};

tc_csr_writer *tc_csr_writer_create(const tc_point_list *points, tc_graph_job *job,
                                    const char *directory, tc_arena *arena, tc_status *status) {
    tc_csr_writer *self = tc_arena_alloc(arena, 1, sizeof *self, status);
    if (!self) {
        return NULL;
    }
    *self = (tc_csr_writer){points, job, .id_type = TC_NPY_TEXT};
    if (!(self->point_of_row = tc_arena_alloc(arena, points->count, sizeof(uint32_t), status)) ||
        !(self->row_of_point = tc_arena_alloc(arena, points->count, sizeof(uint32_t), status)) ||
        !(self->read_back =
              tc_arena_alloc(arena, NEIGHBOURS_AT_ONCE, sizeof(tc_neighbour), status)) ||
        !(self->npz = tc_npz_create(status)) ||
        !(self->file = tc_scratch_open(directory, status))) {
        tc_csr_writer_free(self);
        return NULL;
    }
    return self;
}

static void add_row(void *context, tc_graph_row row, const tc_neighbour *neighbours) {
    tc_csr_writer *self = context;
    self->point_of_row[self->rows] = row.point;
    self->row_of_point[row.point] = self->rows++;
    self->id_type = tc_npy_widen(self->id_type, self->points->ids[row.point]);
    self->neighbour_count += row.count;
    tc_buffer_append(&self->elements, &self->neighbour_count, sizeof self->neighbour_count);
    if (row.count > 0 &&
        fwrite(neighbours, sizeof *neighbours, row.count, self->file) != row.count) {
        self->file_failed = true;
        tc_scratch_set_error(&self->file_status);
    }
}

static bool gather_indptr(tc_csr_writer *self, bool *whole, tc_status *status) {
    if (!tc_graph_job_step(self->job, add_row, self, whole, status)) {
        return false;
    }
    if (self->file_failed) {
        *status = self->file_status;
    }
    return !self->file_failed;
}

static bool gather_neighbours(tc_csr_writer *self, bool *whole, tc_status *status) {
    uint64_t left = self->neighbour_count - self->written;
    size_t count = left < NEIGHBOURS_AT_ONCE ? left : NEIGHBOURS_AT_ONCE;
    if (!tc_scratch_read(self->file, self->written * sizeof(tc_neighbour), self->read_back,
                         count * sizeof(tc_neighbour), status)) {
        return false;
    }
    for (const tc_neighbour *each = self->read_back; each < self->read_back + count; each++) {
        if (self->array == INDICES) {
            tc_buffer_append(&self->elements, &self->row_of_point[each->point], sizeof(uint32_t));
        } else {
            tc_buffer_append(&self->elements, &each->distance, sizeof each->distance);
        }
    }
    self->written += count;
    *whole = count == left;
    return true;
}

static bool gather_ids(tc_csr_writer *self, bool *whole, tc_status *status) {
    (void)status;
    while (self->written < self->rows && self->elements.size < PART_BYTES) {
        tc_put_npy_text(&self->elements, self->id_type,
                        self->points->ids[self->point_of_row[self->written++]]);
    }
    *whole = self->written == self->rows;
    return true;
}

bool tc_csr_writer_next(tc_csr_writer *self, tc_buffer *out, bool *last, tc_status *status) {
    const struct {
        const char *name;
        tc_npy_type type;
        uint64_t length;
        bool (*gather)(tc_csr_writer *self, bool *whole, tc_status *status);
    } arrays[ARRAYS] =
        {
            {"indptr", {'i', sizeof(int64_t)}, self->points->count + 1, gather_indptr},
            {"indices", {'i', sizeof(int32_t)}, self->neighbour_count, gather_neighbours},
            {"distances", TC_NPY_DOUBLE, self->neighbour_count, gather_neighbours},
            {"ids", self->id_type, self->points->count, gather_ids},
        },
      *array = &arrays[self->array];

    if (!self->begun) {
        self->written = 0;
        if (!tc_npz_begin_array(self->npz, array->name, array->type,
                                (tc_npy_shape){1, {array->length}}, out, status)) {
            return false;
        }
        if (self->array == INDPTR) {
            tc_buffer_append(&self->elements, &(int64_t){0}, sizeof(int64_t));
        }
    }
    bool whole;
    if (!array->gather(self, &whole, status) ||
        !tc_npz_flush(self->npz, &self->elements, out, status)) {
        return false;
    }
    self->begun = !whole;
    self->array += whole;
    *last = self->array == ARRAYS;
    return !*last || tc_npz_finish(self->npz, out, status);
}

void tc_csr_writer_free(tc_csr_writer *self) {
    if (self) {
        tc_npz_free(self->npz);
        tc_scratch_close(self->file);
        tc_buffer_free(&self->elements);
    }
}
