#include "server/cluster/protocol/entry.h"

#include "storage/format.h"

enum { ENTRY_MAGIC = 0x49584154 }; /* "TAXI" */

void tc_encode_entry(tc_buffer *out, const tc_entry *entry) {
    tc_encode_u32(out, ENTRY_MAGIC);
    tc_encode_u8(out, entry->format ? entry->format : TC_FORMAT_1);
    tc_encode_u8(out, entry->kind);
    tc_encode_u64(out, entry->sender.node);
    tc_encode_u32(out, entry->sender.number);
    tc_encode_u64(out, entry->sender.serial);
    tc_encode_u64(out, entry->catalog);
    if (entry->kind == TC_ENTRY_BOOTSTRAP) {
        tc_encode_u32(out, entry->shards);
    } else if (entry->kind == TC_ENTRY_LEASE) {
        tc_encode_double(out, entry->taken_at);
    } else if (entry->kind == TC_ENTRY_RESUME) {
        tc_encode_u32(out, entry->shard);
        tc_encode_u64(out, entry->from);
        tc_encode_u64(out, entry->to);
    } else if (entry->kind == TC_ENTRY_BATCH) {
        tc_encode_u64(out, entry->checksum);
        tc_encode_u32(out, (uint32_t)entry->part_count);
        tc_encode_u64s(out, entry->parts, entry->part_count);
        tc_buffer_append(out, entry->tail, entry->tail_size);
    }
}

bool tc_entry_read(const char *bytes, size_t size, tc_arena *arena, tc_entry *entry,
                   tc_status *status) {
    tc_wire_reader in = tc_wire_over(bytes, size, arena, status);
    if (tc_decode_u32(&in) != ENTRY_MAGIC) {
        *entry = (tc_entry){.kind = TC_ENTRY_NOOP};
        return true;
    }
    unsigned format = tc_decode_u8(&in, UINT8_MAX);
    if (!in.failed && (format < TC_FORMAT_1 || format > TC_FORMAT_VERSION)) {
        return tc_fail(
            status, TC_CORRUPT,
            "it has format %u, and this release reads up to format %d: upgrade this node", format,
            TC_FORMAT_VERSION);
    }
    *entry = (tc_entry){.kind = tc_decode_u8(&in, TC_ENTRY_RESUME), .format = format};
    entry->sender.node = tc_decode_u64(&in);
    entry->sender.number = tc_decode_u32(&in);
    entry->sender.serial = tc_decode_u64(&in);
    entry->catalog = tc_decode_u64(&in);
    if (entry->kind == TC_ENTRY_BOOTSTRAP) {
        entry->shards = tc_decode_u32(&in);
    } else if (entry->kind == TC_ENTRY_LEASE) {
        entry->taken_at = tc_decode_double(&in);
    } else if (entry->kind == TC_ENTRY_RESUME) {
        entry->shard = tc_decode_u32(&in);
        entry->from = tc_decode_u64(&in);
        entry->to = tc_decode_u64(&in);
    } else if (entry->kind == TC_ENTRY_BATCH) {
        entry->checksum = tc_decode_u64(&in);
        entry->part_count = tc_decode_u32(&in);
        entry->parts = tc_decode_u64s(&in, entry->part_count);
        entry->tail = in.next;
        entry->tail_size = in.left;
        in.left = 0;
    }
    return tc_wire_end(&in);
}
