"""Nodes that come back, come new, or do not fit."""

import math
import re
import shutil
import signal

import pytest

from harness import TIMEOUT, cli, wait_until
from liar import Liar, jetstream_error
from rig import REACH, add_one, exported, frozen, is_ready, metric, own_points

C = "/v1/collections/c"
STREAM = "taxicab_shard_0"


def test_nodes_that_start_at_once_found_one_cluster(rig):
    rig.start_nats()
    nodes = rig.start_nodes(["0/2", "1/2"] * 4)
    assert len({node.get("/v1/cluster")["id"] for node in nodes}) == 1


def test_a_node_that_leaves_does_not_unsubscribe_from_subjects_that_others_share(rig):
    """nats-server may count that twice, and so end another node's subscription."""
    with Liar(rig.start_nats(), None, times=0) as proxy:
        node = rig.join("0/1", url=proxy.url)
        rig.settle()
        node.stop()
        assert proxy.closed.wait(TIMEOUT)
    shared = re.findall(rb"\nSUB taxicab\.(?:beacon|notice\.0) +(\d+)", proxy.sent)
    ended = re.findall(rb"\nUNSUB (\d+)", proxy.sent)
    assert len(shared) == 2 and not set(shared) & set(ended)


def test_a_node_that_loses_the_race_to_make_a_stream_joins(rig):
    nats = rig.start_nats()
    overlap = jetstream_error("stream_create_response", code=400, err_code=10065,
                              description="subjects overlap")
    with Liar(nats, overlap, times=2) as liar:
        node = rig.join("0/1", url=liar.url)
        rig.settle()
        assert liar.times == 0
        node.stop()


def test_a_foreign_stream_on_the_same_subjects_is_refused(rig, tmp_path):
    rig.start_nats().jetstream("STREAM.CREATE.other", name="other", subjects=["taxicab.log.0.>"])
    assert f"{STREAM}: subjects overlap" in rig.refusal(tmp_path / "new", "0/1")


def test_a_stream_is_taken_for_lost_only_if_nats_keeps_saying_so(rig):
    nats = rig.start_nats()
    node, = rig.start_nodes(["0/1"])
    node.stop()
    missing = jetstream_error("stream_info_response", code=404, err_code=10059,
                              description="stream not found")
    with Liar(nats, missing, times=2) as liar:
        rig.join("0/1", url=liar.url, data=node.data).stop()
        assert liar.times == 0
    assert "no stream second_catalog" in rig.refusal(node.data, "0/1", "--cluster", "second")


def test_a_node_that_was_away_is_not_ready_until_it_has_caught_up(rig, serve):
    rig.start_nats()
    stays, leaves = rig.start_nodes(["0/1", "0/1"])
    stays.put(C, {"dim": 1})
    stays.put("/v1/collections/dropped", {"dim": 1})
    add_one(stays)
    leaves.stop()
    stays.delete("/v1/collections/dropped")
    for _ in range(200):
        add_one(stays)
    end = metric(stays, "position")
    stays.stop()

    leaves.start()
    wait_until(lambda: is_ready(leaves))
    assert metric(leaves, "position") > end
    assert [each["name"] for each in leaves.get("/v1/collections")["collections"]] == ["c"]
    assert own_points(serve, leaves, "c")["n"]["vector"] == [201]


def test_streams_are_trimmed_and_replicas_start_from_snapshots(rig, serve):
    nats = rig.start_nats()
    first, away = rig.start_nodes(["0/1", "0/1"], "--stream-retention", 1)
    first.put(C, {"dim": 1})
    add_one(first)
    away.stop()
    first.put(C + "/points", {"points": [{"id": i, "vector": [i], "payload": {"a": "x" * 100_000}}
                                         for i in range(20)]})
    # The parts of a batch whose sender died. They fill the stream, and mean nothing.
    parts = [("taxicab.log.0.part", b"orphan")] * (REACH + 100)
    assert nats.request("taxicab.log.0.part", b"orphan", before=parts)["seq"] > REACH
    add_one(first)
    wait_until(lambda: nats.jetstream(f"STREAM.INFO.{STREAM}")["state"]["first_seq"] > 50, "a trim")
    expected = exported(first, "c")

    new = rig.join("0/1")
    away.start()
    rig.settle()
    assert "copied a snapshot" in new.log and "copied a snapshot" in away.log
    add_one(new)
    expected["n"]["vector"] = [3]
    for node in new, away:
        assert own_points(serve, node, "c") == expected


def test_a_batch_whose_parts_are_out_of_reach_is_void(rig):
    nats = rig.start_nats()
    node, = rig.start_nodes(["0/1"])
    node.put(C, {"dim": 1})
    node.post(C + "/points/update", {"updates": [{"id": "n", "add": {"vector": [1]},
                                                  "payload": {"a": "x" * 600_000}}]})
    last = nats.jetstream(f"STREAM.INFO.{STREAM}")["state"]["last_seq"]
    messages = (nats.message(STREAM, seq=sequence) for sequence in range(last, 0, -1))
    entry = next(message for message in messages if message.startswith(b"TAXI\x02\x01"))

    # Sent again without its message id, the entry is another batch of the same parts.
    for orphans, total in (0, 3), (REACH, 4):
        nats.request("taxicab.log.0.entry", entry, before=[("taxicab.log.0.part", b"")] * orphans)
        add_one(node)
        assert node.get(C + "/points/n")["vector"] == [total]


def test_a_running_replica_never_jumps_a_gap(rig):
    nats = rig.start_nats()
    first, behind = rig.start_nodes(["0/1", "0/1"])
    first.put(C, {"dim": 1})
    with frozen(behind.process):
        add_one(first)
        missed = nats.jetstream(f"STREAM.INFO.{STREAM}")["state"]["last_seq"]
        add_one(first)
        nats.jetstream(f"STREAM.PURGE.{STREAM}", seq=missed + 1)
    wait_until(lambda: behind.process.poll() is not None, "the replica to give up")
    with pytest.raises(AssertionError, match="exited with 1(.|\n)*has been trimmed"):
        behind.stop()

    behind.start()
    first.stop()
    wait_until(lambda: is_ready(behind))
    assert behind.get(C + "/points/n")["vector"] == [2]


def test_an_entry_that_cannot_be_applied_is_never_skipped(rig):
    nats = rig.start_nats()
    node, _ = rig.start_nodes(["0/2", "1/2"])
    for stream in "catalog", 0:
        nats.request(f"taxicab.log.{stream}.entry", b"a stray message, which is no entry")
    node.put(C, {"dim": 1})
    alias = node.put("/v1/aliases/a", {"collection": "c"})
    sequence = nats.request("taxicab.log.0.entry", b"TAXI\x03 of a later release")["seq"]
    wait_until(lambda: not is_ready(node))
    reason = node.get("/readyz", expect=503)["error"]["message"]
    assert f"entry {sequence} of the stream {STREAM}" in reason and "upgrade" in reason
    assert node.get("/v1/cluster")["shards"][0]["replicas"][0]["state"] == "stuck"
    # The other shard still knows the aliases, and has its own points.
    assert node.get("/v1/aliases") == {"aliases": [alias]}
    assert node.post("/v1/collections/a/query", {"vector": [0], "group_by": "g",
                                                 "partial": True})["missing_shards"] == [0]

    nats.jetstream(f"STREAM.MSG.DELETE.{STREAM}", seq=sequence, no_erase=True)
    wait_until(lambda: is_ready(node))
    add_one(node)


def test_a_cluster_or_a_node_of_a_later_release_is_named_as_such(rig, tmp_path):
    nats = rig.start_nats()
    nats.jetstream("STREAM.CREATE.later_catalog", name="later_catalog", allow_direct=True,
                   subjects=["later.log.catalog.*"])
    nats.request("later.log.catalog.entry", b"TAXI\x03 a founding")
    assert "it has format 3" in rig.refusal(tmp_path / "new", "0/1", "--cluster", "later")

    node, = rig.start_nodes(["0/1"])
    nats.request("$JS.API.INFO", before=[("taxicab.beacon", b"\x02 a beacon")] * 3)
    wait_until(lambda: "ignoring a node: a message has protocol 2" in node.log)
    node.stop()
    assert node.log.count("ignoring a node") == 1


def test_a_snapshot_of_a_later_format_does_not_replace_the_data(rig, serve):
    nats = rig.start_nats()
    donor, away = rig.start_nodes(["0/1", "0/1"])
    donor.put(C, {"dim": 1})
    add_one(donor)
    away.get(C)
    away.stop()
    add_one(donor)
    missed = nats.jetstream(f"STREAM.INFO.{STREAM}")["state"]["last_seq"]
    add_one(donor)
    nats.jetstream(f"STREAM.PURGE.{STREAM}", seq=missed + 1)

    def later(body):
        # A piece is its sender, that there is more, and here the format.
        return body[:9] + b"\x03\0\0\0" if body[8:] == b"\x01\x01\0\0\0" else None
    with Liar(nats, later, times=math.inf) as liar:
        assert "has format 3" in rig.refusal(away.data, "0/1", url=liar.url)
    assert own_points(serve, away, "c")["n"]["vector"] == [1]


def test_a_replica_with_a_full_store_stops_and_goes_on_when_it_has_room(rig, serve):
    rig.start_nats()
    small = rig.join("0/1", "--map-size", "4M")
    roomy = rig.join("0/1")
    rig.settle()
    roomy.put(C, {"dim": 1})
    small.put(C + "/points", {"points": [{"id": i, "vector": [i], "payload": {"a": "x" * 900_000}}
                                         for i in range(6)]})
    add_one(small)
    wait_until(lambda: not is_ready(small))
    assert small.get(C)["count"] == 7

    small.flags[-1] = "1G"
    small.restart()
    rig.settle()
    assert own_points(serve, small, "c") == exported(roomy, "c")


def test_a_node_waits_for_nats_and_for_a_snapshot_that_it_needs(rig):
    nats = rig.start_nats()
    node, = rig.start_nodes(["0/1"])
    node.stop()
    nats.jetstream(f"STREAM.PURGE.{STREAM}")
    assert "another replica's snapshot" in rig.first_complaint(nats.url, "--log-level", "warn")
    nats.stop()
    assert "NATS is unreachable" in rig.first_complaint(nats.url)


def test_a_node_that_does_not_fit_is_refused_with_the_reason(rig, serve, tmp_path):
    rig.start_nats()
    node, other = rig.start_nodes(["0/2", "1/2"])
    node.put(C, {"dim": 1})
    node.stop()
    assert "has 2 shards, and --shard says 3" in rig.refusal(tmp_path / "new", "0/3")
    assert "holds shard 0/2, and --shard is 1/2" in rig.refusal(node.data, "1/2")
    rig.join("0/2", "--cluster", "second").stop()
    assert "belongs to another cluster" in rig.refusal(node.data, "0/2", "--cluster", "second")

    single = serve()
    single.put(C, {"dim": 1})
    single.stop()
    assert "the data of a single node" in rig.refusal(single.data, "0/2")

    alone = serve(data=node.data)
    assert "shard 0/2" in alone.delete(C, expect=409)["error"]["message"]
    alone.stop()
    node.start()
    rig.settle()
    assert other.get(C)["count"] == 0


@pytest.mark.parametrize("regrown", [False, True])
def test_data_that_is_ahead_of_its_stream_is_refused(rig, tmp_path, regrown):
    nats = rig.start_nats()
    node, = rig.start_nodes(["0/1"])
    nats.stop(signal.SIGINT)
    shutil.copytree(nats.store, tmp_path / "earlier")
    nats.start()
    rig.settle()
    node.put(C, {"dim": 1})
    for _ in range(5):
        add_one(node)
    node.stop()

    # As after a power cut, when JetStream has not synced what it acknowledged.
    nats.stop()
    shutil.rmtree(nats.store)
    (tmp_path / "earlier").rename(nats.store)
    nats.start()
    if regrown:
        nats.jetstream(f"STREAM.INFO.{STREAM}")
        nats.request("taxicab.log.0.part", before=[("taxicab.log.0.part", b"")] * 500)
    assert "the stream has lost entries" in rig.refusal(node.data, "0/1")


@pytest.mark.parametrize("flags,message", [
    (["--shard", "0/2"], "--shard needs --nats"),
    (["--resume-from", "7"], "--resume-from needs --nats"),
    (["--nats", "URL"], "--nats needs --shard"),
    (["--nats", ",", "--shard", "0/1"], "expected a URL"),
    *[(["--nats", "URL", "--shard", place], "expected I/N")
      for place in ["2/2", "0/0", "-1/2", "1", "0/2x", "0/1025", "0/99999999999999999999"]],
    (["--nats", "URL", "--shard", "0/1", "--cluster", "a.>"], "--cluster: expected"),
    (["--nats", "URL", "--shard", "0/1", "--nats-cert", "file"], "go together"),
])
def test_wrong_flags_are_wrong_usage(tmp_path, dead_url, flags, message):
    flags = [dead_url if flag == "URL" else flag for flag in flags]
    assert message in cli("serve", "--data", tmp_path, "--port", 0, *flags, expect=2).stderr
