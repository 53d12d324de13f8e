/* taxicab export: a collection as NDJSON, to a file or to standard output. */
#include "api/names.h"
#include "server/cli/commands.h"
#include "server/client/save.h"

static bool save_export(tc_client *client, const char *collection, const char *path,
                        tc_status *status) {
    tc_buffer target = {0};
    tc_append_collection(&target, collection, "/export");
    tc_client_request request = {"GET", target.bytes, .download = &(tc_download){0}};
    bool done = (!target.failed || tc_fail_memory(status)) &&
                tc_save_answer(client, &request, "export", tc_has_last_line, path, status);
    tc_buffer_free(&target);
    return done;
}

int tc_command_export(int argc, char **argv) {
    tc_command_line line = {
        .command = "export",
        .operands = "COLLECTION [FILE]",
        .about = "Writes a collection and its settings as NDJSON, to FILE or to standard output.\n"
                 "'taxicab load' makes the same collection from it.",
        .min_operands = 1,
        .max_operands = 2,
    };
    tc_client_options connection;
    tc_client_add_flags(&line, &connection);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    tc_status status;
    const char *collection = line.arguments[0];
    const char *path = line.argument_count > 1 ? line.arguments[1] : "-";
    if (!tc_check_collection_name(collection, &status)) {
        return tc_command_misused(&line, "%s", status.message);
    }
    const char *extension = tc_extension_unlike_ndjson(path);
    if (extension) {
        return tc_command_misused(
            &line,
            "an export is plain NDJSON, not %s: name it .ndjson, or leave out FILE and pipe it on",
            extension);
    }
    tc_client *client = tc_client_open(&connection, &status);
    bool done = client && save_export(client, collection, path, &status);
    tc_client_close(client);
    return done ? TC_EXIT_DONE : tc_command_failed(&line, &status);
}
