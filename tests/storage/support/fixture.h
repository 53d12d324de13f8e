/* A store in a temporary directory, and a payload codec small enough to need no JSON parser:
 * payloads are objects with the members "a" and "b", each a number from 0 up. */
#ifndef TC_TESTS_STORAGE_SUPPORT_FIXTURE_H
#define TC_TESTS_STORAGE_SUPPORT_FIXTURE_H

#include "storage/store.h"
#include "support/suite.h"

typedef struct {
    char directory[64], file[80];
    tc_store_options options;
    tc_store *store;
    tc_backend *backend;
} fixture;

/* For small stores with many commits, which cost nothing there. */
#define IN_MEMORY "/dev/shm"

/* Opens a store in a new directory: below options.directory if it can, and else below /tmp. */
void fixture_start(fixture *self, tc_store_options options);
void fixture_close(fixture *self);
void fixture_reopen(fixture *self);
/* Fails unless tc_store_check passes, and gives the number of points. */
uint64_t fixture_check(const fixture *self);
/* Closes the store and removes the directory. */
void fixture_finish(fixture *self);

/* These fail the test unless they succeed. */
uint64_t fixture_write(fixture *self, tc_batch batch);
tc_collection fixture_describe(fixture *self, const char *name);

/* The members of a payload. In a patch, NULL_MEMBER removes one. */
enum { MEMBERS = 2, NO_MEMBER = -1, NULL_MEMBER = -2 };
extern const char *const MEMBER_KEYS[MEMBERS];
/* The codec refuses to merge this, with TC_TOO_LARGE. */
#define REFUSED_PATCH "{\"refuse\":true}"

const char *payload_text(const int members[MEMBERS], tc_arena *arena);
void payload_members(const char *payload, int members[MEMBERS]);
tc_scalar member_scalar(int value);

/* Zeroed, and never NULL. */
void *allocate(tc_arena *arena, size_t count, size_t size);
const char *id_of(size_t number, tc_arena *arena);

#endif
