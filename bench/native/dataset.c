#include "bench/native/dataset.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/model/tokenizer.h"

static bool map_file(bench_dataset *dataset, const char *path, int protection, tc_status *status) {
    struct stat about;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    void *mapping = MAP_FAILED;
    if (file >= 0 && fstat(file, &about) == 0) {
        dataset->size = (size_t)about.st_size;
        mapping = mmap(NULL, dataset->size, protection, MAP_PRIVATE | MAP_POPULATE, file, 0);
    }
    bool ok = mapping != MAP_FAILED ||
              tc_fail(status, TC_INVALID_FILE, "cannot map %s: %s", path, strerror(errno));
    dataset->mapping = ok ? mapping : NULL;
    if (file >= 0) {
        close(file);
    }
    return ok;
}

static bool split_lines(bench_dataset *dataset, const char *path, tc_status *status) {
    for (size_t i = 0; i < dataset->size; i++) {
        dataset->count += dataset->mapping[i] == '\n';
    }
    if (dataset->count == 0 || dataset->mapping[dataset->size - 1] != '\n') {
        return tc_fail(status, TC_INVALID_FILE, "%s does not end in a line feed", path);
    }
    if (!(dataset->texts = calloc(dataset->count, sizeof *dataset->texts))) {
        return tc_fail_memory(status);
    }
    char *line = dataset->mapping;
    for (size_t i = 0; i < dataset->count; i++) {
        dataset->texts[i] = line;
        line = rawmemchr(line, '\n');
        *line++ = '\0';
    }
    return true;
}

static bool count_rows(bench_dataset *dataset, const char *path, tc_status *status) {
    memcpy(&dataset->dim, dataset->mapping, sizeof dataset->dim);
    size_t value_bytes = dataset->kind == BENCH_FLOATS ? sizeof(float) : 1;
    dataset->stride = sizeof dataset->dim + dataset->dim * value_bytes;
    dataset->count = dataset->size / dataset->stride;
    return (dataset->dim > 0 && dataset->size % dataset->stride == 0) ||
           tc_fail(status, TC_INVALID_FILE, "%s is not whole rows of %u values", path,
                   dataset->dim);
}

bool bench_dataset_open(bench_dataset *dataset, const char *path, const char *flag,
                        tc_status *status) {
    static const char *const endings[] = {".fvecs", ".bvecs", ".txt"};
    if (dataset->mapping) {
        return true;
    }
    const char *ending = path ? strrchr(path, '.') : NULL;
    for (bench_kind kind = BENCH_FLOATS; ending && kind <= BENCH_TEXTS; kind++) {
        if (strcmp(ending, endings[kind]) == 0) {
            dataset->kind = kind;
            return kind == BENCH_TEXTS ? map_file(dataset, path, PROT_READ | PROT_WRITE, status) &&
                                             split_lines(dataset, path, status)
                                       : map_file(dataset, path, PROT_READ, status) &&
                                             count_rows(dataset, path, status);
        }
    }
    return tc_fail(status, TC_INVALID_REQUEST, "%s: expected a .fvecs, .bvecs or .txt file", flag);
}

void bench_dataset_close(bench_dataset *dataset) {
    if (dataset->mapping) {
        munmap(dataset->mapping, dataset->size);
    }
    free(dataset->texts);
    *dataset = (bench_dataset){0};
}

bool bench_dataset_normalize(bench_dataset *dataset, tc_status *status) {
    if (dataset->normalized) {
        return true;
    }
    size_t dim = dataset->dim, stride = sizeof dataset->dim + dim * sizeof(float);
    bench_dataset units = {
        BENCH_FLOATS,      dataset->count, dataset->dim, stride, .size = dataset->count * stride,
        .normalized = true};
    units.mapping =
        mmap(NULL, units.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (units.mapping == MAP_FAILED) {
        return tc_fail_memory(status);
    }
    for (size_t row = 0; row < units.count; row++) {
        const void *from = bench_dataset_row(dataset, row);
        float *to = (float *)bench_dataset_row(&units, row);
        double squares = 0;
        for (size_t i = 0; i < dim; i++) {
            to[i] = dataset->kind == BENCH_BYTES ? (float)((const uint8_t *)from)[i]
                                                 : ((const float *)from)[i];
            squares += (double)to[i] * to[i];
        }
        for (size_t i = 0; squares > 0 && i < dim; i++) {
            to[i] = (float)(to[i] / sqrt(squares));
        }
    }
    bench_dataset_close(dataset);
    *dataset = units;
    return true;
}

bool bench_dataset_point(const bench_dataset *dataset, size_t row, tc_arena *arena, tc_point *point,
                         tc_status *status) {
    if (dataset->kind == BENCH_TEXTS) {
        *point = (tc_point){.form = TC_FORM_TEXT, .text = dataset->texts[row]};
        return tc_tokenize(point->text, TC_TOKENIZER_2, arena, &point->vector, status);
    }
    const void *values = bench_dataset_row(dataset, row);
    if (dataset->kind == BENCH_BYTES) {
        float *floats = tc_arena_alloc(arena, dataset->dim, sizeof *floats, status);
        for (size_t i = 0; floats && i < dataset->dim; i++) {
            floats[i] = ((const uint8_t *)values)[i];
        }
        values = floats;
    }
    *point = (tc_point){.form = TC_FORM_DENSE, .vector = {.count = dataset->dim, .values = values}};
    return values != NULL;
}

const tc_point *bench_dataset_points(const bench_dataset *dataset, tc_arena *arena,
                                     tc_status *status) {
    tc_point *points = tc_arena_alloc(arena, dataset->count, sizeof *points, status);
    for (size_t row = 0; points && row < dataset->count; row++) {
        if (!bench_dataset_point(dataset, row, arena, &points[row], status)) {
            return NULL;
        }
    }
    return points;
}
