"""A trim frees JetStream's store, and never takes what a replica needs."""

import json
import time

import pytest

from harness import wait_until
from rig import REACH, add_one, own_points, together

C = "/v1/collections/c"
STREAM = "taxicab_shard_0"


def state(nats):
    return nats.jetstream(f"STREAM.INFO.{STREAM}")["state"]


def test_a_trim_that_reaches_just_to_the_first_message_keeps_the_stream(rig):
    nats = rig.start_nats()
    node, = rig.start_nodes(["0/1"], "--stream-retention", 1)
    node.put(C, {"dim": 1})
    node.put(C + "/points", {"points": [{"id": "n", "vector": [1]}]})
    node.stop()
    last = state(nats)["last_seq"]
    messages = (nats.message(STREAM, seq=sequence) for sequence in range(last, 0, -1))
    batch = next(message for message in messages if message.startswith(b"TAXI\x01\x01"))
    filling = [("taxicab.log.0.part", b"")] * (REACH - last)
    assert nats.request("taxicab.log.0.entry", batch, before=filling)["seq"] == REACH + 1

    node.start()
    time.sleep(3.5)  # three periods of retention
    assert state(nats)["first_seq"] == 1
    add_one(node)
    wait_until(lambda: state(nats)["first_seq"] > 1, "the next trim")
    assert node.get(C + "/points/n")["vector"] == [2]


def large_point(number, size):
    return {"id": number, "vector": [number], "payload": {"a": "x" * size}}


def make_the_probe_stream_twice_at_once(nats):
    """As nodes do that start together. nats-server 2.9 then says that three servers hold four."""
    create = "$JS.API.STREAM.CREATE.taxicab_probe"
    config = {"name": "taxicab_probe", "subjects": ["taxicab.probe"], "max_bytes": 1}
    three, four = (json.dumps({**config, "num_replicas": count}).encode() for count in (3, 4))

    def made():
        nats.request(create, four, before=[(create, three)], timeout=1)
        return "config" in (nats.request("$JS.API.STREAM.INFO.taxicab_probe", timeout=1) or {})
    wait_until(made, "the probe stream")


@pytest.mark.parametrize("servers, size, writers", [(1, 100_000, 1), (3, 600_000, 4)])
def test_a_full_store_trims_itself_and_goes_on(rig, serve, servers, size, writers):
    nats = rig.start_nats(servers, jetstream="max_file_store: 12MB")
    if servers > 1:
        make_the_probe_stream_twice_at_once(nats)
    nodes = rig.start_nodes(["0/2", "1/2", "0/2", "1/2"], "--stream-retention", 1)
    nodes[0].put(C, {"dim": 1})
    count, refusals = 13_200_000 // size, set()

    def written(number):
        body = {"points": [large_point(number, size)]}
        response = nodes[number % writers].request("PUT", C + "/points", body)
        if response.status != 200:
            refusals.add((response.status, response.error["message"]))
        return response.status == 200

    def write(first):
        for number in range(first, count, writers):
            wait_until(lambda: written(number), "room in JetStream's store")
    together(write, range(writers))

    assert {status for status, _ in refusals} == {503}
    assert any("store is full" in message for _, message in refusals)
    if servers > 1:  # at their limit they would have come to differ
        assert not any("limits exceeded" in server.config.with_suffix(".log").read_text()
                       for server in rig.servers)
    nodes[3].restart()
    rig.settle()
    held = [own_points(serve, node, "c") for node in nodes]
    assert held[0] == held[2] and held[1] == held[3] and len(held[0]) + len(held[1]) == count


def test_a_batch_larger_than_the_store_does_not_block_it(rig):
    rig.start_nats(jetstream="max_file_store: 4MB")
    node, = rig.start_nodes(["0/1"], "--stream-retention", 1)
    node.put(C, {"dim": 1})
    add_one(node)
    node.put(C + "/points", {"points": [large_point(i, 900_000) for i in range(6)]}, expect=503)
    fitting = {"points": [large_point(0, 900_000)]}
    wait_until(lambda: node.request("PUT", C + "/points", fitting).status == 200, "room")
    node.restart()
    rig.settle()
    assert node.get(C)["count"] == 2


def test_a_batch_waits_while_jetstream_does_not_say_whether_it_fits(rig):
    # A request that is not permitted gets no answer, like one to a server that is too busy.
    nats = rig.start_nats(3, config="""no_auth_user: node
        authorization { users: [{ user: node, password: node,
            permissions: { publish: { deny: "$JS.API.STREAM.UPDATE.>" } } }] }""")
    node, = rig.start_nodes(["0/1"])
    node.put(C, {"dim": 1})
    body = {"points": [large_point(0, 900_000)]}
    refusal = node.request("PUT", C + "/points", body)
    assert refusal.status == 503 and "whether its store has room" in refusal.error["message"]
    assert state(nats)["bytes"] < 900_000
    wait_until(lambda: node.request("PUT", C + "/points", body).status == 200, "writes to go on")
