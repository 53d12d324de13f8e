"""An import holds neither the file nor an oversized row, and survives a client that leaves."""

import gzip
import re
import socket
import zlib
from pathlib import Path

import numpy as np
import pytest
from harness import SANITIZE, wait_until
from writers import COMPRESSORS, zip_of

MEGABYTE = 1 << 20


def bomb(start, filler, megabytes, compress=gzip.compress):
    """Small, since one packed megabyte is repeated."""
    return compress(start) + compress(filler * (MEGABYTE // len(filler))) * megabytes


def heap(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"RssAnon:\s+(\d+)", status).group(1)) * 1024


@pytest.fixture(scope="module")
def strict(module_serve):
    return module_serve("--max-body", "1M")


@pytest.mark.parametrize("start, filler", [
    (b"id,text\na,b\nc,", b"x"),
    (b"id,x\n" + b"a,1\n" * 6000, b","),
    (b'{"text": "a"}\n{"text": "', b"x"),
    (b'[{"text": "a"}, {"text": "', b"x"),
    (b'[{"text": "a"}, ', b"["),
    (b"1 1:1\n" * 5 + b"1", b" 1:1"),
])
def test_endless_row_is_refused_at_the_limit(strict, importer_of, start, filler):
    error = importer_of(strict).refusal(bomb(start, filler, 4000), 413)
    assert "longer than the limit of 1048576 bytes" in error["message"]


@pytest.mark.parametrize("name", [*COMPRESSORS, "zip"])
def test_the_limit_holds_in_every_compression(strict, importer_of, name):
    data = bomb(b"id,text\na,b\nc,", b"x", 4000, COMPRESSORS.get(name, gzip.compress))
    error = importer_of(strict).refusal(zip_of({"t.csv.gz": data}) if name == "zip" else data, 413)
    assert "longer than the limit of 1048576 bytes" in error["message"]


def test_endless_quoted_field_is_refused_at_the_limit(strict, importer_of):
    error = importer_of(strict).refusal(bomb(b'id,text\na,b\nc,"', b"words\n", 4000))
    assert "line 3: a quoted field runs past the limit" in error["message"]


def test_long_row_can_be_skipped(strict, importer_of):
    rows = b'{"text": "a"}\n{"text": "' + b"x" * 3 * MEGABYTE + b'"}\n{"text": "b"}\n'
    loaded = importer_of(strict).load(rows, skip_bad_rows="true")
    assert loaded.points == {"0": ("a", {}), "2": ("b", {})}
    assert loaded.skipped_rows[0]["line"] == 2


def test_header_that_claims_a_huge_array_costs_nothing(strict, importer_of):
    for order in b"False", b"True ":
        header = b"{'descr': '<f4', 'fortran_order': %s, 'shape': (10000000000000, 9), }" % order
        data = b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header
        assert "truncated" in importer_of(strict).refusal(data)["message"]


@pytest.mark.parametrize("data, parameters, cause", [
    (b"%%MatrixMarket matrix coordinate real general\n4000000000 9 1\n1 1 2\n", {}, "for only 1"),
    (b"%%MatrixMarket matrix array real general\n4000000000 9\n1\n", {}, "truncated"),
    (b"\xff\xff\xff\x7f\x09\0\0\0", {"format": "fbin"}, "truncated"),
    (b"4000000000 2\na 1 2\n", {}, "truncated"),
])
def test_other_headers_that_claim_too_much(strict, importer_of, data, parameters, cause):
    assert cause in importer_of(strict).refusal(data, **parameters)["message"]


def test_client_that_leaves_stores_no_part_of_a_row(server):
    server.put("/v1/collections/c", {"dim": 1, "k": 8})
    idle = len(list(Path(f"/proc/{server.process.pid}/task").iterdir()))
    packer = zlib.compressobj(wbits=31)
    rows = b"id,x\n" + b"".join(b"%d,12345\n" % row for row in range(300_000))
    with socket.create_connection((server.host, server.port)) as connection:
        connection.sendall(b"POST /v1/collections/c/import HTTP/1.1\r\nHost: localhost\r\n"
                           b"Content-Length: 99999999\r\n\r\n"
                           + packer.compress(rows + b"cut,12") + packer.flush())
        wait_until(lambda: server.get("/v1/collections/c")["count"] > 0)
    wait_until(lambda: len(list(Path(f"/proc/{server.process.pid}/task").iterdir())) <= idle)
    server.get("/v1/collections/c/points/cut", expect=404)
    assert server.get("/v1/collections/c/points/0")["vector"] == [12345]


def wide_rows(megabytes):
    row = np.arange(1, 257, dtype="<f4")
    piece = (np.int32(len(row)).tobytes() + row.tobytes()) * 1024
    return (piece for _ in range(megabytes))


def long_rows(megabytes):
    """Each id recurs all through the file."""
    yield b"user,item,rating\n"
    for part in range(megabytes):
        yield b"".join(b"%0200d,%d,1\n" % (user, part) for user in range(5000))


@pytest.mark.skipif(bool(SANITIZE), reason="under a sanitizer, freed memory is kept")
@pytest.mark.parametrize("rows", [wide_rows, long_rows])
def test_heap_does_not_grow_with_the_rows(serve, importer_of, rows):
    def peak(megabytes):
        server, samples = serve(), []

        def watched():
            for piece in rows(megabytes):
                yield piece
                samples.append(heap(server))

        sent = importer_of(server).send(watched())
        assert sent.response.json["imported"] == (5000 if rows is long_rows else megabytes * 1024)
        server.stop()
        return max(samples)

    # Holding even a fifth of the added 160 MB would show.
    assert peak(200) < peak(40) + 32 * MEGABYTE


def test_store_that_fills_up_keeps_the_rows_that_fit(serve, importer_of):
    server = serve("--map-size", "16M")
    error = importer_of(server).refusal(wide_rows(20), 507, k=2)
    collection = f"/v1/collections/{error['name']}"
    assert server.get(collection)["count"] == error["imported"] > 0
    server.get(f"{collection}/points/{error['imported'] - 1}")
    one_more = {"points": [{"id": str(error["imported"]), "vector": list(range(1, 257))}]}
    server.put(f"{collection}/points", one_more, expect=507)
