#include "api/params.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "api/json/number.h"
#include "api/json/parse.h"
#include "api/json/write.h"
#include "api/utf8.h"

enum { QUOTED_BYTES = 80 };

static const char *refuse_encoding(const char *text, size_t length, const char *cause,
                                   tc_status *status) {
    tc_status_set(status, TC_INVALID_REQUEST, "\"%.*s\" in the URL: %s",
                  (int)(length < QUOTED_BYTES ? length : QUOTED_BYTES), text, cause);
    return NULL;
}

static const char *decode(const char *text, size_t length, char plus, tc_arena *arena,
                          tc_status *status) {
    char *decoded = tc_arena_alloc(arena, length + 1, 1, status);
    if (!decoded) {
        return NULL;
    }
    size_t size = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] != '%') {
            decoded[size++] = (char)(text[i] == '+' ? plus : text[i]);
        } else if (i + 2 < length && isxdigit((unsigned char)text[i + 1]) &&
                   isxdigit((unsigned char)text[i + 2])) {
            decoded[size++] = (char)strtol((char[]){text[i + 1], text[i + 2], '\0'}, NULL, 16);
            i += 2;
        } else {
            return refuse_encoding(text, length, "expected two hexadecimal digits after %", status);
        }
    }
    decoded[size] = '\0';
    return tc_is_text(decoded, size)
               ? decoded
               : refuse_encoding(text, length, "expected UTF-8 with no NUL", status);
}

const char *tc_decode_segment(const char *text, size_t length, tc_arena *arena, tc_status *status) {
    return decode(text, length, '+', arena, status);
}

bool tc_params_parse(const char *query, tc_arena *arena, tc_params *params, tc_status *status) {
    size_t capacity = 1;
    for (const char *at = query; *at; at++) {
        capacity += *at == '&';
    }
    tc_param *items = tc_arena_alloc(arena, capacity, sizeof *items, status);
    *params = (tc_params){items, 0};
    if (!items) {
        return false;
    }
    for (const char *at = query + strspn(query, "&"); *at; at += strspn(at, "&")) {
        size_t name_length = strcspn(at, "=&");
        const char *value = at + name_length + (at[name_length] == '=');
        size_t value_length = strcspn(value, "&");
        tc_param *item = &items[params->count];
        if (!(item->name = decode(at, name_length, ' ', arena, status)) ||
            !(item->value = decode(value, value_length, ' ', arena, status))) {
            return false;
        }
        params->count++;
        at = value + value_length;
    }
    return true;
}

bool tc_params_check(const tc_params *params, tc_names known, tc_status *status) {
    for (size_t i = 0; i < params->count; i++) {
        const char *name = params->items[i].name;
        if (tc_names_find(known, name) < 0) {
            char choices[400];
            tc_names_list(known, choices, sizeof choices);
            return tc_fail(status, TC_INVALID_REQUEST, "?%.*s: unknown parameter; expected %s",
                           QUOTED_BYTES, name, known[0] ? choices : "none");
        }
        if (tc_params_get(&(tc_params){params->items, i}, name)) {
            return tc_fail(status, TC_INVALID_REQUEST, "?%s: the parameter is repeated", name);
        }
    }
    return true;
}

static bool put_param(tc_buffer *out, const tc_param *param, tc_status *status) {
    const char *value = param->value[0] ? param->value : "true";
    tc_status fault;
    tc_put_name(out, param->name);
    if (tc_json_check(value, strlen(value), &fault)) {
        tc_put_raw(out, NULL, value, strlen(value));
    } else if (strchr("{[", value[0])) {
        return tc_fail(status, fault.code, "?%s: %s", param->name, fault.message);
    } else {
        tc_put_string(out, NULL, value);
    }
    return true;
}

const tc_json *tc_params_as_json(const tc_params *params, const char *except, tc_arena *arena,
                                 tc_status *status) {
    tc_buffer out = {0};
    bool ok = true;
    tc_put_object(&out, NULL);
    for (size_t i = 0; ok && i < params->count; i++) {
        const tc_param *each = &params->items[i];
        ok = strcmp(each->name, except) == 0 || put_param(&out, each, status);
    }
    tc_put_object_end(&out);
    const char *text = ok && (!out.failed || tc_fail_memory(status))
                           ? tc_arena_copy(arena, out.bytes, out.size, status)
                           : NULL;
    tc_buffer_free(&out);
    return text ? tc_json_parse(text, strlen(text), arena, status) : NULL;
}

const char *tc_params_get(const tc_params *params, const char *name) {
    for (size_t i = 0; i < params->count; i++) {
        if (strcmp(params->items[i].name, name) == 0) {
            return params->items[i].value;
        }
    }
    return NULL;
}

bool tc_params_choice(const tc_params *params, const char *name, tc_names names, int *result,
                      tc_status *status) {
    const char *value = tc_params_get(params, name);
    return !value || tc_names_choose(names, value, result, status) ||
           tc_fail_within(status, "?%s: ", name);
}

bool tc_params_flag(const tc_params *params, const char *name, bool *result, tc_status *status) {
    static const char *const spellings[] = {"true", "false", "1", "0", NULL};
    const char *value = tc_params_get(params, name);
    int spelling = 0;
    if (value && *value && !tc_params_choice(params, name, spellings, &spelling, status)) {
        return false;
    }
    if (value) {
        *result = spelling % 2 == 0;
    }
    return true;
}

bool tc_params_unsigned(const tc_params *params, const char *name, uint64_t min, uint64_t max,
                        uint64_t *result, tc_status *status) {
    const char *value = tc_params_get(params, name);
    if (!value) {
        return true;
    }
    uint64_t number;
    const char *end = value + strlen(value);
    if (tc_parse_unsigned(value, end, &number) != end || number < min || number > max) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "?%s: expected a whole number from %" PRIu64 " to %" PRIu64 ", got \"%.*s\"",
                       name, min, max, QUOTED_BYTES, value);
    }
    *result = number;
    return true;
}
