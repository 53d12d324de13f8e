"""A neighbours transformer for scikit-learn, with a server of its own behind it."""

import numbers
import os
import secrets
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import as_csr, blocks, on_wire
from ._client import remarks
from ._collection import Collection
from ._errors import warn
from ._local import local
from ._optional import require

_base = require("sklearn.base", "taxicab.sklearn")
_validation = require("sklearn.utils.validation", "taxicab.sklearn")
_sparse = require("scipy.sparse", "taxicab.sklearn")

__all__ = ["KNeighborsTransformer"]

_WEIGHTS = ("distance", "connectivity")
_SEARCHES = ("rescore", "exact", "fast", "estimate")
_METRICS = {"manhattan": "l1", "cityblock": "l1", "l1": "l1", "euclidean": "l2", "l2": "l2",
            "cosine": "cosine"}
_MINKOWSKI = {1: "l1", 2: "l2"}
_EFFECTIVE_METRICS = {"l1": "manhattan", "l2": "euclidean", "cosine": "cosine"}
_VALUES_AT_ONCE = 1 << 18

Neighbours = tuple[NDArray[np.float64], NDArray[Any]]


class _Index:
    """The fitted rows, and a server that holds them. A copy in another process starts its own."""

    def __init__(self, rows: Any, metric: str, projection: str | None, seed: int) -> None:
        self.rows, self.metric = rows, metric
        self.empty = _zero_rows(rows) if metric == "cosine" else np.empty(0, np.int64)
        self._projection, self._seed = projection, seed
        self._collections: dict[int, Collection] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_collections": {}}

    def collection(self) -> Collection:
        process = os.getpid()
        if process not in self._collections:
            collection = local(api_key=secrets.token_hex(16)).collection("fit")
            report = collection.load(self.rows, metric=self.metric, projection=self._projection,
                                     seed=self._seed)
            # Empty points need no warning, since `completed` brings them back.
            for remark in remarks({**report, "empty": 0}, self.rows.shape[0]):
                warn(remark)
            self._collections.setdefault(process, collection)
        return self._collections[process]

    def completed(self, distances: NDArray[Any], indices: NDArray[Any], own: bool) -> Neighbours:
        """The server's answer, with the zero rows that it leaves out under cosine.

        In scikit-learn they are 1 from everything, and so nearer than rows that point away. A short
        row ends in inf. With `own`, query i is row i, and is not its own neighbour."""
        if not (self.empty.size or np.isinf(distances[:, 0]).any()):
            return distances, indices
        count = indices.shape[1]
        spare = self.empty[:count + own]
        others = np.full((len(indices), min(count + own, self.rows.shape[0])), -1)
        others[:, :len(spare)] = spare
        # With no result, either the query is zero or all the other rows are: any rows will do.
        others[np.isinf(distances[:, 0])] = np.arange(others.shape[1])
        unusable = (others < 0) | (own & (others == np.arange(len(others))[:, None]))
        distances, indices = _ascending(np.hstack([distances, np.where(unusable, np.inf, 1)]),
                                        np.hstack([indices, others]))
        return distances[:, :count], indices[:, :count]


def _zero_rows(rows: Any) -> NDArray[np.int64]:
    """Which are zero in float32, as the server gets them."""
    if _sparse.issparse(rows):
        before = np.concatenate([[0], np.cumsum(on_wire(rows.data) != 0)])
        return np.flatnonzero(np.diff(before[rows.indptr]) == 0)
    return np.flatnonzero(np.concatenate([~on_wire(block).any(1) for _, block in blocks(rows)]))


def _ascending(distances: NDArray[Any], indices: NDArray[Any]) -> Neighbours:
    order = distances.argsort(axis=1, kind="stable")
    return np.take_along_axis(distances, order, 1), np.take_along_axis(indices, order, 1)


def _squared_norms(rows: Any) -> NDArray[np.float64]:
    return np.ravel((rows.multiply(rows) if _sparse.issparse(rows) else np.square(rows)).sum(1))


def _between(a: Any, b: Any, metric: str) -> Any:
    """The distance from each row of `a` to that row of `b`. Both are float64."""
    if metric == "l1":
        return np.ravel(abs(a - b).sum(1))
    if metric == "l2":
        return np.sqrt(_squared_norms(a - b))
    # 1 - cos is half the squared distance between unit vectors, which does not cancel for near
    # copies.
    norms = np.sqrt([_squared_norms(a), _squared_norms(b)])
    a, b = (_sparse.diags(1 / np.where(norm > 0, norm, 1)) @ side
            for norm, side in zip(norms, (a, b)))
    return np.where(norms.all(0), np.minimum(_squared_norms(a - b) / 2, 2), 1)


def _fits_float32(rows: Any) -> bool:
    values = rows.data if _sparse.issparse(rows) else rows
    return all(np.array_equal(block, on_wire(block)) for _, block in blocks(values))


def _in_float64(queries: Any, rows: Any, indices: NDArray[Any], metric: str) -> Neighbours:
    """Those neighbours with the distances that scikit-learn finds, which rounds nothing first."""
    distances = np.empty(indices.shape)
    width = max(part.size // max(1, part.shape[0]) for part in (queries, rows))
    if _sparse.issparse(queries) != _sparse.issparse(rows):
        width = rows.shape[1]
    step = _VALUES_AT_ONCE // max(1, width) + 1
    for start in range(0, len(indices), step):
        block = queries[start:start + step].astype(np.float64)
        for place, column in enumerate(indices[start:start + step].T):
            distances[start:start + step, place] = _between(block, rows[column].astype(np.float64),
                                                            metric)
    return _ascending(distances, indices)


def _as_graph(distances: NDArray[Any], indices: NDArray[Any], weights: str, columns: int) -> Any:
    rows, count = indices.shape
    data = distances.ravel() if weights == "distance" else np.ones(indices.size)
    return _sparse.csr_matrix((data, indices.ravel(), np.arange(rows + 1) * count),
                              shape=(rows, columns))


class KNeighborsTransformer(_base.ClassNamePrefixFeaturesOutMixin,  # type: ignore
                            _base.TransformerMixin, _base.BaseEstimator):  # type: ignore
    """Transforms X into a graph of its nearest fitted samples, as scikit-learn's own class does.

    `fit` starts a server with `taxicab.local`, which stops when the transformer is collected.

    Parameters
    ----------
    n_neighbors : int, default=5
        Neighbours for each sample. A graph of distances has one more, since each fitted sample is
        its own neighbour.
    mode : str, default="distance"
        What the graph holds, as in scikit-learn: "distance" or "connectivity". A search mode, such
        as "exact", is short for "distance" with that `search`.
    search : {"rescore", "exact", "fast", "estimate"}, default=None
        Taxicab's search mode. None is "rescore", unless `mode` names one.
    recall : float, default=None
        For "rescore" and "fast". None is 0.99.
    metric : str, default="manhattan"
        "manhattan", "cityblock" or "l1"; "euclidean" or "l2"; "cosine"; or "minkowski". Under
        "cosine" a row of zeros is 1 from every other row, as in scikit-learn.
    p : {1, 2}, default=2
        The power of "minkowski". The other metrics ignore it.
    projection : {"cauchy", "normal", "sparse"}, default=None
        None is "cauchy" for l1, which has no other, and else "normal".
    random_state : int, RandomState or None, default=None
        Gives the seed of the projection.

    Attributes
    ----------
    n_samples_fit_, n_features_in_, feature_names_in_, effective_metric_
        As in scikit-learn.

    Examples
    --------
    >>> transformer = KNeighborsTransformer(n_neighbors=10, mode="exact")
    >>> labels = make_pipeline(transformer, DBSCAN(eps=3, metric="precomputed")).fit_predict(X)
    """

    def __init__(self, *, n_neighbors: int = 5, mode: str = "distance", search: str | None = None,
                 recall: float | None = None, metric: str = "manhattan", p: float = 2,
                 projection: str | None = None, random_state: Any = None) -> None:
        self.n_neighbors = n_neighbors
        self.mode = mode
        self.search = search
        self.recall = recall
        self.metric = metric
        self.p = p
        self.projection = projection
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> "KNeighborsTransformer":
        """Loads X, an array or a sparse matrix of shape (n_samples, n_features). y is ignored."""
        self._check_parameters()
        rows = self._checked(X, reset=True)
        metric = _MINKOWSKI[int(self.p)] if self.metric == "minkowski" else _METRICS[self.metric]
        seed = int(_validation.check_random_state(self.random_state).randint(2**31))
        index = _Index(rows, metric, self.projection, seed)
        index.collection()
        self._index = index
        self.n_samples_fit_ = self._n_features_out = rows.shape[0]
        self.effective_metric_ = _EFFECTIVE_METRICS[metric]
        return self

    def transform(self, X: Any) -> Any:
        """The graph from X to the fitted samples: CSR, with each row ascending by distance."""
        weights, count = self._shape_of_graph()
        return self.kneighbors_graph(self._present(X), count, weights)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """As `fit(X).transform(X)` but quicker, and with each sample first in its own row."""
        self.fit(X)
        weights, count = self._shape_of_graph()
        self._check_count(count, self.n_samples_fit_)
        distances, indices = self._own_neighbours(count - 1)
        own = np.arange(self.n_samples_fit_)[:, None]
        return _as_graph(np.hstack([np.zeros(own.shape), distances]), np.hstack([own, indices]),
                         weights, self.n_samples_fit_)

    def kneighbors(self, X: Any = None, n_neighbors: int | None = None,
                   return_distance: bool = True) -> Any:
        """The distances and the indices of the nearest fitted samples, with a row for each of X.

        Without X they are those of the fitted samples, each left out of its own row.
        """
        _validation.check_is_fitted(self)
        count = self.n_neighbors if n_neighbors is None else n_neighbors
        queries = None if X is None else self._checked(X, reset=False)
        self._check_count(count, self.n_samples_fit_ - (X is None))
        found = self._own_neighbours(count) if queries is None else self._neighbours(queries, count)
        return found if return_distance else found[1]

    def kneighbors_graph(self, X: Any = None, n_neighbors: int | None = None,
                         mode: str = "connectivity") -> Any:
        """What `kneighbors` finds, as a CSR matrix of ones or, with mode="distance", distances."""
        if mode not in _WEIGHTS:
            raise ValueError(f"mode must be one of {_WEIGHTS}, got {mode!r}")
        distances, indices = self.kneighbors(X, n_neighbors)
        return _as_graph(distances, indices, mode, self.n_samples_fit_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _check_parameters(self) -> None:
        for name, allowed in ("mode", _WEIGHTS + _SEARCHES), ("search", (None, *_SEARCHES)), (
                "metric", (*_METRICS, "minkowski")):
            if getattr(self, name) not in allowed:
                raise ValueError(f"{name} must be one of {allowed}, got {getattr(self, name)!r}")
        if self.metric == "minkowski" and self.p not in tuple(_MINKOWSKI):
            raise ValueError(f"p must be 1 or 2, got {self.p!r}")
        if self.mode in _SEARCHES and self.search not in (None, self.mode):
            raise ValueError(f"mode={self.mode!r} and search={self.search!r} disagree")
        if not (self.recall is None or (
                isinstance(self.recall, numbers.Real) and 0 < float(self.recall) <= 1)):
            raise ValueError(f"recall must be above 0 and at most 1, got {self.recall!r}")
        self._check_count(self.n_neighbors, None)

    def _check_count(self, count: Any, available: int | None) -> None:
        if not isinstance(count, (int, np.integer)) or count < 1:
            raise ValueError(f"n_neighbors must be an integer of at least 1, got {count!r}")
        if available is not None and count > available:
            raise ValueError(f"Expected n_neighbors <= {available}, but n_neighbors = {count} and "
                             f"n_samples = {self.n_samples_fit_}")

    @staticmethod
    def _present(X: Any) -> Any:
        if X is None:
            raise ValueError("X must be an array or a sparse matrix, got None")
        return X

    def _checked(self, X: Any, reset: bool) -> Any:
        # The method became a function in scikit-learn 1.6.
        validate = getattr(_validation, "validate_data", None) or type(self)._validate_data
        rows = validate(self, X, accept_sparse="csr", reset=reset)
        return as_csr(rows) if _sparse.issparse(rows) else rows

    def _shape_of_graph(self) -> tuple[str, int]:
        """What its entries are, and how many a row has."""
        weights = self.mode if self.mode in _WEIGHTS else "distance"
        return weights, self.n_neighbors + (weights == "distance")

    def _fields(self) -> dict[str, Any]:
        search = self.mode if self.mode in _SEARCHES else self.search
        return {"mode": search, "recall": None if search == "exact" else self.recall}

    def _neighbours(self, queries: Any, count: int) -> Neighbours:
        found = self._index.collection().kneighbors(queries, count, **self._fields())
        return self._refined(queries, *self._index.completed(*found, own=False))

    def _own_neighbours(self, count: int) -> Neighbours:
        shape = self.n_samples_fit_, count
        if count == 0:
            return np.empty(shape), np.empty(shape, np.int64)
        graph = self._index.collection().graph(count, **self._fields())
        distances, indices = np.full(shape, np.inf), np.full(shape, -1, np.int64)
        found = np.arange(count) < np.diff(graph.indptr)[:, None]
        distances[found], indices[found] = graph.data, graph.indices
        return self._refined(self._index.rows, *self._index.completed(distances, indices, own=True))

    def _refined(self, queries: Any, distances: NDArray[Any], indices: NDArray[Any]) -> Neighbours:
        rows, metric = self._index.rows, self._index.metric
        # The server rounds a cosine to float32, even between small integers.
        if self._fields()["mode"] != "exact" or (
                metric != "cosine" and _fits_float32(queries) and _fits_float32(rows)):
            return distances, indices
        return _in_float64(queries, rows, indices, metric)
