#include "api/schema/filter_json.h"

#include <string.h>

#include "api/json/read.h"
#include "api/schema/point_json.h"
#include "core/limits.h"

typedef struct {
    tc_arena *arena;
    tc_status *status;
    const tc_json *root;
    bool narrowly;         /* an empty part that would widen the filter matches no point instead */
    const tc_json *empty;  /* the first such part */
    unsigned should_depth; /* how many clauses of that kind it is inside */
    bool negated;          /* inside an odd number of must_not, where an empty part narrows */
    const char *keys[TC_MAX_FILTER_KEYS + 1]; /* the distinct ones so far, ended by NULL */
    size_t key_count;
} compiler;

enum { MUST, SHOULD, MUST_NOT, KEY, MATCH, RANGE, HAS_ID, FIELDS };

static bool read_node(compiler *self, const tc_json *object, tc_filter *node);

static bool read_key(compiler *self, const tc_json *value, const char **key) {
    if (value->kind != TC_JSON_STRING) {
        return tc_fail_expected(value, "a string", TC_INVALID_FILTER, self->status);
    }
    *key = value->text;
    if (value->length == 0) {
        return tc_fail_at(value, self->status, TC_INVALID_FILTER, "the key is empty");
    }
    if (tc_names_find(self->keys, *key) < 0) {
        if (self->key_count == TC_MAX_FILTER_KEYS) {
            return tc_fail_at(value, self->status, TC_INVALID_FILTER,
                              "a filter may use at most %d different keys", TC_MAX_FILTER_KEYS);
        }
        self->keys[self->key_count++] = *key;
    }
    return true;
}

static bool read_scalar(const tc_json *value, tc_scalar *scalar, tc_status *status) {
    switch (value->kind) {
    case TC_JSON_NUMBER:
        *scalar = tc_scalar_number(value->text, value->length);
        return true;
    case TC_JSON_STRING:
        *scalar = tc_scalar_string(value->text, value->length);
        return true;
    case TC_JSON_TRUE:
    case TC_JSON_FALSE:
        *scalar = tc_scalar_bool(value->kind == TC_JSON_TRUE);
        return true;
    default:
        return tc_fail_expected(value, "a string, a number, true or false", TC_INVALID_FILTER,
                                status);
    }
}

static bool read_match(compiler *self, const tc_json *object, tc_filter *node) {
    static const char *const names[] = {"value", "any", NULL};
    const tc_json *fields[2];
    int chosen;
    if (!tc_json_fields(object, names, fields, self->status) ||
        !tc_json_one_of(fields, 2, &chosen, self->status)) {
        return false;
    }
    if (chosen < 0) {
        return tc_fail_at(object, self->status, TC_INVALID_FILTER,
                          "expected \"value\" or \"any\", not null");
    }
    const tc_json *any = fields[1];
    const tc_json *values = any ? tc_json_items(any, self->arena, self->status) : fields[0];
    node->count = any ? any->count : 1;
    tc_span *spans =
        values ? tc_arena_alloc(self->arena, node->count, sizeof *spans, self->status) : NULL;
    node->spans = spans;
    for (size_t i = 0; spans && i < node->count; i++) {
        if (!read_scalar(&values[i], &spans[i].from, self->status)) {
            return false;
        }
        spans[i].to = spans[i].from;
    }
    return spans != NULL;
}

static bool read_range(compiler *self, const tc_json *object, tc_filter *node) {
    enum { GT, GTE, LT, LTE, BOUNDS };
    static const char *const names[] = {"gt", "gte", "lt", "lte", NULL};
    const tc_json *bounds[BOUNDS];
    if (!tc_json_fields(object, names, bounds, self->status)) {
        return false;
    }
    if (!bounds[GT] && !bounds[GTE] && !bounds[LT] && !bounds[LTE]) {
        return tc_fail_at(object, self->status, TC_INVALID_FILTER,
                          "expected a number for \"gt\", \"gte\", \"lt\" or \"lte\"");
    }
    tc_span span = tc_span_of_numbers();
    for (int i = 0; i < BOUNDS; i++) {
        if (!bounds[i]) {
            continue;
        }
        if (bounds[i]->kind != TC_JSON_NUMBER) {
            return tc_fail_expected(bounds[i], "a number", TC_INVALID_FILTER, self->status);
        }
        tc_scalar bound = tc_scalar_number(bounds[i]->text, bounds[i]->length);
        (i < LT ? tc_span_above : tc_span_below)(&span, bound, i == GTE || i == LTE);
    }
    node->count = 1;
    node->spans = tc_arena_copy(self->arena, &span, sizeof span, self->status);
    return node->spans != NULL;
}

static bool read_condition(compiler *self, const tc_json *object, const tc_json *const *fields,
                           tc_filter *node) {
    const tc_json *clause = fields[MUST] ? fields[MUST] : fields[SHOULD];
    const tc_json *kinds[] = {clause ? clause : fields[MUST_NOT], fields[MATCH], fields[RANGE],
                              fields[HAS_ID]};
    int chosen;
    if (!tc_json_one_of(kinds, 4, &chosen, self->status)) {
        return false;
    }
    if (fields[HAS_ID] && !fields[KEY]) {
        *node = (tc_filter){.kind = TC_FILTER_IDS};
        return tc_read_ids(fields[HAS_ID], self->arena, &node->ids, &node->count, self->status);
    }
    if (!fields[KEY] || (!fields[MATCH] && !fields[RANGE])) {
        return tc_fail_at(object, self->status, TC_INVALID_FILTER,
                          "expected \"key\" with \"match\" or \"range\", or \"has_id\" alone");
    }
    *node = (tc_filter){.kind = TC_FILTER_VALUES};
    return read_key(self, fields[KEY], &node->key) &&
           (fields[MATCH] ? read_match(self, fields[MATCH], node)
                          : read_range(self, fields[RANGE], node));
}

/* A clause is a list, or a single entry in place of one. */
static bool read_clause(compiler *self, const tc_json *clause, tc_filter_kind kind,
                        tc_filter *node) {
    bool single = clause->kind == TC_JSON_OBJECT;
    const tc_json *items = single ? clause : tc_json_items(clause, self->arena, self->status);
    size_t count = single ? 1 : clause->count;
    tc_filter *children =
        items ? tc_arena_alloc(self->arena, count, sizeof *children, self->status) : NULL;
    if (!children) {
        return false;
    }
    self->negated ^= kind == TC_FILTER_NONE;
    self->should_depth += kind == TC_FILTER_ANY;
    for (size_t i = 0; i < count; i++) {
        if (!read_node(self, &items[i], &children[i])) {
            return false;
        }
    }
    self->should_depth -= kind == TC_FILTER_ANY;
    self->negated ^= kind == TC_FILTER_NONE;
    *node = count == 1 && kind != TC_FILTER_NONE ? children[0]
                                                 : (tc_filter){.kind = count ? kind : TC_FILTER_ALL,
                                                               .count = count,
                                                               .children = children};
    return true;
}

static bool is_unconditional(const tc_filter *node) {
    if (node->kind != TC_FILTER_ALL && node->kind != TC_FILTER_ANY) {
        return false;
    }
    size_t unconditional = 0;
    for (size_t i = 0; i < node->count; i++) {
        unconditional += is_unconditional(&node->children[i]);
    }
    return node->kind == TC_FILTER_ALL ? unconditional == node->count : unconditional > 0;
}

static bool has_entries(const tc_json *clause) {
    return clause && (clause->kind == TC_JSON_OBJECT || clause->count > 0);
}

static bool has_clause(const tc_json *const *fields) {
    return has_entries(fields[MUST]) || has_entries(fields[SHOULD]) ||
           has_entries(fields[MUST_NOT]);
}

/* A program that serialises a struct writes every clause, whether it uses it or not. */
static bool names_every_clause(const tc_json *object) {
    return tc_json_member(object, "must") && tc_json_member(object, "should") &&
           tc_json_member(object, "must_not");
}

/* Go and Python write null for an empty list. Beside a condition it is only an unused field, and so
 * it is in a whole filter that has nothing but unused fields. */
static bool has_null_ids(const compiler *self, const tc_json *object,
                         const tc_json *const *fields) {
    return tc_json_member(object, "has_id") && !has_clause(fields) &&
           !(object == self->root && names_every_clause(object));
}

/* An object with no condition, or an empty `should` that every match would have had to pass. */
static const tc_json *empty_part(const compiler *self, const tc_json *object,
                                 const tc_json *const *fields) {
    if (!has_clause(fields)) {
        return object;
    }
    bool harmless =
        has_entries(fields[SHOULD]) || names_every_clause(object) || self->should_depth > 0;
    return harmless ? NULL : tc_json_member(object, "should");
}

static bool read_node(compiler *self, const tc_json *object, tc_filter *node) {
    static const char *const names[] = {"must",  "should", "must_not", "key",
                                        "match", "range",  "has_id",   NULL};
    static const tc_filter_kind kinds[] = {TC_FILTER_ALL, TC_FILTER_ANY, TC_FILTER_NONE};
    const tc_json *fields[FIELDS];
    if (!tc_json_fields(object, names, fields, self->status)) {
        return false;
    }
    if (fields[KEY] || fields[MATCH] || fields[RANGE] || fields[HAS_ID]) {
        return read_condition(self, object, fields, node);
    }
    tc_filter clauses[MUST_NOT + 1];
    size_t count = 0;
    for (int i = MUST; i <= MUST_NOT; i++) {
        if (fields[i] && !read_clause(self, fields[i], kinds[i], &clauses[count++])) {
            return false;
        }
    }
    const tc_json *empty =
        self->narrowly && !self->negated ? empty_part(self, object, fields) : NULL;
    bool null_ids = has_null_ids(self, object, fields);
    if (null_ids || empty) {
        self->empty = self->empty || null_ids ? self->empty : empty;
        *node = (tc_filter){.kind = TC_FILTER_IDS};
        return true;
    }
    if (count == 1) {
        *node = clauses[0];
        return true;
    }
    *node = (tc_filter){.kind = TC_FILTER_ALL, .count = count};
    node->children = tc_arena_copy(self->arena, clauses, count * sizeof *clauses, self->status);
    return node->children != NULL;
}

static const tc_filter *compile(compiler *self) {
    tc_status *status = self->status;
    tc_filter *root = tc_arena_alloc(self->arena, 1, sizeof *root, status);
    if (!root || !read_node(self, self->root, root)) {
        status->code = status->code == TC_INVALID_REQUEST ? TC_INVALID_FILTER : status->code;
        return NULL;
    }
    return root;
}

bool tc_read_filter(const tc_json *value, tc_arena *arena, const tc_filter **filter,
                    tc_status *status) {
    const tc_filter *root = value ? compile(&(compiler){arena, status, .root = value}) : NULL;
    *filter = root && !is_unconditional(root) ? root : NULL;
    return root || !value;
}

bool tc_read_narrow_filter(const tc_json *value, tc_arena *arena, const tc_filter **filter,
                           const tc_json **empty, tc_status *status) {
    compiler self = {arena, status, .root = value, .narrowly = true};
    *filter = compile(&self);
    *empty = self.empty;
    return *filter != NULL;
}
