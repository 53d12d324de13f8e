"""The data file is little larger than what it holds, and steady change does not grow it."""

import io
import json

import numpy as np
import pytest

from harness import wait_until

C = "/v1/collections/c"


def file_bytes(server):
    return (server.data / "data.mdb").stat().st_size


def content_bytes(server):
    return sum(server.get(C)["bytes"].values())


def load(server, vectors):
    file = io.BytesIO()
    np.save(file, vectors)
    assert server.post(C + "/import", file.getvalue())["imported"] == len(vectors)


@pytest.mark.parametrize("dim, dtype", [(784, np.uint8), (100, np.float32)])
def test_a_bulk_load_of_vectors(server, dim, dtype):
    server.put(C, {"dim": dim})
    load(server, (255 * np.random.default_rng(0).random((10000, dim))).astype(dtype))
    assert file_bytes(server) <= 1.3 * content_bytes(server)


def test_a_bulk_load_of_texts(server):
    words = np.random.default_rng(0).zipf(1.3, (3000, 80))
    texts = [" ".join(f"w{word}" for word in text) for text in words]
    lines = "\n".join(json.dumps({"id": i, "text": text}) for i, text in enumerate(texts))
    server.put(C, {"type": "text"})
    assert server.post(C + "/import", lines)["imported"] == len(words)
    assert file_bytes(server) <= 1.3 * content_bytes(server)


@pytest.mark.parametrize("settings", [{"dim": 8, "k": 128}, {"type": "sparse", "k": 32}])
def test_steady_upserts_and_deletes(server, settings):
    random = np.random.default_rng(0)

    def point(number):
        values = random.integers(1, 1000, 8)
        vector = values if "dim" in settings else {"indices": np.cumsum(values), "values": values}
        return {"id": number, "vector": vector, "payload": {"pad": "x" * random.integers(3000)}}

    server.put(C, settings)
    live, sizes = list(range(1000)), []
    server.put(C + "/points", {"points": [point(number) for number in live]})
    for turn in range(100):
        random.shuffle(live)
        server.post(C + "/points/delete", {"ids": live[:40]})
        live[:40] = range(1000 + 40 * turn, 1040 + 40 * turn)
        server.put(C + "/points", {"points": [point(number) for number in live[:60]]})
        sizes.append(file_bytes(server))
    # The second half replaces the content twice over.
    assert sizes[-1] <= 1.1 * sizes[len(sizes) // 2]


def test_rewriting_everything_again_and_again(server):
    vectors = np.random.default_rng(0).integers(256, size=(2000, 16))
    server.put(C, {"dim": 16})
    for _ in range(8):
        server.put(C + "/points",
                   {"points": [{"id": i, "vector": vector} for i, vector in enumerate(vectors)]})
    # A page is reused two commits after it was replaced, so there are three copies.
    assert file_bytes(server) <= 3 * 1.3 * content_bytes(server)


def test_drops_and_resizes_give_their_room_back(server):
    vectors, sizes = np.random.default_rng(0).random((2000, 16), np.float32), []
    for _ in range(6):
        server.put(C, {"dim": 16})
        load(server, vectors)
        server.patch(C, {"k": 128})
        wait_until(lambda: "resize" not in server.get(C))
        server.delete(C)
        sizes.append(file_bytes(server))
    assert sizes[-1] <= 2 * sizes[0]


def test_many_increments_to_one_point_take_one_place(server):
    server.put(C, {"dim": 2, "k": 16, "keep_vectors": False})
    server.post(C + "/points/update", {"updates": [{"id": 1, "add": {"vector": [0.1, 1]}}] * 5000})
    assert file_bytes(server) < 1 << 20
