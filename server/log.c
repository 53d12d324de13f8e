#include "server/log.h"

#include <stdarg.h>
#include <string.h>
#include <time.h>
#include <utf8proc.h>

#include "core/util/buffer.h"

const char *const tc_log_level_names[] = {"debug", "info", "warn", "error", NULL};

static void append_escaped(tc_buffer *out, const char *text) {
    for (size_t left = strlen(text); left > 0;) {
        utf8proc_int32_t character = 0;
        utf8proc_ssize_t size =
            utf8proc_iterate((const utf8proc_uint8_t *)text, (utf8proc_ssize_t)left, &character);
        if (size > 0 && utf8proc_category(character) != UTF8PROC_CATEGORY_CC) {
            tc_buffer_append(out, text, (size_t)size);
        } else {
            tc_buffer_printf(out, "\\x%02x", (unsigned char)*text);
            size = 1;
        }
        text += size;
        left -= (size_t)size;
    }
}

/* One write, so that the lines of two threads never mix. */
static void write_and_free(FILE *out, tc_buffer *text) {
    if (text->size > 0) {
        fwrite(text->bytes, 1, text->size, out);
    }
    tc_buffer_free(text);
}

void tc_print_safely(FILE *out, const char *text) {
    tc_buffer escaped = {0};
    append_escaped(&escaped, text);
    write_and_free(out, &escaped);
}

void tc_log(const tc_logger *logger, tc_log_level level, const char *format, ...) {
    if (!tc_log_wants(logger, level)) {
        return;
    }
    char message[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    struct timespec now;
    struct tm utc;
    char time_text[32];
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(time_text, sizeof time_text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &utc));

    tc_buffer line = {0};
    tc_buffer_printf(&line, "%s.%03ldZ %s ", time_text, now.tv_nsec / 1000000,
                     tc_log_level_names[level]);
    append_escaped(&line, message);
    tc_buffer_append_text(&line, "\n");
    write_and_free(stderr, &line);
}
