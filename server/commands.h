/* The commands that need no HTTP client. Each takes its own name as argv[0], and returns one of the
 * exit codes of flags.h. */
#ifndef TC_SERVER_COMMANDS_H
#define TC_SERVER_COMMANDS_H

int tc_command_serve(int argc, char **argv);
int tc_command_plan(int argc, char **argv);
int tc_command_backup(int argc, char **argv);
int tc_command_restore(int argc, char **argv);
int tc_command_check(int argc, char **argv);

#endif
