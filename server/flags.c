#include "server/flags.h"

#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "core/util/buffer.h"
#include "server/log.h"

enum { HELP_INDENT = 28, HELP_WIDTH = 100, VARIABLE_BYTES = 64 };

static const char SIZE_UNITS[] = "KMGT";

void tc_flags_add(tc_command_line *line, const tc_flag *flags, size_t count) {
    assert(line->flag_count + count <= TC_MAX_FLAGS);
    memcpy(line->flags + line->flag_count, flags, count * sizeof *flags);
    line->flag_count += count;
}

static void variable_name(const tc_flag *flag, char name[VARIABLE_BYTES]) {
    snprintf(name, VARIABLE_BYTES, "TAXICAB_%s", flag->name);
    for (char *c = name; *c; c++) {
        *c = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    }
}

static bool read_switch(const char *text, bool *on, tc_status *status) {
    *on = strcmp(text, "true") == 0 || strcmp(text, "1") == 0;
    return *on || strcmp(text, "false") == 0 || strcmp(text, "0") == 0 ||
           tc_fail(status, TC_INVALID_REQUEST, "expected true or false, got \"%s\"", text);
}

/* The shift that a unit such as "M" or "MiB" stands for, or -1. */
static int unit_shift(const char *unit) {
    if (!*unit) {
        return 0;
    }
    const char *found = strchr(SIZE_UNITS, toupper((unsigned char)*unit));
    bool known = found && (!unit[1] || strcmp(unit + 1, "iB") == 0);
    return known ? 10 * (int)(found - SIZE_UNITS + 1) : -1;
}

static bool read_whole(const tc_flag *flag, const char *text, tc_status *status) {
    char *end = NULL;
    errno = 0;
    uint64_t value = strtoull(text, &end, 10);
    int shift = unit_shift(end);
    if (!isdigit((unsigned char)*text) || shift < 0 || (shift > 0 && !flag->bytes)) {
        return tc_fail(status, TC_INVALID_REQUEST, "expected %s, got \"%s\"",
                       flag->bytes ? "a size such as 4096, 64M or 2G" : "a whole number", text);
    }
    uint64_t max = flag->max ? flag->max : UINT64_MAX;
    if (errno == ERANGE || value > max >> shift) {
        return tc_fail(status, TC_INVALID_REQUEST, "expected at most %" PRIu64 ", got %s", max,
                       text);
    }
    if (value << shift < flag->min) {
        return tc_fail(status, TC_INVALID_REQUEST, "expected at least %" PRIu64 ", got %s",
                       flag->min, text);
    }
    *(flag->bytes ? flag->bytes : flag->count) = value << shift;
    return true;
}

static bool read_number(const char *text, double *number, tc_status *status) {
    char *end = NULL;
    *number = strtod(text, &end);
    return (end != text && !*end && isfinite(*number)) ||
           tc_fail(status, TC_INVALID_REQUEST, "expected a number, got \"%s\"", text);
}

static void append_choices(const tc_flag *flag, tc_buffer *out) {
    for (size_t i = 0; flag->choices[i]; i++) {
        const char *before = i == 0 ? "" : flag->choices[i + 1] ? ", " : " or ";
        tc_buffer_printf(out, "%s%s", before, flag->choices[i]);
    }
}

static bool read_choice(const tc_flag *flag, const char *text, tc_status *status) {
    for (unsigned i = 0; flag->choices[i]; i++) {
        if (strcmp(text, flag->choices[i]) == 0) {
            *flag->choice = i;
            return true;
        }
    }
    tc_buffer choices = {0};
    append_choices(flag, &choices);
    tc_status_set(status, TC_INVALID_REQUEST, "expected %s, got \"%s\"",
                  choices.failed ? "another word" : choices.bytes, text);
    tc_buffer_free(&choices);
    return false;
}

static bool assign(const tc_flag *flag, const char *text, tc_status *status) {
    if (flag->given) {
        *flag->given = true;
    }
    if (flag->on) {
        return read_switch(text, flag->on, status);
    }
    if (flag->count || flag->bytes) {
        return read_whole(flag, text, status);
    }
    if (flag->number) {
        return read_number(text, flag->number, status);
    }
    if (flag->choice) {
        return read_choice(flag, text, status);
    }
    if (flag->text) {
        *flag->text = text;
        return true;
    }
    if (flag->list->count == TC_MAX_FLAG_REPEATS) {
        return tc_fail(status, TC_INVALID_REQUEST, "given more than %d times", TC_MAX_FLAG_REPEATS);
    }
    flag->list->items[flag->list->count++] = text;
    return true;
}

static const tc_flag *find_flag(const tc_command_line *line, const char *word, size_t size) {
    for (size_t i = 0; i < line->flag_count; i++) {
        const char *name = line->flags[i].name;
        if (word[1] == '-' && strlen(name) + 2 == size && memcmp(word + 2, name, size - 2) == 0) {
            return &line->flags[i];
        }
    }
    return NULL;
}

/* Reads the flag at argv[*at], and leaves *at on the last word that it took. */
static bool read_flag(const tc_command_line *line, int argc, char **argv, int *at, bool *seen,
                      tc_status *status) {
    const char *word = argv[*at];
    size_t size = strcspn(word, "=");
    const tc_flag *flag = find_flag(line, word, size);
    if (!flag) {
        return tc_fail(status, TC_INVALID_REQUEST, "unknown flag %.*s", (int)size, word);
    }
    const char *text = "true";
    if (word[size]) {
        text = word + size + 1;
    } else if (!flag->on) {
        if (*at + 1 == argc) {
            return tc_fail(status, TC_INVALID_REQUEST, "--%s needs a value", flag->name);
        }
        text = argv[++*at];
    }
    seen[flag - line->flags] = true;
    return assign(flag, text, status) || tc_fail_within(status, "--%s: ", flag->name);
}

static bool read_environment(const tc_command_line *line, const bool *seen, tc_status *status) {
    for (size_t i = 0; i < line->flag_count; i++) {
        const tc_flag *flag = &line->flags[i];
        if (seen[i] || !(line->environment || flag->environment)) {
            continue;
        }
        char name[VARIABLE_BYTES];
        variable_name(flag, name);
        const char *text = getenv(name);
        if (text && *text && !assign(flag, text, status)) {
            return tc_fail_within(status, "%s: ", name);
        }
    }
    return true;
}

bool tc_flags_read(tc_command_line *line, int argc, char **argv, tc_status *status) {
    bool seen[TC_MAX_FLAGS] = {0};
    bool flags_ended = false;
    line->arguments = argv + 1;
    line->argument_count = 0;
    for (int at = 1; at < argc; at++) {
        char *word = argv[at];
        if (flags_ended || word[0] != '-' || !word[1]) {
            line->arguments[line->argument_count++] = word;
        } else if (strcmp(word, "--") == 0) {
            flags_ended = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            line->help = true;
            return true;
        } else if (!read_flag(line, argc, argv, &at, seen, status)) {
            return false;
        }
    }
    if (line->argument_count < line->min_operands) {
        return tc_fail(status, TC_INVALID_REQUEST, "expected %s", line->operands);
    }
    if (line->argument_count > line->max_operands) {
        return tc_fail(status, TC_INVALID_REQUEST, "unexpected argument \"%s\"",
                       line->arguments[line->max_operands]);
    }
    return read_environment(line, seen, status);
}

static void append_default(const tc_flag *flag, tc_buffer *out) {
    if (flag->text && *flag->text) {
        tc_buffer_printf(out, " (default: %s)", *flag->text);
    } else if (flag->count && *flag->count) {
        tc_buffer_printf(out, " (default: %" PRIu64 ")", *flag->count);
    } else if (flag->number && *flag->number != 0) {
        tc_buffer_printf(out, " (default: %g)", *flag->number);
    } else if (flag->choices && !flag->given) {
        tc_buffer_printf(out, " (default: %s)", flag->choices[*flag->choice]);
    } else if (flag->bytes && *flag->bytes) {
        uint64_t value = *flag->bytes;
        int unit = 0;
        for (; value % 1024 == 0 && SIZE_UNITS[unit]; unit++) {
            value /= 1024;
        }
        tc_buffer_printf(out, " (default: %" PRIu64 "%.*s)", value, unit > 0,
                         SIZE_UNITS + (unit > 0 ? unit - 1 : 0));
    }
}

/* Appends `text` in the right-hand column, on a line that already holds `column` characters. */
static void append_wrapped(const char *text, int column, tc_buffer *out) {
    for (bool first = true; *text; first = false) {
        int word = (int)strcspn(text, " ");
        if (first ? column >= HELP_INDENT : column + 1 + word > HELP_WIDTH) {
            tc_buffer_append_text(out, "\n");
            column = 0;
        }
        int gap = column < HELP_INDENT ? HELP_INDENT - column : 1;
        tc_buffer_printf(out, "%*s%.*s", gap, "", word, text);
        column += gap + word;
        text += word + strspn(text + word, " ");
    }
    tc_buffer_append_text(out, "\n");
}

static void append_flag_help(const tc_flag *flag, tc_buffer *out) {
    tc_buffer text = {0};
    tc_buffer_append_text(&text, flag->help);
    if (flag->choices) {
        tc_buffer_append_text(&text, ": ");
        append_choices(flag, &text);
    }
    append_default(flag, &text);
    if (flag->environment) {
        char name[VARIABLE_BYTES];
        variable_name(flag, name);
        tc_buffer_printf(&text, " [$%s]", name);
    }
    size_t start = out->size;
    tc_buffer_printf(out, "  --%s%s%s", flag->name, flag->value ? " " : "",
                     flag->value ? flag->value : "");
    append_wrapped(text.failed ? flag->help : text.bytes, (int)(out->size - start), out);
    tc_buffer_free(&text);
}

static void append_help(const tc_command_line *line, tc_buffer *out) {
    tc_buffer_printf(out, "Usage: taxicab %s%s%s [FLAG...]\n\n%s\n\nFlags:\n", line->command,
                     line->operands ? " " : "", line->operands ? line->operands : "", line->about);
    for (size_t i = 0; i < line->flag_count; i++) {
        append_flag_help(&line->flags[i], out);
    }
    append_flag_help(&(tc_flag){.name = "help", .help = "print this text"}, out);
    if (line->environment) {
        tc_buffer_append_text(out, "\nEvery flag is also an environment variable: --some-flag is "
                                   "TAXICAB_SOME_FLAG.\n");
    }
}

bool tc_flags_parse(tc_command_line *line, int argc, char **argv, int *exit_code) {
    /* Made first, while the targets still hold their defaults. */
    tc_buffer help = {0};
    append_help(line, &help);

    tc_status status;
    bool ok = tc_flags_read(line, argc, argv, &status);
    *exit_code = ok ? TC_EXIT_DONE : tc_command_misused(line, "%s", status.message);
    if (ok && line->help && !help.failed) {
        fputs(help.bytes, stdout);
    }
    tc_buffer_free(&help);
    return ok && !line->help;
}

static void print_error(const tc_command_line *line, const char *message) {
    fprintf(stderr, "taxicab %s: ", line->command);
    tc_print_safely(stderr, message);
    fputc('\n', stderr);
}

int tc_command_misused(const tc_command_line *line, const char *format, ...) {
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    print_error(line, message);
    fprintf(stderr, "Try 'taxicab %s --help'.\n", line->command);
    return TC_EXIT_USAGE;
}

int tc_command_failed(const tc_command_line *line, const tc_status *status) {
    print_error(line, status->message);
    return TC_EXIT_FAILED;
}
