/* Any bytes are refused as invalid UTF-8 or give a well-formed vector, and a word that the
 * tokeniser made is read back as itself. */
#include <stdlib.h>
#include <string.h>

#include "core/model/tokenizer.h"
#include "require.h"

/* A longer word could hold more marks in a row than the tokeniser sorts. */
enum { MAX_STABLE_WORD_BYTES = 30 };

static void check_word(const char *word, uint64_t key, tc_tokenizer tokenizer, tc_arena *arena) {
    require(tc_feature_named(word, 1).key == key);
    if (strlen(word) <= MAX_STABLE_WORD_BYTES) {
        tc_status status;
        tc_vector again;
        require(tc_tokenize(word, tokenizer, arena, &again, &status));
        require(again.count == 1 && again.keys[0] == key && again.values[0] == 1);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tc_arena arena = {0};
    tc_status status;
    tc_vector vector;
    /* Not in the arena, where a read past the end would go unseen. */
    char *text = strndup((const char *)data, size);
    require(text != NULL);
    tc_tokenizer tokenizer = size % 2 ? TC_TOKENIZER_1 : TC_TOKENIZER_2;
    if (tc_tokenize(text, tokenizer, &arena, &vector, &status)) {
        for (uint32_t i = 0; i < vector.count; i++) {
            require(vector.values[i] >= 1 && (i == 0 || vector.keys[i - 1] < vector.keys[i]));
            if (vector.names[i]) {
                check_word(vector.names[i], vector.keys[i], tokenizer, &arena);
            }
        }
    } else {
        require(status.code == TC_INVALID_VECTOR);
    }
    free(text);
    tc_arena_free(&arena);
    return 0;
}
