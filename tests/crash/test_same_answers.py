"""Neither a restart, nor a kill, nor the instruction set changes a sketch or an answer."""

import json
import platform
import re
from pathlib import Path

import numpy as np
import pytest

from harness import SANITIZE

IMAGES = 300 if SANITIZE else 1500
FLAGS_NEEDED = {"avx2": {"avx2", "fma"}, "avx512": {"avx512f", "avx512bw", "avx512vl", "avx512dq"},
                "neon": {"asimd"}}


def make_collections(fashion_mnist):
    """Settings, points and queries by name. Odd sizes reach the ends of the vector loops."""
    random = np.random.default_rng(7)

    def words():
        return " ".join(f"w{rank}" for rank in random.zipf(1.3, random.integers(1, 80)))

    def sparse():
        indices = random.choice(5000, random.integers(1, 70), replace=False)
        return {"indices": indices, "values": random.normal(size=len(indices)).round(3)}

    rows = {
        "images": ({"dim": 784}, [{"vector": row} for row in fashion_mnist.train[:IMAGES]]),
        "floats": ({"dim": 37, "k": 101},
                   [{"vector": row} for row in random.standard_cauchy((300, 37)).round(4)]),
        "sparse": ({"type": "sparse", "k": 77}, [{"vector": sparse()} for _ in range(300)]),
        "text": ({"type": "text", "k": 250}, [{"text": words()} for _ in range(300)]),
    }
    return {name: ({**settings, "seed": 11}, [{"id": i, **row} for i, row in enumerate(all[5:])],
                   all[:5]) for name, (settings, all) in rows.items()}


@pytest.fixture(scope="module")
def collections(fashion_mnist):
    return make_collections(fashion_mnist)


def fill(server, collections):
    for name, (settings, points, _) in collections.items():
        for suffix, kept in ("", True), ("-bare", False):
            path = f"/v1/collections/{name}{suffix}"
            server.put(path, {**settings, "keep_vectors": kept})
            server.put(path + "/points", {"points": points if kept else points[:100]})
    return server


def observe(server, collections):
    """The sketches, as the export of a collection without originals shows them, and answers."""
    seen = {}
    for name, (_, _, queries) in collections.items():
        path = f"/v1/collections/{name}"
        export = server.request("GET", path + "-bare/export").text
        seen[name, "sketches"] = [json.loads(line)["sketch"] for line in export.splitlines()]
        assert len(seen[name, "sketches"]) == 100
        for how in [{"mode": "exact"}, {"mode": "rescore"},
                    *({"mode": "estimate", "estimator": e} for e in ("gm", "median", "mle"))]:
            results = [server.post(path + "/query", {**query, **how})["results"]
                       for query in queries]
            assert all(len(found) == 10 for found in results)
            seen[name, *how.values()] = results
    return seen


@pytest.fixture(scope="module")
def portable(module_serve, collections):
    server = fill(module_serve(env={"TAXICAB_KERNEL": "portable"}), collections)
    return server, observe(server, collections)


@pytest.mark.parametrize("kernel", FLAGS_NEEDED)
def test_every_instruction_set_agrees(serve, collections, portable, kernel):
    if not FLAGS_NEEDED[kernel] <= set(re.findall(r"\w+", Path("/proc/cpuinfo").read_text())):
        pytest.skip(f"this {platform.machine()} processor lacks {kernel}")
    server = fill(serve(env={"TAXICAB_KERNEL": kernel}), collections)
    for key, seen in observe(server, collections).items():
        assert seen == portable[1][key], key
    assert f"kernel={kernel}" in server.log


def test_a_restart_and_a_kill_change_nothing(serve, collections):
    server = fill(serve(), collections)
    for name in collections:
        server.post(f"/v1/collections/{name}/points/delete", {"ids": list(range(0, 200, 3))})
    before = observe(server, collections)
    for end in server.kill, server.stop:
        end()
        server.start()
        assert observe(server, collections) == before
