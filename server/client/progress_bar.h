/* A progress bar on stderr, redrawn in place. */
#ifndef TC_SERVER_CLIENT_PROGRESS_BAR_H
#define TC_SERVER_CLIENT_PROGRESS_BAR_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool shown;
    const char *unit;     /* what it counts, in the plural; NULL for bytes */
    uint64_t done, total; /* a total of 0 is not known */
    double started, drawn;
} tc_progress_bar;

/* Starts the clock. Unless `shown`, nothing is ever drawn. There is nothing to free. */
tc_progress_bar tc_progress_bar_start(bool shown, uint64_t total);

/* Counts `amount` more as done, and redraws the bar if that is due. */
void tc_progress_bar_add(tc_progress_bar *progress, uint64_t amount);

/* Erases the bar. */
void tc_progress_bar_end(const tc_progress_bar *progress);

#endif
