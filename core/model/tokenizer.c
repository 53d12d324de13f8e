/* A word is a run of letters, digits and marks. In a script written without spaces, each two
 * neighbouring characters make a word, a character being a letter with its marks.
 *
 * The text is read once: each code point is folded and decomposed, the stream is split, and each
 * word is composed again. Memory follows the number of distinct words, not the length of the text.
 *
 * Decomposing turns signs such as ™ and ² into plain letters and digits, which tokenizer 1 joins to
 * their neighbours. Tokenizer 2 first looks at how each was written, and ends a word where that
 * changes. It also has one letter for the dotted and the dotless i, and no apostrophe as a letter.
 *
 * Unicode promises never to change the normalisation or the folding of an assigned character, so
 * a newer utf8proc differs in the characters that it adds. To make that seldom matter, scripts are
 * told by fixed ranges, and an unassigned code point is taken for what its block is reserved for:
 * a new emoji, ideograph or uncased letter means the same before and after an upgrade. */
#include "core/model/tokenizer.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>
#include <xxhash.h>

#include "core/limits.h"
#include "core/util/buffer.h"
#include "core/util/random.h"

enum {
    MAX_DECOMPOSITION = 32, /* the longest is 18 code points */
    MAX_REORDERING = 30,    /* marks, as in Unicode's stream-safe format: sorting stays linear */
    FIRST_CAPACITY = 256,
    DOTLESS_I = 0x0131,
    DOT_ABOVE = 0x0307,
    ZERO_WIDTH_SPACE = 0x200B,
    INFORMATION_EMOJI = 0x2139, /* which Unicode has as a letter */
};

typedef enum { SEPARATOR, SPACED, UNSPACED, MARK } char_role;

/* How a character was written, before it was decomposed. */
typedef enum {
    PLAIN,
    SUBSCRIPT,
    SUPERSCRIPT,
    SIGN,       /* a symbol for one letter or digit, such as a circled one, or a numeral */
    WHOLE_WORD, /* a symbol or number that stands by itself, such as ㎒, ½ or ① */
    NO_WORD,    /* a raised symbol, such as ™, which counts no more than ® does */
} char_style;

typedef struct {
    int32_t first, last;
} code_range;

static const code_range UNSPACED_SCRIPTS[] = {
    {0x0E00, 0x0EFF},   /* Thai, Lao */
    {0x1000, 0x109F},   /* Myanmar */
    {0x1780, 0x17FF},   /* Khmer */
    {0x1950, 0x19DF},   /* Tai Le, New Tai Lue */
    {0x1A00, 0x1AAF},   /* Buginese, Tai Tham */
    {0x1B00, 0x1B7F},   /* Balinese */
    {0x3000, 0x312F},   /* iteration signs, kana, Bopomofo */
    {0x31A0, 0x31BF},   /* Bopomofo */
    {0x31F0, 0x31FF},   /* kana */
    {0x3400, 0xA48F},   /* Han, Yi */
    {0xA980, 0xA9FF},   /* Javanese, Myanmar */
    {0xAA60, 0xAADF},   /* Myanmar, Tai Viet */
    {0xF900, 0xFAFF},   /* Han */
    {0x16FE0, 0x1B2FF}, /* Tangut, Khitan, kana, Nushu */
    {0x20000, 0x3FFFF}, /* Han */
};

/* Where what is still unassigned will be symbols, emoji and punctuation, or nothing. */
static const code_range SYMBOL_BLOCKS[] = {
    {0x2000, 0x2BFF}, {0x2E00, 0x2FFF},   {0x31C0, 0x33FF},   {0xFDD0, 0xFDEF},
    {0xFFF0, 0xFFFF}, {0x1CC00, 0x1D3FF}, {0x1F000, 0x1FFFF}, {0xE0000, 0x10FFFF},
};

/* Letters by their category, which look like ' and are typed in its place. */
static const code_range APOSTROPHES[] = {
    {0x02B9, 0x02BF}, {0x02C8, 0x02C8}, {0x02CA, 0x02CB}, {0x02EE, 0x02EE}, {0xA78C, 0xA78C},
};

#define WITHIN(ranges, code) within(ranges, sizeof(ranges) / sizeof *(ranges), code)

static bool within(const code_range *ranges, size_t count, int32_t code) {
    for (size_t i = 0; i < count && code >= ranges[i].first; i++) {
        if (code <= ranges[i].last) {
            return true;
        }
    }
    return false;
}

static char_role role_of(int32_t code) {
    switch (utf8proc_category(code)) {
    case UTF8PROC_CATEGORY_MN:
    case UTF8PROC_CATEGORY_MC:
    case UTF8PROC_CATEGORY_ME:
        return MARK;
    case UTF8PROC_CATEGORY_ND:
    case UTF8PROC_CATEGORY_NO:
        return SPACED; /* a number is one word in any script */
    case UTF8PROC_CATEGORY_CN:
        if (WITHIN(SYMBOL_BLOCKS, code)) {
            return SEPARATOR;
        }
        /* fall through */
    case UTF8PROC_CATEGORY_LU:
    case UTF8PROC_CATEGORY_LL:
    case UTF8PROC_CATEGORY_LT:
    case UTF8PROC_CATEGORY_LM:
    case UTF8PROC_CATEGORY_LO:
    case UTF8PROC_CATEGORY_NL:
        return WITHIN(UNSPACED_SCRIPTS, code) ? UNSPACED : SPACED;
    default:
        return SEPARATOR;
    }
}

/* `parts` are the `count` code points that it decomposes to, at least one. */
static char_style style_of(int32_t code, const int32_t *parts, size_t count) {
    const utf8proc_property_t *property = utf8proc_get_property(code);
    int category = property->category;
    bool symbol = (category >= UTF8PROC_CATEGORY_SM && category <= UTF8PROC_CATEGORY_SO) ||
                  code == INFORMATION_EMOJI;
    /* The ordinal signs ª and º are part of their words. */
    if (property->decomp_type == UTF8PROC_DECOMP_TYPE_SUPER && category != UTF8PROC_CATEGORY_LO) {
        return symbol ? NO_WORD : SUPERSCRIPT;
    }
    if (property->decomp_type == UTF8PROC_DECOMP_TYPE_SUB) {
        return SUBSCRIPT;
    }
    /* Text from a PDF often has a radical, which is a symbol, in place of its ideograph. */
    if ((!symbol && category != UTF8PROC_CATEGORY_NO && category != UTF8PROC_CATEGORY_NL) ||
        (count == 1 && role_of(parts[0]) == UNSPACED)) {
        return PLAIN;
    }
    return (symbol && count > 1) || (category == UTF8PROC_CATEGORY_NO && parts[0] != code)
               ? WHOLE_WORD
               : SIGN;
}

typedef struct {
    tc_tokenizer version;
    tc_arena *arena;
    tc_status *status;

    tc_feature *counts; /* open addressing, at most half full; a value of 0 is a free slot */
    size_t capacity, distinct;
    uint64_t salt; /* the text's hash, so that no one can choose words that collide */

    char_role run;   /* of the word being read; SEPARATOR between words */
    tc_buffer codes; /* its decomposed code points, as int32_t */
    size_t second;   /* the byte of `codes` where a pair's second character starts, or 0 */
    tc_buffer name;  /* a finished word, as UTF-8 */

    char_style last_style; /* of the last character that was no mark */
    bool after_digit;
} tokenizer_state;

static tc_feature *slot_of(const tokenizer_state *reader, uint64_t key) {
    for (size_t i = tc_mix64(key ^ reader->salt);; i++) {
        tc_feature *slot = &reader->counts[i & (reader->capacity - 1)];
        if (slot->value == 0 || slot->key == key) {
            return slot;
        }
    }
}

static bool grow_counts(tokenizer_state *reader) {
    tc_feature *old = reader->counts;
    size_t old_capacity = reader->capacity;
    size_t capacity = old ? 2 * old_capacity : FIRST_CAPACITY;
    tc_feature *counts = calloc(capacity, sizeof *counts);
    if (!counts) {
        return tc_fail_memory(reader->status);
    }
    reader->counts = counts;
    reader->capacity = capacity;
    for (size_t i = 0; old && i < old_capacity; i++) {
        if (old[i].value != 0) {
            *slot_of(reader, old[i].key) = old[i];
        }
    }
    free(old);
    return true;
}

static bool count_word(tokenizer_state *reader, const char *word, size_t length) {
    tc_feature feature = tc_feature_named(word, 1);
    tc_feature *slot = slot_of(reader, feature.key);
    if (slot->value != 0) {
        slot->value++;
        return true;
    }
    if (reader->distinct == TC_MAX_DIM) {
        return tc_fail(reader->status, TC_TOO_LARGE,
                       "the text has more distinct words than the limit of %d", TC_MAX_DIM);
    }
    if (feature.name) {
        feature.name = tc_arena_copy(reader->arena, word, length, reader->status);
        if (!feature.name) {
            return false;
        }
    }
    *slot = feature;
    reader->distinct++;
    return 2 * reader->distinct <= reader->capacity || grow_counts(reader);
}

/* Composes the buffered code points and counts them as a word. It leaves them in the buffer. */
static bool count_codes(tokenizer_state *reader) {
    tc_buffer_truncate(&reader->name, 0);
    tc_buffer_append(&reader->name, reader->codes.bytes, reader->codes.size);
    if (reader->name.failed) {
        return tc_fail_memory(reader->status);
    }
    /* In place. It needs one more byte for the NUL, which a tc_buffer always has. */
    utf8proc_ssize_t length = utf8proc_reencode(
        (int32_t *)reader->name.bytes, (utf8proc_ssize_t)(reader->name.size / sizeof(int32_t)),
        UTF8PROC_COMPOSE | UTF8PROC_STABLE);
    return count_word(reader, reader->name.bytes, (size_t)length);
}

/* Appends a code point, and moves a mark back to its canonical place. */
static bool push_code(tokenizer_state *reader, int32_t code) {
    int32_t *place = tc_buffer_extend(&reader->codes, sizeof code);
    if (!place) {
        return tc_fail_memory(reader->status);
    }
    int order = utf8proc_get_property(code)->combining_class;
    const int32_t *first = (const int32_t *)reader->codes.bytes;
    for (int moves = 0; order != 0 && moves < MAX_REORDERING && place > first; moves++, place--) {
        if (utf8proc_get_property(place[-1])->combining_class <= order) {
            break;
        }
        *place = place[-1];
    }
    *place = code;
    return true;
}

static bool end_run(tokenizer_state *reader) {
    bool counted = reader->run == SEPARATOR || count_codes(reader);
    tc_buffer_truncate(&reader->codes, 0);
    reader->run = SEPARATOR;
    reader->second = 0;
    return counted;
}

/* Before a third character is added, counts the pair and drops its first character. */
static bool slide_pair(tokenizer_state *reader) {
    if (reader->second != 0) {
        if (!count_codes(reader)) {
            return false;
        }
        size_t kept = reader->codes.size - reader->second;
        memmove(reader->codes.bytes, reader->codes.bytes + reader->second, kept);
        tc_buffer_truncate(&reader->codes, kept);
    }
    reader->second = reader->codes.size;
    return true;
}

/* Whether the buffered word ends in an i, ignoring marks that sort before a dot above. */
static bool ends_in_i(const tokenizer_state *reader) {
    const int32_t *codes = (const int32_t *)reader->codes.bytes;
    int above = utf8proc_get_property(DOT_ABOVE)->combining_class;
    size_t count = reader->codes.size / sizeof *codes;
    for (size_t back = 1; back <= count && back <= MAX_REORDERING; back++) {
        int order = utf8proc_get_property(codes[count - back])->combining_class;
        if (order == 0) {
            return codes[count - back] == 'i';
        }
        if (order == above) {
            break;
        }
    }
    return false;
}

static bool read_decomposed(tokenizer_state *reader, int32_t code) {
    if (reader->version >= TC_TOKENIZER_2) {
        /* İ folds to an i and a dot, and the capital of ı is I. */
        if (code == DOT_ABOVE && ends_in_i(reader)) {
            return true;
        }
        code = code == DOTLESS_I ? 'i' : WITHIN(APOSTROPHES, code) ? '\'' : code;
    }
    char_role next = role_of(code);
    if (next == MARK) {
        return reader->run == SEPARATOR || push_code(reader, code);
    }
    if (next != reader->run && !end_run(reader)) {
        return false;
    }
    reader->run = next;
    if (next == UNSPACED && !slide_pair(reader)) {
        return false;
    }
    return next == SEPARATOR || push_code(reader, code);
}

/* Notes the style of the next character, and says whether it starts a new word. A subscript stays
 * with its letters, as in CO₂, but does not lengthen a number. */
static bool starts_word(tokenizer_state *reader, char_style next, int32_t first_part) {
    bool digit = utf8proc_category(first_part) == UTF8PROC_CATEGORY_ND;
    bool in_formula =
        next <= SUBSCRIPT && reader->last_style <= SUBSCRIPT && !(digit && reader->after_digit);
    bool starts = next >= WHOLE_WORD || (next != reader->last_style && !in_formula);
    reader->last_style = next;
    reader->after_digit = digit;
    return starts;
}

/* Invisible characters, such as soft hyphens and joiners, are dropped. The zero-width space is the
 * exception, since its purpose is to separate words. */
static bool read_code(tokenizer_state *reader, int32_t code) {
    if (code == ZERO_WIDTH_SPACE) {
        return end_run(reader);
    }
    int32_t parts[MAX_DECOMPOSITION];
    utf8proc_ssize_t count = utf8proc_decompose_char(
        code, parts, MAX_DECOMPOSITION,
        UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD | UTF8PROC_IGNORE, NULL);
    if (reader->version >= TC_TOKENIZER_2 && count > 0 && role_of(parts[0]) != MARK) {
        char_style next = style_of(code, parts, (size_t)count);
        if (starts_word(reader, next, parts[0]) && !end_run(reader)) {
            return false;
        }
        count = next == NO_WORD ? 0 : count;
    }
    for (utf8proc_ssize_t i = 0; i < count && i < MAX_DECOMPOSITION; i++) {
        if (!read_decomposed(reader, parts[i])) {
            return false;
        }
    }
    return true;
}

static bool is_ascii_alphanumeric(uint8_t byte) {
    return (uint8_t)((byte | 0x20) - 'a') < 26 || (uint8_t)(byte - '0') < 10;
}

/* The fast path, for use between words: reads on while the words are wholly ASCII. */
static bool read_ascii_words(tokenizer_state *reader, const uint8_t **cursor) {
    for (const uint8_t *start = *cursor; *start != 0 && *start < 0x80; *cursor = start) {
        size_t length = 0;
        while (is_ascii_alphanumeric(start[length])) {
            length++;
        }
        if (length == 0) {
            start++;
            continue;
        }
        if (start[length] >= 0x80) {
            break;
        }
        tc_buffer_truncate(&reader->name, 0);
        char *word = tc_buffer_extend(&reader->name, length);
        if (!word) {
            return tc_fail_memory(reader->status);
        }
        for (size_t i = 0; i < length; i++) {
            word[i] = (char)(start[i] | 0x20); /* lower case; digits have that bit already */
        }
        if (!count_word(reader, word, length)) {
            return false;
        }
        start += length;
    }
    return true;
}

static bool read_text(tokenizer_state *reader, const uint8_t *text, size_t length) {
    const uint8_t *cursor = text, *end = text + length;
    for (;;) {
        if (reader->run == SEPARATOR && !read_ascii_words(reader, &cursor)) {
            return false;
        }
        if (cursor == end) {
            return end_run(reader);
        }
        int32_t code;
        utf8proc_ssize_t size = utf8proc_iterate(cursor, end - cursor, &code);
        if (size < 0) {
            return tc_fail(reader->status, TC_INVALID_VECTOR,
                           "the text is not valid UTF-8 at byte %td", cursor - text);
        }
        if (!read_code(reader, code)) {
            return false;
        }
        cursor += size;
    }
}

static bool make_vector(tokenizer_state *reader, tc_vector *vector) {
    size_t count = 0;
    for (size_t i = 0; i < reader->capacity; i++) {
        if (reader->counts[i].value != 0) {
            reader->counts[count++] = reader->counts[i];
        }
    }
    return tc_vector_from_features(reader->counts, count, TC_REPEATS_ADDED, reader->arena, vector,
                                   reader->status);
}

bool tc_tokenize(const char *text, tc_tokenizer tokenizer, tc_arena *arena, tc_vector *vector,
                 tc_status *status) {
    size_t length = strlen(text);
    if (length > TC_MAX_TEXT_BYTES) {
        return tc_fail(status, TC_TOO_LARGE, "a text of %zu bytes is longer than the limit of %d",
                       length, TC_MAX_TEXT_BYTES);
    }
    tokenizer_state reader = {tokenizer, arena, .status = status,
                              .salt = XXH3_64bits(text, length)};
    bool done = grow_counts(&reader) && read_text(&reader, (const uint8_t *)text, length) &&
                make_vector(&reader, vector);
    free(reader.counts);
    tc_buffer_free(&reader.codes);
    tc_buffer_free(&reader.name);
    return done;
}
