#include "storage/support/fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "storage/check.h"

const char *const MEMBER_KEYS[MEMBERS] = {"a", "b"};

void *allocate(tc_arena *arena, size_t count, size_t size) {
    tc_status status;
    void *memory = tc_arena_zeroed(arena, count, size, &status);
    if (!memory) {
        abort();
    }
    return memory;
}

const char *id_of(size_t number, tc_arena *arena) {
    enum { CAPACITY = 24 };
    char *id = allocate(arena, CAPACITY, 1);
    snprintf(id, CAPACITY, "p%05zu", number);
    return id;
}

const char *payload_text(const int members[MEMBERS], tc_arena *arena) {
    char *text = allocate(arena, MEMBERS, 24), *next = stpcpy(text, "{");
    for (int i = 0; i < MEMBERS; i++) {
        if (members[i] != NO_MEMBER) {
            next += sprintf(next, "%s\"%s\":", next > text + 1 ? "," : "", MEMBER_KEYS[i]);
            next += members[i] >= 0 ? sprintf(next, "%d", members[i]) : sprintf(next, "null");
        }
    }
    *next = '}';
    return text;
}

void payload_members(const char *payload, int members[MEMBERS]) {
    for (int i = 0; i < MEMBERS; i++) {
        const char *key = payload ? strstr(payload, MEMBER_KEYS[i]) : NULL;
        const char *value = key ? key + strlen("a\":") : NULL;
        members[i] = !value          ? NO_MEMBER
                     : *value == 'n' ? NULL_MEMBER
                                     : (int)strtol(value, NULL, 10);
    }
}

tc_scalar member_scalar(int value) {
    char literal[16];
    return tc_scalar_number(literal, (size_t)sprintf(literal, "%d", value));
}

static void find_values(const char *payload, const char *key,
                        void (*found)(void *context, tc_scalar value), void *context) {
    int members[MEMBERS];
    payload_members(payload, members);
    for (int i = 0; i < MEMBERS; i++) {
        if (members[i] >= 0 && strcmp(key, MEMBER_KEYS[i]) == 0) {
            found(context, member_scalar(members[i]));
        }
    }
}

static bool merge(const char *payload, const char *patch, tc_arena *arena, const char **merged,
                  tc_status *status) {
    if (strcmp(patch, REFUSED_PATCH) == 0) {
        return tc_fail(status, TC_TOO_LARGE, "the payload would be too large");
    }
    int members[MEMBERS], changes[MEMBERS];
    payload_members(payload, members);
    payload_members(patch, changes);
    for (int i = 0; i < MEMBERS; i++) {
        if (changes[i] != NO_MEMBER) {
            members[i] = changes[i] == NULL_MEMBER ? NO_MEMBER : changes[i];
        }
    }
    *merged = payload_text(members, arena);
    return true;
}

void fixture_start(fixture *self, tc_store_options options) {
    bool as_asked = options.directory && access(options.directory, W_OK) == 0;
    *self = (fixture){.options = options};
    snprintf(self->directory, sizeof self->directory, "%s/taxicab-test-XXXXXX",
             as_asked ? options.directory : "/tmp");
    ck_assert_ptr_nonnull(mkdtemp(self->directory));
    snprintf(self->file, sizeof self->file, "%s/" TC_STORE_FILE, self->directory);
    self->options.directory = self->directory;
    self->options.payloads = (tc_payload_codec){find_values, .merge = merge};
    self->options.map_bytes = options.map_bytes ? options.map_bytes : UINT64_C(1) << 31;
    fixture_reopen(self);
}

void fixture_close(fixture *self) {
    tc_store_close(self->store);
    self->store = NULL;
}

void fixture_reopen(fixture *self) {
    tc_status status;
    fixture_close(self);
    ck_assert_ok(self->store = tc_store_open(&self->options, &status), status);
    self->backend = tc_store_backend(self->store);
}

uint64_t fixture_check(const fixture *self) {
    tc_status status;
    tc_check_report report;
    ck_assert_ok(tc_store_check(self->directory, &report, &status), status);
    return report.points;
}

void fixture_finish(fixture *self) {
    char lock[sizeof self->file];
    fixture_close(self);
    snprintf(lock, sizeof lock, "%s/lock.mdb", self->directory);
    unlink(lock);
    unlink(self->file);
    ck_assert_msg(rmdir(self->directory) == 0, "the store left another file behind");
}

uint64_t fixture_write(fixture *self, tc_batch batch) {
    tc_status status;
    tc_outcome outcome;
    tc_arena arena = {0};
    ck_assert_ok(self->backend->write(self->backend, &batch, &arena, &outcome, &status), status);
    tc_arena_free(&arena);
    return outcome.count;
}

tc_collection fixture_describe(fixture *self, const char *name) {
    tc_status status;
    tc_collection collection;
    ck_assert_ok(self->backend->describe(self->backend, name, NULL, &collection, &status), status);
    return collection;
}
