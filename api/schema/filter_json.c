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
    const char *scope;     /* the path of the objects that keys start from, inside `nested` */
    const char *keys[TC_MAX_FILTER_KEYS + 1]; /* the distinct ones so far, ended by NULL */
    size_t key_count;
} compiler;

enum { MUST, SHOULD, MUST_NOT, KEY, MATCH, RANGE, HAS_ID, IS_EMPTY, NESTED, FIELDS };

static bool read_node(compiler *self, const tc_json *object, tc_filter *node);

/* Whether a `[]` that only marks an array is at `at`: it ends a name, and is not all of it. */
static bool is_array_mark(const char *key, const char *at) {
    return at > key && at[-1] != '.' && strncmp(at, "[]", 2) == 0 &&
           (at[2] == '\0' || at[2] == '.' || at[2] == '[');
}

const char *tc_read_key(const tc_json *value, tc_error_code code, tc_arena *arena,
                        tc_status *status) {
    if (value->kind != TC_JSON_STRING) {
        tc_json_mismatch(value, "a string", code, status);
        return NULL;
    }
    if (value->length == 0) {
        tc_fail_at(value, status, code, "the key is empty");
        return NULL;
    }
    char *key = tc_arena_zeroed(arena, value->length + 1, 1, status), *out = key;
    for (const char *at = value->text; key && *at;) {
        if (is_array_mark(value->text, at)) {
            at += strlen("[]");
        } else {
            *out++ = *at++;
        }
    }
    return key;
}

/* The path of `key` from the top of the payload. */
static const char *full_key(compiler *self, const char *key) {
    return tc_join_keys(self->scope, key, self->arena, self->status);
}

/* Each different key takes a filter column. */
static bool count_key(compiler *self, const tc_json *value, const char *key) {
    if (!(key = full_key(self, key))) {
        return false;
    }
    if (tc_names_find(self->keys, key) < 0) {
        if (self->key_count == TC_MAX_FILTER_KEYS) {
            return tc_fail_at(value, self->status, TC_INVALID_FILTER,
                              "a filter may use at most %d different keys", TC_MAX_FILTER_KEYS);
        }
        self->keys[self->key_count++] = key;
    }
    return true;
}

/* Moves `node` below a new one of that kind. */
static bool wrap(compiler *self, tc_filter_kind kind, tc_filter *node) {
    const tc_filter *child = tc_arena_copy(self->arena, node, sizeof *node, self->status);
    *node = (tc_filter){kind, 1, .children = child};
    return child != NULL;
}

/* Starts a condition on the values at a key. It is ended with add_literal_key. */
static bool read_key(compiler *self, const tc_json *value, tc_filter *node) {
    node->kind = TC_FILTER_VALUES;
    node->key = tc_read_key(value, TC_INVALID_FILTER, self->arena, self->status);
    return node->key && count_key(self, value, node->key);
}

/* A name in a payload may really end in `[]`, so such a key is also looked up as it is written. */
static bool add_literal_key(compiler *self, const tc_json *value, tc_filter *node) {
    if (strcmp(node->key, value->text) == 0) {
        return true;
    }
    tc_filter both[] = {*node, *node};
    both[1].key = value->text;
    *node = (tc_filter){TC_FILTER_ANY, 2,
                        .children = tc_arena_copy(self->arena, both, sizeof both, self->status)};
    return node->children && count_key(self, value, value->text);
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

static bool read_bound(const tc_json *value, tc_scalar *bound, tc_status *status) {
    tc_instant instant;
    if (value->kind == TC_JSON_NUMBER) {
        *bound = tc_scalar_number(value->text, value->length);
        return true;
    }
    if (value->kind != TC_JSON_STRING) {
        return tc_fail_expected(value, "a number or a date", TC_INVALID_FILTER, status);
    }
    if (!tc_instant_parse(value->text, value->length, &instant)) {
        return tc_fail_at(value, status, TC_INVALID_FILTER,
                          "expected a number, got a string that is no ISO 8601 date or time, such "
                          "as \"2024-03-01\" or \"2024-03-01T09:30:00+01:00\"");
    }
    *bound = tc_scalar_instant(instant);
    return true;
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
    tc_span span = {0};
    const tc_json *first = NULL;
    for (int i = 0; i < BOUNDS; i++) {
        tc_scalar bound;
        if (!bounds[i]) {
            continue;
        }
        if (!read_bound(bounds[i], &bound, self->status)) {
            return false;
        }
        if (!first) {
            first = bounds[i];
            span = tc_span_of_kind(bound.kind);
        } else if (bound.kind != span.from.kind) {
            return tc_fail_at(bounds[i], self->status, TC_INVALID_FILTER,
                              "expected a %s, as \"%s\" is",
                              first->kind == TC_JSON_NUMBER ? "number" : "date", first->name);
        }
        (i < LT ? tc_span_above : tc_span_below)(&span, bound, i == GTE || i == LTE);
    }
    node->count = 1;
    node->spans = tc_arena_copy(self->arena, &span, sizeof span, self->status);
    return node->spans != NULL;
}

static bool read_is_empty(compiler *self, const tc_json *object, tc_filter *node) {
    const tc_json *key;
    if (!tc_json_fields(object, (const char *[]){"key", NULL}, &key, self->status) ||
        !tc_json_require(key, object, "key", self->status)) {
        return false;
    }
    const tc_span all[] = {tc_span_of_kind(TC_SCALAR_NUMBER), tc_span_of_kind(TC_SCALAR_STRING),
                           tc_span_of_kind(TC_SCALAR_BOOL), tc_span_of_kind(TC_SCALAR_OTHER)};
    node->count = sizeof all / sizeof *all;
    node->spans = tc_arena_copy(self->arena, all, sizeof all, self->status);
    return node->spans && read_key(self, key, node) && add_literal_key(self, key, node) &&
           wrap(self, TC_FILTER_NONE, node);
}

static bool read_nested(compiler *self, const tc_json *object, tc_filter *node) {
    static const char *const names[] = {"key", "filter", NULL};
    const tc_json *fields[2];
    const char *key, *scope, *outer_scope = self->scope;
    if (!tc_json_fields(object, names, fields, self->status) ||
        !tc_json_require(fields[0], object, "key", self->status) ||
        !tc_json_require(fields[1], object, "filter", self->status) ||
        !(key = tc_read_key(fields[0], TC_INVALID_FILTER, self->arena, self->status)) ||
        !(scope = full_key(self, key))) {
        return false;
    }
    /* It is repeated in the full key of every condition inside. */
    if (strlen(scope) > TC_MAX_NESTED_KEY_BYTES) {
        return tc_fail_at(fields[0], self->status, TC_INVALID_FILTER,
                          "the path of a nested condition may have at most %d bytes",
                          TC_MAX_NESTED_KEY_BYTES);
    }
    self->scope = scope;
    bool ok = read_node(self, fields[1], node) && wrap(self, TC_FILTER_NESTED, node);
    self->scope = outer_scope;
    node->key = key;
    return ok;
}

static bool read_has_id(compiler *self, const tc_json *ids, tc_filter *node) {
    node->kind = TC_FILTER_IDS;
    return self->scope ? tc_fail_at(ids, self->status, TC_INVALID_FILTER,
                                    "an element of an array has no id; put this beside \"nested\"")
                       : tc_read_ids(ids, self->arena, &node->ids, &node->count, self->status);
}

static bool read_condition(compiler *self, const tc_json *object, const tc_json *const *fields,
                           tc_filter *node) {
    const tc_json *clause = fields[MUST] ? fields[MUST] : fields[SHOULD];
    const tc_json *kinds[] = {clause ? clause : fields[MUST_NOT],
                              fields[MATCH],
                              fields[RANGE],
                              fields[HAS_ID],
                              fields[IS_EMPTY],
                              fields[NESTED]};
    int chosen;
    if (!tc_json_one_of(kinds, 6, &chosen, self->status)) {
        return false;
    }
    if (!fields[KEY] != !(fields[MATCH] || fields[RANGE])) {
        return tc_fail_at(object, self->status, TC_INVALID_FILTER,
                          "expected \"key\" with \"match\" or \"range\"; or \"has_id\", "
                          "\"is_empty\" or \"nested\" alone");
    }
    *node = (tc_filter){0};
    if (fields[KEY]) {
        return read_key(self, fields[KEY], node) &&
               (fields[MATCH] ? read_match(self, fields[MATCH], node)
                              : read_range(self, fields[RANGE], node)) &&
               add_literal_key(self, fields[KEY], node);
    }
    return fields[HAS_ID]     ? read_has_id(self, fields[HAS_ID], node)
           : fields[IS_EMPTY] ? read_is_empty(self, fields[IS_EMPTY], node)
                              : read_nested(self, fields[NESTED], node);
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
    static const char *const names[] = {"must",  "should", "must_not", "key",    "match",
                                        "range", "has_id", "is_empty", "nested", NULL};
    static const tc_filter_kind kinds[] = {TC_FILTER_ALL, TC_FILTER_ANY, TC_FILTER_NONE};
    const tc_json *fields[FIELDS];
    if (!tc_json_fields(object, names, fields, self->status)) {
        return false;
    }
    for (int i = KEY; i < FIELDS; i++) {
        if (fields[i]) {
            return read_condition(self, object, fields, node);
        }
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
