"""An import with ?dry_run says how a file would be read, and changes nothing."""

import gzip

import pytest

HOMES = "id,x,y,District,Town\na,0.5,2,02134,Ulm\nb,1.5,3,10001,Köln\n"


def roles(answer):
    return [column["role"] for column in answer.detected["table"]]


def test_it_gives_the_decisions_of_a_load_and_makes_nothing(importer):
    dry, real = importer.load(HOMES, dry_run="true"), importer.load(HOMES)
    assert (dry.points, dry.imported, dry.created) == (None, 0, False)
    assert roles(dry) == ["id", "vector", "vector", "vector", "payload"]
    assert dry.detected.pop("table")[3] == {"name": "District", "selector": "District",
                                            "role": "vector", "noted": True,
                                            "examples": ["02134", "10001"]}
    assert dry.detected == real.detected and "leading zeros" in dry.detected["notes"][0]


def test_it_leaves_a_collection_as_it_was(importer):
    server = importer.server
    before = server.put("/v1/collections/dry", {"dim": 3})
    assert importer.load(HOMES, into="dry", dry_run="true").points == {}
    assert server.get("/v1/collections/dry") == before
    empty_export = server.request("GET", "/v1/collections/dry/export").body
    assert importer.load(empty_export, dry_run="true").points is None


def test_it_is_refused_as_a_load_would_be(importer):
    name = importer.load(HOMES).name
    importer.refusal("id,p,q,r\nc,1,2,3\n", 409, into=name, dry_run="true")
    assert "mean" in importer.refusal(HOMES, dry_run="true", estimator="mean")["message"]


@pytest.mark.parametrize("data, parameters, expected", [
    ("userId,movieId,rating,timestamp\n1,1,4,964982703\n1,3,5,964981247\n", {},
     ["id", "feature", "value", "unused"]),
    ("id,text,topic\na,oil rose,crude\n", {}, ["id", "text", "payload"]),
    ("gene,liver,lung\nALB,90,1\nSFTPC,0,70\n", {"transpose": "true"}, ["id", "vector", "vector"]),
    ('{"id": "a", "x": 1, "y": 2, "z": null}\n{"id": "b", "x": 3, "y": 4}\n', {},
     ["id", "vector", "vector", "payload"]),
])
def test_each_column_has_a_role(importer, data, parameters, expected):
    dry = importer.load(data, dry_run="true", **parameters)
    assert (roles(dry), dry.points) == (expected, None)


def test_a_selector_names_its_column_whatever_the_heading(importer):
    data = 'id,"a,b",2,none,x-y\np,1,2,3,4\nq,5,6,7,8\n'
    table = importer.load(data, dry_run="true").detected["table"]
    for value, column in enumerate(table[1:], 1):
        assert importer.load(data, columns=column["selector"]).points["p"][0] == [value]


def test_bytes_read_tells_whether_a_prefix_was_enough(importer):
    rows = "".join(f"p{i},{i % 7}.5,{i * i % 100003}.25\n" for i in range(400_000))
    data = gzip.compress(f"id,x,y\n{rows}".encode(), 1)
    assert importer.refusal(data[:2000], dry_run="true")["bytes_read"] == 2000
    enough = importer.load(data[:1 << 20], dry_run="true")
    assert enough.bytes_read < 1 << 20 < len(data)
    assert enough.detected == importer.load(data, dry_run="true").detected


def test_an_example_is_cut_between_characters(importer):
    table = importer.load(f"id,text\na,x{'ö' * 100}\n", dry_run="true").detected["table"]
    assert table[1]["examples"] == ["x" + "ö" * 59]
