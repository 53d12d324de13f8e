/* The tokeniser: from a text to its word counts. Part of the storage format. */
#ifndef TC_CORE_MODEL_TOKENIZER_H
#define TC_CORE_MODEL_TOKENIZER_H

#include "core/model/vector.h"

/* The numbers are stored, and are one less than those that users see. */
typedef enum { TC_TOKENIZER_1 = 0, TC_TOKENIZER_2 = 1 } tc_tokenizer;

/* Normalises `text` (NFKC), folds its case and splits it into words, with character pairs for
 * scripts written without spaces. `vector` gets the counts, keyed and named as by
 * tc_feature_named, all in `arena`. No words give the zero vector.
 * TC_INVALID_VECTOR for invalid UTF-8; TC_TOO_LARGE past TC_MAX_TEXT_BYTES or TC_MAX_DIM words. */
bool tc_tokenize(const char *text, tc_tokenizer tokenizer, tc_arena *arena, tc_vector *vector,
                 tc_status *status);

#endif
