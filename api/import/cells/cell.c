#include "api/import/cells/cell.h"

#include <ctype.h>
#include <strings.h>

#include "api/json/number.h"

#define NO_BREAK_SPACE "\xc2\xa0"

static const char *const GROUP_SPACES[] = {" ", "'", NO_BREAK_SPACE, "\xe2\x80\xaf", "’", NULL};
static const char *const MINUS_SIGNS[] = {"-", "−", NULL};
static const char *const DECORATIONS[] = {
    "$", "€", "£", "¥", "%", "(", ")", "-", " ", NO_BREAK_SPACE, NULL};

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool is_space(char c) {
    return c == ' ' || c == '\t' || c == '\n';
}

/* The length of whichever of `signs` the text starts with, or ends with; else 0. */
static size_t sign_length(const char *text, const char *end, const char *const *signs,
                          bool at_end) {
    for (; *signs; signs++) {
        size_t length = strlen(*signs);
        if (length <= (size_t)(end - text) &&
            memcmp(at_end ? end - length : text, *signs, length) == 0) {
            return length;
        }
    }
    return 0;
}

tc_cell tc_cell_trimmed(const char *text, size_t length) {
    const char *end = text + length;
    while (text < end && is_space(*text)) {
        text++;
    }
    while (text < end && is_space(end[-1])) {
        end--;
    }
    return (tc_cell){text, (uint32_t)(end - text), TC_CELL_UNTYPED};
}

size_t tc_cell_words(tc_cell cell) {
    size_t words = 0, wide_characters = 0;
    for (uint32_t i = 0; i < cell.length; i++) {
        words += !is_space(cell.text[i]) && (i == 0 || is_space(cell.text[i - 1]));
        wide_characters += (unsigned char)cell.text[i] >= 0xE3;
    }
    return words + wide_characters / 2; /* for the scripts that are written without spaces */
}

int tc_cell_compare(tc_cell a, tc_cell b) {
    if (a.length != b.length) {
        return a.length < b.length ? -1 : 1;
    }
    return memcmp(a.text, b.text, a.length);
}

/* The point of 1.5 and the sign of -1 are not punctuation. */
static bool is_punctuation(tc_cell name, uint32_t at) {
    bool in_number = at + 1 < name.length && is_digit(name.text[at + 1]) &&
                     (at == 0 || is_digit(name.text[at - 1]));
    return !in_number && strchr("_-. ", name.text[at]);
}

/* In lower case; 0 at the end. */
static int next_letter(tc_cell name, uint32_t *at) {
    while (*at < name.length && is_punctuation(name, *at)) {
        ++*at;
    }
    return *at < name.length ? tolower((unsigned char)name.text[(*at)++]) : 0;
}

int tc_cell_compare_names(tc_cell a, tc_cell b) {
    for (uint32_t i = 0, j = 0;;) {
        int left = next_letter(a, &i), right = next_letter(b, &j);
        if (left != right || left == 0) {
            return left - right;
        }
    }
}

bool tc_cell_same_name(tc_cell a, tc_cell b) {
    return a.length > 0 && b.length > 0 && tc_cell_compare_names(a, b) == 0;
}

bool tc_cell_among(tc_cell cell, const char *words) {
    while (*words) {
        size_t length = strcspn(words, " ");
        if (length == cell.length && strncasecmp(words, cell.text, length) == 0) {
            return true;
        }
        words += length + (words[length] == ' ');
    }
    return false;
}

/* Copies the digits before the decimal sign, which may be in groups of three. NULL if not. */
static const char *copy_whole_part(const char *text, const char *end, char separator, char **out) {
    const char *first = text;
    for (size_t groups = 0;; groups++) {
        size_t digits = 0;
        for (; text < end && is_digit(*text); digits++) {
            *(*out)++ = *text++;
        }
        if (groups > 0 && digits != 3) {
            return NULL;
        }
        size_t gap =
            text < end && *text == separator ? 1 : sign_length(text, end, GROUP_SPACES, false);
        if (gap == 0) {
            return text;
        }
        if (digits == 0 || digits > 3 || *first == '0') {
            return NULL;
        }
        text += gap;
    }
}

bool tc_cell_plain_number(tc_cell cell, int decimal, char plain[TC_PLAIN_NUMBER_BYTES]) {
    if (cell.length == 0 || cell.length >= TC_PLAIN_NUMBER_BYTES) {
        return false;
    }
    const char *text = cell.text, *end = text + cell.length;
    char *out = plain;
    size_t minus = sign_length(text, end, MINUS_SIGNS, false);
    if (minus > 0 || *text == '+') {
        *out++ = minus > 0 ? '-' : '+';
        text += minus > 0 ? minus : 1;
    }
    bool comma = decimal == TC_DECIMAL_COMMA;
    text = copy_whole_part(text, end, (char)(comma ? '.' : decimal == TC_DETECT ? ' ' : ','), &out);
    if (!text) {
        return false;
    }
    if (text < end && *text == (comma ? ',' : '.')) {
        *out++ = '.';
        text++;
    }
    out = mempcpy(out, text, (size_t)(end - text));
    *out = '\0';
    float value;
    return tc_parse_float(plain, out, &value) == out;
}

bool tc_cell_float(tc_cell cell, int decimal, float *value) {
    const char *end = cell.text + cell.length;
    if (decimal != TC_DECIMAL_COMMA && tc_parse_float(cell.text, end, value) == end) {
        return true;
    }
    char plain[TC_PLAIN_NUMBER_BYTES];
    return tc_cell_plain_number(cell, decimal, plain) &&
           tc_parse_float(plain, plain + strlen(plain), value);
}

bool tc_cell_is_number(tc_cell cell) {
    float value;
    return tc_cell_float(cell, TC_DECIMAL_POINT, &value) ||
           tc_cell_float(cell, TC_DECIMAL_COMMA, &value);
}

bool tc_cell_is_decorated(tc_cell cell) {
    const char *text = cell.text, *end = text + cell.length;
    for (size_t length; (length = sign_length(text, end, DECORATIONS, false)) > 0;) {
        text += length;
    }
    for (size_t length; (length = sign_length(text, end, DECORATIONS, true)) > 0;) {
        end -= length;
    }
    return tc_cell_is_number((tc_cell){text, (uint32_t)(end - text), cell.kind});
}
