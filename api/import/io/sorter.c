#include "api/import/io/sorter.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "api/import/io/scratch.h"
#include "core/util/buffer.h"

/* Whenever FAN_IN runs are of one level they become one run of the next, so the open files grow
 * only with the logarithm of the records. */
enum { FAN_IN = 16, MAX_RUNS = FAN_IN * 16 };

typedef struct {
    FILE *file; /* sorted records, each after its size */
    unsigned level;
    tc_buffer head; /* while merging: its smallest record, or nothing at its end */
} sorted_run;

typedef struct {
    size_t offset, size;
} held_record;

struct tc_sorter {
    const char *directory;
    size_t memory_bytes;
    tc_buffer held, index;     /* the records not yet in a run, and a held_record for each */
    sorted_run runs[MAX_RUNS]; /* oldest first */
    size_t run_count;
    size_t first_merged; /* the merge under way is of the runs from this one on */
    sorted_run *min_run;
};

tc_sorter *tc_sorter_create(const char *directory, size_t memory_bytes, tc_status *status) {
    tc_sorter *sorter = calloc(1, sizeof *sorter);
    if (!sorter) {
        tc_fail_memory(status);
        return NULL;
    }
    sorter->directory = directory;
    sorter->memory_bytes = memory_bytes;
    return sorter;
}

static void close_runs_from(tc_sorter *sorter, size_t first) {
    while (sorter->run_count > first) {
        sorted_run *run = &sorter->runs[--sorter->run_count];
        fclose(run->file);
        tc_buffer_free(&run->head);
    }
}

void tc_sorter_destroy(tc_sorter *sorter) {
    if (sorter) {
        close_runs_from(sorter, 0);
        tc_buffer_free(&sorter->held);
        tc_buffer_free(&sorter->index);
        free(sorter);
    }
}

static bool write_record(FILE *file, const char *record, size_t size, tc_status *status) {
    return (fwrite_unlocked(&size, sizeof size, 1, file) == 1 &&
            fwrite_unlocked(record, size, 1, file) == 1) ||
           tc_fail_scratch(status);
}

static bool read_head(sorted_run *run, tc_status *status) {
    tc_buffer_truncate(&run->head, 0);
    size_t size;
    if (fread_unlocked(&size, sizeof size, 1, run->file) != 1) {
        return !ferror(run->file) || tc_fail_scratch(status);
    }
    char *record = tc_buffer_extend(&run->head, size);
    if (!record) {
        return tc_fail_memory(status);
    }
    return fread_unlocked(record, size, 1, run->file) == 1 || tc_fail_scratch(status);
}

static void find_min_run(tc_sorter *sorter) {
    sorter->min_run = NULL;
    for (size_t i = sorter->first_merged; i < sorter->run_count; i++) {
        sorted_run *run = &sorter->runs[i];
        if (run->head.size > 0 &&
            (!sorter->min_run || strcmp(run->head.bytes, sorter->min_run->head.bytes) < 0)) {
            sorter->min_run = run;
        }
    }
}

static bool start_merge(tc_sorter *sorter, size_t first, tc_status *status) {
    sorter->first_merged = first;
    for (size_t i = first; i < sorter->run_count; i++) {
        if (fseek(sorter->runs[i].file, 0, SEEK_SET) != 0) {
            return tc_fail_scratch(status);
        }
        if (!read_head(&sorter->runs[i], status)) {
            return false;
        }
    }
    find_min_run(sorter);
    return true;
}

const char *tc_sorter_peek(const tc_sorter *sorter) {
    return sorter->min_run ? sorter->min_run->head.bytes : NULL;
}

bool tc_sorter_pop(tc_sorter *sorter, tc_status *status) {
    assert(sorter->min_run);
    if (!read_head(sorter->min_run, status)) {
        return false;
    }
    find_min_run(sorter);
    return true;
}

static bool merge_newest(tc_sorter *sorter, tc_status *status) {
    size_t first = sorter->run_count - FAN_IN;
    sorted_run merged = {.level = sorter->runs[first].level + 1};
    merged.file = tc_scratch_open(sorter->directory, status);
    if (!merged.file) {
        return false;
    }
    bool done = start_merge(sorter, first, status);
    while (done && sorter->min_run) {
        const tc_buffer *head = &sorter->min_run->head;
        done = write_record(merged.file, head->bytes, head->size, status) &&
               tc_sorter_pop(sorter, status);
    }
    close_runs_from(sorter, first);
    sorter->runs[sorter->run_count++] = merged;
    return done;
}

static int compare_held(const void *left, const void *right, void *held) {
    const held_record *a = left, *b = right;
    int order = strcmp((char *)held + a->offset, (char *)held + b->offset);
    return order ? order : (a->offset > b->offset) - (a->offset < b->offset);
}

static bool spill(tc_sorter *sorter, tc_status *status) {
    FILE *file = tc_scratch_open(sorter->directory, status);
    if (!file) {
        return false;
    }
    sorter->runs[sorter->run_count++] = (sorted_run){.file = file};
    held_record *index = (held_record *)sorter->index.bytes;
    size_t count = sorter->index.size / sizeof *index;
    qsort_r(index, count, sizeof *index, compare_held, sorter->held.bytes);
    bool done = true;
    for (size_t i = 0; done && i < count; i++) {
        done = write_record(file, sorter->held.bytes + index[i].offset, index[i].size, status);
    }
    tc_buffer_truncate(&sorter->held, 0);
    tc_buffer_truncate(&sorter->index, 0);
    while (done && sorter->run_count >= FAN_IN &&
           sorter->runs[sorter->run_count - FAN_IN].level ==
               sorter->runs[sorter->run_count - 1].level) {
        done = merge_newest(sorter, status);
    }
    return done;
}

bool tc_sorter_add(tc_sorter *sorter, const char *record, size_t size, tc_status *status) {
    held_record entry = {sorter->held.size, size};
    tc_buffer_append(&sorter->index, &entry, sizeof entry);
    tc_buffer_append(&sorter->held, record, size);
    if (sorter->index.failed || sorter->held.failed) {
        return tc_fail_memory(status);
    }
    return sorter->held.size + sorter->index.size < sorter->memory_bytes || spill(sorter, status);
}

bool tc_sorter_finish(tc_sorter *sorter, tc_status *status) {
    bool spilled = sorter->held.size == 0 || spill(sorter, status);
    tc_buffer_free(&sorter->held);
    tc_buffer_free(&sorter->index);
    return spilled && start_merge(sorter, 0, status);
}
