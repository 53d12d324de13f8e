"""Made the files in format1/, from synthetic data. It is kept as the record of what they hold, and
as the pattern for the fixture of a later format: python3 -m durability.make_format1, in tests/."""

import gzip
import json
import struct
import tempfile
from pathlib import Path

import numpy as np

from durability import raw_store
from harness import Server, wait_until

FOLDER = Path(__file__).parent / "format1"
ROOT = "/v1/collections/"
DIM, LONG_DIM = 6, 300000
WORDS = "Oil prices rose Straße ＡＢＣ café 東京都 wheat 1987 don't bank yen".split()
random = np.random.default_rng(1)

WIDTHS = {
    "u8": lambda: random.integers(0, 256, DIM),
    "i8": lambda: random.integers(-128, 128, DIM),
    "u16": lambda: random.integers(0, 65536, DIM),
    "i16": lambda: random.integers(-32768, 32768, DIM),
    "f16": lambda: random.normal(size=DIM).astype(np.float16),
    "f32": lambda: random.normal(size=DIM).astype(np.float32),
}


def dense(width):
    return lambda: {"vector": WIDTHS[width]().tolist()}


def sparse():
    values = WIDTHS[random.choice(list(WIDTHS))]().tolist()
    if random.integers(4) == 0:
        return {"features": dict(zip(random.permutation(WORDS).tolist(), values))}
    largest = int(random.choice([9, 2**16, 2**53]))
    return {"vector": {"indices": [0, 1, 2, 3, 5, largest], "values": values}}


def text():
    return {"text": " ".join(random.choice(WORDS, 9))}


# Settings, a source of vectors, and the number of points.
COLLECTIONS = {
    **{width: ({"dim": DIM, "k": 8}, dense(width), 5) for width in WIDTHS},
    "blocks": ({"dim": DIM, "k": 600, "estimator": "median"}, dense("u8"), 34),
    "planned": ({"dim": DIM, "epsilon": 0.9, "points": 9, "normalize": True}, dense("f32"), 5),
    "sketches": ({"dim": DIM, "k": 16, "keep_vectors": False}, dense("f32"), 5),
    "sparse": ({"type": "sparse", "k": 16, "estimator": "mle"}, sparse, 30),
    "text": ({"type": "text", "k": 16}, text, 8),
    "text-sketches": ({"type": "text", "k": 16, "keep_vectors": False}, text, 5),
}
RETRIED = ["POST", ROOT + "sparse/points/update",
           {"updates": [{"id": 2, "add": {"features": {"retried": 1}}}]},
           {"Idempotency-Key": "once"}]


def increment(name, number):
    small = {"features": {"oil": 0.1}} if "type" in COLLECTIONS[name][0] else {
        "vector": [0.1] + [0] * (DIM - 1)}
    return ["POST", f"{ROOT}{name}/points/update", {"updates": [{"id": number, "add": small}] * 3}]


def populate(server):
    for seed, (name, (settings, draw, count)) in enumerate(COLLECTIONS.items()):
        server.put(ROOT + name, {**settings, "seed": seed})
        server.put(f"{ROOT}{name}/points", {"points": [
            {"id": i, **draw(), **({"payload": {"n": i, "tag": "é"}} if i % 4 else {})}
            for i in range(count)]})
        server.delete(f"{ROOT}{name}/points/1")
        if name not in WIDTHS:
            server.call(*increment(name, 3))
    server.call(*RETRIED)
    # Vectors this long are resized slowly enough to be caught part of the way.
    server.put(ROOT + "resizing", {"dim": LONG_DIM, "k": 4, "seed": 99})
    server.put(ROOT + "resizing/points", {"points": [
        {"id": i, "vector": [1] * (LONG_DIM - i * i) + [9] * (i * i)} for i in range(6)]})
    server.patch(ROOT + "resizing", {"k": 256})


def preserve(directory):
    """Dates the reply far ahead so that it never expires, and sees that the resize was caught."""
    with raw_store.transaction(directory) as store:
        record = store.items("collections")[b"resizing"]
        resized_slots, slots = struct.unpack_from("<II", record, 104)
        assert 0 < resized_slots < slots, "the resize was too quick; run this again"
        (key, reply), = store.items("replies").items()
        store.put("replies", key, raw_store.checksummed(reply[:16] + struct.pack("<q", 2**40)))
        store.delete("reply_times", *store.items("reply_times"))
        store.put("reply_times", key[:4] + struct.pack(">q", 2**40) + key[4:], b"")


def requests():
    yield ["GET", ROOT.rstrip("/")]
    yield RETRIED
    for name, (settings, draw, _) in COLLECTIONS.items():
        yield ["GET", f"{ROOT}{name}/export"]
        origin = {**draw(), "limit": 4, "with_payload": False}
        for mode in ["estimate", "exact"] if settings.get("keep_vectors", True) else ["estimate"]:
            yield ["POST", f"{ROOT}{name}/query", {**origin, "mode": mode}]
        if name not in WIDTHS:
            yield increment(name, 3)
            yield ["GET", f"{ROOT}{name}/points/3"]
            yield ["POST", f"{ROOT}{name}/distance", {"a": {"id": 3}, "b": draw()}]
    for mode in ("estimate", "exact"):
        yield ["POST", ROOT + "resizing/query", {"id": 0, "mode": mode}]


def lasting(fields):
    """Leaves out what a later release may fairly change."""
    return {key: value for key, value in fields.items() if key not in ("stats", "interval")}


def main():
    with tempfile.TemporaryDirectory() as directory:
        server = Server(directory)
        try:
            populate(server)
        finally:
            server.kill()
        preserve(directory)
        stored = (server.data / "data.mdb").read_bytes()
        (FOLDER / "data.mdb.gz").write_bytes(gzip.compress(stored, mtime=0))
        server.start()
        try:
            wait_until(lambda: "resize" not in server.get(ROOT + "resizing"))
            with open(FOLDER / "answers.ndjson", "w") as answers:
                for request in requests():
                    answer = server.request(*request)
                    assert answer.status == 200, answer.text
                    lines = [json.loads(line, object_hook=lasting)
                             for line in answer.text.splitlines()]
                    print(json.dumps({"request": request, "answer": lines}), file=answers)
        finally:
            server.stop()


if __name__ == "__main__":
    main()
