#include "storage/support/model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Indices on both sides of each width of key, and words. */
static const char *const SPARSE_NAMES[MODEL_SPARSE_WIDTH] = {
    "0",   "1",    "7",    "65535", "65536", "4294967295", "4294967296", "9007199254740992",
    "oil", "rose", "bank", "wheat", "yen",   "ship",       "gold",       "tin"};

static int by_key(const void *left, const void *right) {
    const tc_feature *a = left, *b = right;
    return (a->key > b->key) - (a->key < b->key);
}

static const model_space *make_space(const tc_settings *settings, size_t ids, tc_arena *arena) {
    model_space *space = allocate(arena, 1, sizeof *space);
    size_t width = settings->dim ? settings->dim : MODEL_SPARSE_WIDTH;
    *space = (model_space){ids, width, allocate(arena, width, sizeof(tc_feature)),
                           allocate(arena, width * MODEL_MAX_K, sizeof(float))};
    for (size_t i = 0; i < width; i++) {
        space->features[i] =
            settings->dim ? (tc_feature){.key = i} : tc_feature_named(SPARSE_NAMES[i], 0);
    }
    qsort(space->features, width, sizeof(tc_feature), by_key);
    tc_projector projector = tc_projector_for(settings);
    for (size_t i = 0; i < width; i++) {
        tc_vector unit = {1, &(float){1}, &space->features[i].key, NULL};
        tc_project(&projector, &unit, false, MODEL_MAX_K, space->matrix + i * MODEL_MAX_K);
    }
    return space;
}

static model blank(const model_space *space, tc_arena *arena) {
    return (model){.space = space,
                   .points = allocate(arena, space->ids, sizeof(model_point)),
                   .values = allocate(arena, space->ids * space->width, sizeof(double)),
                   .rounding = allocate(arena, space->ids * space->width, sizeof(tc_rounding))};
}

model model_create(const tc_settings *settings, size_t ids, tc_arena *arena) {
    model self = blank(make_space(settings, ids, arena), arena);
    self.settings = *settings;
    return self;
}

model model_copy(const model *self, tc_arena *arena) {
    model copy = blank(self->space, arena);
    model_assign(&copy, self);
    return copy;
}

void model_assign(model *self, const model *from) {
    self->settings = from->settings;
    memcpy(self->points, from->points, self->space->ids * sizeof(model_point));
    memcpy(self->values, from->values, self->space->ids * self->space->width * sizeof(double));
    memcpy(self->rounding, from->rounding,
           self->space->ids * self->space->width * sizeof(tc_rounding));
    memcpy(self->idempotency_records, from->idempotency_records, sizeof self->idempotency_records);
}

void model_clear(model *self) {
    memset(self->points, 0, self->space->ids * sizeof(model_point));
    memset(self->idempotency_records, 0, sizeof self->idempotency_records);
}

size_t model_number(const char *id) {
    return strtoul(id + 1, NULL, 10);
}

static bool has_value(const model_point *point, const tc_filter *filter) {
    int member = point->members[strcmp(filter->key, MEMBER_KEYS[0]) != 0];
    tc_scalar value = member_scalar(member);
    return member >= 0 && tc_scalar_compare(&filter->spans->from, &value) <= 0 &&
           tc_scalar_compare(&value, &filter->spans->to) <= 0;
}

bool model_matches(const model *self, size_t point, const tc_filter *filter) {
    if (!self->points[point].live || !filter) {
        return self->points[point].live;
    }
    if (filter->kind == TC_FILTER_VALUES) {
        return has_value(&self->points[point], filter);
    }
    size_t matched = 0;
    for (size_t i = 0; i < filter->count; i++) {
        matched += filter->kind == TC_FILTER_IDS ? model_number(filter->ids[i]) == point
                                                 : model_matches(self, point, &filter->children[i]);
    }
    return filter->kind == TC_FILTER_ALL    ? matched == filter->count
           : filter->kind == TC_FILTER_NONE ? matched == 0
                                            : matched > 0;
}

tc_vector model_vector(const model *self, const double *row, tc_arena *arena) {
    size_t width = self->space->width;
    float *values = allocate(arena, width, sizeof *values);
    uint64_t *keys = allocate(arena, width, sizeof *keys);
    const char **names = allocate(arena, width, sizeof *names);
    uint32_t count = 0;
    for (size_t i = 0; i < width; i++) {
        if (!isnan(row[i])) {
            keys[count] = self->space->features[i].key;
            names[count] = self->space->features[i].name;
            values[count++] = (float)row[i];
        }
    }
    return self->settings.dim ? (tc_vector){count, values, NULL, NULL}
                              : (tc_vector){count, values, keys, names};
}

const char *model_text(const model *self, const double *row, tc_arena *arena) {
    tc_buffer text = {0};
    tc_buffer_append_text(&text, "- ");
    for (size_t i = 0; i < self->space->width; i++) {
        for (int repeat = 0; repeat < row[i]; repeat++) {
            tc_buffer_printf(&text, "%s, ", self->space->features[i].name);
        }
    }
    char *copy = memcpy(allocate(arena, text.size + 1, 1), text.bytes, text.size);
    tc_buffer_free(&text);
    return copy;
}

/* The value that `vector` has in a column, or NaN. */
static double value_in(const model *self, const tc_vector *vector, size_t column) {
    if (self->settings.dim) {
        return vector->count ? vector->values[column] : NAN;
    }
    for (uint32_t i = 0; i < vector->count; i++) {
        if (vector->keys[i] == self->space->features[column].key) {
            return vector->values[i];
        }
    }
    return NAN;
}

static tc_rounding *rounding_at(const model *self, size_t number, size_t column) {
    return &self->rounding[number * self->space->width + column];
}

static void reset(model *self, size_t number) {
    self->points[number] = (model_point){.live = true, .members = {NO_MEMBER, NO_MEMBER}};
    for (size_t i = 0; i < self->space->width; i++) {
        model_row(self, number)[i] = self->settings.dim ? 0 : NAN;
        *rounding_at(self, number, i) = tc_rounding_of_term(0);
    }
}

static double or_zero(double value) {
    return isnan(value) ? 0 : value;
}

/* A point that comes as a sketch still has its vector beside it, for the model to read. */
static tc_error_code upsert(model *self, const tc_point *written, bool keep_existing) {
    size_t number = model_number(written->id);
    model_point *point = &self->points[number];
    double *row = model_row(self, number);
    if (written->form == TC_FORM_NONE && self->settings.keep_vectors) {
        return TC_NEEDS_VECTORS;
    }
    for (size_t i = 0; i < self->space->width; i++) {
        double value = value_in(self, &written->vector, i);
        if (keep_existing && point->live && or_zero(value) != or_zero(row[i])) {
            return TC_CONFLICT;
        }
        row[i] = value;
        *rounding_at(self, number, i) = tc_rounding_of_term(or_zero(value));
    }
    *point = (model_point){.live = true,
                           .has_payload = written->payload != NULL,
                           .has_negative = tc_vector_has_negative(&written->vector),
                           .form = written->form,
                           .mass = tc_vector_norm(TC_METRIC_L1, &written->vector)};
    payload_members(written->payload, point->members);
    return TC_OK;
}

static tc_error_code add(model *self, size_t number, const tc_point *update) {
    const tc_settings *settings = &self->settings;
    model_point *point = &self->points[number];
    double *row = model_row(self, number), norm = tc_vector_norm(TC_METRIC_L1, &update->vector);
    point->has_negative |= tc_vector_has_negative(&update->vector);
    bool norms_add = !point->has_negative && settings->metric == TC_METRIC_L1;
    if (!settings->keep_vectors && settings->normalize && !norms_add && point->mass > 0 &&
        norm > 0) {
        return TC_NEEDS_VECTORS;
    }
    for (size_t i = 0; i < self->space->width; i++) {
        double increment = value_in(self, &update->vector, i);
        if (!isnan(increment)) {
            row[i] = tc_add_term(or_zero(row[i]), (float)increment, rounding_at(self, number, i));
            row[i] = row[i] == 0 && !settings->dim ? NAN : row[i];
        }
        if (settings->keep_vectors && fabs(row[i]) > TC_MAX_VALUE) {
            return TC_INVALID_VECTOR;
        }
    }
    bool named = point->form >= TC_FORM_FEATURES || update->form >= TC_FORM_FEATURES ||
                 settings->type == TC_TYPE_TEXT;
    point->form = settings->dim ? TC_FORM_DENSE : named ? TC_FORM_FEATURES : TC_FORM_INDICES;
    point->incremented = true;
    point->mass += norm;
    return TC_OK;
}

static tc_error_code update(model *self, const tc_point *change, uint64_t *count) {
    size_t number = model_number(change->id);
    model_point *point = &self->points[number];
    if (!point->live && change->form == TC_FORM_NONE) {
        --*count;
        return TC_OK;
    }
    if (!point->live) {
        reset(self, number);
    }
    tc_error_code code = change->form != TC_FORM_NONE ? add(self, number, change) : TC_OK;
    if (code != TC_OK || !change->payload) {
        return code;
    }
    if (strcmp(change->payload, REFUSED_PATCH) == 0) {
        return TC_TOO_LARGE;
    }
    int patch[MEMBERS];
    payload_members(change->payload, patch);
    point->has_payload = true;
    for (int i = 0; i < MEMBERS; i++) {
        point->members[i] = patch[i] >= 0             ? patch[i]
                            : patch[i] == NULL_MEMBER ? NO_MEMBER
                                                      : point->members[i];
    }
    return TC_OK;
}

static uint64_t delete_matches(model *self, const tc_filter *filter) {
    bool by_id = filter->kind == TC_FILTER_IDS;
    uint64_t count = 0;
    for (size_t i = 0; i < (by_id ? filter->count : self->space->ids); i++) {
        size_t number = by_id ? model_number(filter->ids[i]) : i;
        if (model_matches(self, number, by_id ? NULL : filter)) {
            self->points[number].live = false;
            count++;
        }
    }
    return count;
}

tc_error_code model_apply(model *self, const tc_batch *batch, uint64_t *count) {
    enum { DAY = 24 * 60 * 60 };
    if (batch->kind != TC_BATCH_DELETE && batch->settings.seed != self->settings.seed) {
        return TC_CONFLICT;
    }
    int key = batch->idempotency_key ? batch->idempotency_key[0] - '0' : -1;
    if (key >= 0 && self->idempotency_records[key].time > 0 &&
        batch->time - self->idempotency_records[key].time <= DAY) {
        *count = self->idempotency_records[key].count;
        return self->idempotency_records[key].fingerprint == batch->fingerprint ? TC_OK
                                                                                : TC_CONFLICT;
    }
    *count = batch->kind == TC_BATCH_DELETE ? delete_matches(self, batch->filter) : batch->count;
    for (size_t i = 0; i < batch->count; i++) {
        tc_error_code code = batch->kind == TC_BATCH_UPSERT
                                 ? upsert(self, &batch->points[i], batch->keep_existing)
                                 : update(self, &batch->points[i], count);
        if (code != TC_OK) {
            return code;
        }
    }
    if (key >= 0) {
        self->idempotency_records[key].time = batch->time;
        self->idempotency_records[key].fingerprint = batch->fingerprint;
        self->idempotency_records[key].count = *count;
    }
    return TC_OK;
}
