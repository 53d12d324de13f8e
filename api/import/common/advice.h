/* Names from a file, in the commands that a message advises. The user will paste those into a
 * shell, so a name must stay text there. */
#ifndef TC_API_IMPORT_COMMON_ADVICE_H
#define TC_API_IMPORT_COMMON_ADVICE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    char text[280];
} tc_flag_value;

/* Whether a shell takes the name as it is, and it cannot pass for a flag or a list. */
bool tc_is_plain_name(const char *name);

/* `name` as one word of a command: as it is if plain; else `number`, unless that is 0; else in
 * single quotes; and if it is too long, "NAME". */
tc_flag_value tc_flag_value_of(const char *name, size_t number);

#endif
