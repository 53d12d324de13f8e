#include "server/client/progress_bar.h"

#include <stdio.h>

#include "core/util/clock.h"

enum { BAR_WIDTH = 30, LINE_WIDTH = 79 };
#define REDRAW_SECONDS 0.1

tc_progress_bar tc_progress_bar_start(bool shown, uint64_t total) {
    return (tc_progress_bar){.shown = shown, .total = total, .started = tc_clock_seconds()};
}

void tc_progress_bar_add(tc_progress_bar *progress, uint64_t amount) {
    progress->done += amount;
    double now = tc_clock_seconds(), done = (double)progress->done;
    if (!progress->shown || (amount > 0 && now - progress->drawn < REDRAW_SECONDS)) {
        return;
    }
    progress->drawn = now;
    char line[2 * LINE_WIDTH];
    const char *unit = progress->unit ? progress->unit : "MB";
    double scale = progress->unit ? 1 : 1e6;
    int decimals = progress->unit ? 0 : 1;
    if (progress->total == 0) {
        snprintf(line, sizeof line, "  %.*f %s", decimals, done / scale, unit);
    } else {
        double share = progress->done < progress->total ? done / (double)progress->total : 1;
        snprintf(line, sizeof line, "  [%-*.*s] %3.0f%%  %.*f of %.*f %s", BAR_WIDTH,
                 (int)(share * BAR_WIDTH), "##############################", share * 100, decimals,
                 done / scale, decimals, (double)progress->total / scale, unit);
    }
    fprintf(stderr, "\r%s  %.0f s ", line, now - progress->started);
}

void tc_progress_bar_end(const tc_progress_bar *progress) {
    if (progress->shown) {
        fprintf(stderr, "\r%*s\r", LINE_WIDTH, "");
    }
}
