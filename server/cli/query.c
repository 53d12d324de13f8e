/* taxicab query: the flags become the JSON of a query, and its answer a table. */
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <utf8proc.h>

#include "api/import/cells/list.h"
#include "api/json/read.h"
#include "api/json/write.h"
#include "core/limits.h"
#include "server/cli/commands.h"
#include "server/cli/search_flags.h"
#include "server/client/client.h"
#include "server/log.h"

enum { MAX_ID_WIDTH = 48, DISTANCE_WIDTH = 10 };

typedef struct {
    const char *text, *id, *vector, *features, *group_by;
    tc_flag_list like, unlike;
    tc_search_flags search;
    uint64_t offset, group_size;
    bool has_group_size;
    bool with_vector, with_estimate, has_with_estimate, ignore_missing, json;
    tc_client_options connection;
} query_flags;

static void add_flags(tc_command_line *line, query_flags *given) {
    const tc_flag origins[] = {
        {"text", "TEXT", "search from this text", .text = &given->text},
        {"id", "ID", "or from this point", .text = &given->id},
        {"vector", "1,2,3", "or from this dense vector", .text = &given->vector},
        {"features", "JSON", "or from these, such as '{\"flour\": 2}'", .text = &given->features},
        {"like", "ID", "or from the mean of these points; repeat it for each",
         .list = &given->like},
        {"unlike", "ID", "and away from these", .list = &given->unlike},
        {"ignore-missing", NULL, "pass over those ids if they are not stored",
         .on = &given->ignore_missing},
    };
    const tc_flag results[] = {
        {"offset", "N", "results to pass over", .count = &given->offset, .max = TC_MAX_LIMIT - 1},
        {"group-by", "KEY", "only the nearest for each value of this payload key",
         .text = &given->group_by},
        {"group-size", "N", "or this many for each", .count = &given->group_size, .min = 1,
         .max = TC_MAX_LIMIT, .given = &given->has_group_size},
        {"with-vector", NULL, "with --json, include the vectors", .on = &given->with_vector},
        {"with-estimate", NULL, "include estimates: the default in rescore mode, unless =false",
         .on = &given->with_estimate, .given = &given->has_with_estimate},
        {"json", NULL, "print the server's answer as it is", .on = &given->json},
    };
    TC_FLAGS_ADD(line, origins);
    tc_search_flags_add(line, &given->search);
    TC_FLAGS_ADD(line, results);
    tc_client_add_flags(line, &given->connection);
}

static void put_ids(tc_buffer *out, const char *key, const tc_flag_list *ids) {
    if (ids->count > 0) {
        tc_put_array(out, key);
        for (size_t i = 0; i < ids->count; i++) {
            tc_put_string(out, NULL, ids->items[i]);
        }
        tc_put_array_end(out);
    }
}

static bool put_vector(tc_buffer *out, const char *numbers, tc_status *status) {
    tc_buffer list = {0}, values = {0};
    tc_buffer_printf(&list, *numbers == '[' ? "%s" : "[%s]", numbers);
    size_t count = list.failed ? 0 : tc_cell_list(tc_cell_of(list.bytes), NULL);
    float *floats = count > 0 ? tc_buffer_extend(&values, count * sizeof *floats) : NULL;
    if (floats) {
        tc_put_floats(out, "vector", floats, tc_cell_list(tc_cell_of(list.bytes), floats));
    }
    bool valid =
        floats || tc_fail(status, TC_INVALID_REQUEST,
                          "--vector: expected numbers such as 1,2.5,3, got \"%.40s\"", numbers);
    tc_buffer_free(&list);
    tc_buffer_free(&values);
    return valid;
}

/* Only what was asked for is sent, since an older server refuses these fields. */
static void put_paging(tc_buffer *out, const query_flags *given) {
    if (given->offset > 0) {
        tc_put_unsigned(out, "offset", given->offset);
    }
    if (given->group_by) {
        tc_put_string(out, "group_by", given->group_by);
    }
    if (given->has_group_size) {
        tc_put_unsigned(out, "group_size", given->group_size);
    }
}

static bool put_query(tc_buffer *out, const query_flags *given, tc_status *status) {
    if (!!given->text + !!given->id + !!given->vector + !!given->features + !!given->like.count !=
        1) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "expected one of --text, --id, --vector, --features and --like");
    }
    tc_put_object(out, NULL);
    if (given->text || given->id) {
        tc_put_string(out, given->text ? "text" : "id", given->text ? given->text : given->id);
    }
    put_ids(out, "like", &given->like);
    put_ids(out, "unlike", &given->unlike);
    if (given->ignore_missing) {
        tc_put_bool(out, "ignore_missing", true);
    }
    put_paging(out, given);
    tc_put_bool(out, "with_vector", given->with_vector);
    if (given->has_with_estimate) {
        tc_put_bool(out, "with_estimate", given->with_estimate);
    }
    bool valid = (!given->vector || put_vector(out, given->vector, status)) &&
                 tc_put_json_flag(out, "features", given->features, status) &&
                 tc_put_search_flags(out, &given->search, status);
    tc_put_object_end(out);
    return valid;
}

/* The bytes of `text` that fit in `*columns` of a terminal, which become the columns they take. */
static size_t fit(const char *text, size_t length, size_t *columns) {
    size_t at = 0, used = 0;
    while (at < length) {
        utf8proc_int32_t character;
        utf8proc_ssize_t bytes = utf8proc_iterate((const utf8proc_uint8_t *)text + at,
                                                  (utf8proc_ssize_t)(length - at), &character);
        size_t width = bytes > 0 ? (size_t)utf8proc_charwidth(character) : 1;
        if (used + width > *columns) {
            break;
        }
        used += width;
        at += bytes > 0 ? (size_t)bytes : 1;
    }
    *columns = used;
    return at;
}

static size_t width_of(const tc_json *text) {
    size_t columns = SIZE_MAX;
    fit(text->text, text->length, &columns);
    return columns;
}

static void print_payload(const tc_json *payload, size_t columns) {
    tc_buffer shown = {0};
    bool whole = width_of(payload) <= columns;
    columns -= whole ? 0 : strlen("...");
    tc_buffer_append(&shown, payload->text, fit(payload->text, payload->length, &columns));
    tc_buffer_append_text(&shown, whole ? "" : "...");
    tc_print_safely(stdout, shown.failed ? "" : shown.bytes);
    tc_buffer_free(&shown);
}

/* What is left of a terminal's line after `used` columns; a pipe takes any length. */
static size_t columns_after(size_t used) {
    struct winsize window;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) != 0 || window.ws_col < used + 20) {
        return SIZE_MAX;
    }
    return window.ws_col - used - 1;
}

static double number_in(const tc_json *object, const char *name) {
    double number = 0;
    tc_status ignored;
    tc_json_double(tc_json_member(object, name), &number, &ignored);
    return number;
}

static const tc_json *payload_of(const tc_json *result) {
    const tc_json *payload = tc_json_member(result, "payload");
    return payload && payload->kind == TC_JSON_PAYLOAD && payload->length > strlen("{}") ? payload
                                                                                         : NULL;
}

static void print_result(const tc_json *result, size_t id_width) {
    const tc_json *id = tc_json_member(result, "id"), *payload = payload_of(result);
    double distance = number_in(result, "distance");
    bool long_whole = distance >= 1e6 && distance < 1e10; /* which %g would give an exponent */
    printf(long_whole ? "%*.0f  " : "%*.6g  ", DISTANCE_WIDTH, distance);
    tc_print_safely(stdout, id->text);
    if (payload) {
        size_t width = width_of(id);
        printf("%*s  ", (int)(width < id_width ? id_width - width : 0), "");
        print_payload(payload, columns_after(DISTANCE_WIDTH + 2 + id_width + 2));
    }
    putchar('\n');
}

static void print_missing(const tc_json *ids) {
    for (uint32_t i = 0; ids && ids->kind == TC_JSON_ARRAY && i < ids->count; i++) {
        fputs(i == 0 ? "not stored: " : ", ", stdout);
        tc_print_safely(stdout, ids->items[i].kind == TC_JSON_STRING ? ids->items[i].text : "?");
        fputs(i + 1 == ids->count ? "\n" : "", stdout);
    }
}

static bool print_table(const tc_json *answer, tc_status *status) {
    const tc_json *results = tc_json_member(answer, "results");
    const tc_json *mode = tc_json_member(answer, "mode"), *stats = tc_json_member(answer, "stats");
    bool valid = results && results->kind == TC_JSON_ARRAY && mode && mode->kind == TC_JSON_STRING;
    size_t id_width = strlen("id");
    bool payloads = false;
    for (uint32_t i = 0; valid && i < results->count; i++) {
        const tc_json *id = tc_json_member(&results->items[i], "id");
        valid = id && id->kind == TC_JSON_STRING;
        size_t width = valid ? width_of(id) : 0;
        id_width = width > id_width && width <= MAX_ID_WIDTH ? width : id_width;
        payloads |= payload_of(&results->items[i]) != NULL;
    }
    if (!valid) {
        return tc_fail(status, TC_INTERNAL, "the answer is not that of a query");
    }
    printf("%*s  %-*s%s\n", DISTANCE_WIDTH, "distance", payloads ? (int)id_width : 0, "id",
           payloads ? "  payload" : "");
    for (uint32_t i = 0; i < results->count; i++) {
        print_result(&results->items[i], id_width);
    }
    printf("%u of %.0f points in %.2f ms (", results->count, number_in(stats, "scanned"),
           number_in(stats, "took_ms"));
    tc_print_safely(stdout, mode->text);
    const tc_json *path = tc_json_member(stats, "path");
    bool fell_back = strcmp(mode->text, "fast") == 0 && path && path->kind == TC_JSON_STRING &&
                     strcmp(path->text, "cells") != 0;
    puts(fell_back ? ", run as rescore)" : ")");
    print_missing(tc_json_member(answer, "missing"));
    return true;
}

/* An id may hold a comma, so a comma cannot separate ids. */
static void hint_at_repeating(const char *flag, const tc_flag_list *ids, tc_status *status) {
    for (size_t i = 0; status->code == TC_POINT_NOT_FOUND && i < ids->count; i++) {
        if (strchr(ids->items[i], ',') && strstr(status->message, ids->items[i])) {
            tc_status cause = *status;
            tc_status_set(status, cause.code, "%.640s; for several ids, write --%s A --%s B",
                          cause.message, flag, flag);
            return;
        }
    }
}

static bool send_query(const query_flags *given, const char *collection, const tc_buffer *query,
                       tc_status *status) {
    tc_buffer target = {0}, answer = {0};
    tc_arena arena = {0};
    tc_append_collection(&target, collection, "/query");
    tc_client_request request = {.method = "POST", .target = target.bytes, .json = query->bytes};
    tc_client *client = tc_client_open(&given->connection, status);
    const tc_json *parsed = NULL;
    bool done = client && (!(target.failed || query->failed) || tc_fail_memory(status)) &&
                tc_client_send(client, &request, &answer, status);
    if (done && given->json) {
        fwrite(answer.bytes ? answer.bytes : "", 1, answer.size, stdout);
    } else if (done) {
        parsed = tc_json_parse(answer.bytes ? answer.bytes : "", answer.size, &arena, status);
        done = parsed && print_table(parsed, status);
    }
    tc_client_close(client);
    tc_arena_free(&arena);
    tc_buffer_free(&answer);
    tc_buffer_free(&target);
    return done;
}

int tc_command_query(int argc, char **argv) {
    tc_command_line line = {
        .command = "query",
        .operands = "COLLECTION",
        .about = "Prints the points that are nearest to a text, a point or a vector.",
        .min_operands = 1,
        .max_operands = 1,
    };
    query_flags given = {0};
    add_flags(&line, &given);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    tc_status status;
    tc_buffer query = {0};
    if (!tc_check_collection_name(line.arguments[0], &status) ||
        !put_query(&query, &given, &status)) {
        exit_code = tc_command_misused(&line, "%s", status.message);
    } else if (!send_query(&given, line.arguments[0], &query, &status)) {
        hint_at_repeating("like", &given.like, &status);
        hint_at_repeating("unlike", &given.unlike, &status);
        exit_code = tc_command_failed(&line, &status);
    }
    tc_buffer_free(&query);
    return exit_code;
}
