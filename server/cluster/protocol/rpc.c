#include "server/cluster/protocol/rpc.h"

void tc_rpc_begin(tc_rpc_method method, uint64_t catalog, tc_buffer *request) {
    tc_encode_u8(request, TC_PROTOCOL);
    tc_encode_u8(request, method);
    tc_encode_u64(request, catalog);
}

tc_rpc_method tc_rpc_read_header(tc_wire_reader *in, tc_rpc_method max_method, uint64_t *catalog) {
    tc_decode_protocol(in);
    tc_rpc_method method = tc_decode_u8(in, max_method);
    *catalog = tc_decode_u64(in);
    return method;
}
