/* What the store needs to know of JSON. A payload was checked on its way in, so these walk its text
 * in place and never build a tree. */
#include <stdlib.h>
#include <string.h>

#include "api/api.h"
#include "api/json/scan.h"
#include "api/schema/point_json.h"

typedef struct {
    void (*found)(void *context, tc_scalar value);
    void *context;
} visitor;

/* The scalar of a string that is still escaped. False only if memory runs out. */
static bool string_scalar(const char *escaped, size_t length, tc_scalar *scalar) {
    if (!memchr(escaped, '\\', length)) {
        *scalar = tc_scalar_string(escaped, length);
        return true;
    }
    char small[4096];
    char *bytes = length <= sizeof small ? small : malloc(length);
    if (!bytes) {
        return false;
    }
    *scalar = tc_scalar_string(bytes, tc_json_unescape(escaped, length, bytes));
    if (bytes != small) {
        free(bytes);
    }
    return true;
}

static void visit_scalar(const visitor *self, const tc_json_entry *entry) {
    char first = *entry->value;
    tc_scalar scalar;
    if (first == 't' || first == 'f') {
        self->found(self->context, tc_scalar_bool(first == 't'));
    } else if (first == '-' || (first >= '0' && first <= '9')) {
        self->found(self->context, tc_scalar_number(entry->value, entry->length));
    } else if (first == '"' && string_scalar(entry->value + 1, entry->length - 2, &scalar)) {
        self->found(self->context, scalar);
    }
}

/* `path` is what is left of the key, or NULL at its end. A name may itself hold dots, as the
 * columns of a table often do, so each name is tried as a prefix. */
static void visit(const visitor *self, const tc_json_entry *entry, const char *path) {
    const char *cursor = entry->value;
    tc_json_entry inner;
    if (*cursor == '[') {
        while (tc_json_next_element(&cursor, &inner)) {
            visit(self, &inner, path);
        }
    } else if (!path) {
        visit_scalar(self, entry);
    } else if (*cursor == '{') {
        while (tc_json_next_member(&cursor, &inner)) {
            ptrdiff_t matched = tc_json_prefix_of(inner.name, inner.name_length, path);
            if (matched >= 0 && (path[matched] == '\0' || path[matched] == '.')) {
                visit(self, &inner, path[matched] ? path + matched + 1 : NULL);
            }
        }
    }
}

static void payload_values(const char *payload, const char *key,
                           void (*found)(void *context, tc_scalar value), void *context) {
    if (payload) {
        visit(&(visitor){found, context}, &(tc_json_entry){.value = payload}, key);
    }
}

static int compare_scalars(const void *a, const void *b) {
    return tc_scalar_compare(a, b);
}

/* The hashes of an object's names, sorted, so that a merge of large payloads is not quadratic. */
static bool hash_names(const char *object, tc_buffer *hashes) {
    tc_json_entry member;
    while (tc_json_next_member(&object, &member)) {
        tc_scalar hash;
        if (!string_scalar(member.name, member.name_length, &hash)) {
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
        if (!string_scalar(member.name, member.name_length, &hash)) {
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
    return (tc_payload_codec){payload_values, payload_merge};
}
