"""Processes die or hang, and no acknowledged write is lost, repeated or unseen."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wait_until
from rig import exported, frozen, is_ready, metric, own_points, together
from writer import expected_points, go_on, writing

C = "/v1/collections/c"
POINTS = [{"id": f"p{i}", "vector": [i]} for i in range(20)]
ALL = {"vector": [0], "limit": 100}


def test_no_write_is_lost_or_repeated_as_a_replica_a_leader_and_a_router_die(rig, serve):
    rig.start_nats(3)
    nodes = rig.start_nodes(["0/2", "1/2", "0/2", "1/2"])
    nodes[0].put(C, {"dim": 1})

    with writing(nodes, [0, 0, 1]) as writers:
        go_on(writers)
        nodes[3].kill()
        go_on(writers)
        nodes[3].start()

        stream = rig.servers[0].jetstream("STREAM.INFO.taxicab_shard_0")
        assert stream["config"]["num_replicas"] == 3
        leader = rig.leader("taxicab_shard_0")
        leader.stop()
        go_on(writers)
        leader.start()

        retries = writers[0].retries
        router = nodes[writers[0].current]
        router.kill()
        go_on(writers)
        assert writers[0].retries > retries
        router.start()
        go_on(writers)

    expected = expected_points(writers)
    rig.settle()
    for node in nodes:
        assert {id: row["vector"] for id, row in exported(node, "c").items()} == expected
    held = together(lambda node: own_points(serve, node, "c"), nodes)
    assert held[0] == held[2] and held[1] == held[3]
    assert len(held[0]) + len(held[1]) == len(expected) and held[0] and held[1]


@pytest.mark.parametrize("role", ["follower", "leader with the clients"])
def test_a_nats_server_that_hangs_stops_nothing_for_long(rig, role):
    rig.start_nats(3)
    founder, = rig.start_nodes(["0/1"])
    founder.put(C, {"dim": 1})
    founder.stop()
    leader = rig.leader("taxicab_shard_0")
    hung = next(server for server in rig.servers if (server is leader) == (role != "follower"))
    nodes = rig.start_nodes(["0/1", "0/1"], url=leader.url)

    def write_and_read(i):
        point = {"points": [{"id": "p", "vector": [i]}]}
        return (nodes[i % 2].request("PUT", C + "/points", point).status == 200 and
                nodes[1 - i % 2].request("GET", C + "/points/p").json.get("vector") == [i])

    with frozen(hung.process):
        if hung is leader:
            wait_until(lambda: write_and_read(0) and write_and_read(1), "another leader")
        # Long enough for every lease to have been renewed meanwhile.
        until = time.monotonic() + 4
        for i in itertools.count():
            assert write_and_read(i)
            if i >= 20 and time.monotonic() > until:
                break


def test_without_nats_writes_are_refused_and_the_cluster_recovers_by_itself(rig):
    nats = rig.start_nats()
    nodes = rig.start_nodes(["0/2", "1/2"])
    nodes[0].put(C, {"dim": 1})
    nodes[0].put(C + "/points", {"points": POINTS[:10]})

    nats.stop()
    # A write that is sent as the connection breaks is in doubt, and may arrive after all.
    wait_until(lambda: all(metric(node, "connected") == 0 for node in nodes))
    # The refusals come while NATS is still away: no request waits for it.
    for response in together(lambda node: node.request("PUT", C + "/points", {"points": POINTS}),
                             nodes):
        assert response.status == 503 and "Retry-After" in response.headers
    assert "NATS is unreachable" in nodes[0].get("/readyz", expect=503)["error"]["message"]
    nodes[0].get("/healthz")
    # Once its lease is over a node cannot know what it has missed, even for a partial answer.
    partial = {**ALL, "partial": True}
    wait_until(lambda: nodes[0].request("POST", C + "/query", partial).status == 503)

    nats.start()
    rig.settle()
    assert nodes[1].get(C)["count"] == 10
    nodes[1].put(C + "/points", {"points": POINTS})
    assert len(nodes[0].post(C + "/query", ALL)["results"]) == 20
    assert metric(nodes[0], "reconnects_total") >= 1


def test_a_publication_that_is_repeated_is_applied_once(rig):
    nats = rig.start_nats()
    node, = rig.start_nodes(["0/1"])
    node.put(C, {"dim": 1})
    # The node tries again after a second of silence, and NATS then finds both tries waiting.
    with ThreadPoolExecutor() as threads, frozen(nats.process):
        writing = threads.submit(node.request, "POST", C + "/points/update",
                                 {"updates": [{"id": "n", "add": {"vector": [1]}}]})
        time.sleep(1.5)
    status = writing.result().status
    rig.settle()
    node.put(C + "/points", {"points": [{"id": "later", "vector": [0]}]})
    added = exported(node, "c").get("n", {"vector": [0]})["vector"]
    assert added == [1] or (status, added) == (503, [0])


def test_a_change_reaches_every_shard_though_its_node_died_after_the_first_step(rig):
    nats = rig.start_nats()
    nodes = rig.start_nodes(["0/2", "1/2"])
    seed = nodes[0].put(C, {"dim": 1})["seed"]
    creation = nats.message("taxicab_catalog", last_by_subj="taxicab.log.catalog.entry")
    nodes[0].delete(C)
    # It is in the catalog, and no shard has been told.
    nats.request("taxicab.log.catalog.entry", creation)
    for node in nodes:
        wait_until(lambda: node.request("PUT", C + "/points", {"points": POINTS}).status == 200)
        assert node.get(C)["seed"] == seed


def test_a_shard_without_replicas_is_named_and_its_points_are_in_doubt(rig):
    rig.start_nats()
    alive, dead = rig.start_nodes(["0/2", "1/2"])
    alive.put(C, {"dim": 1})
    assert "partial" not in alive.post(C + "/query", {**ALL, "partial": True})
    dead.kill()

    updates = {"updates": [{"id": point["id"], "add": {"vector": [1]}} for point in POINTS]}
    key = {"Idempotency-Key": "k"}
    write, create = together(lambda request: alive.client().request(*request), [
        ("POST", C + "/points/update", updates, key), ("PUT", "/v1/collections/late", {"dim": 3})])
    assert write.status == create.status == 503
    assert "shard 1" in write.error["message"] and "shard 1" in create.error["message"]
    assert metric(alive, "writes_in_doubt_total") == 1

    assert "shard 1" in alive.post(C + "/query", ALL, expect=503)["error"]["message"]
    answer = alive.post(C + "/query", {**ALL, "partial": True})
    assert answer["partial"] and answer["missing_shards"] == [1]
    written, in_doubt = [hit["id"] for hit in answer["results"]], write.error["in_doubt"]
    assert written and in_doubt
    assert sorted(written + in_doubt) == sorted(point["id"] for point in POINTS)

    dead.start()
    rig.settle()
    assert dead.get("/v1/collections/late")["dim"] == 3
    assert dead.post(C + "/points/update", updates, headers=key) == {"updated": 20}
    assert [hit["distance"] for hit in dead.post(C + "/query", ALL)["results"]] == [1] * 20


def test_a_replica_that_hangs_through_a_write_never_answers_without_it(rig):
    rig.start_nats()
    router, other, hung = rig.start_nodes(["0/2", "1/2", "1/2"])
    router.put(C, {"dim": 1})
    hung.get(C)
    with frozen(hung.process):
        # Some of these go to the hung replica first.
        counts = together(lambda _: router.client().get(C)["count"], range(24))
        router.put(C + "/points", {"points": POINTS})
        # The query is in its socket before it wakes, and so races with the log.
        hung.connection.request("POST", C + "/query", '{"vector": [0], "limit": 100}')
    assert hung.connection.getresponse().read().count(b'"id"') == len(POINTS)
    assert counts == [0] * 24 and metric(router, "failovers_total") > 0
    wait_until(lambda: is_ready(hung) and is_ready(other))


def test_a_node_stops_cleanly_while_messages_arrive(rig):
    nats = rig.start_nats()
    node, = rig.start_nodes(["0/1"])
    node.put(C, {"dim": 1})
    for _ in range(12):
        # The longer a message, the longer the client library holds it and its subscription.
        with nats.publishing("taxicab.beacon", bytes(500_000)):
            node.stop()
        node.start()
    rig.settle()
    assert node.get(C)["dim"] == 1
