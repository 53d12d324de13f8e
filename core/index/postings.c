#include "core/index/postings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/util/random.h"

/* A feature that this share of the rows have is kept as a whole column, for the vector unit. */
enum { COMMON_SHARE = 12 };

/* A feature with one sign, in an open-addressed table where tag 0 is a free place. */
typedef struct {
    uint32_t tag, count;
    uint64_t start; /* of its values, and of its rows unless it is common */
} term;

typedef struct {
    term *terms;
    size_t capacity, used; /* the capacity is a power of two */
} dictionary;

struct tc_postings {
    uint32_t rows; /* rounded up to TC_LANES */
    tc_metric metric;
    dictionary dictionary;
    float *norms, *values; /* the norms as powers */
    uint16_t *columns;     /* high halves of floats, rounded up, which can only raise an overlap */
    uint16_t *row_numbers;
};

static uint32_t tag_of(uint64_t key, float value) {
    uint32_t tag = (uint32_t)tc_mix64(value < 0 ? ~key : key);
    return tag ? tag : 1;
}

/* The term, or the free place where it would go. */
static term *find(const dictionary *terms, uint32_t tag) {
    size_t place = tag & (terms->capacity - 1);
    while (terms->terms[place].tag != tag && terms->terms[place].tag != 0) {
        place = (place + 1) & (terms->capacity - 1);
    }
    return &terms->terms[place];
}

static bool is_common(const tc_postings *postings, const term *entry) {
    return (size_t)entry->count * COMMON_SHARE >= postings->rows;
}

static float power_of(const tc_postings *postings, const tc_vector *vector) {
    return (float)tc_metric_kernels(postings->metric)->norm(vector->values, vector->count);
}

static bool grow(dictionary *terms) {
    size_t capacity = terms->capacity ? 2 * terms->capacity : 1024;
    dictionary grown = {calloc(capacity, sizeof(term)), capacity, terms->used};
    if (!grown.terms) {
        return false;
    }
    for (size_t i = 0; i < terms->capacity; i++) {
        if (terms->terms[i].tag) {
            *find(&grown, terms->terms[i].tag) = terms->terms[i];
        }
    }
    free(terms->terms);
    *terms = grown;
    return true;
}

static bool count_row(tc_postings *postings, size_t row, const tc_vector *vector) {
    (void)row;
    dictionary *terms = &postings->dictionary;
    for (uint32_t i = 0; i < vector->count; i++) {
        if (3 * terms->used >= 2 * terms->capacity && !grow(terms)) {
            return false;
        }
        uint32_t tag = tag_of(vector->keys[i], vector->values[i]);
        term *entry = find(terms, tag);
        terms->used += entry->tag == 0;
        entry->tag = tag;
        entry->count++;
    }
    return true;
}

/* Each list is filled backwards from its end, so the term's `start` is right once all rows are
 * in. */
static bool post_row(tc_postings *postings, size_t row, const tc_vector *vector) {
    postings->norms[row] = power_of(postings, vector);
    for (uint32_t i = 0; i < vector->count; i++) {
        term *entry = find(&postings->dictionary, tag_of(vector->keys[i], vector->values[i]));
        if (is_common(postings, entry)) {
            uint16_t *cell = &postings->columns[entry->start + row];
            float sum = tc_bits_float((uint32_t)*cell << 16) + fabsf(vector->values[i]);
            *cell = (uint16_t)((tc_float_bits(sum) + 0xFFFF) >> 16);
        } else {
            entry->start--;
            postings->values[entry->start] = fabsf(vector->values[i]);
            postings->row_numbers[entry->start] = (uint16_t)row;
        }
    }
    return true;
}

static bool each_row(tc_rows *rows, size_t segment, tc_postings *postings,
                     bool (*visit)(tc_postings *, size_t, const tc_vector *), tc_status *status) {
    tc_buffer scratch = {0};
    bool ok = true;
    size_t first = segment * TC_SEGMENT_ROWS;
    TC_BITMAP_EACH (slot, rows->live, first, first + tc_segment_rows(rows, segment)) {
        tc_vector vector;
        ok = tc_rows_unpack(rows, (uint32_t)slot, &scratch, &vector, status) &&
             (visit(postings, slot - first, &vector) || tc_fail_memory(status));
        if (!ok) {
            break;
        }
    }
    tc_buffer_free(&scratch);
    return ok;
}

/* Gives each counted term its place, and moves everything into one allocation. */
static tc_postings *lay_out(tc_postings *counted, tc_allocator *allocate, void *context) {
    enum { HEADER_BYTES = 64 };
    _Static_assert(sizeof(tc_postings) <= HEADER_BYTES, "the arrays follow the header");
    size_t listed = 0, in_columns = 0, capacity = counted->dictionary.capacity;
    for (size_t i = 0; i < capacity; i++) {
        term *entry = &counted->dictionary.terms[i];
        if (is_common(counted, entry)) {
            entry->start = in_columns;
            in_columns += counted->rows;
        } else {
            listed += entry->count;
            entry->start = listed;
        }
    }
    char *memory = allocate(context, HEADER_BYTES + capacity * sizeof(term) +
                                         (counted->rows + listed) * sizeof(float) +
                                         (in_columns + listed) * sizeof(uint16_t));
    if (!memory) {
        return NULL;
    }
    tc_postings *postings = (tc_postings *)memory;
    *postings = *counted;
    postings->dictionary.terms =
        memcpy(memory + HEADER_BYTES, counted->dictionary.terms, capacity * sizeof(term));
    postings->norms = (float *)(postings->dictionary.terms + capacity);
    postings->columns = (uint16_t *)(postings->norms + postings->rows);
    postings->values = (float *)(postings->columns + in_columns);
    postings->row_numbers = (uint16_t *)(postings->values + listed);
    return postings;
}

const tc_postings *tc_postings_build(tc_rows *rows, size_t segment, tc_allocator *allocate,
                                     void *context, tc_status *status) {
    tc_postings counted = {.rows = tc_padded(tc_segment_rows(rows, segment)),
                           .metric = rows->settings.metric};
    tc_postings *postings = NULL;
    bool ok = (grow(&counted.dictionary) || tc_fail_memory(status)) &&
              each_row(rows, segment, &counted, count_row, status);
    if (ok) {
        postings = lay_out(&counted, allocate, context);
        ok = (postings || tc_fail_memory(status)) &&
             each_row(rows, segment, postings, post_row, status);
    }
    free(counted.dictionary.terms);
    return ok ? postings : NULL;
}

size_t tc_postings_cost(const tc_postings *postings, const tc_vector *query) {
    enum { LOOK_UP = 16, COLUMN_SPEED_UP = 16 };
    size_t cost = 0;
    for (uint32_t i = 0; i < query->count; i++) {
        const term *entry = find(&postings->dictionary, tag_of(query->keys[i], query->values[i]));
        cost += LOOK_UP +
                (is_common(postings, entry) ? postings->rows / COLUMN_SPEED_UP : entry->count);
    }
    return cost;
}

/* `squared` is a constant, so that each norm gets a loop of its own. */
static inline void add_list(bool squared, const tc_postings *postings, const term *entry,
                            float weight, float *restrict overlaps) {
    const float *values = postings->values + entry->start;
    const uint16_t *row_numbers = postings->row_numbers + entry->start;
    for (size_t i = 0, count = entry->count; i < count; i++) {
        overlaps[row_numbers[i]] += tc_overlap(squared, values[i], weight);
    }
}

void tc_postings_bound(const tc_postings *postings, const tc_vector *query, size_t rows,
                       float *overlaps, uint16_t *scores) {
    const tc_kernel_set *kernels = tc_kernels();
    memset(overlaps, 0, postings->rows * sizeof *overlaps);
    for (uint32_t i = 0; i < query->count; i++) {
        const term *entry = find(&postings->dictionary, tag_of(query->keys[i], query->values[i]));
        float weight = fabsf(query->values[i]);
        if (is_common(postings, entry)) {
            tc_metric_kernels(postings->metric)
                ->add_overlaps(postings->columns + entry->start, weight, postings->rows, overlaps);
        } else if (tc_metric_squares(postings->metric)) {
            add_list(true, postings, entry, weight, overlaps);
        } else {
            add_list(false, postings, entry, weight, overlaps);
        }
    }
    /* Each addition to an overlap, and each step after, may have rounded the wrong way. */
    float shrink = 1 - ((float)query->count + 8) * 0x1p-23F;
    kernels->overlap_scores(postings->norms, overlaps, power_of(postings, query), shrink,
                            rows < postings->rows ? rows : postings->rows, scores);
}
