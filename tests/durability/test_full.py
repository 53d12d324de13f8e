"""A store that has filled its map or its disk refuses to grow, and does everything else."""

import os
from pathlib import Path

import numpy as np
import pytest

from harness import cli, with_mounts
from wire import metrics

ROOM = 6 << 20
C = "/v1/collections/c"
SETTINGS = {"dense": {"dim": 24, "k": 256}, "text": {"type": "text", "k": 32}}


def on_small_disk(directory):
    """A launcher that mounts a tmpfs which only the server sees, and which ends with it."""
    return with_mounts(f'mount -t tmpfs -o size={ROOM} none "$0"', directory)


def seen_from_outside(server):
    return Path(f"/proc/{server.process.pid}/root{server.data}")


@pytest.fixture(params=["map", "disk", "file size limit"])
def cramped(request, serve, tmp_path):
    if request.param == "map":
        return serve("--map-size", ROOM)
    if request.param == "disk":
        return serve(data=tmp_path, launcher=on_small_disk(tmp_path))
    return serve(launcher=["prlimit", f"--fsize={ROOM}"])


def point(kind, number):
    digits = [number // 7**place % 7 for place in range(8)]
    body = {"vector": digits * 3} if kind == "dense" else {
        "text": " ".join(f"word{place}x{digit}" for place, digit in enumerate(digits))}
    # Ids are not in the order of arrival, so that a delete touches pages all over.
    return {"id": f"{number * 7919 % 10007}-{number}", "payload": {"n": number, "pad": "x" * 200},
            **body}


def fill(server, kind, numbers):
    """Writes ever smaller batches until not one point fits. Appends those that did to `numbers`."""
    for size in (400, 20, 1):
        while True:
            batch = range(numbers[-1] + 1 if numbers else 0, 10**9)[:size]
            answer = server.request("PUT", C + "/points",
                                    {"points": [point(kind, number) for number in batch]})
            if answer.status != 200:
                break
            numbers += batch
        assert (answer.status, answer.error["code"]) == (507, "storage_full")
        assert server.get(C)["count"] == len(numbers)
    return numbers


def assert_finds(server, kind, number):
    wanted = point(kind, number)
    origin = {key: wanted[key] for key in ("vector", "text") if key in wanted}
    for mode in ("exact", "rescore", "estimate"):
        query = {**origin, "mode": mode, "limit": 1, "filter": {"key": "n", "range": {"gte": 0}}}
        best, = server.post(C + "/query", query)["results"]
        assert (best["id"], best["distance"]) == (wanted["id"], 0)


def delete(server, kind, numbers):
    answer = server.post(C + "/points/delete", {"ids": [point(kind, n)["id"] for n in numbers]})
    assert answer["deleted"] == len(numbers)


@pytest.mark.parametrize("kind", SETTINGS)
def test_deleting_makes_room_again_and_again(cramped, kind):
    cramped.put(C, SETTINGS[kind])
    numbers = fill(cramped, kind, [])
    capacity = len(numbers)
    # The reserve is at most 256 KiB and a quarter of the data. The lock file takes 132 KiB.
    assert (seen_from_outside(cramped) / "data.mdb").stat().st_size > (ROOM - (400 << 10)) / 1.25
    assert metrics(cramped)["taxicab_store_full"] == 1
    assert_finds(cramped, kind, numbers[-1])

    for _ in range(2):
        doomed = numbers[:capacity // 3]
        cramped.delete(f"{C}/points/{point(kind, doomed[0])['id']}")
        delete(cramped, kind, doomed[1:50])
        cramped.post(C + "/points/delete", {"filter": {"key": "n", "range": {"lte": doomed[-1]}}})
        assert metrics(cramped)["taxicab_store_full"] == 0
        left = len(numbers) - len(doomed)
        numbers = fill(cramped, kind, numbers[-left:])
        # A bulk load packs a tree's pages, and filling a gap in one leaves them half full.
        assert len(numbers) - left > len(doomed) / 2
        assert_finds(cramped, kind, numbers[-1])
    cli("check", "--data", seen_from_outside(cramped))

    cramped.delete(C)
    cramped.put(C, SETTINGS[kind])
    assert len(fill(cramped, kind, [])) > 0.9 * capacity


def test_a_delete_too_wide_for_the_reserve_can_be_made_in_parts(serve):
    server = serve("--map-size", ROOM)
    server.put(C, SETTINGS["text"])
    doomed = fill(server, "text", [])[::3]
    refusal = server.post(C + "/points/delete", {"ids": [point("text", n)["id"] for n in doomed]},
                          expect=507)
    assert "delete fewer points at a time" in refusal["error"]["message"]
    for part in np.array_split(doomed, 16):
        delete(server, "text", part.tolist())
    server.put(C + "/points", {"points": [point("text", number) for number in doomed[:100]]})


def test_scattered_gaps_are_refilled_by_small_batches(serve):
    server = serve("--map-size", ROOM)
    server.put(C, SETTINGS["dense"])
    doomed = fill(server, "dense", [])[::2]
    for part in np.array_split(doomed, 8):
        delete(server, "dense", part.tolist())
    points = [point("dense", number) for number in doomed]
    refusal = server.put(C + "/points", {"points": points}, expect=507)
    assert "a smaller batch may still fit" in refusal["error"]["message"]
    for start in range(0, len(points), 20):
        server.put(C + "/points", {"points": points[start:start + 20]})


def test_a_disk_that_something_else_has_filled(serve, tmp_path):
    server = serve(data=tmp_path, launcher=on_small_disk(tmp_path))
    server.put(C, SETTINGS["dense"])
    server.put(C + "/points", {"points": [point("dense", number) for number in range(1000)]})
    stranger = seen_from_outside(server) / "stranger"
    with pytest.raises(OSError, match="No space"):
        stranger.write_bytes(bytes(ROOM))
    assert os.statvfs(stranger).f_bavail == 0

    numbers = fill(server, "dense", list(range(1000)))
    assert_finds(server, "dense", 999)
    delete(server, "dense", numbers[:500])
    stranger.unlink()
    assert len(fill(server, "dense", numbers[500:])) > 1.5 * len(numbers)


def test_a_limit_below_the_size_of_the_file(serve):
    server = serve()
    server.put(C, SETTINGS["dense"])
    server.put(C + "/points", {"points": [point("dense", number) for number in range(3000)]})
    server.flags += ["--map-size", 2 << 20]
    server.restart()
    more = {"points": [point("dense", number) for number in range(3000, 3200)]}
    assert "--map-size" in server.put(C + "/points", more, expect=507)["error"]["message"]
    assert_finds(server, "dense", 2999)
    delete(server, "dense", range(500, 3000))
    server.put(C + "/points", more)
