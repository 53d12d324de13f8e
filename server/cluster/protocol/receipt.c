#include "server/cluster/protocol/receipt.h"

void tc_encode_notice(tc_buffer *out, const tc_notice *notice) {
    tc_encode_u8(out, TC_PROTOCOL);
    tc_encode_u64(out, notice->sequence);
    tc_encode_u8(out, notice->sets_barrier);
}

void tc_decode_notice(tc_wire_reader *in, tc_notice *notice) {
    tc_decode_protocol(in);
    notice->sequence = tc_decode_u64(in);
    notice->sets_barrier = tc_decode_bool(in);
}

void tc_encode_receipt(tc_buffer *out, const tc_receipt *receipt) {
    tc_encode_u8(out, TC_PROTOCOL);
    tc_encode_u8(out, receipt->kind);
    tc_encode_u32(out, receipt->stream);
    tc_encode_u64(out, receipt->node);
    tc_encode_u8(out, receipt->has_barrier);
    tc_encode_status(out, receipt->failed ? &receipt->failure : NULL);
    tc_encode_outcome(out, &receipt->outcome);
    tc_encode_double(out, receipt->holders.unknown_seconds);
    tc_encode_u8(out, (unsigned)receipt->holders.count);
    for (size_t i = 0; i < receipt->holders.count; i++) {
        tc_encode_u64(out, receipt->holders.known[i].node);
        tc_encode_double(out, receipt->holders.known[i].seconds);
    }
}

void tc_decode_receipt(tc_wire_reader *in, tc_receipt *receipt) {
    tc_decode_protocol(in);
    receipt->kind = tc_decode_u8(in, TC_RECEIPT_APPLIED);
    receipt->stream = tc_decode_u32(in);
    receipt->node = tc_decode_u64(in);
    receipt->has_barrier = tc_decode_bool(in);
    receipt->failed = !tc_decode_status(in, &receipt->failure);
    tc_decode_outcome(in, &receipt->outcome);
    receipt->holders.unknown_seconds = tc_decode_double(in);
    receipt->holders.count = tc_decode_u8(in, TC_MAX_LEASE_HOLDERS);
    for (size_t i = 0; i < receipt->holders.count; i++) {
        receipt->holders.known[i].node = tc_decode_u64(in);
        receipt->holders.known[i].seconds = tc_decode_double(in);
    }
}
