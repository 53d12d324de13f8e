/* One line on stderr for each event: "2030-01-31T12:00:00.000Z info message". */
#ifndef TC_SERVER_LOG_H
#define TC_SERVER_LOG_H

#include <stdbool.h>
#include <stdio.h>

typedef enum { TC_LOG_DEBUG, TC_LOG_INFO, TC_LOG_WARN, TC_LOG_ERROR } tc_log_level;

/* The names of the levels, ending with NULL. */
extern const char *const tc_log_level_names[];

/* Never changed once made, so that any thread may use it. */
typedef struct {
    tc_log_level level; /* the lowest level that is written */
} tc_logger;

/* Whether a message of `level` would be written. */
static inline bool tc_log_wants(const tc_logger *logger, tc_log_level level) {
    return level >= logger->level;
}

/* Writes one line. The message may hold users' text: it is escaped as by tc_print_safely, and cut
 * if it is very long. */
void tc_log(const tc_logger *logger, tc_log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Writes `text` with control characters and invalid UTF-8 as \xNN, so that it can neither start a
 * line nor control a terminal. */
void tc_print_safely(FILE *out, const char *text);

#endif
