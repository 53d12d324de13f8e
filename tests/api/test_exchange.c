/* Requests through the API to a real store, with no socket: what a client cannot arrange. */
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/api.h"
#include "support/suite.h"

#define FILMS "/v1/collections/films"

enum { BATCH_BYTES = 1 << 20, BULK_BYTES = 1 << 12 };

typedef struct {
    char directory[32];
    tc_store *store;
    tc_api api;
} fixture;

/* Feeds the body one byte at a time, but for the bulk of a long one. */
static tc_response exchange_bytes(const tc_api *api, const tc_request *request, const char *body) {
    tc_exchange *exchange = tc_exchange_begin(api, request);
    for (size_t left = strlen(body), size; left > 0; body += size, left -= size) {
        size = left > BULK_BYTES ? BULK_BYTES : 1;
        tc_exchange_feed(exchange, body, size);
    }
    tc_response response;
    tc_exchange_finish(exchange, &response);
    tc_exchange_free(exchange);
    return response;
}

static tc_response send(const tc_api *api, const char *method, const char *target,
                        const char *body) {
    return exchange_bytes(api, &(tc_request){method, .target = target}, body);
}

static void expect(tc_response response, unsigned status, const char *part) {
    ck_assert_msg(response.status == status && strstr(response.body.bytes, part), "%u %s",
                  response.status, response.body.bytes);
    tc_buffer_free(&response.body);
}

static void open_films(fixture *self) {
    *self = (fixture){.directory = "/tmp/taxicab-test-XXXXXX"};
    ck_assert_ptr_nonnull(mkdtemp(self->directory));
    tc_status status;
    tc_store_options options = {self->directory, 1 << 30, .payloads = tc_api_payload_codec(),
                                .batch_bytes = BATCH_BYTES};
    ck_assert_ok(self->store = tc_store_open(&options, &status), status);
    self->api = (tc_api){tc_store_backend(self->store), .max_body_bytes = 1 << 20};
    expect(send(&self->api, "PUT", FILMS, "{\"dim\":1,\"k\":4}"), 201, "\"count\":0");
}

static void put_points(fixture *self, int count) {
    tc_buffer body = {0};
    for (int i = 0; i < count; i++) {
        tc_buffer_printf(&body, "%s{\"id\":%d,\"vector\":[1]}", i ? "," : "{\"points\":[", i);
    }
    tc_buffer_append_text(&body, "]}");
    expect(send(&self->api, "PUT", FILMS "/points", body.bytes), 200, "upserted");
    tc_buffer_free(&body);
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk) {
    (void)info, (void)type, (void)walk;
    return remove(path);
}

static void close_films(fixture *self) {
    tc_store_close(self->store);
    ck_assert_int_eq(nftw(self->directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

START_TEST(the_server_learns_what_a_route_needs) {
    tc_route_info info = tc_api_route("POST", FILMS "/points/list?x=/");
    ck_assert_str_eq(info.pattern, "/v1/collections/{name}/points/list");
    ck_assert(!info.writes && !info.streams);
    info = tc_api_route("DELETE", FILMS "/points/list");
    ck_assert_str_eq(info.pattern, "/v1/collections/{name}/points/{id}");
    ck_assert(info.writes);
    ck_assert(tc_api_route("POST", FILMS "/points/delete").writes);
    ck_assert(tc_api_route("POST", FILMS "/points/update").writes);
    ck_assert(tc_api_route("POST", FILMS "/import").streams);
    ck_assert_ptr_null(tc_api_route("GET", FILMS "/query").pattern);
    ck_assert_ptr_null(tc_api_route("GET", "/v1/collections/").pattern);
    ck_assert_ptr_null(tc_api_route("GET", "").pattern);
}
END_TEST

START_TEST(only_a_finished_body_within_the_limit_is_applied) {
    fixture films;
    open_films(&films);
    const char *body = "{\"points\":[{\"id\":\"a\",\"vector\":[1]}]}";
    tc_exchange *abandoned =
        tc_exchange_begin(&films.api, &(tc_request){"PUT", .target = FILMS "/points"});
    ck_assert(tc_exchange_feed(abandoned, body, strlen(body)));
    tc_exchange_free(abandoned);
    films.api.max_body_bytes = strlen(body) - 1;
    expect(send(&films.api, "PUT", FILMS "/points", body), 413, "\"too_large\"");
    expect(send(&films.api, "GET", FILMS, ""), 200, "\"count\":0");
    films.api.max_body_bytes++;
    expect(send(&films.api, "PUT", FILMS "/points", body), 200, "{\"upserted\":1}\n");
    close_films(&films);
}
END_TEST

/* Returns what the last read did: 0 at the end, -1 if it broke off. */
static ssize_t drain(const tc_body_stream *stream, size_t *lines) {
    char bytes[1000];
    ssize_t size;
    while ((size = stream->read(stream->context, bytes, sizeof bytes)) > 0) {
        for (ssize_t i = 0; i < size; i++) {
            *lines += bytes[i] == '\n';
        }
    }
    stream->close(stream->context);
    return size;
}

START_TEST(an_export_breaks_off_if_it_cannot_be_whole) {
    enum { POINTS = 5000 };
    fixture films;
    open_films(&films);
    put_points(&films, POINTS);

    size_t lines = 0;
    tc_response whole = send(&films.api, "GET", FILMS "/export", "");
    tc_response cut = send(&films.api, "GET", FILMS "/export", "");
    ck_assert_int_eq(drain(&whole.stream, &lines), 0);
    ck_assert_uint_eq(lines, POINTS);
    expect(send(&films.api, "DELETE", FILMS, ""), 200, "deleted");
    ck_assert_int_eq(drain(&cut.stream, &lines), -1);
    close_films(&films);
}
END_TEST

START_TEST(an_import_halves_a_batch_that_is_too_large_for_the_store) {
    enum { POINTS = 9 };
    fixture films;
    open_films(&films);
    tc_buffer body = {0};
    for (int i = 0; i < POINTS; i++) {
        tc_buffer_printf(&body, "%s{\"id\":%d,\"vector\":[1],\"payload\":{\"p\":\"%*s\"}}",
                         i ? "," : "{\"points\":[", i, BATCH_BYTES / 4, "");
    }
    tc_buffer_append_text(&body, "]}");
    films.api.max_body_bytes = body.size;
    expect(send(&films.api, "PUT", FILMS "/points", body.bytes), 413, "the batch rewrites");
    expect(send(&films.api, "POST", FILMS "/import", body.bytes), 200, "\"imported\":9,");
    expect(send(&films.api, "GET", FILMS, ""), 200, "\"count\":9,");
    tc_buffer_free(&body);
    close_films(&films);
}
END_TEST

typedef struct {
    tc_memory_quota quota;
    size_t left;
} fixed_quota;

static bool take(tc_memory_quota *quota, size_t bytes, tc_status *status) {
    fixed_quota *self = (fixed_quota *)quota;
    if (bytes > self->left) {
        return tc_fail(status, TC_UNAVAILABLE, "no room");
    }
    self->left -= bytes;
    return true;
}

START_TEST(a_matrix_is_charged_to_the_quota_and_its_stream_says_what_it_holds) {
    enum { POINTS = 1000, MATRIX_BYTES = POINTS * POINTS * sizeof(double) };
    fixture films;
    open_films(&films);
    put_points(&films, POINTS);
    fixed_quota memory = {{take}, MATRIX_BYTES};
    tc_request request = {"POST", FILMS "/matrix", .quota = &memory.quota};
    expect(exchange_bytes(&films.api, &request, ""), 503, "no room");
    memory.left = 2 * (size_t)MATRIX_BYTES;
    tc_body_stream stream = exchange_bytes(&films.api, &request, "").stream;
    ck_assert_uint_ge(stream.held_bytes, MATRIX_BYTES);
    stream.close(stream.context);
    close_films(&films);
}
END_TEST

START_TEST(an_error_is_valid_json_whatever_the_url_holds) {
    expect(send(&(tc_api){0}, "GET", "/\"\xFF\n", ""), 404, "no route /\\\"\xEF\xBF\xBD\\n;");
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, the_server_learns_what_a_route_needs);
    tcase_add_test(tests, only_a_finished_body_within_the_limit_is_applied);
    tcase_add_test(tests, an_export_breaks_off_if_it_cannot_be_whole);
    tcase_add_test(tests, an_import_halves_a_batch_that_is_too_large_for_the_store);
    tcase_add_test(tests, a_matrix_is_charged_to_the_quota_and_its_stream_says_what_it_holds);
    tcase_add_test(tests, an_error_is_valid_json_whatever_the_url_holds);
}
