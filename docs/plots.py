#!/usr/bin/python3
"""Draws the plots of accuracy.md, and prints their figures. Every number comes from a server that
this starts, but for the methods that it does not have: docs/plots.py [BINARY [PLOT...]]. Needs
Matplotlib and Debian's dataset-fashion-mnist."""

import contextlib
import functools
import gzip
import http.client
import io
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter
from numpy.typing import NDArray

DOCS = Path(__file__).resolve().parent
IMAGES = Path("/usr/share/datasets/fashion-mnist")
COLLECTION = "/v1/collections/plot"
COLOURS = {"gm": "#0072b2", "median": "#e69f00", "mle": "#009e73", "rescore": "#222222"}


class Server:
    def __init__(self, address: str) -> None:
        self.address = address

    def call(self, method: str, path: str, body: object = None) -> Any:
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        with contextlib.closing(http.client.HTTPConnection(self.address)) as connection:
            connection.request(method, path, data)
            answer = json.load(connection.getresponse())
        if "error" in answer:
            sys.exit(f"{method} {path}: {answer['error']['message']}")
        return answer

    @contextlib.contextmanager
    def collection(self, **settings: object) -> Iterator[None]:
        self.call("PUT", COLLECTION, settings)
        yield
        self.call("DELETE", COLLECTION)

    def epsilon(self, **accuracy: object) -> float:
        return float(self.call("POST", "/v1/plan", accuracy)["epsilon"])

    def ask(self, vectors: Sequence[object], **fields: object) -> Any:
        queries = [{"vector": vector, **fields} for vector in vectors]
        return self.call("POST", f"{COLLECTION}/query/batch", {"queries": queries})["responses"]


@contextlib.contextmanager
def serve(binary: str) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as data:
        command = [binary, "serve", "--data", data, "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                address = process.stdout and re.search(r"//([\d.:]+)", process.stdout.readline())
                if not address:
                    sys.exit("the server did not start")
                yield Server(address.group(1))
            finally:
                process.terminate()


def errors(server: Server, k: int, estimators: Sequence[str], seeds: int) -> NDArray[np.float64]:
    """Relative errors, a row for each estimator. The points are unit vectors: each is 1 from the
    origin, and no two share a feature, so their errors are independent."""
    count = 10000
    points = [{"id": i, "vector": {"indices": [i], "values": [1]}} for i in range(count)]
    estimates: list[list[float]] = [[] for _ in estimators]
    for seed in range(seeds):
        with server.collection(type="sparse", k=k, seed=seed, keep_vectors=False):
            server.call("PUT", f"{COLLECTION}/points", {"points": points})
            for row, estimator in zip(estimates, estimators):
                answer, = server.ask([{"indices": [], "values": []}], limit=count,
                                     estimator=estimator)
                row += [result["estimate"] for result in answer["results"]]
    relative: NDArray[np.float64] = np.abs(np.array(estimates) - 1)
    return relative


def label_k(axes: Any, ks: Sequence[int]) -> None:
    axes.set_xscale("log")
    axes.set_xticks(ks, [str(k) for k in ks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("k")


def label_percent(axes: Any, label: str, ticks: Sequence[float]) -> None:
    axes.set_yscale("log")
    axes.set_yticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylabel(label)


def plot_error(server: Server, figure: Any) -> None:
    ks, estimators = [8, 16, 32, 64, 128, 256, 512, 1024, 2048], ["median", "gm", "mle"]
    measured = np.array([np.quantile(errors(server, k, estimators, 2), 0.95, axis=1) for k in ks])
    axes = figure.subplots()
    for estimator, dots, marker in zip(estimators, measured.T, "so^"):
        planned = [server.epsilon(k=k, delta=0.05, estimator=estimator) for k in ks]
        axes.plot(ks, planned, color=COLOURS[estimator], linewidth=1)
        axes.plot(ks, dots, marker, color=COLOURS[estimator], fillstyle="none", label=estimator)
        print(f"error, {estimator}: planned", np.round(planned, 3), "measured", dots.round(3))
    label_k(axes, ks)
    label_percent(axes, "error that 95% of estimates stay within", [0.05, 0.1, 0.2, 0.5, 1])
    axes.legend(title="measured; lines are the plans")


def plot_tails(server: Server, figure: Any) -> None:
    k, deltas = 256, np.geomspace(2e-5, 0.9, 40)
    axes = figure.subplots()
    for bound, style in [("lemma", ":"), ("markov", "--"), ("exact", "-")]:
        epsilons = [server.epsilon(k=k, delta=delta, bound=bound) for delta in deltas]
        axes.plot(epsilons, deltas, style, color=COLOURS["gm"], label=bound)
    sample, marks = errors(server, k, ["gm"], 50)[0], np.arange(0.025, 0.48, 0.025)
    shares = np.array([np.mean(sample > epsilon) for epsilon in marks])
    axes.plot(marks, shares, "o", color="black", fillstyle="none", label="measured")
    print(f"tails of {len(sample)} estimates at", marks.round(3), shares)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel(f"epsilon, for the gm at k = {k}")
    label_percent(axes, "delta: chance of a larger error", [1e-4, 1e-3, 0.01, 0.1, 1])
    axes.legend()


def recall(answers: Any, truths: Any) -> float:
    return float(np.mean([result["id"] in {true["id"] for true in truth["results"]}
                          for answer, truth in zip(answers, truths)
                          for result in answer["results"]]))


def measure_search(server: Server, k: int, seed: int) -> list[float]:
    """The recall of rescore and of the gm's and the MLE's estimates, and the share rescored."""
    train = gzip.decompress((IMAGES / "train-images-idx3-ubyte.gz").read_bytes())
    test = gzip.decompress((IMAGES / "t10k-images-idx3-ubyte.gz").read_bytes())
    queries = np.frombuffer(test, np.uint8, offset=16).reshape(-1, 784)[:200].tolist()
    with server.collection(dim=784, k=k, seed=seed):
        server.call("POST", f"{COLLECTION}/import?format=idx", train)
        truths = server.ask(queries, mode="exact")
        rescored = server.ask(queries, path="codes" if k >= 64 else "sketches")
        estimated = [server.ask(queries, mode="estimate", estimator=estimator, recall=1)
                     for estimator in ["gm", "mle"]]
    share = np.mean([answer["stats"]["rescored"] / answer["stats"]["scanned"]
                     for answer in rescored])
    return [*(recall(answers, truths) for answers in [rescored, *estimated]), float(share)]


def plot_recall(server: Server, figure: Any) -> None:
    ks = [32, 64, 128, 256, 512, 1024]
    table = np.mean([[measure_search(server, k, seed) for k in ks] for seed in range(3)], axis=0)
    print("k, recall of rescore, gm and mle, share rescored", np.c_[ks, table].round(4), sep="\n")
    found, work = figure.subplots(1, 2)
    found.plot(ks, table[:, 0], "s-", color=COLOURS["rescore"], label="rescore")
    found.plot(ks, table[:, 2], "^-", color=COLOURS["mle"], label="estimate, mle")
    found.plot(ks, table[:, 1], "o-", color=COLOURS["gm"], label="estimate, gm")
    found.set(ylim=(0, 1.04), ylabel="true neighbours found")
    found.yaxis.set_major_formatter(PercentFormatter(1))
    found.legend(loc="lower right")
    work.plot(ks, table[:, 3], "s-", color=COLOURS["rescore"])
    label_percent(work, "points that rescore checks exactly", [0.001, 0.003, 0.01, 0.03, 0.1])
    label_k(found, ks)
    label_k(work, ks)


def server_l2(server: Server, vectors: NDArray[np.float32], k: int, seed: int,
              projection: str) -> NDArray[np.float64]:
    """The server's estimate of each vector's distance from the origin."""
    count, dim = vectors.shape
    file = io.BytesIO()
    np.save(file, vectors)
    with server.collection(dim=dim, metric="l2", projection=projection, k=k, seed=seed,
                           keep_vectors=False):
        server.call("POST", f"{COLLECTION}/import?format=npy", file.getvalue())
        answer, = server.ask([[0] * dim], limit=count)
    by_row = sorted(answer["results"], key=lambda result: int(result["id"]))
    return np.array([result["estimate"] for result in by_row])


def very_sparse_l2(vectors: NDArray[np.float32], k: int, seed: int) -> Any:
    """The paper's sparse projection (Section 2.1), with s = sqrt(D) in place of our 3."""
    dim = vectors.shape[1]
    s = np.sqrt(dim)
    signs = np.random.RandomState(seed).choice([1.0, 0, -1], (dim, k),
                                               p=[0.5 / s, 1 - 1 / s, 0.5 / s])
    return np.sqrt(s * np.mean((vectors @ signs) ** 2, axis=1))


def sampled_l2(vectors: NDArray[np.float32], k: int, seed: int) -> Any:
    """Coordinate sampling (Section 1): k of the D coordinates stand for them all."""
    dim = vectors.shape[1]
    columns = np.random.RandomState(seed).choice(dim, k, replace=False)
    return np.sqrt(dim * np.mean(vectors[:, columns].astype(float) ** 2, axis=1))


def plot_projections(server: Server, figure: Any) -> None:
    ks, shape, draw = [16, 32, 64, 128, 256, 512], (1000, 4096), np.random.RandomState(0)
    data = {"Well-behaved data": draw.standard_normal(shape),
            "Heavy-tailed data": draw.standard_t(2, shape)}
    methods: list[tuple[str, str, str, Callable[[NDArray[np.float32], int, int], Any]]] = [
        ("normal", "o", "#0072b2", functools.partial(server_l2, server, projection="normal")),
        ("sparse, s = 3", "+", "#009e73",
         functools.partial(server_l2, server, projection="sparse")),
        ("very sparse, s = 64", "s--", "#e69f00", very_sparse_l2),
        ("coordinate sampling", "^--", "#d55e00", sampled_l2)]
    planned = [server.epsilon(metric="l2", k=k, delta=0.05) for k in ks]
    print("projections: planned", np.round(planned, 3))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, values) in zip(panels, data.items()):
        vectors = values.astype(np.float32)
        truth = np.linalg.norm(vectors.astype(float), axis=1)
        axes.plot(ks, planned, color="#0072b2", linewidth=1, label="the plan for normal")
        for label, style, colour, estimate in methods:
            measured = [np.quantile([abs(estimate(vectors, k, seed) / truth - 1)
                                     for seed in range(4)], 0.95) for k in ks]
            axes.plot(ks, measured, style, color=colour, fillstyle="none", linewidth=1, label=label)
            print(f"{title}; {label}:", np.round(measured, 3))
        axes.set_title(title, fontsize="medium")
        label_k(axes, ks)
    label_percent(panels[0], "error that 95% of estimates stay within", [0.05, 0.1, 0.2, 0.5, 1])
    panels[0].legend()


def main() -> None:
    np.set_printoptions(suppress=True, linewidth=160)
    # Text stays text, and ids are fixed, so that the files are small and change only with the data.
    matplotlib.rcParams.update({
        "svg.fonttype": "none", "svg.hashsalt": "taxicab", "axes.grid": True, "grid.alpha": 0.3,
        "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False})
    plots = {"error": plot_error, "tails": plot_tails, "recall": plot_recall,
             "projections": plot_projections}
    if unknown := set(sys.argv[2:]) - plots.keys():
        sys.exit(f"there is no plot {min(unknown)}: choose from {', '.join(plots)}")
    with serve(sys.argv[1] if len(sys.argv) > 1 else str(DOCS.parent / "build/taxicab")) as server:
        for name in sys.argv[2:] or plots:
            figure = Figure(figsize=(7.5, 3.8), layout="constrained")
            plots[name](server, figure)
            figure.savefig(DOCS / f"accuracy-{name}.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
