/* The commands of the `taxicab` program. Each takes its own name as argv[0], may reorder the rest
 * of argv, prints its own results and errors, and returns one of the TC_EXIT_ codes of flags.h. */
#ifndef TC_SERVER_CLI_COMMANDS_H
#define TC_SERVER_CLI_COMMANDS_H

#include "server/flags.h"

/* Runs the server until SIGINT or SIGTERM, or until its store or its cluster node fails. */
int tc_command_serve(int argc, char **argv);

/* Sends files to a running server, to be imported into a collection. */
int tc_command_load(int argc, char **argv);

/* Searches a collection of a running server, and prints the results. */
int tc_command_query(int argc, char **argv);

/* Downloads every point's neighbours from a running server. */
int tc_command_graph(int argc, char **argv);

/* Downloads a collection of a running server as NDJSON. */
int tc_command_export(int argc, char **argv);

/* Prints the k that an accuracy needs, or the accuracy that a k gives. It uses no server. */
int tc_command_plan(int argc, char **argv);

/* Downloads a copy of a running server's store. It and the next two are in backup.c. */
int tc_command_backup(int argc, char **argv);

/* Checks a backup, and installs it in a data directory that no server is using. */
int tc_command_restore(int argc, char **argv);

/* Looks for damage in a data directory, and changes nothing. */
int tc_command_check(int argc, char **argv);

/* Sets `*directory` to its default, and returns the --data flag that overrides it. */
static inline tc_flag tc_data_flag(const char **directory) {
    *directory = "./taxicab-data";
    return (tc_flag){"data", "DIR", "the data directory", .text = directory, .environment = true};
}

#endif
