#include "server/cluster/protocol/position.h"

#include <xxhash.h>

enum { HASH_BITS = 20 };

uint32_t tc_position_hash(const char *bytes, size_t size) {
    return (uint32_t)(XXH3_64bits(bytes, size) >> (64 - HASH_BITS));
}

uint64_t tc_position_pack(tc_position position) {
    return position.sequence << HASH_BITS | position.hash;
}

tc_position tc_position_unpack(uint64_t packed) {
    return (tc_position){packed >> HASH_BITS, packed & ((1U << HASH_BITS) - 1)};
}
