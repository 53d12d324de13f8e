/* The commands for running a server and looking after its data. Each takes its own name as argv[0],
 * and returns one of the exit codes of flags.h. */
#ifndef TC_SERVER_CLI_COMMANDS_H
#define TC_SERVER_CLI_COMMANDS_H

#include "server/flags.h"

int tc_command_serve(int argc, char **argv);
int tc_command_plan(int argc, char **argv);
int tc_command_backup(int argc, char **argv);
int tc_command_restore(int argc, char **argv);
int tc_command_check(int argc, char **argv);

/* --data, which also sets `directory` to its default. */
static inline tc_flag tc_data_flag(const char **directory) {
    *directory = "./taxicab-data";
    return (tc_flag){"data", "DIR", "the data directory", .text = directory, .environment = true};
}

#endif
