"""A store that format 1's first release wrote still opens, and gives the answers that it gave then.

If this fails, users' stores would break too: change the code, and not the files in format1/."""

import gzip
import json
from pathlib import Path

import pytest

from harness import cli, wait_until

FOLDER = Path(__file__).parent / "format1"


def assert_agrees(found, expected, place):
    """Later releases may add fields, and their logarithms may differ in the last place."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_agrees(found[key], value, f"{place}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for index, pair in enumerate(zip(found, expected)):
            assert_agrees(*pair, f"{place}[{index}]")
    elif place.endswith(("estimate", "distance", "epsilon")) and expected is not None:
        assert found == pytest.approx(expected, rel=1e-6, abs=0), place
    else:
        assert found == expected, place


def test_the_store_gives_its_recorded_answers(serve, tmp_path):
    (tmp_path / "data.mdb").write_bytes(gzip.decompress((FOLDER / "data.mdb.gz").read_bytes()))
    cli("check", "--data", tmp_path)
    server = serve(data=tmp_path)
    wait_until(lambda: "resize" not in server.get("/v1/collections/resizing"))
    for line in (FOLDER / "answers.ndjson").read_text().splitlines():
        request, expected = json.loads(line).values()
        answer = server.request(*request)
        found = [json.loads(part) for part in answer.text.splitlines()]
        assert_agrees(found, expected, f"{request[0]} {request[1]}")
    cli("check", "--data", tmp_path)
