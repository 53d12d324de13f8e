/* What `taxicab load` tells the user. */
#ifndef TC_SERVER_CLI_LOAD_REPORT_H
#define TC_SERVER_CLI_LOAD_REPORT_H

#include <stdio.h>

#include "api/json/parse.h"
#include "server/client/upload.h"

/* printf for users' text: see tc_print_safely. Ends the line. */
void tc_print_line(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The member `name` of `object` as a count; 0 if it is none. */
uint64_t tc_member_count(const tc_json *object, const char *name);

/* What the last inspection decided. */
void tc_report_decisions(const tc_upload *upload);

/* What the server's answer adds to that. */
void tc_report_findings(const tc_upload *upload, const tc_json *answer);

/* The rows that the answer or the error lists as skipped. */
void tc_report_skipped(const tc_json *outcome);

/* Says so if a new collection has fewer points than it was given rows. */
void tc_report_repeats(uint64_t imported, uint64_t count);

/* Says how many of the rows had no content, if any. */
void tc_report_empty(uint64_t count);

/* Says that the collection was made, and with which settings. */
void tc_report_created(const char *collection, const tc_settings *settings);

/* Says so if a collection's sketches take several times as much as its originals, and what a
 * smaller k would save. `about` is its description. */
void tc_report_large_sketches(const tc_json *about);

#endif
