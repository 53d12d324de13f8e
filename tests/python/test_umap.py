"""The transformer's neighbours in umap-learn, by the example in the guide to graphs."""

import functools
import re

import numpy as np
import pytest
from harness import ROOT
from sklearn.datasets import make_blobs
from sklearn.neighbors import NearestNeighbors


@pytest.mark.filterwarnings("ignore")
def test_umap_builds_the_graph_that_it_would_have(monkeypatch):
    # Compiling umap-learn takes far longer than interpreting it, for few points and epochs.
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    import umap
    monkeypatch.setattr(umap, "UMAP", functools.partial(umap.UMAP, n_epochs=30, random_state=0))
    data, labels = make_blobs(120, 8, centers=3, random_state=0)
    guide = (ROOT / "docs" / "guides" / "graphs.md").read_text()
    example = {"X": data}
    exec(re.search(r"```py\n(import umap\n.*?)```", guide, re.DOTALL)[1], example)

    mapper, own = example["mapper"], umap.UMAP(n_neighbors=15, metric="manhattan").fit(data)
    assert mapper._knn_indices is example["neighbours"][0]
    np.testing.assert_allclose(mapper.graph_.toarray(), own.graph_.toarray(), atol=1e-3)
    nearest = NearestNeighbors().fit(mapper.embedding_).kneighbors(None, 1, False)[:, 0]
    assert (labels[nearest] == labels).all()
