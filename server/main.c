#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "server/cli/commands.h"
#include "server/flags.h"
#include "server/log.h"

typedef struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} command;

static const command COMMANDS[] = {
    {"serve", tc_command_serve, "run the server"},
    {"load", tc_command_load, "load files into a collection"},
    {"query", tc_command_query, "search a collection"},
    {"graph", tc_command_graph, "find every point's neighbours"},
    {"export", tc_command_export, "write a collection to a file that load takes"},
    {"plan", tc_command_plan, "find the sketch length that an accuracy needs"},
    {"backup", tc_command_backup, "copy the data of a running server to a file"},
    {"restore", tc_command_restore, "make a data directory from a backup"},
    {"check", tc_command_check, "look for damage in a data directory"},
    {NULL, NULL, NULL},
};

static void print_usage(FILE *out) {
    fputs("Taxicab finds nearest neighbours by the l1, l2 or cosine distance.\n\n"
          "Usage: taxicab COMMAND [FLAG...]\n\nCommands:\n",
          out);
    for (const command *each = COMMANDS; each->name; each++) {
        fprintf(out, "  %-9s %s\n", each->name, each->summary);
    }
    fputs("\n'taxicab COMMAND --help' lists the flags of a command, and 'taxicab --version' prints "
          "the version.\n",
          out);
}

static int dispatch(int argc, char **argv) {
    if (argc == 0) {
        print_usage(stderr);
        return TC_EXIT_USAGE;
    }
    const char *name = argv[0];
    if (strcmp(name, "help") == 0 && argc > 1) {
        return dispatch(2, (char *[]){argv[1], "--help", NULL});
    }
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_usage(stdout);
        return TC_EXIT_DONE;
    }
    if (strcmp(name, "--version") == 0) {
        puts("taxicab " TC_VERSION);
        return TC_EXIT_DONE;
    }
    for (const command *each = COMMANDS; each->name; each++) {
        if (strcmp(name, each->name) == 0) {
            return each->run(argc, argv);
        }
    }
    fputs("taxicab: unknown command \"", stderr);
    tc_print_safely(stderr, name);
    fputs("\"\nTry 'taxicab --help'.\n", stderr);
    return TC_EXIT_USAGE;
}

int main(int argc, char **argv) {
    int exit_code = dispatch(argc - 1, argv + 1);
    if (exit_code == TC_EXIT_DONE && (fflush(stdout) != 0 || ferror(stdout))) {
        fprintf(stderr, "taxicab: cannot write the output: %s\n", strerror(errno));
        return TC_EXIT_FAILED;
    }
    return exit_code;
}
