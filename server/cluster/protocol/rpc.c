#include "server/cluster/protocol/rpc.h"

enum { EXTENDED = 0x80 };

void tc_rpc_begin(tc_rpc_header header, tc_buffer *request) {
    tc_encode_u8(request, TC_PROTOCOL);
    tc_encode_u8(request, header.method | (header.extended ? EXTENDED : 0));
    tc_encode_u64(request, header.catalog);
}

tc_rpc_header tc_rpc_read_header(tc_wire_reader *in) {
    tc_decode_protocol(in);
    unsigned byte = tc_decode_u8(in, UINT8_MAX);
    tc_rpc_header header = {byte & ~EXTENDED, tc_decode_u64(in), byte & EXTENDED};
    tc_wire_expect(in, header.method <= TC_RPC_ALIASES, "method");
    return header;
}
