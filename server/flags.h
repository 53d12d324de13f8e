/* The command line. A command lists its flags in a table, and gets from it the parsing, the
 * environment variables, the range checks and the --help. */
#ifndef TC_SERVER_FLAGS_H
#define TC_SERVER_FLAGS_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "core/util/status.h"

enum { TC_EXIT_DONE = 0, TC_EXIT_FAILED = 1, TC_EXIT_USAGE = 2 };
enum { TC_MAX_FLAGS = 48, TC_MAX_FLAG_REPEATS = 64 };

/* The values of a flag that may be repeated. They point into argv or the environment. */
typedef struct {
    const char *items[TC_MAX_FLAG_REPEATS];
    size_t count;
} tc_flag_list;

/* Set exactly one of the targets. What it holds beforehand is the default, which --help shows
 * unless it is zero or NULL. The command line wins over the environment. */
typedef struct {
    const char *name;  /* "map-size" is --map-size, and TAXICAB_MAP_SIZE */
    const char *value; /* what --help calls the value, such as "DIR"; NULL for a switch */
    const char *help;

    bool *on;           /* a switch: --name, or --name=true|false */
    const char **text;  /* points into argv or the environment */
    tc_flag_list *list; /* one item each time that it is given */
    uint64_t *count;    /* a whole number */
    uint64_t *bytes;    /* a whole number, with an optional K, M, G or T: powers of 1024 */
    double *number;     /* finite */
    unsigned *choice;   /* the index of one of `choices` */

    const char *const *choices; /* ends with NULL */
    uint64_t min, max;          /* of a count or bytes; a max of 0 is no limit */
    bool environment;           /* also read from its variable, if that is not empty */
    bool *given;                /* if not NULL, set when the flag or its variable is there */
} tc_flag;

typedef struct {
    const char *command;  /* such as "load" */
    const char *operands; /* for the usage line, such as "COLLECTION FILE..."; or NULL */
    const char *about;    /* the text of --help that comes before the flags */
    size_t min_operands, max_operands;
    bool environment; /* every flag is also read from its variable */

    tc_flag flags[TC_MAX_FLAGS]; /* filled by tc_flags_add */
    size_t flag_count;

    char **arguments; /* filled by parsing: the operands, in order, within argv */
    size_t argument_count;
    bool help; /* --help or -h was there, and the rest is not parsed */
} tc_command_line;

/* Copies `count` flags. Call it once for each table. */
void tc_flags_add(tc_command_line *line, const tc_flag *flags, size_t count);
#define TC_FLAGS_ADD(line, table) tc_flags_add(line, table, sizeof(table) / sizeof *(table))

/* Parses argv[1] onwards, which it reorders. Flags and operands may mix, and "--" ends the flags.
 * False when the command is over, with --help or the fault printed and `exit_code` set. */
bool tc_flags_parse(tc_command_line *line, int argc, char **argv, int *exit_code);

/* As tc_flags_parse, but it prints nothing, and reports wrong usage in `status`. */
bool tc_flags_read(tc_command_line *line, int argc, char **argv, tc_status *status);

/* Prints "taxicab COMMAND: message" and a pointer to --help to stderr, escaped for a terminal.
 * Returns TC_EXIT_USAGE. */
int tc_command_misused(const tc_command_line *line, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Prints the status in the same way, without the pointer. Returns TC_EXIT_FAILED. */
int tc_command_failed(const tc_command_line *line, const tc_status *status);

#endif
