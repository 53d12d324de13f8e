#include "api/import/formats/sniff.h"

#include <ctype.h>
#include <strings.h>

#include "api/import/io/archive.h"

bool tc_starts_with(const char *text, const char *end, const char *prefix) {
    return (size_t)(end - text) >= strlen(prefix) && memcmp(text, prefix, strlen(prefix)) == 0;
}

bool tc_starts_with_word(const char *text, const char *end, const char *prefix) {
    return (size_t)(end - text) >= strlen(prefix) && strncasecmp(text, prefix, strlen(prefix)) == 0;
}

const char *tc_past_space(const char *text, const char *end) {
    while (text < end && isspace((unsigned char)*text)) {
        text++;
    }
    return text;
}

const char *tc_line_end(const char *text, const char *end) {
    const char *newline = memchr(text, '\n', (size_t)(end - text));
    return newline ? newline : end;
}

const char *tc_base_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool tc_has_extension(const char *name, const char *extensions) {
    size_t length = name ? tc_uncompressed_name_length(name) : 0;
    const char *dot = length > 0 ? memrchr(name, '.', length) : NULL;
    return dot &&
           tc_cell_among(tc_cell_trimmed(dot + 1, (size_t)(name + length - dot - 1)), extensions);
}

typedef struct {
    size_t letters, digits, lines, delimited;
} text_counts;

static bool ends_in_numbers(const char *line, const char *end) {
    for (int numbers = 0; numbers < 2; numbers++) {
        const char *space = memrchr(line, ' ', (size_t)(end - line));
        if (!space || !tc_cell_is_number(tc_cell_trimmed(space, (size_t)(end - space)))) {
            return false;
        }
        end = space;
    }
    return true;
}

static text_counts count_text(const char *text, const char *end) {
    text_counts counts = {0};
    for (; counts.lines < TC_LINES_SNIFFED && (text = tc_past_space(text, end)) < end;
         counts.lines++) {
        bool delimiter = ends_in_numbers(text, tc_line_end(text, end));
        for (const char *stop = tc_line_end(text, end); text < stop; text++) {
            counts.letters += isalpha((unsigned char)*text) || (signed char)*text < 0;
            counts.digits += isdigit((unsigned char)*text) != 0;
            delimiter |= *text == '\t' ||
                         ((*text == ',' || *text == ';') && text + 1 < stop && text[1] != ' ');
        }
        counts.delimited += delimiter;
    }
    return counts;
}

bool tc_is_mostly_letters(const char *text, const char *end) {
    text_counts counts = count_text(text, end);
    return counts.letters > counts.digits;
}

bool tc_looks_like_prose(const char *text, const char *end) {
    text_counts counts = count_text(text, end);
    return counts.letters > counts.digits &&
           (counts.lines < 2 || counts.delimited * 2 <= counts.lines);
}
