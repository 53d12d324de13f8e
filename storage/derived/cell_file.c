#include "storage/derived/cell_file.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#define PREFIX "cells-"

/* Raise this with any change to what is saved, or to what an effort means. */
enum { VERSION = 4 };

enum { NAME_BYTES = 32, ALIGNMENT = 8 };

/* After it come the arrays of `save_arrays`, each aligned. */
typedef struct {
    uint64_t checksum; /* of all that follows, seeded with VERSION */
    uint64_t learned_count;
    int64_t learned_at;
    uint32_t dim, regions, cells, metric;
    struct {
        uint32_t groups;
        uint16_t nibbles, plain;
        double inverse_step;
    } levels[TC_CELL_LEVELS];
    tc_cached_calibration depths[TC_DEPTHS];
} file_header;

static const char *name_of(uint32_t number, char name[NAME_BYTES]) {
    snprintf(name, NAME_BYTES, PREFIX "%u", number);
    return name;
}

static uint64_t checksum_of(const tc_buffer *file) {
    return XXH3_64bits_withSeed(file->bytes + sizeof(uint64_t), file->size - sizeof(uint64_t),
                                VERSION);
}

static void put(tc_buffer *file, const void *bytes, size_t size) {
    tc_buffer_append(file, bytes, size);
    tc_buffer_append(file, (char[ALIGNMENT]){0}, -size % ALIGNMENT);
}

/* The size of a level's places or axes. */
static size_t grouping_bytes(const tc_quantizer *level) {
    if (!tc_metric_squares(level->metric)) {
        return level->dim * sizeof *level->places;
    }
    return level->groups < level->dim ? (size_t)level->dim * level->groups * sizeof *level->axes
                                      : 0;
}

static void save_arrays(tc_buffer *file, const tc_cells *cells, size_t slots) {
    const tc_centres *centres = &cells->centres;
    for (const tc_quantizer *level = cells->levels; level < cells->levels + TC_CELL_LEVELS;
         level++) {
        put(file, level->places ? (const void *)level->places : level->axes, grouping_bytes(level));
        put(file, level->lows, level->groups * sizeof *level->lows);
        put(file, level->dithers, level->groups);
    }
    size_t bytes = tc_sums_row_bytes(&cells->levels[TC_LONG_LEVEL]);
    put(file, centres->starts, (centres->regions + 1) * sizeof *centres->starts);
    put(file, centres->region_centres, centres->regions * bytes);
    put(file, centres->centres, centres->cells * bytes);
    tc_home *homes = tc_buffer_extend(file, slots * sizeof *homes);
    if (homes) {
        tc_cells_list_homes(cells, homes, slots);
    }
}

static void replace_file(int directory, uint32_t number, const tc_buffer *file) {
    char name[NAME_BYTES], unfinished[NAME_BYTES + sizeof ".new"];
    snprintf(unfinished, sizeof unfinished, "%s.new", name_of(number, name));
    int fd = openat(directory, unfinished, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    bool written = fd >= 0 && write(fd, file->bytes, file->size) == (ssize_t)file->size;
    if (fd >= 0 &&
        (close(fd) != 0 || !written || renameat(directory, unfinished, directory, name) != 0)) {
        unlinkat(directory, unfinished, 0);
    }
}

void tc_cell_file_save(int directory, uint32_t number, const tc_cached_cells *cached,
                       int64_t changes) {
    const tc_cells *cells = cached->cells;
    tc_buffer file = {0};
    file_header *header = tc_buffer_extend(&file, sizeof *header);
    if (!header) {
        return;
    }
    *header = (file_header){0,
                            cached->learned_count,
                            cached->learned_at - changes,
                            cells->levels->dim,
                            cells->centres.regions,
                            cells->centres.cells,
                            .metric = cells->levels->metric};
    for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
        header->levels[level].groups = cells->levels[level].groups;
        header->levels[level].nibbles = cells->levels[level].nibbles;
        header->levels[level].plain = cells->levels[level].plain;
        header->levels[level].inverse_step = cells->levels[level].inverse_step;
    }
    memcpy(header->depths, cached->depths, sizeof header->depths);
    for (size_t depth = 0; depth < TC_DEPTHS; depth++) {
        header->depths[depth].made_at -= changes;
    }
    save_arrays(&file, cells, cached->segments * TC_SEGMENT_ROWS);
    if (!file.failed) {
        ((file_header *)file.bytes)->checksum = checksum_of(&file);
        replace_file(directory, number, &file);
    }
    tc_buffer_free(&file);
}

static bool read_file(int directory, uint32_t number, tc_buffer *file) {
    char name[NAME_BYTES];
    int fd = openat(directory, name_of(number, name), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat about;
    bool ok = fd >= 0 && fstat(fd, &about) == 0 && about.st_size >= (off_t)sizeof(file_header) &&
              tc_buffer_extend(file, (size_t)about.st_size) &&
              read(fd, file->bytes, file->size) == about.st_size;
    if (fd >= 0) {
        close(fd);
    }
    return ok && ((const file_header *)file->bytes)->checksum == checksum_of(file);
}

typedef struct {
    const tc_buffer *file;
    size_t offset; /* past the end, if it was too short */
} file_reader;

static void *take(file_reader *reader, size_t size) {
    size_t start = reader->offset;
    reader->offset += size + -size % ALIGNMENT;
    return start + size <= reader->file->size ? reader->file->bytes + start : NULL;
}

/* The checksum catches damage. These two catch what could make a search read out of bounds. */

static bool load_level(file_reader *reader, const tc_settings *settings, size_t number,
                       tc_quantizer *level) {
    const file_header *header = (const file_header *)reader->file->bytes;
    *level = (tc_quantizer){header->dim,
                            header->levels[number].groups,
                            header->levels[number].nibbles && number == TC_SHORT_LEVEL,
                            .inverse_step = header->levels[number].inverse_step,
                            .metric = settings->metric,
                            .normalize = settings->normalize};
    bool squared = tc_metric_squares(level->metric);
    level->plain = header->levels[number].plain && !level->nibbles && !squared &&
                   tc_fills_registers(level->groups);
    const void *grouping = take(reader, grouping_bytes(level));
    level->places = squared ? NULL : grouping;
    level->axes = squared && level->groups != level->dim ? grouping : NULL;
    level->lows = take(reader, level->groups * sizeof *level->lows);
    level->dithers = take(reader, level->groups);
    bool ok = level->dithers && level->groups > 0 && level->groups <= TC_MAX_GROUPS &&
              level->inverse_step > 0 &&
              (!level->axes || (level->groups < level->dim && level->groups % TC_LANES == 0));
    for (size_t j = 0; ok && level->places && j < level->dim; j++) {
        ok = level->places[j] / 2U < level->groups;
    }
    return ok;
}

static bool load_centres(file_reader *reader, size_t bytes, tc_centres *centres) {
    const file_header *header = (const file_header *)reader->file->bytes;
    *centres = (tc_centres){header->regions, .cells = header->cells};
    centres->starts = take(reader, ((size_t)centres->regions + 1) * sizeof *centres->starts);
    centres->region_centres = take(reader, centres->regions * bytes);
    centres->centres = take(reader, centres->cells * bytes);
    bool ok = centres->centres && centres->cells > 0 && centres->regions <= TC_MAX_REGIONS &&
              centres->starts[0] == 0 && centres->starts[centres->regions] == centres->cells;
    for (size_t region = 0; ok && region < centres->regions; region++) {
        ok = centres->starts[region] <= centres->starts[region + 1];
    }
    return ok;
}

static tc_cached_cells *load(const tc_buffer *file, const tc_settings *settings, size_t segments,
                             tc_buffer *homes) {
    const file_header *header = (const file_header *)file->bytes;
    file_reader reader = {file, sizeof *header};
    tc_quantizer levels[TC_CELL_LEVELS];
    tc_centres centres;
    if (header->dim != settings->dim || header->metric != settings->metric ||
        !load_level(&reader, settings, TC_SHORT_LEVEL, &levels[TC_SHORT_LEVEL]) ||
        !load_level(&reader, settings, TC_LONG_LEVEL, &levels[TC_LONG_LEVEL]) ||
        !load_centres(&reader, tc_sums_row_bytes(&levels[TC_LONG_LEVEL]), &centres) ||
        reader.offset > file->size) {
        return NULL;
    }
    tc_buffer_append(homes, file->bytes + reader.offset, file->size - reader.offset);
    tc_status ignored;
    tc_cached_cells *cached = tc_cached_cells_create(NULL, segments, &ignored);
    if (!cached || homes->failed ||
        !(cached->cells = tc_cells_create(levels, &centres, &ignored))) {
        tc_release(cached);
        return NULL;
    }
    cached->learned_count = header->learned_count;
    cached->learned_at = header->learned_at;
    memcpy(cached->depths, header->depths, sizeof cached->depths);
    return cached;
}

tc_cached_cells *tc_cell_file_load(int directory, uint32_t number, const tc_settings *settings,
                                   size_t segments, tc_buffer *homes) {
    tc_buffer file = {0};
    tc_cached_cells *cached =
        read_file(directory, number, &file) ? load(&file, settings, segments, homes) : NULL;
    tc_buffer_free(&file);
    return cached;
}

bool tc_cell_file_exists(int directory, uint32_t number) {
    char name[NAME_BYTES];
    return faccessat(directory, name_of(number, name), F_OK, 0) == 0;
}

void tc_cell_file_remove(int directory, uint32_t number) {
    char name[NAME_BYTES];
    unlinkat(directory, name_of(number, name), 0);
}

void tc_cell_files_visit(int directory, bool (*keep)(void *context, uint32_t number),
                         void *context) {
    struct dirent **entries;
    int count = scandirat(directory, ".", &entries, NULL, NULL);
    for (int i = 0; i < count; i++) {
        const char *found = entries[i]->d_name;
        char name[NAME_BYTES];
        uint32_t number = strncmp(found, PREFIX, strlen(PREFIX)) == 0
                              ? (uint32_t)strtoul(found + strlen(PREFIX), NULL, 10)
                              : 0;
        size_t length = strlen(name_of(number, name));
        if (strncmp(found, name, length) == 0 &&
            (found[length] ? strcmp(found + length, ".new") == 0 : !keep(context, number))) {
            unlinkat(directory, found, 0);
        }
        free(entries[i]);
    }
    if (count >= 0) {
        free(entries);
    }
}
