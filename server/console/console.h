/* The browser console: static files that are built into the binary. They hold no data, and so
 * need no key. */
#ifndef TC_SERVER_CONSOLE_CONSOLE_H
#define TC_SERVER_CONSOLE_CONSOLE_H

#include <stddef.h>

/* The Content-Security-Policy to send with each file: no inline script or style, nothing from or
 * to another origin, and no string ever parsed as HTML. */
#define TC_CONSOLE_POLICY                                                                          \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "                    \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "            \
    "require-trusted-types-for 'script'; trusted-types 'none'"

typedef struct {
    const char *path, *content_type;
    const unsigned char *bytes;
    const size_t *size;
} tc_console_file;

/* The file at a target, which may have a query string; or NULL. It is static. */
const tc_console_file *tc_console_find(const char *target);

#endif
