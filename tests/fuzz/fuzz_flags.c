/* Each line of the input is one word of a command line with a flag of every kind. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "require.h"
#include "server/flags.h"

enum { MAX_WORDS = 200 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *words = strndup((const char *)data, size);
    char *argv[MAX_WORDS] = {"fuzz"};
    int argc = 1;
    for (char *rest = words; rest && argc < MAX_WORDS;) {
        argv[argc++] = strsep(&rest, "\n");
    }

    static const char *const choices[] = {"a", "b", NULL};
    bool on = false;
    const char *text = NULL;
    tc_flag_list list = {0};
    uint64_t count = 5, bytes = 1 << 10;
    double number = 0;
    unsigned choice = 0;
    const tc_flag flags[] = {
        {.name = "on", .on = &on},
        {.name = "text", .text = &text},
        {.name = "l", .list = &list},
        {.name = "count", .count = &count, .min = 5, .max = 500},
        {.name = "bytes", .bytes = &bytes, .min = 1 << 10},
        {.name = "number", .number = &number},
        {.name = "choice", .choice = &choice, .choices = choices},
    };
    tc_command_line line = {.command = "fuzz", .max_operands = 3};
    TC_FLAGS_ADD(&line, flags);
    tc_status status;
    if (tc_flags_read(&line, argc, argv, &status)) {
        require(count >= 5 && count <= 500 && bytes >= 1 << 10 && isfinite(number) && choice <= 1);
    }
    free(words);
    return 0;
}
