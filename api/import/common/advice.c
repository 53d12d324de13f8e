#include "api/import/common/advice.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

bool tc_is_plain_name(const char *name) {
    const char *at = name;
    while (isalnum((unsigned char)*at) || (signed char)*at < 0 || (*at && strchr("_./-", *at))) {
        at++;
    }
    return at > name && !*at && *name != '-';
}

tc_flag_value tc_flag_value_of(const char *name, size_t number) {
    tc_flag_value value = {"NAME"};
    size_t length = strlen(name);
    if (tc_is_plain_name(name) && length < sizeof value.text) {
        memcpy(value.text, name, length + 1);
    } else if (number > 0) {
        snprintf(value.text, sizeof value.text, "%zu", number);
    } else if (length < sizeof value.text / 4 - 1) {
        char *out = value.text;
        for (*out++ = '\''; *name; name++) {
            out = *name == '\'' ? stpcpy(out, "'\\''") : mempcpy(out, name, 1);
        }
        stpcpy(out, "'");
    }
    return value;
}
