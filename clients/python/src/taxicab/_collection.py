"""One collection: a method for each of its routes, in the caller's ids and order."""

import json
import os
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _graphs
from ._arrays import read_npz
from ._downloads import save, whole_lines
from ._errors import Error
from ._frames import content_of
from ._ids import Ids, are_integers, key_of, keys_of
from ._loading import Load
from ._optional import is_pandas, require
from ._progress import Progress
from ._queries import Batches, api_form
from ._results import Hits, Point, hits_of, point_of
from ._transport import Request, Transport, given, json_request, segment

Filter = Mapping[str, Any]

PAGE_POINTS = 1000
PAGE_KEYS = 10_000

_LEARNING_IDS = threading.Lock()  # not one for each collection, which could then not be pickled


class Collection:
    """A collection on a server, from `Client.load`, `collection` or `create_collection`.

    It remembers the ids of the rows that were loaded through it, and gives results in those.
    Filters, modes and any further keywords are those of the HTTP API, in docs/api.md.

    Attributes:
        name: The collection's name, or an alias.
    """

    def __init__(self, transport: Transport, name: str, ids: Ids, progress: bool | None) -> None:
        self.name = name
        self._transport, self._known_ids, self._progress = transport, ids, progress
        self._path = "/v1/collections/" + segment(name)

    def __repr__(self) -> str:
        return f"<taxicab.Collection {self.name!r} at {self._transport.url}>"

    # Settings

    def describe(self) -> dict[str, Any]:
        """The settings, and such figures as `count` and `bytes`."""
        return dict(self._transport.call("GET", self._path))

    def resize(self, **accuracy: Any) -> dict[str, Any]:
        """Starts to resize the sketches, as with `k=64` or `epsilon=0.1`. Gives the description."""
        return dict(self._transport.call("PATCH", self._path, accuracy))

    # Writing

    def load(self, data: Any, *, ids: Iterable[Any] | None = None, payloads: Any = None,
             **options: Any) -> dict[str, Any]:
        """As `Client.load`, but gives the server's report in place of warnings.

        That has `imported`, `skipped` and `detected`, which has the `notes`. In a graph these rows
        follow those that were loaded before.
        """
        with Progress(f"Loading {self.name}", self._progress) as progress:
            load = Load(self._transport, self._path, options, progress)
            report = load.run(data, ids, payloads)
        if load.rows:
            with _LEARNING_IDS:
                self._known_ids = self._known_ids.after(load.rows)
        return report

    def upsert(self, points: Iterable[Mapping[str, Any]]) -> int:
        """Stores all of the points or none, and gives their number.

        Each has an `id`, one of `vector`, `features` and `text`, and perhaps a `payload`. It
        replaces any point with that id. For more than fit in one request, use `load`.
        """
        points = list(points)
        answer = self._call("PUT", "/points", {"points": [api_form(point) for point in points]})
        if any(isinstance(point["id"], str) for point in points):
            self._settle_id_type(str)
        return int(answer["upserted"])

    def update(self, updates: Iterable[Mapping[str, Any]], *,
               idempotency_key: str | None = None) -> dict[str, Any]:
        """Adds to vectors and merges into payloads, once however often it is retried.

        Each update has an `id`, and `add` or `payload`. Gives `updated`, and in `missing` the ids
        that had no point. An Error has the key in `details["idempotency_key"]`: with that, the
        same updates can safely be sent again for a day.

        >>> films.update([{"id": 10, "add": {"features": {"ann": 4}}}])
        {'updated': 1, 'missing': []}
        """
        key = idempotency_key or str(uuid.uuid4())
        if not (key.isascii() and key.isprintable()):
            raise ValueError("an idempotency key is made of printable ASCII characters")
        body = {"updates": [api_form(update) for update in updates]}
        try:
            answer = self._call("POST", "/points/update", body, headers={"Idempotency-Key": key})
            return {**answer, "missing": [self._ids().one(id) for id in answer.get("missing", ())]}
        except Error as error:
            error.details["idempotency_key"] = key
            raise

    def delete(self, id: Any) -> bool:
        """Deletes one point, and says whether it was there."""
        return bool(self._call("DELETE", "/points/" + segment(key_of(id)))["deleted"])

    def delete_many(self, ids: Iterable[Any] | None = None, *, filter: Filter | None = None) -> int:
        """Deletes the points with those ids, or that pass the filter, and gives their number."""
        body = api_form({"ids": keys_of(ids), "filter": filter})
        return int(self._call("POST", "/points/delete", body)["deleted"])

    # Reading

    def get(self, id: Any) -> Point:
        """The point with its vector and payload. Raises NotFoundError if there is none."""
        return point_of(self._call("GET", "/points/" + segment(key_of(id))), self._ids())

    def points(self, filter: Filter | None = None, *, with_payload: bool = True,
               with_vector: bool = False) -> Iterator[Point]:
        """The points that pass the filter, a page at a time, in the order of their ids as text."""
        for point in self._pages(PAGE_POINTS, filter=filter, with_payload=with_payload,
                                 with_vector=with_vector):
            yield point_of(point, self._ids())

    def count(self, filter: Filter | None = None) -> int:
        """How many points pass the filter."""
        return int(self._call("POST", "/points/count", api_form({"filter": filter}))["count"])

    def export(self, path: str | os.PathLike[str]) -> None:
        """Writes the NDJSON from which `load` makes the same collection, whole or not at all."""
        save(whole_lines(self._transport.stream(Request("GET", self._path + "/export"))), path)

    # Searching

    def query(self, vector: Any = None, *, limit: int = 10, mode: str | None = None,
              filter: Filter | None = None, **fields: Any) -> Hits:
        """The nearest points, each with `id`, `distance` and `payload`.

        `vector` is a list, an array, a row of a sparse matrix or of a DataFrame, or a text. In its
        place give `features`, `text`, `id` or `like`. Further fields are such as `recall`,
        `max_distance`, `offset`, `group_by` and `with_vector`.

        >>> films.query(like=[10, 20], filter={"key": "year", "range": {"gte": 1930}})
        [Hit(id=40, distance=1.7, payload={'title': 'City Lights', 'year': 1931})]
        """
        body = api_form({**self._start(vector), "limit": limit, "mode": mode, "filter": filter,
                         **fields})
        return self._hits(self._call("POST", "/query", body))

    def query_batch(self, queries: Iterable[Mapping[str, Any]]) -> list[Hits]:
        """The results of up to 1,024 queries, each a dict of the fields that `query` takes."""
        answer = self._call("POST", "/query/batch", {"queries": list(map(api_form, queries))})
        return [self._hits(response) for response in answer["responses"]]

    def kneighbors(self, queries: Any, limit: int = 10, *, mode: str | None = None,
                   filter: Filter | None = None,
                   **fields: Any) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """The distances and the ids of the nearest points, with a row for each query.

        `queries` is an array, a sparse matrix, a DataFrame or texts, of any length. Further fields
        are such as `recall` and `max_distance`. A row with fewer than `limit` results ends in
        distances of inf. The ids there are -1 among integers, "" among strings, and else None.

        >>> distances, ids = places.kneighbors([[0, 0], [9, 9]], 2)
        """
        description = self.describe()
        fields = api_form({"limit": limit, "mode": mode, "filter": filter, **fields})
        batches = Batches(self._transport, self._path, description["type"],
                          content_of(queries, description), fields)
        with Progress(f"Searching {self.name}", self._progress) as progress:
            distances, keys = batches.run(progress)
        return distances, self._ids(keys[keys != ""] if fields.get("partial") else None).many(keys)

    def graph(self, limit: int | None = None, *, max_distance: float | None = None,
              mode: str | None = None, recall: float | None = None, filter: Filter | None = None,
              return_ids: bool = False) -> Any:
        """Each point's neighbours, itself left out, as a square CSR matrix of distances.

        A row has the `limit` nearest (10 by default), or with only `max_distance` all within it.
        They ascend by distance, and a distance of 0 is an explicit entry.

        Row and column i are row i of the loaded data; they are empty if that point is deleted or
        fails the filter. Any other points follow, ascending by id. With `return_ids` this gives
        the matrix and the id of each row.
        """
        sparse = require("scipy.sparse", "graph")
        body = api_form({"limit": limit, "max_distance": max_distance, "mode": mode,
                         "recall": recall, "filter": filter})
        request = json_request("POST", self._path + "/graph", body, params={"format": "npz"})
        with Progress(f"Graph of {self.name}", self._progress) as progress:
            points = self.count(filter) if progress.is_shown else 0
            answer = _graphs.receive(self._transport.stream(request), points, progress)
        found, indptr, indices, values = read_npz(answer, "ids", "indptr", "indices", "distances")
        keys, ids = found.tolist(), self._ids()
        others = self._pages(PAGE_KEYS, with_payload=False) if filter else ()
        order = ids.ordered({*keys, *(point["id"] for point in others)})
        size = len(order)
        parts = _graphs.renumbered(indptr, indices, values, _graphs.positions(keys, order), size)
        graph = sparse.csr_matrix(parts, shape=(size, size))
        return (graph, ids.many(np.array(order, str))) if return_ids else graph

    def iter_graph(self, limit: int | None = None, *, max_distance: float | None = None,
                   mode: str | None = None, recall: float | None = None,
                   filter: Filter | None = None) -> Iterator[tuple[Any, list[Any], list[float]]]:
        """The rows of `graph` as `(id, ids, distances)`, in no set order and in bounded memory."""
        body = api_form({"limit": limit, "max_distance": max_distance, "mode": mode,
                         "recall": recall, "filter": filter})
        ids = self._ids()
        pieces = self._transport.stream(json_request("POST", self._path + "/graph", body))
        for row in map(json.loads, whole_lines(pieces)):
            yield (ids.one(row["id"]), [ids.one(key) for key in row["ids"]],
                   [float(distance) for distance in row["distances"]])

    def distance(self, a: Any, b: Any, **fields: Any) -> dict[str, Any]:
        """The `distance` between two vectors or texts, with `exact`, `estimate` and `interval`.

        Either may also be `{"id": ...}` or `{"features": ...}`.
        """
        a, b = (api_form(side if isinstance(side, Mapping) else self._start(side))
                for side in (a, b))
        return dict(self._call("POST", "/distance", {"a": a, "b": b, **fields}))

    def matrix(self, ids: Iterable[Any] | None = None, *, filter: Filter | None = None,
               mode: str | None = None, condensed: bool = False,
               **fields: Any) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """The distances between up to 4,096 points, and the id of each row.

        The rows are those of `ids`, or else the points that pass the filter, in the order of
        `graph`. The distances are estimates unless `mode="exact"`. With `condensed` they are in the
        flat form that SciPy's `linkage` takes.
        """
        body = api_form({"ids": keys_of(ids), "filter": filter, "mode": mode, **fields})
        request = json_request("POST", self._path + "/matrix", body, params={"format": "npz"})
        distances, keys = read_npz(self._transport.read(request), "distances", "ids")
        if ids is None:
            order = self._ids().ordered(set(keys.tolist()))
            rows = _graphs.positions(keys.tolist(), order).argsort()
            distances, keys = distances[np.ix_(rows, rows)], keys[rows]
        if condensed:
            distances = distances[~np.tri(len(keys), dtype=bool)]
        return distances, self._ids().many(keys)

    def _call(self, method: str, route: str, body: Any = None, **options: Any) -> Any:
        return self._transport.call(method, self._path + route, body, **options)

    def _start(self, content: Any) -> dict[str, Any]:
        """The field that holds what a query starts from."""
        if is_pandas(content, "Series", "DataFrame"):
            frame = content.to_frame().T if content.ndim == 1 else content
            content = content_of(frame, self.describe())
            if content.shape == (1,):
                content = content.iloc[0]
        return given(text=content) if isinstance(content, str) else given(vector=content)

    def _pages(self, limit: int, **fields: Any) -> Iterator[dict[str, Any]]:
        body = api_form({"limit": limit, **fields})
        while True:
            page = self._call("POST", "/points/list", body)
            yield from page["points"]
            if page.get("next") is None:
                return
            body["after"] = page["next"]

    def _hits(self, answer: dict[str, Any]) -> Hits:
        partial = (hit["id"] for hit in answer["results"]) if answer.get("partial") else None
        return hits_of(answer, self._ids(partial))

    def _ids(self, partial_answer: Iterable[str] | None = None) -> Ids:
        """If nothing says what type the ids have, they are integers if they all seem to be.

        Ids are listed as text, so the first page has those such as "007", and any that start with
        a letter come after ":". A cluster that gives a partial answer cannot list them."""
        if self._known_ids.id_type is not None:
            return self._known_ids
        if partial_answer is not None:
            return Ids(id_type=int if are_integers(partial_answer) else str)
        keys = self._first_keys(limit=PAGE_POINTS)
        if len(keys) == PAGE_POINTS and are_integers(keys):
            keys += self._first_keys(limit=1, after=":")
        if keys:
            self._settle_id_type(int if are_integers(keys) else str)
        return self._known_ids

    def _settle_id_type(self, id_type: type) -> None:
        if self._known_ids.id_type is None:
            with _LEARNING_IDS:
                if self._known_ids.id_type is None:
                    self._known_ids = Ids(id_type=id_type)

    def _first_keys(self, **fields: Any) -> list[str]:
        page = self._call("POST", "/points/list", {"with_payload": False, **fields})
        return [point["id"] for point in page["points"]]
