#include "server/cluster/protocol/position.h"

#include <xxhash.h>

enum { CHECK_BITS = 20 };

uint32_t tc_position_check(const char *bytes, size_t size) {
    return (uint32_t)(XXH3_64bits(bytes, size) >> (64 - CHECK_BITS));
}

uint64_t tc_position_pack(tc_position position) {
    return position.sequence << CHECK_BITS | position.check;
}

tc_position tc_position_unpack(uint64_t packed) {
    return (tc_position){packed >> CHECK_BITS, packed & ((1U << CHECK_BITS) - 1)};
}
