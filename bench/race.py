"""Timing contenders in turn, and comparing them at one recall."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from data import BUCKETS, LIMIT, WARM_UP, Dataset

ROUNDS = 5

# Given first, count and warm, it answers as the stopwatch does with --details.
Runner = Callable[[int, int, int], Any]


@dataclass
class Contender:
    name: str
    data: Dataset
    runners: Sequence[Runner]  # one for each seed; each is asked all the queries
    setting: str = ""
    most_queries: int | None = None  # for one that is slow
    buckets: int = BUCKETS  # those that its filter lets in
    finds: bool = True  # a yardstick finds nothing, so it has no recall
    build_seconds: float | None = None
    bytes_per_point: float | None = None
    laps: list[tuple[int, Any]] = field(default_factory=list)

    def run_lap(self, part: int) -> None:
        total = min(self.data.query_count, self.most_queries or self.data.query_count)
        first, end = total * part // ROUNDS, total * (part + 1) // ROUNDS
        warm = WARM_UP if self.most_queries is None else 1 + total // 100
        self.laps += [(first, runner(first, end - first, warm)) for runner in self.runners]

    @property
    def seconds(self) -> list[float]:
        return [seconds for _, lap in self.laps for seconds in lap["seconds"]]

    @property
    def mean_seconds(self) -> float:
        """Time on the wall for each query, which is what the ratios compare."""
        return float(sum(lap["wall_seconds"] for _, lap in self.laps) / len(self.seconds))

    @property
    def recall(self) -> float:
        for first, lap in self.laps:
            if "recalls" not in lap:
                lap["recalls"] = [self.data.recall(first + i, found, self.buckets)
                                  for i, found in enumerate(np.reshape(lap["found"], (-1, LIMIT)))]
        return float(np.mean([recall for _, lap in self.laps for recall in lap["recalls"]]))

    def summary(self) -> dict[str, Any]:
        works = [lap for _, lap in self.laps if "path" in lap]
        return {
            "name": self.name, "setting": self.setting,
            "queries": len(self.seconds) // len(self.runners), "seeds": len(self.runners),
            "recall": self.recall if self.finds else None,
            "median_ms": 1e3 * float(np.median(self.seconds)),
            "p99_ms": 1e3 * float(np.quantile(self.seconds, 0.99)),
            "queries_per_second": 1 / self.mean_seconds,
            "build_seconds": self.build_seconds, "bytes_per_point": self.bytes_per_point,
            "path": ", ".join(sorted({lap["path"] for lap in works})) or None,
            "rescored": float(np.mean([lap["rescored"] for lap in works])) if works else None,
        }


def race(contenders: Sequence[Contender]) -> None:
    """Each round gives every contender a lap, so that a slow spell falls on all alike.
    Neighbours in the list take different queries, lest one warm the cache for the next."""
    for round_number in range(ROUNDS):
        for place, contender in enumerate(contenders):
            contender.run_lap((round_number + place) % ROUNDS)


def try_out(ladder: Iterable[Contender], recall: float, parts: int = ROUNDS,
            most_seconds: float = math.inf) -> list[Contender]:
    """Runs copies of ever slower settings, on that many parts of the queries, until one reaches
    the recall or takes too long. It is for choosing the settings that are worth a race."""
    trials = []
    for contender in ladder:
        trials.append(trial := replace(contender, laps=[]))
        for part in range(parts):
            trial.run_lap(part)
        if trial.recall >= recall or trial.mean_seconds > most_seconds:
            break
    return trials


def up_to_recall(ladder: Sequence[Contender], recall: float,
                 most_seconds: float) -> list[Contender]:
    return list(ladder[:len(try_out(ladder, recall, most_seconds=most_seconds))])


def pareto_front(sweep: Iterable[Contender]) -> list[Contender]:
    """The settings that no other beats in both time and recall, from the quickest."""
    front: list[Contender] = []
    for contender in sorted(sweep, key=lambda contender: contender.mean_seconds):
        if not front or contender.recall > front[-1].recall:
            front.append(contender)
    return front


def seconds_at_recall(sweep: Sequence[Contender], recall: float) -> float:
    """The time for a query, interpolated along the front in the logarithms of time and of misses.
    Past either end it is that end's time."""
    front = pareto_front(sweep)
    half_a_miss = 0.5 / (LIMIT * len(front[0].seconds))

    def position(share: float) -> float:
        return -math.log(1 - share + half_a_miss)

    return math.exp(np.interp(position(recall), [position(each.recall) for each in front],
                              [math.log(each.mean_seconds) for each in front]))


def best_at_recall(sweeps: Sequence[Sequence[Contender]], recall: float) -> tuple[float, float]:
    """The least time of any sweep at that recall, and the recall. If none gets there, they are
    those of the setting that comes nearest."""
    able = [sweep for sweep in sweeps if max(each.recall for each in sweep) >= recall]
    if able:
        return min(seconds_at_recall(sweep, recall) for sweep in able), recall
    nearest = pareto_front(each for sweep in sweeps for each in sweep)[-1]
    return nearest.mean_seconds, nearest.recall
