/* What the fuzz targets share. */
#ifndef TC_TESTS_FUZZ_REQUIRE_H
#define TC_TESTS_FUZZ_REQUIRE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Unlike assert, it stays in a release build. */
static inline void require(bool condition) {
    if (!condition) {
        abort();
    }
}

#endif
