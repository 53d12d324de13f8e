"""What queries and reads give back."""

from dataclasses import dataclass, field, fields
from typing import Any

from ._ids import Ids


@dataclass(kw_only=True, repr=False)
class Point:
    """A stored point. It has one of `vector`, `features` and `text`, if that was asked for.

    A dense `vector` is a list, and a sparse one is `{"indices": [...], "values": [...]}`."""

    id: Any
    payload: dict[str, Any] = field(default_factory=dict)
    vector: Any = None
    features: dict[str, float] | None = None
    text: str | None = None

    def __repr__(self) -> str:
        names = sorted(vars(self), key=lambda name: (name != "id", name != "distance"))
        shown = [f"{name}={value!r}" for name in names
                 if (value := getattr(self, name)) is not None and value != {}]
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(kw_only=True, repr=False)
class Hit(Point):
    """A point that a query found. `estimate` and `interval` are what the sketches alone say."""

    distance: float
    estimate: float | None = None
    interval: list[float] | None = None


class Hits(list[Hit]):
    """The results of a query, nearest first.

    Attributes:
        mode: The search mode.
        stats: What the search did, such as `path` and `took_ms`.
        missing: With `ignore_missing`, the ids in `like` and `unlike` that are not stored.
        missing_shards: With `partial`, the shards that did not answer.
    """

    mode: str
    stats: dict[str, Any]
    missing: list[Any]
    missing_shards: list[int]


_FIELDS = {each.name for each in fields(Hit)}


def _members(answer: dict[str, Any], ids: Ids) -> dict[str, Any]:
    """Without those that a later server may add."""
    known = {name: value for name, value in answer.items() if name in _FIELDS and value is not None}
    return {**known, "id": ids.one(answer["id"])}


def point_of(answer: dict[str, Any], ids: Ids) -> Point:
    return Point(**_members(answer, ids))


def hits_of(answer: dict[str, Any], ids: Ids) -> Hits:
    hits = Hits(Hit(**_members(result, ids)) for result in answer["results"])
    for hit in hits:
        hit.distance = float(hit.distance)
    hits.mode, hits.stats = answer["mode"], answer["stats"]
    hits.missing = [ids.one(key) for key in answer.get("missing", ())]
    hits.missing_shards = answer.get("missing_shards", [])
    return hits
