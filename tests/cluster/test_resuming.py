"""A stream loses writes that it has acknowledged, and its shard goes on from the replicas."""

import re
import shutil
import signal

from harness import wait_until
from rig import add_one, exported, frozen, is_ready, own_points

C = "/v1/collections/c"


def save_store(nats):
    shutil.copytree(nats.store, nats.store.with_suffix(".earlier"))


def roll_back_store(nats):
    """As after a power cut, when JetStream has not synced what it acknowledged."""
    shutil.rmtree(nats.store)
    nats.store.with_suffix(".earlier").rename(nats.store)


def advice(rig, node):
    """The flag that a node which cannot join tells the operator to give."""
    refusal = rig.refusal(node.data, "0/1")
    return re.search(r"lost entries.* (--resume-from \d+)$", refusal)[1].split()


def start(node, *flags):
    node.flags += flags
    node.start()


def test_one_server_of_three_loses_its_unsynced_data(rig, serve):
    rig.start_nats(3)
    nodes = rig.start_nodes(["0/1", "0/1"])
    nodes[0].put(C, {"dim": 1})
    add_one(nodes[0])
    leader = rig.leader("taxicab_shard_0")
    forgetful, absent = (server for server in rig.servers if server is not leader)
    absent.stop(signal.SIGINT)
    with frozen(forgetful.process):
        save_store(forgetful)
    wait_until(lambda: nodes[0].request("PUT", "/v1/collections/late", {"dim": 2}).status < 300)
    for i in range(20):
        wait_until(lambda: nodes[0].request(
            "PUT", C + "/points", {"points": [{"id": i, "vector": [i]}]}).status == 200)
    acknowledged = exported(nodes[1], "c")
    for node in nodes:
        node.stop()
    forgetful.stop()
    roll_back_store(forgetful)
    leader.stop(signal.SIGINT)
    forgetful.start()
    absent.start()

    start(nodes[0], *advice(rig, nodes[0]))
    start(nodes[1])
    rig.settle()
    assert exported(nodes[1], "c") == acknowledged and len(acknowledged) == 21
    nodes[1].delete("/v1/collections/late")
    add_one(nodes[1])
    nodes[0].restart()  # the flag is still there, and now does nothing
    rig.settle()
    nodes[0].get("/v1/collections/late", expect=404)
    acknowledged["n"]["vector"] = [2]
    assert [own_points(serve, node, "c") for node in nodes] == [acknowledged] * 2


def lose_writes(rig):
    """Three stopped replicas with 1, 6 and 11 increments, of which the stream has the first."""
    nats = rig.start_nats()
    nodes = rig.start_nodes(["0/1"] * 3)
    nodes[2].put(C, {"dim": 1})
    add_one(nodes[2])
    nodes[0].get(C)
    nodes[0].stop()
    nats.stop(signal.SIGINT)
    save_store(nats)
    nats.start()
    rig.settle()
    for node in nodes[1:]:
        for _ in range(5):
            add_one(node)
        node.get(C)
        node.stop()
    nats.stop()
    roll_back_store(nats)
    nats.start()
    return nodes


def test_replicas_that_are_behind_or_new_copy_the_one_that_resumed(rig, serve):
    away, behind, furthest = lose_writes(rig)
    flags = advice(rig, furthest)
    assert "lost entries" in rig.refusal(behind.data, "0/1", *flags)

    away.start()
    wait_until(lambda: is_ready(away))
    assert "serves this shard without the lost entries" in rig.first_complaint(
        rig.url, *flags, "--data", furthest.data)
    away.stop()

    start(furthest, *flags)
    wait_until(lambda: is_ready(furthest))
    start(behind, *flags)
    start(away)
    new = rig.join("0/1")
    rig.settle()
    add_one(away)
    for node in away, behind, furthest, new:
        assert node.get(C + "/points/n")["vector"] == [12]
        assert own_points(serve, node, "c")["n"]["vector"] == [12]


def test_a_replica_that_holds_more_than_the_one_that_resumed_keeps_its_data(rig, serve):
    _, behind, furthest = lose_writes(rig)
    start(behind, *advice(rig, behind))
    wait_until(lambda: is_ready(behind))
    assert "its shard was resumed from entry" in rig.refusal(furthest.data, "0/1")
    assert own_points(serve, furthest, "c")["n"]["vector"] == [11]


def test_a_replica_that_lacks_only_a_new_collection_is_behind(rig):
    nats = rig.start_nats()
    behind, furthest = rig.start_nodes(["0/1"] * 2)
    nats.stop(signal.SIGINT)
    save_store(nats)
    nats.start()
    rig.settle()
    furthest.put(C, {"dim": 1})
    add_one(furthest)
    behind.get(C)
    behind.stop()
    furthest.put("/v1/collections/late", {"dim": 2})
    furthest.stop()
    nats.stop()
    roll_back_store(nats)
    nats.start()
    start(furthest, *advice(rig, furthest))
    wait_until(lambda: is_ready(furthest))
    start(behind)
    rig.settle()
    assert behind.get("/v1/collections/late")["dim"] == 2
