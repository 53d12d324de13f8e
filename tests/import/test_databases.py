"""What Qdrant, Elasticsearch and pgvector export."""

import json

import pytest

VECTORS = {"1": [0.5, 2], "2": [3, 4.5]}
POINTS = {id: (vector, {"town": "Ulm", "n": 1}) for id, vector in VECTORS.items()}


def ndjson(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


QDRANT = [{"id": int(id), "payload": payload, "vector": vector}
          for id, (vector, payload) in POINTS.items()]
SOURCES = {id: {**payload, "my_field": vector} for id, (vector, payload) in POINTS.items()}
HITS = [{"_index": "i", "_id": id, "_score": 1.0, "_source": source, "sort": [7, 1, 2]}
        for id, source in SOURCES.items()]


def scroll(points):
    return {"result": {"points": points, "next_page_offset": None}, "status": "ok", "time": 1e-05}


def search(hits):
    return {"_scroll_id": "x", "took": 3, "timed_out": False, "_shards": {"total": 1, "failed": 0},
            "hits": {"total": {"value": 2, "relation": "eq"}, "max_score": 1.0, "hits": hits}}


DUMP = """--
-- PostgreSQL database dump
--

CREATE TABLE public.items (id bigint, town text, n integer, embedding public.vector(2));

COPY public.items (id, town, "n", embedding) FROM stdin;
1\tUlm\t1\t[0.5,2]
2\tUlm\t1\t[3,4.5]
\\.

ALTER TABLE ONLY public.items ADD CONSTRAINT items_pkey PRIMARY KEY (id);
"""
WRAPPED = {
    "qdrant scroll": json.dumps(scroll(QDRANT)),
    "qdrant scroll indented": json.dumps(scroll(QDRANT), indent=2),
    "qdrant pages": ndjson(scroll(QDRANT[:1]), scroll([]), scroll(QDRANT[1:])),
    "qdrant retrieve": json.dumps({"time": 0.1, "result": QDRANT, "status": "ok"}),
    "qdrant named": json.dumps(scroll([{**row, "vector": {"image": row["vector"]}}
                                       for row in QDRANT])),
    "elasticsearch search": json.dumps(search(HITS)),
    "elasticsearch pages": ndjson(search(HITS[:1]), search(HITS[1:]), search([])),
    "elasticsearch fields": json.dumps(search([
        {"_index": "i", "_id": id, "_source": payload, "fields": {"v": vector}}
        for id, (vector, payload) in POINTS.items()])),
}
EXPORTS = {
    **WRAPPED,
    "elasticdump": ndjson(*HITS),
    "bulk": "".join(ndjson({"index": {"_index": "i", "_id": id}}, source)
                    for id, source in SOURCES.items()),
    "copy as csv": 'id,town,n,embedding\n1,Ulm,1,"[0.5,2]"\n2,Ulm,1,"[3,4.5]"\n',
    "row_to_json": ndjson(*({"id": int(id), **payload, "embedding": json.dumps(vector)}
                            for id, (vector, payload) in POINTS.items())),
    "pg_dump": DUMP,
}


@pytest.mark.parametrize("name", EXPORTS)
def test_export(importer, name):
    assert importer.load(EXPORTS[name]).points == POINTS


@pytest.mark.parametrize("name", WRAPPED)
def test_cut_answer_is_an_error(importer, name):
    data = WRAPPED[name].rstrip()
    for cut in 1, 2, 9, 45:
        assert "truncated" in importer.refusal(data[:-cut])["message"]


def test_answer_longer_than_the_lookahead(importer):
    points = [{"id": n, "payload": {"text": "x" * 1000}, "vector": [n]} for n in range(2500)]
    assert len(importer.load(json.dumps(scroll(points))).points) == 2500


def test_row_with_an_array_of_objects_is_no_wrapper(importer):
    tags = {"tags": [{"name": "a"}]}
    assert importer.load(json.dumps({**tags, "vector": [1]})).points == {"0": ([1], tags)}
    assert importer.load(json.dumps({**tags, "text": "Up"})).points == {"0": ("Up", tags)}
    assert importer.load(ndjson({**tags, "x": 1.5}, {**tags, "x": 2})).points == {
        "0": ([1.5], tags), "1": ([2], tags)}


def test_document_keeps_its_own_id_and_may_lack_its_vector(importer):
    hits = [{"_id": "a", "_source": {"id": 7, "title": "Up", "v": [1.5, 2]}},
            {"_id": "b", "_source": {"id": 8}}]
    assert "line 2: the row has no vector" in importer.refusal(ndjson(*hits))["message"]
    assert importer.load(ndjson(*hits), skip_bad_rows="true").points == {
        "a": ([1.5, 2], {"id": 7, "title": "Up"})}


def test_pgvector_without_a_header_and_its_sparse_vectors(importer):
    assert importer.load("a1\t[1,2]\t\\N\nb2\t[3,4]\tUlm\n").points == {
        "a1": ([1, 2], {}), "b2": ([3, 4], {"column3": "Ulm"})}
    assert importer.load("a\t[1]\tx\\ny\\\\\t\\N\n").points == {"a": ([1], {"column3": "x\ny\\"})}
    assert importer.load("a\t[1]\tC:\\new\n").points == {"a": ([1], {"column3": "C:\\new"})}
    assert importer.load("id,v\na," + "0110" * 8).points == {"a": ([0, 1, 1, 0] * 8, {})}
    sparse = 'id,v\n1,"{1:1.5,3:2}/3"\n2,{}/3\n'
    assert importer.load(sparse).points == {"1": ({"1": 1.5, "3": 2}, {}), "2": ({}, {})}
    assert importer.load(sparse, dim=3).points == {"1": ([1.5, 0, 2], {}), "2": ([0, 0, 0], {})}


def test_dump_with_escapes_and_several_tables(importer):
    data = DUMP + 'COPY public.notes (id, text) FROM stdin;\n7\t"Oil"\\nrose\\t\\\\N\n\\.\n'
    error = importer.refusal(data)
    assert error["imported"] == 0
    assert importer.follow(data, error["message"], "--member").points == {
        "7": ('"Oil"\nrose\t\\N', {})}
    assert importer.load(data, member="items").points == POINTS


@pytest.mark.parametrize("data, cause", [
    (ndjson(*({**row, "vector": None} for row in QDRANT)), "with_vector"),
    (json.dumps(scroll([{"id": 1, "payload": {"n": 1}}])), "with_vector"),
    (json.dumps(scroll([])), "no rows"),
    (json.dumps(search([])), "no rows"),
    (EXPORTS["bulk"] + ndjson({"delete": {"_id": "1"}}), "expected the action"),
    (EXPORTS["bulk"] + ndjson({"index": {"_id": "3"}}), "truncated"),
    (DUMP[:DUMP.index("\\.")], "truncated"),
    (DUMP[:DUMP.index("COPY")], "--inserts"),
])
def test_refusal_names_the_cause(importer, data, cause):
    assert cause in importer.refusal(data)["message"]
