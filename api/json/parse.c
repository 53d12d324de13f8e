#include "api/json/parse.h"

#include <cJSON.h>
#include <string.h>

#include "api/json/skeleton.h"

typedef struct {
    const tc_json *extracted; /* the value that the next null stands for */
    tc_arena *arena;
    tc_status *status;
} tree_copier;

static bool copy_node(tree_copier *self, const cJSON *node, const tc_json *parent, tc_json *value);

static bool copy_items(tree_copier *self, const cJSON *node, tc_json *value) {
    value->count = (uint32_t)cJSON_GetArraySize(node);
    tc_json *item = tc_arena_alloc(self->arena, value->count, sizeof *item, self->status);
    value->items = item;
    if (!item) {
        return false;
    }
    for (const cJSON *child = node->child; child; child = child->next) {
        if (!copy_node(self, child, value, item++)) {
            return false;
        }
    }
    return true;
}

/* Copies cJSON's tree of the skeleton into the arena, and puts the extracted values back. */
static bool copy_node(tree_copier *self, const cJSON *node, const tc_json *parent, tc_json *value) {
    *value = node->type == cJSON_NULL ? *self->extracted++ : (tc_json){0};
    value->parent = parent;
    value->index = parent ? (uint32_t)(value - parent->items) : 0;
    if (node->string) {
        value->name = tc_arena_copy(self->arena, node->string, strlen(node->string), self->status);
        if (!value->name) {
            return false;
        }
    }
    switch (node->type) {
    case cJSON_False:
    case cJSON_True:
        value->kind = node->type == cJSON_True ? TC_JSON_TRUE : TC_JSON_FALSE;
        return true;
    case cJSON_String:
        value->kind = TC_JSON_STRING;
        value->length = strlen(node->valuestring);
        value->text = tc_arena_copy(self->arena, node->valuestring, value->length, self->status);
        return value->text != NULL;
    case cJSON_Array:
    case cJSON_Object:
        value->kind = node->type == cJSON_Array ? TC_JSON_ARRAY : TC_JSON_OBJECT;
        return copy_items(self, node, value);
    default:
        return true;
    }
}

const tc_json *tc_json_parse(const char *text, size_t size, tc_arena *arena, tc_status *status) {
    tc_skeleton skeleton = {0};
    cJSON *tree = NULL;
    tc_json *root = tc_arena_alloc(arena, 1, sizeof *root, status);
    bool ok = root && tc_skeleton_make(text, size, arena, &skeleton, status);
    if (ok) {
        /* The skeleton is valid, so cJSON can fail only for lack of memory. */
        tree = cJSON_ParseWithLength(skeleton.text.bytes, skeleton.text.size + 1);
        tree_copier self = {(const tc_json *)skeleton.extracted.bytes, arena, status};
        ok = tree ? copy_node(&self, tree, NULL, root) : tc_fail_memory(status);
    }
    cJSON_Delete(tree);
    tc_buffer_free(&skeleton.text);
    tc_buffer_free(&skeleton.extracted);
    return ok ? root : NULL;
}

bool tc_json_check(const char *text, size_t size, tc_status *status) {
    return tc_skeleton_make(text, size, NULL, NULL, status);
}
