#include "server/console/console.h"

#include <string.h>

/* Written by CMakeLists.txt. The last entry has no path. */
extern const tc_console_file tc_console_files[];

const tc_console_file *tc_console_find(const char *target) {
    size_t size = strcspn(target, "?");
    for (const tc_console_file *file = tc_console_files; file->path; file++) {
        if (strlen(file->path) == size && memcmp(target, file->path, size) == 0) {
            return file;
        }
    }
    return NULL;
}
