/* The commands that work on a running server's collections, on the terms of server/commands.h. */
#ifndef TC_SERVER_CLIENT_COMMANDS_H
#define TC_SERVER_CLIENT_COMMANDS_H

int tc_command_load(int argc, char **argv);
int tc_command_query(int argc, char **argv);
int tc_command_export(int argc, char **argv);

#endif
