"""The data sets, and their true neighbours, found without Taxicab."""

import contextlib
import functools
import gzip
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.metrics.pairwise import manhattan_distances
from sklearn.preprocessing import normalize

import sources
from programs import Failure, Stopwatch
from vecs import read_vecs, vecs_records

Array = NDArray[Any]
Recipe = Callable[[str, int], Iterator[Array]]  # that many "points" or "queries", in parts

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "taxicab" / "bench"
FASHION_MNIST = Path("/usr/share/datasets/fashion-mnist")
IMAGE_COUNT, SIDE = 60_000, 28
LIMIT = 10
BUCKETS = 1000  # a point's payload is its row modulo this
WARM_UP = 100  # the rows at the end of a file of queries, which are never timed
TIE = 1e-6  # distances this close, relatively, are alike to anything that computes in floats


@dataclass
class Dataset:
    name: str
    title: str
    points_file: Path
    queries_file: Path
    points: Any  # one row each: an array, or a sparse matrix of word shares
    queries: Any
    find_truth: Callable[[int], Array]
    metric: str = "l1"
    truths: dict[int, Array] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return int(self.points.shape[0])

    @property
    def query_count(self) -> int:
        return int(self.queries.shape[0]) - WARM_UP

    @property
    def metric_flags(self) -> dict[str, Any]:
        """The release knows only l1, and has no flag for it."""
        return {} if self.metric == "l1" else {"metric": self.metric}

    def distances(self, query: int, rows: Iterable[int]) -> Array:
        points, origin = self.points[list(rows)], self.queries[[query]]
        if not isinstance(points, np.ndarray):
            points, origin = points.toarray(), origin.toarray()
        points, origin = points.astype(np.float64), origin.astype(np.float64)
        if self.metric == "cosine":  # 1 - cos, in a form that keeps the digits of near copies
            return np.asarray(np.square(normalize(points) - normalize(origin)).sum(axis=1) / 2)
        return np.asarray(np.linalg.norm(points - origin, 1 if self.metric == "l1" else 2, axis=1))

    def recall(self, query: int, found: Array, buckets: int) -> float:
        """The share of the neighbours found. A point as near as the last true one counts."""
        if buckets not in self.truths:
            self.truths[buckets] = self.find_truth(buckets)
        truth = set(self.truths[buckets][query].tolist()) - {-1}
        rows = {row for row in found.tolist() if row >= 0 and row % BUCKETS < buckets}
        hits = len(rows & truth)
        if others := rows - truth:
            radius = self.distances(query, truth).max() * (1 + TIE)
            hits += int((self.distances(query, others) <= radius).sum())
        return min(hits / len(truth), 1)


def image_file(part: str) -> Path:
    return FASHION_MNIST / f"{part}-images-idx3-ubyte.gz"


@functools.cache
def read_images(part: str) -> Array:
    pixels = np.frombuffer(gzip.decompress(image_file(part).read_bytes()), np.uint8, offset=16)
    return pixels.reshape(-1, SIDE, SIDE)


def images_for(part: str) -> Array:
    return read_images("train" if part == "points" else "t10k")


def as_bytes(part: str, count: int) -> Iterator[Array]:
    yield images_for(part)[:count]


def as_floats(part: str, count: int) -> Iterator[Array]:
    """Divided by 255, the pixels fit no type narrower than float32."""
    yield images_for(part)[:count] / np.float32(255)


def enlarged(part: str, count: int, side: int) -> Iterator[Array]:
    """Bilinear interpolation, as a product with a matrix of weights on either side."""
    offsets = np.linspace(0, SIDE - 1, side)[:, None] - np.arange(SIDE)
    weights = np.maximum(0, 1 - np.abs(offsets)).astype(np.float32)
    for first in range(0, count, 250):
        images = images_for(part)[first:min(first + 250, count)]
        yield weights @ (images / np.float32(255)) @ weights.T


def uniform(part: str, count: int) -> Iterator[Array]:
    """Independent values, in which no method finds any structure."""
    yield np.random.default_rng(1 if part == "points" else 2).random((count, 256), np.float32)


def fetched(make: Callable[[], dict[str, Array]], part: str, count: int) -> Iterator[Array]:
    path = CACHE / f"{make.__name__}.npz"
    if not path.exists():
        archive = io.BytesIO()
        np.savez(archive, **make())
        cached(path, lambda: [archive.getvalue()])
    rows = np.load(path)[part]
    if len(rows) < count:
        raise Failure(f"{path} has only {len(rows)} {part}, not {count}")
    yield rows[:count]


def cached(path: Path, make: Callable[[], Iterable[bytes]]) -> Path:
    """Writes the file unless it is there. It is synced, lest that fall into a timing."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".part")
        with unfinished.open("wb") as file:
            file.writelines(make())
            file.flush()
            os.fsync(file.fileno())
        unfinished.rename(path)
    return path


@dataclass
class Library:
    """Makes each set when it is first wanted, and keeps its files in the user's cache."""

    build: Path
    scale: float
    reuters_folder: Path | None

    @property
    def folder(self) -> Path:
        return CACHE / ("full" if self.scale == 1 else f"scale-{self.scale}")

    def scaled(self, count: int, least: int) -> int:
        return max(round(count * self.scale), least)

    def float_images(self, metric: str = "l1") -> Dataset:
        return self._dense("floats", "Fashion-MNIST as floats", ".fvecs", as_floats,
                           self.scaled(IMAGE_COUNT, 100), 1000, metric)

    def byte_images(self) -> Dataset:
        return self._dense("bytes", "Fashion-MNIST as bytes", ".bvecs", as_bytes,
                           self.scaled(IMAGE_COUNT, 100), 1000)

    def wide(self) -> Dataset:
        return self._dense("wide", "Fashion-MNIST enlarged to 16,384 floats", ".fvecs",
                           functools.partial(enlarged, side=128), self.scaled(20_000, 100), 500)

    def sift(self, count: int = 1_000_000, metric: str = "l1") -> Dataset:
        return self._dense("sift" if count == 1_000_000 else f"sift-{count}", "SIFT", ".bvecs",
                           functools.partial(fetched, sources.sift_descriptors),
                           self.scaled(count, 100), 2000, metric)

    def glove(self, metric: str = "l1") -> Dataset:
        return self._dense("glove", "GloVe", ".fvecs",
                           functools.partial(fetched, sources.glove_vectors),
                           self.scaled(340_000, 100), 1000, metric)

    def uniform(self) -> Dataset:
        return self._dense("uniform", "Uniform, 256 dimensions", ".fvecs", uniform,
                           self.scaled(100_000, 100), 500)

    def matrix_file(self) -> Path:
        return cached(self.folder / "matrix-points.fvecs", lambda: vecs_records(
            enlarged("points", self.scaled(1000, 50), side=256)))

    def reuters(self) -> Dataset | None:
        """All the stories in order, of which the last are held out as queries."""
        if not self.reuters_folder:
            return None
        texts: list[str] = []
        for part in "train", "test":
            with gzip.open(self.reuters_folder / f"reuters-r8-{part}.jsonl.gz", "rt") as lines:
                texts += [" ".join(json.loads(line)["text"].split()) for line in lines]
        queries = texts[-self.scaled(500, 50) - WARM_UP:]
        points = texts[:self.scaled(len(texts) - 500 - WARM_UP, 100)]
        # The stories are lower-case words between spaces, so any tokeniser agrees with this one.
        counts = CountVectorizer(analyzer=str.split).fit_transform(points + queries)
        shares = normalize(counts, "l1")
        shares.sort_indices()
        point_shares, query_shares = shares[:len(points)], shares[len(points):]

        def write(name: str, lines: list[str]) -> Path:
            return cached(self.folder / name, lambda: (f"{line}\n".encode() for line in lines))

        return Dataset(
            "reuters", "Reuters R8", write("reuters-points.txt", points),
            write("reuters-queries.txt", queries), point_shares, query_shares,
            lambda _: np.argsort(manhattan_distances(query_shares, point_shares))[:, :LIMIT])

    def _dense(self, name: str, title: str, suffix: str, recipe: Recipe, count: int,
               queries: int, metric: str = "l1") -> Dataset:
        points_file = cached(self.folder / f"{name}-points{suffix}",
                             lambda: vecs_records(recipe("points", count)))
        queries_file = cached(self.folder / f"{name}-queries{suffix}", lambda: vecs_records(
            recipe("queries", self.scaled(queries, 50) + WARM_UP)))
        if metric != "l1":
            name, title = f"{name}-{metric}", f"{title}, {metric}"

        def brute_force(buckets: int) -> Array:
            with contextlib.closing(Stopwatch(self.build)) as stopwatch:
                answer = stopwatch("brute-force", points=points_file, queries=queries_file,
                                   metric=metric, buckets=buckets, batch=16, details=True,
                                   callers=min(len(os.sched_getaffinity(0)), 16))
            return np.array(answer["found"], np.int32)

        def find_truth(buckets: int) -> Array:
            path = cached(self.folder / f"{name}-truth-{buckets}.int32",
                          lambda: [brute_force(buckets).tobytes()])
            return np.fromfile(path, np.int32).reshape(-1, LIMIT)

        return Dataset(name, title, points_file, queries_file, read_vecs(points_file),
                       read_vecs(queries_file), find_truth, metric)
