/* The tokeniser. It is part of the storage format: a change that fails here changes what stored
 * texts mean, be it ours or utf8proc's. */
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "core/limits.h"
#include "core/model/tokenizer.h"
#include "core/util/buffer.h"
#include "core/util/random.h"
#include "support/close.h"
#include "support/suite.h"

/* A test that sets it runs in a process of its own. */
static tc_tokenizer tokenizer = TC_TOKENIZER_1;

static tc_vector vector_of(const char *text, tc_arena *arena) {
    tc_status status;
    tc_vector vector;
    ck_assert_ok(tc_tokenize(text, tokenizer, arena, &vector, &status), status);
    return vector;
}

static bool same_counts(const tc_vector *a, const tc_vector *b) {
    bool same = a->count == b->count;
    for (uint32_t i = 0; same && i < a->count; i++) {
        same = a->keys[i] == b->keys[i] && a->values[i] == b->values[i];
    }
    return same;
}

/* `words` are the expected ones, with a space between each two. */
static void assert_words(const char *text, const char *words) {
    tc_arena arena = {0};
    tc_status status;
    tc_feature features[32];
    size_t count = 0;
    char *rest = tc_arena_copy(&arena, words, strlen(words), &status), *word;
    while ((word = strtok_r(rest, " ", &rest))) {
        features[count++] = tc_feature_named(word, 1);
    }
    tc_vector expected, actual = vector_of(text, &arena);
    ck_assert_ok(
        tc_vector_from_features(features, count, TC_REPEATS_ADDED, &arena, &expected, &status),
        status);
    ck_assert_msg(same_counts(&actual, &expected), "\"%s\" is not \"%s\"", text, words);
    for (uint32_t i = 0; i < actual.count; i++) {
        ck_assert_pstr_eq(actual.names[i], expected.names[i]);
    }
    tc_arena_free(&arena);
}

/* A text, its words, and those of tokenizer 2 where they differ. */
static const char *const CASES[][3] = {
    {"", ""},
    {" \t\r\n.,!? — … ¿", ""},
    {"Oil prices rose; OIL, oil!", "oil oil oil prices rose"},
    {"don't e-mail snake_case @a[b`c{d", "don t e mail snake case a b c d"},
    {"3.14 007 B2B 42", "3 14 007 b2b 42"},
    /* Folding and compatibility forms */
    {"Straße STRASSE", "strasse strasse"},
    {"ΟΔΟΣ οδος", "οδοσ οδοσ"},
    {"Привет, МИР", "привет мир"},
    {"ﬁne Ｆｕｌｌ ① x² ㎒ 𝐁𝐨𝐥𝐝 ½", "fine full 1 x2 mhz bold 1 2", "fine full 1 x 2 mhz bold 1 2"},
    {"a\u00A0b\u3000c\u2028d", "a b c d"},
    /* Marks stay in words, composed and in canonical order */
    {"CAFE\u0301 café cafe", "café café cafe"},
    {"e\u0302\u0323 e\u0323\u0302 ệ", "ệ ệ ệ"},
    {"İ", "i\u0307", "i"},
    {"हिन्दी भाषा।", "हिन्दी भाषा"},
    {"كَتَبَ، שלום", "كَتَبَ שלום"},
    {"\u0301a \u0301 b≠c", "a b c"},
    {"한국어 \u1112\u1161\u11AB", "한국어 한"},
    /* Invisible characters and symbols */
    {"\uFEFFco\u00ADop\u200Derate a\u200Bb", "cooperate a b"},
    {"I❤\uFE0Fyou 👍🏽 $5 a\uE000b", "i you 5 a b"},
    /* Scripts without spaces */
    {"北京大学", "北京 京大 大学"},
    {"猫。犬 鳥", "猫 犬 鳥"},
    {"東京タワーへ", "東京 京タ タワ ワー ーへ"},
    {"ｶﾞｽ か\u3099き 人々", "ガス がき 人々"},
    {"iPhone15を買う2024年", "iphone15 を買 買う 2024 年"},
    {"𠮷\U000E0100野家", "𠮷野 野家"},
    {"ที่นี่ ไทย๒๕๖", "ที่นี่ ไท ทย ๒๕๖"},
    {"ລາວ ភាសា", "ລາ າວ ភាសា"},
    {"မြန်မာ", "မြန် န်မာ"},
    /* Signs that decompose to letters and digits */
    {"Zorbo™ Zorbo℠s Zorbo®", "zorbotm zorbosms zorbo", "zorbo zorbo s zorbo"},
    {"Zorbo¹ Zorbo¹²,³ Zorboᵀᴹ", "zorbo1 zorbo12 3 zorbotm", "zorbo 1 zorbo 12 3 zorbo tm"},
    {"10² 10⁻³ ²5 10₂", "102 10 3 25 102", "10 2 10 3 2 5 10 2"},
    {"1½ ½½ ①②3", "11 2 1 21 2 123", "1 1 2 1 2 1 2 1 2 3"},
    {"№5 20℃hot ZorboⓇ ⓐⓑ", "no5 20 chot zorbor ab", "no 5 20 c hot zorbo r ab"},
    {"HenryⅧ ⅩⅢ a❶ ℹ\uFE0FNote", "henryviii xiii a❶ inote", "henry viii xiii a ❶ i note"},
    {"H₂O C₁₂H₂₂ 1º Nª", "h2o c12h22 1o na"},
    {"日\u2F08 二〇", "日人 二〇"},
    {"㈱東京", "株 東京"},
    /* The Turkish i, and apostrophes that are letters */
    {"İzmir i\u0307zmir IZMIR", "i\u0307zmir i\u0307zmir izmir", "izmir izmir izmir"},
    {"IŞIK ışık", "işik ışık", "işik işik"},
    {"I\u0323\u0307 I\u0307\u0323 ż", "ị\u0307 ị\u0307 ż", "ị ị ż"},
    {"canʼt can’t Hawaiʻi", "canʼt can t hawaiʻi", "can t can t hawai i"},
    /* Newer than Unicode 15, or unassigned: an emoji, ideographs and an uncased letter */
    {"a\U0001FAE9b\U0001FAFFc", "a b c"},
    {"\U0002EBF0\U0002EBF1\U0003FF00", "\U0002EBF0\U0002EBF1 \U0002EBF1\U0003FF00"},
    {"\U000105C0\U000105C1\U000105C2", "\U000105C0\U000105C1\U000105C2"},
};

START_TEST(texts_give_their_words) {
    assert_words(CASES[_i][0], CASES[_i][1]);
    tokenizer = TC_TOKENIZER_2;
    assert_words(CASES[_i][0], CASES[_i][CASES[_i][2] ? 2 : 1]);
}
END_TEST

static void append_code(tc_buffer *text, int32_t code) {
    uint8_t bytes[4];
    tc_buffer_append(text, bytes, (size_t)utf8proc_encode_char(code, bytes));
}

/* Every code point of blocks that have long been full, alone and between letters. */
START_TEST(the_format_is_pinned) {
    static const uint64_t DIGESTS[] = {UINT64_C(17061850155881528736),
                                       UINT64_C(760019108963007108)};
    tokenizer = _i;
    static const int32_t BLOCKS[][2] = {
        {0x0001, 0x036F}, {0x0400, 0x052F}, {0x0620, 0x06FF}, {0x0900, 0x097F},
        {0x0E01, 0x0E3A}, {0x1000, 0x109F}, {0x1E00, 0x1EFF}, {0x2000, 0x2064},
        {0x2100, 0x218B}, {0x2460, 0x27FF}, {0x3000, 0x30FF}, {0x3300, 0x33FF},
        {0x4E00, 0x4FFF}, {0xAC00, 0xADFF}, {0xF900, 0xFA6D}, {0xFF01, 0xFFBE},
    };
    tc_buffer text = {0};
    for (int i = 0; i < LENGTH(BLOCKS); i++) {
        for (int32_t code = BLOCKS[i][0]; code <= BLOCKS[i][1]; code++) {
            append_code(&text, code);
            tc_buffer_append_text(&text, " a");
            append_code(&text, code);
            tc_buffer_append_text(&text, "b ");
        }
    }
    tc_arena arena = {0};
    tc_vector vector = vector_of(text.bytes, &arena);
    uint64_t digest = 0;
    for (uint32_t i = 0; i < vector.count; i++) {
        digest = tc_mix64(digest ^ vector.keys[i]) + (uint64_t)vector.values[i];
    }
    ck_assert_uint_eq(digest, DIGESTS[_i]);
    tc_arena_free(&arena);
    tc_buffer_free(&text);
}
END_TEST

/* Splitting as the text streams by gives what normalising all of it first would. Full-width
 * letters put the same words through the slow path that ASCII puts through the fast one. */
START_TEST(normalising_first_changes_nothing) {
    static const int32_t ALPHABET[] = {
        'a',    'E',    '7',    ' ',    '=',    0xFF21, 0xFF45, 0xDF,   0xE9,   0x0301,
        0x0323, 0x0338, 0x03A3, 0x0E01, 0x0E33, 0x0E48, 0x1100, 0x1161, 0x11A8, 0x304B,
        0x3099, 0x3316, 0x4EAC, 0xAC00, 0xFB01, 0xFDFA, 0xFF76, 0xFF9E, 0xAD,   0xB4,
    };
    uint64_t state = 1;
    for (int trial = 0; trial < 3000; trial++) {
        tc_buffer text = {0};
        for (int i = 0; i <= trial % 24; i++) {
            append_code(&text, ALPHABET[tc_random_next(&state) % LENGTH(ALPHABET)]);
        }
        char *normal = (char *)utf8proc_NFKC_Casefold((const uint8_t *)text.bytes);
        tc_arena arena = {0};
        tc_vector streamed = vector_of(text.bytes, &arena), whole = vector_of(normal, &arena);
        ck_assert_msg(same_counts(&streamed, &whole), "%s", text.bytes);
        tc_arena_free(&arena);
        free(normal);
        tc_buffer_free(&text);
    }
}
END_TEST

static void assert_refused(const char *text, tc_error_code code, const char *message) {
    tc_arena arena = {0};
    tc_status status;
    tc_vector vector;
    ck_assert(!tc_tokenize(text, tokenizer, &arena, &vector, &status));
    ck_assert_int_eq(status.code, code);
    ck_assert_msg(strstr(status.message, message), "%s", status.message);
    tc_arena_free(&arena);
}

START_TEST(invalid_utf8_is_refused_with_its_place) {
    assert_refused("caf\xE9 noir", TC_INVALID_VECTOR, "at byte 3");
    assert_refused("\x80", TC_INVALID_VECTOR, "at byte 0");
    assert_refused("é \xE4\xBA", TC_INVALID_VECTOR, "at byte 3");        /* cut short */
    assert_refused("a\xC0\xAF", TC_INVALID_VECTOR, "at byte 1");         /* overlong */
    assert_refused("a\xED\xA0\x80", TC_INVALID_VECTOR, "at byte 1");     /* a surrogate */
    assert_refused("a\xF4\x90\x80\x80", TC_INVALID_VECTOR, "at byte 1"); /* past U+10FFFF */
}
END_TEST

START_TEST(the_longest_text_needs_memory_only_for_its_distinct_words) {
    tc_buffer text = {0};
    while (text.size < TC_MAX_TEXT_BYTES) {
        tc_buffer_append_text(&text, "Antidisestablishmentarianism é ");
    }
    tc_arena arena = {0};
    tc_vector vector = vector_of(text.bytes, &arena);
    ck_assert_uint_eq(vector.count, 2);
    ck_assert_double_eq(vector.values[0], TC_MAX_TEXT_BYTES / 32.0);
    ck_assert_uint_lt(arena.bytes, 1024);
    tc_buffer_append_text(&text, "a");
    assert_refused(text.bytes, TC_TOO_LARGE, "16777217 bytes");
    tc_arena_free(&arena);
    tc_buffer_free(&text);
}
END_TEST

START_TEST(too_many_distinct_words_are_refused) {
    tc_buffer text = {0};
    for (int word = 0; word <= TC_MAX_DIM; word++) {
        tc_buffer_printf(&text, "%x ", word);
    }
    assert_refused(text.bytes, TC_TOO_LARGE, "distinct words");
    tc_buffer_free(&text);
}
END_TEST

/* Sorting these in full would take some 10^10 steps. */
START_TEST(a_pile_of_marks_is_one_word) {
    enum { MARKS = 200000 };
    tc_buffer text = {0};
    tc_buffer_append_text(&text, "q");
    for (int i = 0; i < MARKS; i++) {
        append_code(&text, i < MARKS / 2 ? 0x0301 : 0x0323);
    }
    tc_arena arena = {0};
    tc_vector vector = vector_of(text.bytes, &arena);
    ck_assert_uint_eq(vector.count, 1);
    ck_assert_uint_eq(strlen(vector.names[0]), text.size);
    tc_arena_free(&arena);
    tc_buffer_free(&text);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, texts_give_their_words, 0, LENGTH(CASES));
    tcase_add_loop_test(tests, the_format_is_pinned, TC_TOKENIZER_1, TC_TOKENIZER_2 + 1);
    tcase_add_test(tests, normalising_first_changes_nothing);
    tcase_add_test(tests, invalid_utf8_is_refused_with_its_place);
    tcase_add_test(tests, the_longest_text_needs_memory_only_for_its_distinct_words);
    tcase_add_test(tests, too_many_distinct_words_are_refused);
    tcase_add_test(tests, a_pile_of_marks_is_one_word);
}
