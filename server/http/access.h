/* Who may ask what: API keys, and the guards that keep other sites' web pages out. */
#ifndef TC_SERVER_HTTP_ACCESS_H
#define TC_SERVER_HTTP_ACCESS_H

#include "server/flags.h"

enum { TC_MAX_API_KEY_BYTES = 256 };

/* Padded with zeros, so that comparing takes the same time whatever the key. Zeroed is no key. */
typedef struct {
    unsigned char bytes[TC_MAX_API_KEY_BYTES];
} tc_api_key;

typedef enum { TC_RIGHT_NONE, TC_RIGHT_READ, TC_RIGHT_WRITE } tc_right;

typedef struct {
    tc_api_key write_key, read_key;
    tc_flag_list origins, hosts; /* an item may hold several, between commas */
    const char *own_host;        /* the name that the server was told to listen on */
    bool loopback, tls;
} tc_access;

/* Sets `key` to `text` without the white space around it. Fails if that is not a valid key; the
 * message never quotes it. */
bool tc_api_key_set(tc_api_key *key, const char *text, tc_status *status);

/* Compares in constant time. */
bool tc_api_key_equal(const tc_api_key *a, const tc_api_key *b);

/* Whether either key is set. */
bool tc_access_has_keys(const tc_access *access);

/* Fails for an entry of `origins` that no browser would send, and so could never match. */
bool tc_access_check_origins(const tc_access *access, tc_status *status);

/* Checks the Host and Origin headers, each NULL if it is missing. TC_FORBIDDEN for a foreign one.
 * `cross_origin` says whether the answer needs CORS headers. */
bool tc_access_admit(const tc_access *access, const char *host, const char *origin,
                     bool *cross_origin, tc_status *status);

/* Checks the Authorization header, which may be NULL. TC_UNAUTHORIZED without a known key, and
 * TC_FORBIDDEN if the key lacks the right `needed`. */
bool tc_access_authorize(const tc_access *access, const char *authorization, tc_right needed,
                         tc_status *status);

#endif
