#include "server/http/access.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>

static const char WHITE_SPACE[] = " \t\r\n";

bool tc_api_key_set(tc_api_key *key, const char *text, tc_status *status) {
    text += strspn(text, WHITE_SPACE);
    size_t size = 0;
    while (isgraph((unsigned char)text[size])) {
        size++;
    }
    if (size == 0 || size > TC_MAX_API_KEY_BYTES || text[size + strspn(text + size, WHITE_SPACE)]) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "a key is 1 to %d printable ASCII characters, without spaces",
                       TC_MAX_API_KEY_BYTES);
    }
    *key = (tc_api_key){0};
    memcpy(key->bytes, text, size);
    return true;
}

bool tc_api_key_equal(const tc_api_key *a, const tc_api_key *b) {
    /* Volatile, so that the compiler cannot stop at the first difference. */
    volatile uint64_t difference = 0;
    for (size_t at = 0; at < TC_MAX_API_KEY_BYTES; at += sizeof(uint64_t)) {
        uint64_t left, right;
        memcpy(&left, a->bytes + at, sizeof left);
        memcpy(&right, b->bytes + at, sizeof right);
        difference |= left ^ right;
    }
    return difference == 0;
}

bool tc_access_has_keys(const tc_access *access) {
    return access->write_key.bytes[0] || access->read_key.bytes[0];
}

/* Moves *text to the next entry between commas, and returns its size; 0 at the end. */
static size_t next_entry(const char **text) {
    *text += strspn(*text, ", ");
    return strcspn(*text, ", ");
}

static bool same_name(const char *name, size_t size, const char *other, size_t other_size) {
    return size == other_size && strncasecmp(name, other, size) == 0;
}

static bool is_listed(const tc_flag_list *list, const char *name, size_t name_size) {
    for (size_t i = 0; i < list->count; i++) {
        const char *entry = list->items[i];
        for (size_t size; (size = next_entry(&entry)) > 0; entry += size) {
            if (same_name(entry, size, name, name_size) || same_name(entry, size, "*", 1)) {
                return true;
            }
        }
    }
    return false;
}

static bool is_origin(const char *text, size_t size) {
    const char *scheme_end = memmem(text, size, "://", 3);
    if (!scheme_end) {
        return false;
    }
    size_t rest = size - (size_t)(scheme_end + 3 - text);
    return rest > 0 && !memchr(scheme_end + 3, '/', rest) && !memchr(text, '*', size);
}

bool tc_access_check_origins(const tc_access *access, tc_status *status) {
    for (size_t i = 0; i < access->origins.count; i++) {
        const char *entry = access->origins.items[i];
        for (size_t size; (size = next_entry(&entry)) > 0; entry += size) {
            if (!is_origin(entry, size) && !same_name(entry, size, "*", 1)) {
                return tc_fail(status, TC_INVALID_REQUEST,
                               "expected * or an origin with no path, such as "
                               "https://example.com:8443, got \"%.*s\"",
                               (int)size, entry);
            }
        }
    }
    return true;
}

static bool is_loopback_name(const char *name, size_t size) {
    char text[INET_ADDRSTRLEN] = "";
    struct in_addr address;
    if (size < sizeof text) {
        memcpy(text, name, size);
    }
    return strcasecmp(text, "localhost") == 0 || strcmp(text, "[::1]") == 0 ||
           (inet_pton(AF_INET, text, &address) == 1 &&
            ntohl(address.s_addr) >> 24 == IN_LOOPBACKNET);
}

/* A page can point its own name at 127.0.0.1 and so become "the same origin". Its requests still
 * carry that name as their Host. Any port is accepted, since tunnels change it. */
static bool is_own_host(const tc_access *access, const char *host) {
    const char *bracket = host[0] == '[' ? strchr(host, ']') : NULL;
    size_t size = bracket ? (size_t)(bracket + 1 - host) : strcspn(host, ":");
    return is_loopback_name(host, size) ||
           same_name(host, size, access->own_host, strlen(access->own_host)) ||
           is_listed(&access->hosts, host, size) || is_listed(&access->hosts, host, strlen(host));
}

/* A server without TLS may stand behind a proxy that has it, so it accepts either scheme. */
static bool is_own_origin(const tc_access *access, const char *host, const char *origin) {
    size_t scheme = strncmp(origin, "https://", 8) == 0                  ? 8
                    : !access->tls && strncmp(origin, "http://", 7) == 0 ? 7
                                                                         : 0;
    return host && scheme > 0 && strcasecmp(origin + scheme, host) == 0;
}

bool tc_access_admit(const tc_access *access, const char *host, const char *origin,
                     bool *cross_origin, tc_status *status) {
    *cross_origin = false;
    if (host && access->loopback && !tc_access_has_keys(access) && !is_own_host(access, host)) {
        return tc_fail(status, TC_FORBIDDEN,
                       "Host: \"%.200s\" is not a name of this server; --allow-host adds one",
                       host);
    }
    if (!origin || is_own_origin(access, host, origin)) {
        return true;
    }
    *cross_origin = is_listed(&access->origins, origin, strlen(origin));
    return *cross_origin ||
           tc_fail(status, TC_FORBIDDEN,
                   "Origin: pages of \"%.200s\" may not use this server; --allow-origin lets them",
                   origin);
}

bool tc_access_authorize(const tc_access *access, const char *authorization, tc_right needed,
                         tc_status *status) {
    static const char SCHEME[] = "Bearer ";
    if (needed == TC_RIGHT_NONE || !tc_access_has_keys(access)) {
        return true;
    }
    if (!authorization || strncasecmp(authorization, SCHEME, strlen(SCHEME)) != 0) {
        return tc_fail(status, TC_UNAUTHORIZED,
                       "this server needs an API key, in the header \"Authorization: Bearer KEY\"");
    }
    /* A key that was read is never empty, so it cannot equal one that is not set. */
    tc_api_key given;
    tc_status malformed;
    bool read = tc_api_key_set(&given, authorization + strlen(SCHEME), &malformed);
    bool writer = read && tc_api_key_equal(&given, &access->write_key);
    bool reader = read && tc_api_key_equal(&given, &access->read_key);
    if (!writer && !reader) {
        return tc_fail(status, TC_UNAUTHORIZED, "Authorization: the API key is wrong");
    }
    return writer || needed == TC_RIGHT_READ ||
           tc_fail(status, TC_FORBIDDEN, "Authorization: this API key may only read");
}
