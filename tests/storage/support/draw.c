#include "storage/support/draw.h"

#include <math.h>

#include "core/model/tokenizer.h"
#include "core/util/random.h"

enum { MEMBER_VALUES = 12 };

size_t draw_below(generator *self, size_t bound) {
    return tc_random_next(&self->random) % bound;
}

bool draw_one_in(generator *self, size_t odds) {
    return draw_below(self, odds) == 0;
}

/* Either end of a type's range is as likely as all between. */
static double draw_whole(generator *self, int min, int max) {
    return draw_one_in(self, 8) ? (draw_one_in(self, 2) ? min : max)
                                : min + (int)draw_below(self, (size_t)(max - min) + 1);
}

static double draw_value(generator *self, tc_element element) {
    switch (element) {
    case TC_U8:
        return draw_whole(self, 0, UINT8_MAX);
    case TC_I8:
        return draw_whole(self, INT8_MIN, INT8_MAX);
    case TC_U16:
        return draw_whole(self, 0, UINT16_MAX);
    case TC_I16:
        return draw_whole(self, INT16_MIN, INT16_MAX);
    case TC_F16:
        return ldexp(draw_whole(self, -2047, 2047), (int)draw_whole(self, -24, 5));
    default:
        return (float)(300 * tc_random_uniform(&self->random));
    }
}

tc_form draw_form(generator *self) {
    tc_type type = self->model->settings.type;
    return type == TC_TYPE_DENSE  ? TC_FORM_DENSE
           : draw_one_in(self, 2) ? TC_FORM_FEATURES
           : type == TC_TYPE_TEXT ? TC_FORM_TEXT
                                  : TC_FORM_INDICES;
}

double *draw_row(generator *self, tc_form form) {
    const model_space *space = self->model->space;
    double *row = allocate(self->arena, space->width, sizeof *row);
    tc_element element = (tc_element)draw_below(self, self->elements);
    size_t sparseness = draw_one_in(self, 40) ? SIZE_MAX : 1 + draw_below(self, 5);
    for (size_t i = 0; i < space->width; i++) {
        bool allowed = form == TC_FORM_DENSE || form == TC_FORM_FEATURES ||
                       (form == TC_FORM_TEXT) == (space->features[i].name != NULL);
        row[i] = !allowed || !draw_one_in(self, sparseness) ? (form == TC_FORM_DENSE ? 0 : NAN)
                 : form == TC_FORM_TEXT                     ? draw_whole(self, 1, 4)
                                                            : draw_value(self, element);
    }
    return row;
}

static tc_filter draw_tree(generator *self, int depth) {
    size_t choice = draw_below(self, depth > 0 ? 8 : 5), count = 1 + draw_below(self, 3);
    if (choice < 4) {
        int from = (int)draw_below(self, MEMBER_VALUES);
        tc_span *span = allocate(self->arena, 1, sizeof *span);
        *span = (tc_span){member_scalar(from), member_scalar(from + (int)draw_below(self, 6))};
        return (tc_filter){TC_FILTER_VALUES, 1, .key = MEMBER_KEYS[choice % MEMBERS],
                           .spans = span};
    }
    const char **ids = allocate(self->arena, count, sizeof *ids);
    tc_filter *children = allocate(self->arena, count, sizeof *children);
    for (size_t i = 0; i < count; i++) {
        ids[i] = id_of(draw_below(self, self->model->space->ids), self->arena);
        children[i] = choice == 4 ? (tc_filter){0} : draw_tree(self, depth - 1);
    }
    return (tc_filter){choice == 4 ? TC_FILTER_IDS : (tc_filter_kind)(choice - 5), count, children,
                       .ids = ids};
}

const tc_filter *draw_filter(generator *self) {
    tc_filter *filter = allocate(self->arena, 1, sizeof *filter);
    *filter = draw_tree(self, 2);
    return filter;
}

static const char *draw_payload(generator *self, int min) {
    int members[MEMBERS];
    for (int i = 0; i < MEMBERS; i++) {
        members[i] = (int)draw_whole(self, min, MEMBER_VALUES);
    }
    return draw_one_in(self, 4) ? NULL : payload_text(members, self->arena);
}

static tc_point point_of(generator *self, size_t number, tc_form form, const double *row) {
    tc_point point = {.id = id_of(number, self->arena),
                      .form = form,
                      .vector = model_vector(self->model, row, self->arena)};
    if (form == TC_FORM_TEXT) {
        tc_status status;
        point.text = model_text(self->model, row, self->arena);
        ck_assert_ok(tc_tokenize(point.text, TC_TOKENIZER_1, self->arena, &point.vector, &status),
                     status);
    }
    return point;
}

static void send_as_sketch(generator *self, tc_point *point) {
    const tc_settings *settings = &self->model->settings;
    tc_projector projector = tc_projector_for(settings);
    point->form = TC_FORM_NONE;
    point->sketch = tc_project(&projector, &point->vector, settings->normalize, MODEL_MAX_K,
                               allocate(self->arena, MODEL_MAX_K, sizeof(float)));
}

tc_batch draw_upsert(generator *self, const size_t *numbers, size_t count, bool sure) {
    const model *now = self->model;
    tc_point *points = allocate(self->arena, count, sizeof *points);
    bool keep_existing = !sure && draw_one_in(self, 5);
    for (size_t i = 0; i < count; i++) {
        const model_point *old = &now->points[numbers[i]];
        /* Sketches decide what is the same, and increments may have rounded them otherwise. */
        keep_existing &= !(old->live && old->incremented);
        bool again =
            keep_existing && old->live && old->form != TC_FORM_NONE && !draw_one_in(self, 8);
        tc_form form = again ? old->form : draw_form(self);
        points[i] = point_of(self, numbers[i], form,
                             again ? model_row(now, numbers[i]) : draw_row(self, form));
        points[i].payload = draw_payload(self, NO_MEMBER);
        if (!sure && draw_one_in(self, now->settings.keep_vectors ? 12 * count : 5)) {
            send_as_sketch(self, &points[i]);
        }
    }
    return (tc_batch){TC_BATCH_UPSERT, .settings = now->settings, points, count,
                      .keep_existing = keep_existing};
}

/* Takes some of a point's values back to zero. */
static const double *draw_undoing(generator *self, size_t number) {
    const double *old = model_row(self->model, number);
    double *row = allocate(self->arena, self->model->space->width, sizeof *row);
    for (size_t i = 0; i < self->model->space->width; i++) {
        row[i] = draw_one_in(self, 2) ? -old[i] : self->model->settings.dim ? 0 : NAN;
    }
    return row;
}

static tc_point draw_increment(generator *self, size_t number, bool may_undo) {
    if (may_undo && self->model->points[number].live && draw_one_in(self, 6)) {
        tc_form form = self->model->settings.dim ? TC_FORM_DENSE : TC_FORM_FEATURES;
        return point_of(self, number, form, draw_undoing(self, number));
    }
    tc_form form = draw_form(self);
    return point_of(self, number, form, draw_row(self, form));
}

tc_batch draw_update(generator *self, const size_t *numbers, size_t count) {
    const tc_settings *settings = &self->model->settings;
    tc_point *points = allocate(self->arena, count, sizeof *points);
    bool may_undo = settings->keep_vectors || !settings->normalize || draw_one_in(self, 6);
    for (size_t i = 0; i < count; i++) {
        points[i] = draw_one_in(self, 3) ? (tc_point){.id = id_of(numbers[i], self->arena)}
                                         : draw_increment(self, numbers[i], may_undo);
        points[i].payload =
            draw_one_in(self, 12 * count) ? REFUSED_PATCH : draw_payload(self, NULL_MEMBER);
    }
    if (settings->keep_vectors && count > 2 && draw_one_in(self, 12)) {
        tc_form form = settings->dim ? TC_FORM_DENSE : TC_FORM_FEATURES;
        double *huge = draw_row(self, form);
        huge[0] = 0.9 * TC_MAX_VALUE;
        points[count - 2] = points[count - 1] = point_of(self, numbers[0], form, huge);
    }
    return (tc_batch){TC_BATCH_UPDATE, .settings = *settings, points, count};
}

tc_batch draw_delete(generator *self, const size_t *numbers, size_t count) {
    if (draw_one_in(self, 3)) {
        return (tc_batch){TC_BATCH_DELETE, .filter = draw_filter(self)};
    }
    const char **ids = allocate(self->arena, count, sizeof *ids);
    for (size_t i = 0; i < count; i++) {
        ids[i] = id_of(numbers[i], self->arena);
    }
    tc_filter *filter = allocate(self->arena, 1, sizeof *filter);
    *filter = (tc_filter){TC_FILTER_IDS, count, .ids = ids};
    return (tc_batch){TC_BATCH_DELETE, .filter = filter};
}
