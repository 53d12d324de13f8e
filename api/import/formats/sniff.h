/* Small tests on the name of a file and on its first bytes, for telling its format. */
#ifndef TC_API_IMPORT_FORMATS_SNIFF_H
#define TC_API_IMPORT_FORMATS_SNIFF_H

#include "api/import/cells/cell.h"

enum { TC_LINES_SNIFFED = 50 };

#define TC_NPY_MAGIC "\x93NUMPY"
#define TC_FASTTEXT_MAGIC "\xba\x16\x4f\x2f"

/* Whether the bytes before `end` start with `prefix`. */
bool tc_starts_with(const char *text, const char *end, const char *prefix);

/* The same, in any ASCII case. */
bool tc_starts_with_word(const char *text, const char *end, const char *prefix);

/* The first byte that is not white space, or `end`. */
const char *tc_past_space(const char *text, const char *end);

/* The next '\n', or `end`. */
const char *tc_line_end(const char *text, const char *end);

/* What follows the last '/' of a path. */
const char *tc_base_name(const char *path);

/* Whether `name`, which may be NULL, ends in one of the `extensions`, with or without such as ".gz"
 * after it. They have spaces between them, and no dots. */
bool tc_has_extension(const char *name, const char *extensions);

/* Whether the first lines have more letters than digits. */
bool tc_is_mostly_letters(const char *text, const char *end);

/* Whether they do, and most of them have no delimiter either: a tab, a comma or a semicolon with no
 * space after it, or spaces between numbers at their end. */
bool tc_looks_like_prose(const char *text, const char *end);

#endif
