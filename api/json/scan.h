/* Walking JSON text in place, with no tree. The text must be valid, by tc_json_parse or
 * tc_json_check, and be an object or an array or lie inside one. It needs no NUL. */
#ifndef TC_API_JSON_SCAN_H
#define TC_API_JSON_SCAN_H

#include <stdbool.h>
#include <stddef.h>

/* Whether JSON counts `c` as white space. */
static inline bool tc_json_is_space(char c) {
    return c == ' ' || c == '\n' || c == '\r' || c == '\t';
}

/* One member or element, as it was written. */
typedef struct {
    const char *name; /* between the quotes, still escaped; NULL in an array */
    size_t name_length;
    const char *value;
    size_t length;
} tc_json_entry;

/* Gives the next member of an object, or false at its end. `*cursor` starts at the brace. The entry
 * points into the text. */
bool tc_json_next_member(const char **cursor, tc_json_entry *entry);

/* Gives the first member called `name` of the object whose brace is at `object`, or false. */
bool tc_json_find_member(const char *object, const char *name, tc_json_entry *entry);

/* As tc_json_next_member, for an array. */
bool tc_json_next_element(const char **cursor, tc_json_entry *entry);

/* Unescapes what is between the quotes of a string. Writes at most `length` bytes, with no NUL, and
 * returns how many. */
size_t tc_json_unescape(const char *escaped, size_t length, char *bytes);

/* Copies a value without the white space outside its strings. Writes at most `length` bytes, with
 * no NUL, and returns how many. */
size_t tc_json_compact(const char *value, size_t length, char *compact);

/* How many bytes at the start of `text` the escaped string equals, or -1 if it is no prefix. */
ptrdiff_t tc_json_prefix_of(const char *escaped, size_t length, const char *text);

#endif
