/* What the store needs to know of JSON. A payload was checked on its way in, so these walk its text
 * in place and never build a tree. */
#include <stdlib.h>
#include <string.h>

#include "api/api.h"
#include "api/json/scan.h"
#include "api/schema/point_json.h"

/* Just one of `value` and `object` is set. */
typedef struct {
    void (*value)(void *context, tc_scalar value);
    void (*object)(void *context, const char *object);
    void *context;
} visitor;

/* A string without its escapes. It is ended with free(allocated). */
typedef struct {
    const char *bytes;
    size_t length;
    char *allocated;
    char small[4096];
} plain_string;

/* False only if memory runs out. */
static bool unescape(const char *escaped, size_t length, plain_string *string) {
    string->bytes = escaped;
    string->length = length;
    string->allocated = NULL;
    if (!memchr(escaped, '\\', length)) {
        return true;
    }
    char *bytes =
        length <= sizeof string->small ? string->small : (string->allocated = malloc(length));
    string->bytes = bytes;
    string->length = bytes ? tc_json_unescape(escaped, length, bytes) : 0;
    return bytes != NULL;
}

static void visit_string(const visitor *self, const tc_json_entry *entry) {
    plain_string string;
    tc_instant instant;
    if (unescape(entry->value + 1, entry->length - 2, &string)) {
        self->value(self->context, tc_scalar_string(string.bytes, string.length));
        if (tc_instant_parse(string.bytes, string.length, &instant)) {
            self->value(self->context, tc_scalar_instant(instant));
        }
    }
    free(string.allocated);
}

/* `entry` is at the key, or `in_array` there. It is no array, or an empty one. */
static void visit_leaf(const visitor *self, const tc_json_entry *entry, bool in_array) {
    char first = *entry->value;
    if (!self->value) {
        if (first == '{' && self->object) {
            self->object(self->context, entry->value);
        }
    } else if (first == 't' || first == 'f') {
        self->value(self->context, tc_scalar_bool(first == 't'));
    } else if (first == '-' || (first >= '0' && first <= '9')) {
        self->value(self->context, tc_scalar_number(entry->value, entry->length));
    } else if (first == '"') {
        visit_string(self, entry);
    } else if (first == '{' || in_array) {
        self->value(self->context, (tc_scalar){.kind = TC_SCALAR_OTHER});
    }
}

static void visit_leaves(const visitor *self, const tc_json_entry *entry, bool in_array) {
    const char *cursor = entry->value;
    bool is_leaf = true;
    for (tc_json_entry inner; *entry->value == '[' && tc_json_next_element(&cursor, &inner);) {
        visit_leaves(self, &inner, true);
        is_leaf = false;
    }
    if (is_leaf) {
        visit_leaf(self, entry, in_array);
    }
}

/* `path` is what is left of the key. A name may itself hold dots, as the columns of a table often
 * do, so each name is tried as a prefix. */
static void visit(const visitor *self, const char *value, const char *path) {
    tc_json_entry inner;
    if (*value == '[') {
        while (tc_json_next_element(&value, &inner)) {
            visit(self, inner.value, path);
        }
    } else if (*value == '{') {
        while (tc_json_next_member(&value, &inner)) {
            ptrdiff_t matched = tc_json_prefix_of(inner.name, inner.name_length, path);
            if (matched >= 0 && path[matched] == '\0') {
                visit_leaves(self, &inner, false);
            } else if (matched >= 0 && path[matched] == '.') {
                visit(self, inner.value, path + matched + 1);
            }
        }
    }
}

static void payload_values(const char *payload, const char *key,
                           void (*found)(void *context, tc_scalar value), void *context) {
    if (payload) {
        visit(&(visitor){.value = found, .context = context}, payload, key);
    }
}

static void payload_objects(const char *payload, const char *key,
                            void (*found)(void *context, const char *object), void *context) {
    if (payload) {
        visit(&(visitor){.object = found, .context = context}, payload, key);
    }
}

/* False only if memory runs out. */
static bool hash_name(const tc_json_entry *member, tc_scalar *hash) {
    plain_string name;
    if (!unescape(member->name, member->name_length, &name)) {
        return false;
    }
    *hash = tc_scalar_string(name.bytes, name.length);
    free(name.allocated);
    return true;
}

static int compare_scalars(const void *a, const void *b) {
    return tc_scalar_compare(a, b);
}

/* The hashes of an object's names, sorted, so that a merge of large payloads is not quadratic. */
static bool hash_names(const char *object, tc_buffer *hashes) {
    tc_json_entry member;
    while (tc_json_next_member(&object, &member)) {
        tc_scalar hash;
        if (!hash_name(&member, &hash)) {
            return false;
        }
        tc_buffer_append(hashes, &hash, sizeof hash);
    }
    if (hashes->size > 0) {
        qsort(hashes->bytes, hashes->size / sizeof(tc_scalar), sizeof(tc_scalar), compare_scalars);
    }
    return !hashes->failed;
}

/* Copies `"name":value` and a comma. */
static char *copy_member(char *out, const tc_json_entry *member) {
    const char *start = member->name - 1;
    out = mempcpy(out, start, (size_t)(member->value + member->length - start));
    *out = ',';
    return out + 1;
}

/* Copies the members whose names are not in `hashes`. NULL if memory runs out. */
static char *copy_untouched(char *out, const char *object, const tc_buffer *hashes) {
    tc_json_entry member;
    while (tc_json_next_member(&object, &member)) {
        tc_scalar hash;
        if (!hash_name(&member, &hash)) {
            return NULL;
        }
        if (hashes->size == 0 || !bsearch(&hash, hashes->bytes, hashes->size / sizeof hash,
                                          sizeof hash, compare_scalars)) {
            out = copy_member(out, &member);
        }
    }
    return out;
}

/* Each member of the patch replaces the member of that name, and a null removes it. */
static bool payload_merge(const char *payload, const char *patch, tc_arena *arena,
                          const char **merged, tc_status *status) {
    payload = payload ? payload : "{}";
    char *text = tc_arena_alloc(arena, strlen(payload) + strlen(patch), 1, status);
    if (!text) {
        return false;
    }
    tc_buffer hashes = {0};
    char *out = hash_names(patch, &hashes) ? copy_untouched(text + 1, payload, &hashes) : NULL;
    tc_buffer_free(&hashes);
    if (!out) {
        return tc_fail_memory(status);
    }
    tc_json_entry member;
    while (tc_json_next_member(&patch, &member)) {
        out = *member.value == 'n' ? out : copy_member(out, &member);
    }
    out -= out > text + 1; /* the last comma */
    text[0] = '{';
    memcpy(out, "}", 2);
    *merged = text;
    return tc_check_payload_size((size_t)(out + 1 - text), status);
}

tc_payload_codec tc_api_payload_codec(void) {
    return (tc_payload_codec){payload_values, payload_merge, payload_objects};
}
