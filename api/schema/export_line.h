/* How an export shows that it is whole: every line but the last has a space before its closing
 * brace. JSON readers ignore the space, whereas an extra line or member would break programs that
 * take each line for a point. Exports of the first release, and rewritten ones, have no such
 * spaces. */
#ifndef TC_API_SCHEMA_EXPORT_LINE_H
#define TC_API_SCHEMA_EXPORT_LINE_H

#include <stdbool.h>
#include <string.h>

#define TC_EXPORT_START "{\"collection\":{"
#define TC_EXPORT_GOES_ON " }\n"
#define TC_EXPORT_ENDS "}\n"

/* Whether a line is marked as not the last. `line` is without its line break, and may be only the
 * end of one. */
static inline bool tc_export_goes_on(const char *line, size_t size) {
    return size >= 2 && memcmp(line + size - 2, TC_EXPORT_GOES_ON, 2) == 0;
}

#endif
