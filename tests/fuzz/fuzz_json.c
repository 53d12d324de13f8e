/* Any bytes are refused with a message or give a tree. A text that is taken is one that cJSON takes
 * whole, and as a payload it can be compacted, searched and merged. */
#include <cJSON.h>
#include <string.h>

#include "api/api.h"
#include "api/json/scan.h"
#include "api/schema/settings_json.h"
#include "require.h"

static void ignore(void *context, tc_scalar value) {
    (void)context, (void)value;
}

static void search_object(void *codec, const char *object) {
    require(*object == '{');
    ((const tc_payload_codec *)codec)->values(object, "b", ignore, NULL);
}

static void check_payload(const char *text, size_t size, tc_arena *arena) {
    tc_status status;
    char *compact = tc_arena_zeroed(arena, size + 1, 1, &status);
    require(compact && tc_json_check(compact, tc_json_compact(text, size, compact), &status));
    tc_payload_codec codec = tc_api_payload_codec();
    codec.values(compact, "a.b", ignore, NULL);
    codec.objects(compact, "a", search_object, &codec);
    const char *once, *twice;
    if (codec.merge("{\"a\":1,\"b\":2}", compact, arena, &once, &status)) {
        require(tc_json_check(once, strlen(once), &status));
        require(codec.merge(once, compact, arena, &twice, &status) && strcmp(once, twice) == 0);
    }
}

/* Settings that are taken can be written, and are then taken again. */
static void check_settings(const tc_json *root, tc_arena *arena) {
    tc_status status;
    tc_settings settings, again;
    if (tc_read_settings(root, TC_TOKENIZER_2, &settings, &status)) {
        tc_buffer out = {0};
        tc_put_settings(&out, NULL, &settings, NULL);
        root = tc_json_parse(out.bytes, out.size, arena, &status);
        require(root && tc_read_settings(root, TC_TOKENIZER_2, &again, &status));
        require(tc_settings_same_space(&settings, &again) && settings.k == again.k);
        tc_buffer_free(&out);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *text = (const char *)data;
    tc_arena arena = {0};
    tc_status status = {0};
    const tc_json *root = tc_json_parse(text, size, &arena, &status);
    require(root || (status.code == TC_INVALID_JSON && status.message[0]));
    bool valid = tc_json_check(text, size, &status);
    require(valid || !root);
    if (valid && text[0] == '{') {
        cJSON *tree = cJSON_ParseWithLength(text, size);
        require(tree && (!root || (uint32_t)cJSON_GetArraySize(tree) == root->count));
        cJSON_Delete(tree);
        check_payload(text, size, &arena);
    }
    if (root) {
        check_settings(root, &arena);
    }
    tc_arena_free(&arena);
    return 0;
}
