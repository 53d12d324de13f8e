"""Reads the answers that are not one JSON value."""

import io
import json

import numpy as np


def load_npz(response):
    assert response.status == 200, response.text
    return dict(np.load(io.BytesIO(response.body)))


def graph_rows(text):
    """{id: [(neighbour, distance), ...]}, from whole NDJSON."""
    lines = text.splitlines(keepends=True)
    assert [line.endswith(" }\n") for line in lines] == [line is not lines[-1] for line in lines]
    rows = {row["id"]: list(zip(row["ids"], row["distances"], strict=True))
            for row in map(json.loads, lines)}
    assert len(rows) == len(lines)
    return rows


def csr_rows(arrays):
    """The same, from the arrays of an .npz."""
    ids, cuts = arrays["ids"], arrays["indptr"]
    pairs = list(zip(ids[arrays["indices"]].tolist(), arrays["distances"].tolist(), strict=True))
    assert len(set(ids)) == len(ids) == len(cuts) - 1 and cuts[-1] == len(pairs)
    return {id: pairs[start:end] for id, start, end in zip(ids.tolist(), cuts, cuts[1:])}
