#include "api/json/skeleton.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "api/json/number.h"
#include "api/json/scan.h"
#include "core/limits.h"

enum { PLACE_DEPTH = 8, PLACE_NAME_BYTES = 48, FLOATS_PER_EXTENSION = 1024 };

/* How a value was reached: by a name, still escaped, or else by an index. */
typedef struct {
    const char *name;
    size_t length_or_index;
} path_segment;

typedef struct {
    const char *start, *end;
    tc_status *status;
    int depth;
    path_segment path[TC_MAX_NESTING];

    tc_skeleton *skeleton; /* NULL while only checking, as inside a payload */
    const char *copied;    /* the source before this is in the skeleton */
    size_t values;
    tc_buffer floats; /* of the array being read */
    tc_arena *arena;
} scanner;

/* Each check_ function returns the byte after what it checked, or NULL with the status set. */
static const char *check_value(scanner *self, const char *at);

static char peek(const scanner *self, const char *at) {
    return (char)(at < self->end ? *at : 0);
}

static const char *skip_space(const scanner *self, const char *at) {
    while (at < self->end && tc_json_is_space(*at)) {
        at++;
    }
    return at;
}

static bool starts_with(const scanner *self, const char *at, const char *word) {
    size_t length = strlen(word);
    return (size_t)(self->end - at) >= length && memcmp(at, word, length) == 0;
}

static void prefix_path(const scanner *self) {
    if (self->depth > 0) {
        tc_status_prefix(self->status, "%s: ", self->depth > PLACE_DEPTH ? "..." : "");
    }
    for (int i = (self->depth < PLACE_DEPTH ? self->depth : PLACE_DEPTH) - 1; i >= 0; i--) {
        size_t size = self->path[i].length_or_index;
        if (self->path[i].name) {
            tc_status_prefix(self->status, "%s%.*s", i > 0 ? "." : "",
                             (int)(size < PLACE_NAME_BYTES ? size : PLACE_NAME_BYTES),
                             self->path[i].name);
        } else {
            tc_status_prefix(self->status, "[%zu]", size);
        }
    }
}

static const char *refuse(const scanner *self, const char *at, const char *cause) {
    size_t line = 1, column = 1;
    for (const char *byte = self->start; byte < at; byte++) {
        line += *byte == '\n';
        column = *byte == '\n' ? 1 : column + ((*byte & 0xC0) != 0x80);
    }
    /* A text of one line may be a row of a file, whose reader knows the line. */
    if (line == 1) {
        tc_status_set(self->status, TC_INVALID_JSON, "%s at column %zu", cause, column);
    } else {
        tc_status_set(self->status, TC_INVALID_JSON, "%s at line %zu, column %zu", cause, line,
                      column);
    }
    prefix_path(self);
    return NULL;
}

static const char *refuse_unexpected(const scanner *self, const char *at, const char *wanted) {
    tc_status cause;
    if (at == self->end) {
        tc_status_set(&cause, TC_OK, "expected %s, but the JSON ends", wanted);
    } else if (*at >= ' ' && *at <= '~') {
        tc_status_set(&cause, TC_OK, "expected %s, found '%c'", wanted, *at);
    } else {
        tc_status_set(&cause, TC_OK, "expected %s, found byte 0x%02X", wanted, (unsigned char)*at);
    }
    return refuse(self, at, cause.message);
}

static const char *refuse_value(const scanner *self, const char *at) {
    if (starts_with(self, at, "NaN")) {
        return refuse(self, at, "expected a finite number, found NaN");
    }
    if (starts_with(self, at, "Infinity") || starts_with(self, at, "-Infinity")) {
        return refuse(self, at, "expected a finite number, found Infinity");
    }
    if (peek(self, at) == '-' || isdigit((unsigned char)peek(self, at))) {
        return refuse(self, at, "malformed number");
    }
    return refuse_unexpected(self, at, "a JSON value");
}

/* The value of \uXXXX, or -1. */
static long read_code_unit(const scanner *self, const char *at) {
    char hex[5] = "";
    if (self->end - at < 6 || !starts_with(self, at, "\\u")) {
        return -1;
    }
    memcpy(hex, at + 2, 4);
    return strspn(hex, "0123456789abcdefABCDEF") == 4 ? strtol(hex, NULL, 16) : -1;
}

static const char *check_escape(const scanner *self, const char *at) {
    char letter = peek(self, at + 1);
    if (letter && strchr("\"\\/bfnrt", letter)) {
        return at + 2;
    }
    long unit = read_code_unit(self, at);
    if (unit < 0) {
        return refuse(self, at, "malformed escape in a string");
    }
    if (unit == 0 && self->skeleton) {
        return refuse(self, at, "only a payload may hold \\u0000, found");
    }
    if ((unit & 0xF800) != 0xD800) {
        return at + 6;
    }
    if (unit < 0xDC00 && (read_code_unit(self, at + 6) & 0xFC00) == 0xDC00) {
        return at + 12;
    }
    return refuse(self, at, "half of a surrogate pair in a string");
}

static const char *check_character(const scanner *self, const char *at) {
    utf8proc_int32_t character;
    ptrdiff_t size = utf8proc_iterate((const utf8proc_uint8_t *)at, self->end - at, &character);
    return size > 0 ? at + size : refuse(self, at, "invalid UTF-8 in a string");
}

static const char *check_string(const scanner *self, const char *at) {
    for (at++; at && at < self->end;) {
        unsigned char byte = (unsigned char)*at;
        if (byte == '"') {
            return at + 1;
        }
        if (byte < ' ') {
            return refuse(self, at, "unescaped control character in a string");
        }
        at = byte == '\\'  ? check_escape(self, at)
             : byte < 0x80 ? at + 1
                           : check_character(self, at);
    }
    return at ? refuse_unexpected(self, at, "the '\"' that ends a string") : NULL;
}

/* Takes the value from `at` to `after` out of the skeleton. Returns `after`. */
static const char *extract(scanner *self, const char *at, const char *after, tc_json value) {
    if (self->skeleton && after) {
        value.text = at;
        value.length = (size_t)(after - at);
        tc_buffer_append(&self->skeleton->extracted, &value, sizeof value);
        tc_buffer_append(&self->skeleton->text, self->copied, (size_t)(at - self->copied));
        tc_buffer_append(&self->skeleton->text, "null", 4);
        self->copied = after;
    }
    return after;
}

/* Reads an array of nothing but numbers into self->floats. Otherwise returns NULL, with no status:
 * the general path then reads the array again, and names any fault. */
static const char *read_numbers(scanner *self, const char *at, size_t *count) {
    float *floats = (float *)self->floats.bytes;
    size_t capacity = self->floats.size / sizeof *floats;
    for (size_t i = 0;; i++) {
        if (i == capacity) {
            if (!tc_buffer_extend(&self->floats, FLOATS_PER_EXTENSION * sizeof *floats)) {
                return NULL;
            }
            floats = (float *)self->floats.bytes;
            capacity += FLOATS_PER_EXTENSION;
        }
        at = tc_parse_json_float(skip_space(self, at + 1), self->end, &floats[i]);
        if (!at) {
            return NULL;
        }
        if (peek(self, at) != ',' && peek(self, at = skip_space(self, at)) != ',') {
            *count = i + 1;
            return peek(self, at) == ']' ? at + 1 : NULL;
        }
    }
}

static bool is_payload(const path_segment *member) {
    static const char name[] = "payload";
    return member->name &&
           tc_json_prefix_of(member->name, member->length_or_index, name) == sizeof name - 1;
}

/* Checks `"name":`, and returns where the value starts. */
static const char *check_name(const scanner *self, const char *at, path_segment *member) {
    if (peek(self, at) != '"') {
        return refuse_unexpected(self, at, "a name in double quotes");
    }
    const char *after = check_string(self, at);
    if (!after) {
        return NULL;
    }
    *member = (path_segment){at + 1, (size_t)(after - at) - 2};
    after = skip_space(self, after);
    return peek(self, after) == ':' ? skip_space(self, after + 1)
                                    : refuse_unexpected(self, after, "':'");
}

static const char *check_entries(scanner *self, const char *at) {
    bool object = *at == '{';
    char closer = object ? '}' : ']';
    at = skip_space(self, at + 1);
    if (peek(self, at) == closer) {
        return at + 1;
    }
    for (size_t index = 0;; index++) {
        self->path[self->depth] = (path_segment){NULL, index};
        if (object && !(at = check_name(self, at, &self->path[self->depth]))) {
            return NULL;
        }
        self->depth++;
        at = check_value(self, at);
        self->depth--;
        if (!at) {
            return NULL;
        }
        at = skip_space(self, at);
        if (peek(self, at) == closer) {
            return at + 1;
        }
        if (peek(self, at) != ',') {
            return refuse_unexpected(self, at, object ? "',' or '}'" : "',' or ']'");
        }
        at = skip_space(self, at + 1);
    }
}

static const char *check_payload(scanner *self, const char *at) {
    tc_skeleton *skeleton = self->skeleton;
    self->skeleton = NULL;
    const char *after = check_entries(self, at);
    self->skeleton = skeleton;
    return extract(self, at, after, (tc_json){.kind = TC_JSON_PAYLOAD});
}

static const char *check_container(scanner *self, const char *at) {
    if (self->depth == TC_MAX_NESTING) {
        return refuse(self, at, "nested more than 64 deep");
    }
    if (!self->skeleton) {
        return check_entries(self, at);
    }
    if (*at == '{') {
        bool payload = self->depth > 0 && is_payload(&self->path[self->depth - 1]);
        return payload ? check_payload(self, at) : check_entries(self, at);
    }
    size_t count;
    const char *after = read_numbers(self, at, &count);
    if (!after || count > UINT32_MAX) {
        return check_entries(self, at);
    }
    tc_json numbers = {.kind = TC_JSON_NUMBERS, .count = (uint32_t)count};
    numbers.floats =
        tc_arena_copy(self->arena, self->floats.bytes, count * sizeof(float), self->status);
    return numbers.floats ? extract(self, at, after, numbers) : NULL;
}

static const char *check_word(const scanner *self, const char *at, const char *word) {
    return starts_with(self, at, word) ? at + strlen(word) : refuse_value(self, at);
}

static const char *check_value(scanner *self, const char *at) {
    if (self->skeleton && ++self->values > TC_JSON_MAX_VALUES) {
        tc_status_set(self->status, TC_TOO_LARGE,
                      "the JSON has more than %d values, arrays of numbers and payloads aside; "
                      "send it in parts",
                      TC_JSON_MAX_VALUES);
        return NULL;
    }
    switch (peek(self, at)) {
    case '{':
    case '[':
        return check_container(self, at);
    case '"':
        return check_string(self, at);
    case 't':
        return check_word(self, at, "true");
    case 'f':
        return check_word(self, at, "false");
    case 'n':
        return extract(self, at, check_word(self, at, "null"), (tc_json){.kind = TC_JSON_NULL});
    default: {
        float unused;
        const char *after = tc_parse_json_float(at, self->end, &unused);
        return after ? extract(self, at, after, (tc_json){.kind = TC_JSON_NUMBER})
                     : refuse_value(self, at);
    }
    }
}

bool tc_skeleton_make(const char *text, size_t size, tc_arena *arena, tc_skeleton *skeleton,
                      tc_status *status) {
    text = size > 0 ? text : "";
    scanner self = {
        .start = text, .end = text + size, .status = status, .skeleton = skeleton, .arena = arena};
    if (starts_with(&self, text, "\xEF\xBB\xBF")) {
        self.start += 3;
    }
    self.copied = skip_space(&self, self.start);
    const char *after = check_value(&self, self.copied);
    bool out_of_memory = self.floats.failed;
    tc_buffer_free(&self.floats);
    if (after && skip_space(&self, after) != self.end) {
        after = refuse_unexpected(&self, skip_space(&self, after), "nothing after the JSON");
    }
    if (after && skeleton) {
        tc_buffer_append(&skeleton->text, self.copied, (size_t)(after - self.copied));
        out_of_memory |= skeleton->text.failed || skeleton->extracted.failed;
    }
    return out_of_memory ? tc_fail_memory(status) : after != NULL;
}
