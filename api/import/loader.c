#include "api/import/loader.h"

#include "api/import/target.h"

enum { BATCH_BYTES = 12 << 20 };

static size_t row_count(const tc_row_batch *rows) {
    return rows->points.size / sizeof(tc_point);
}

static void clear(tc_row_batch *rows) {
    tc_arena_free(&rows->arena);
    tc_buffer_free(&rows->points);
    rows->numbered = false;
}

static size_t count_empty(const tc_batch *batch) {
    size_t count = 0;
    for (size_t i = 0; batch->kind == TC_BATCH_UPSERT && i < batch->count; i++) {
        count += tc_point_is_empty(&batch->settings, &batch->points[i]);
    }
    return count;
}

/* Halves a batch that is too large for the store, or for the space left, so that its first rows are
 * still written. */
static bool write_what_fits(tc_loader *self, tc_batch batch) {
    for (size_t left = batch.count; left > 0;) {
        tc_outcome outcome;
        tc_status refusal;
        if (tc_call_write(self->call, &batch, &self->writing.arena, &outcome, &refusal)) {
            self->imported += outcome.count;
            self->unmatched += batch.count - outcome.count;
            self->empty += count_empty(&batch);
            batch.points += batch.count;
            left -= batch.count;
            batch.count = batch.count < left ? batch.count : left;
        } else if ((refusal.code == TC_STORAGE_FULL || refusal.code == TC_TOO_LARGE) &&
                   batch.count > 1 && outcome.in_doubt_count == 0) {
            batch.count /= 2;
        } else {
            self->failure = refusal;
            return false;
        }
    }
    return true;
}

static void *write_batch(void *loader) {
    tc_loader *self = loader;
    tc_row_batch *rows = &self->writing;
    tc_batch batch = {
        .kind = self->payloads_only ? TC_BATCH_UPDATE : TC_BATCH_UPSERT,
        .collection = self->call->name,
        .settings = self->collection.settings,
        .points = (const tc_point *)rows->points.bytes,
        .count = row_count(rows),
        .keep_existing = rows->numbered && !self->payloads_only,
    };
    if (!write_what_fits(self, batch) && batch.keep_existing && self->failure.code == TC_CONFLICT) {
        tc_status_prefix(&self->failure,
                         "rows with no id are numbered from 0, and a second such "
                         "file needs its own --id-prefix (and an index that repeats, --id none): ");
    }
    clear(rows);
    return NULL;
}

static bool wait_for_batch(tc_loader *self, tc_status *status) {
    if (self->running) {
        pthread_join(self->thread, NULL);
        self->running = false;
    }
    if (self->failure.code != TC_OK) {
        *status = self->failure;
        return false;
    }
    return true;
}

/* Another import may have made the collection meanwhile, which is fine if only the seed differs. */
static bool create(tc_loader *loader, tc_status *status) {
    tc_settings *settings = &loader->collection.settings;
    tc_batch batch = {
        .kind = TC_BATCH_CREATE, .collection = loader->call->name, .settings = *settings};
    tc_outcome outcome;
    if (!tc_call_write(loader->call, &batch, &loader->filling.arena, &outcome, status)) {
        return false;
    }
    loader->missing = false;
    loader->created = !outcome.existed;
    const tc_point *first = (const tc_point *)loader->filling.points.bytes;
    bool needs_seed = first && first->sketch.k > 0;
    if (outcome.existed && !needs_seed && !tc_params_get(&loader->call->params, "seed")) {
        settings->seed = outcome.settings.seed;
    }
    return !outcome.existed ||
           (tc_settings_same_space(settings, &outcome.settings) &&
            settings->k == outcome.settings.k) ||
           tc_fail(status, TC_CONFLICT, "the collection was made meanwhile, with other settings");
}

bool tc_loader_prepare(tc_loader *loader, tc_status *status) {
    const tc_columns *columns = loader->columns;
    loader->columns = NULL;
    return (!loader->missing || create(loader, status)) &&
           tc_target_keep_columns(loader->call, &loader->collection.settings, columns, status);
}

static bool send_batch(tc_loader *self, tc_status *status) {
    if (row_count(&self->filling) == 0) {
        clear(&self->filling);
        return true;
    }
    if (!wait_for_batch(self, status) || !tc_loader_prepare(self, &self->failure)) {
        return wait_for_batch(self, status);
    }
    self->writing = self->filling;
    self->filling = (tc_row_batch){0};
    self->running = pthread_create(&self->thread, NULL, write_batch, self) == 0;
    if (!self->running) {
        write_batch(self);
    }
    return true;
}

bool tc_loader_add(tc_loader *loader, const tc_row *row, tc_status *status) {
    tc_row_batch *rows = &loader->filling;
    if (row) {
        tc_buffer_append(&rows->points, &row->point, sizeof row->point);
        rows->numbered |= row->numbered;
    }
    if (rows->points.failed) {
        return tc_fail_memory(status);
    }
    /* The store will hold a sketch for each row, however short its vector. */
    size_t row_bytes = sizeof(tc_point) + loader->collection.settings.k * sizeof(float);
    return rows->arena.bytes + row_count(rows) * row_bytes < BATCH_BYTES ||
           send_batch(loader, status);
}

bool tc_loader_finish(tc_loader *loader, tc_status *status) {
    bool sent = send_batch(loader, status);
    bool written = wait_for_batch(loader, status);
    clear(&loader->filling);
    return sent && written;
}
