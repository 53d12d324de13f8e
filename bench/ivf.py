"""FAISS's IVF as a peer. Its fast scan needs AVX2, which Debian's build lacks."""

import contextlib
import functools
import json
import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from contenders import Rig
from data import CACHE, LIMIT, Dataset
from programs import Failure, Program, run_in
from race import Contender, seconds_at_recall, try_out, up_to_recall

VERSION = "1.7.4"  # conda-forge's 1.9 and 1.10 have no AVX2
K_FACTORS = 128, 64, 32, 16, 8, 4, 2  # the first is the surest to reach a recall
FINALISTS = 2  # the k_factors of an index that race, for each recall


class Worker(Program):
    def __init__(self, python: Path) -> None:
        super().__init__(python, "-E", "-s", "-B", Path(__file__).with_name("ivf_worker.py"))

    def __call__(self, command: str, **arguments: object) -> Any:
        print(json.dumps({"command": command, **arguments}), file=self.process.stdin, flush=True)
        return json.loads(self.read_line())


def install() -> Path:
    """Gives a Python whose FAISS runs with AVX2, or fails with the reason."""
    prefix = CACHE / f"faiss-{VERSION}"
    python, whole = prefix / "bin" / "python", prefix / "installed"
    if not whole.exists():
        if not shutil.which("micromamba"):
            raise Failure("there is no micromamba to install it with")
        shutil.rmtree(prefix, ignore_errors=True)
        CACHE.mkdir(parents=True, exist_ok=True)
        # With OpenMP, OpenBLAS keeps to the threads that FAISS is given.
        run_in(CACHE, "micromamba", "create", "--yes", "--quiet", "--prefix", prefix,
               "--override-channels", "--channel", "conda-forge", f"faiss-cpu={VERSION}",
               "libopenblas=*=*openmp*")
        whole.touch()
    with contextlib.closing(Worker(python)) as worker:
        options = worker("describe")["options"]
    if "AVX2" not in options:
        raise Failure(f"the library that loads is built as {options}, without AVX2")
    return python


def shapes(data: Dataset) -> list[tuple[int, int]]:
    """The lists and the subquantisers of the indexes to try. A query reads every list's centre, so
    long rows get fewer lists. They also have more to spare, and so get coarser codes."""
    dim = data.points.shape[1]
    lists = 2 ** round(math.log2(2 * math.sqrt(data.count * 128 / dim)))
    return [(lists, dim // width) for width in ((1, 2) if dim <= 128 else (2, 4))]


def sweeps_of(rig: Rig, python: Path, data: Dataset, lists: int, codes: int,
              recalls: Sequence[float], most_seconds: float) -> list[list[Contender]]:
    worker = rig.stack.enter_context(contextlib.closing(Worker(python)))
    factory = f"IVF{lists},PQ{codes}x4fs"
    built = worker("build", points=str(data.points_file), queries=str(data.queries_file),
                   metric=data.metric, factory=factory, threads=rig.threads)

    def search(nprobe: int, k_factor: int, first: int, count: int, warm: int) -> Any:
        return worker("search", first=first, count=count, warm=warm, limit=LIMIT, nprobe=nprobe,
                      k_factor=k_factor)

    nprobes = sorted({round(2 ** (step / 2)) for step in range(2 * lists.bit_length() - 1)})
    ladders = {k_factor: [
        Contender("FAISS IVF", data, [functools.partial(search, nprobe, k_factor)],
                  f"{factory}, k_factor {k_factor}, nprobe {nprobe}",
                  build_seconds=built["seconds"], bytes_per_point=built["bytes"] / data.count)
        for nprobe in nprobes] for k_factor in K_FACTORS}
    goals: dict[int, float] = {}  # the highest recall that each k_factor races for
    for recall in sorted(recalls):
        seconds: dict[int, float] = {}
        for k_factor, ladder in ladders.items():
            trials = try_out(ladder, recall, 1,
                             min([most_seconds, *(2 * each for each in seconds.values())]))
            if trials[-1].recall >= recall:
                seconds[k_factor] = seconds_at_recall(trials, recall)
        finalists = sorted(seconds, key=lambda k_factor: seconds[k_factor])[:FINALISTS]
        goals |= dict.fromkeys(finalists or K_FACTORS[:1], recall)
    return [up_to_recall(ladders[k_factor], recall, most_seconds)
            for k_factor, recall in goals.items()]


def sweeps(rig: Rig, python: Path, data: Dataset, recalls: Sequence[float],
           most_seconds: float) -> list[list[Contender]]:
    """Sweeps of nprobe, for each index at the k_factors that suit those recalls best."""
    return [sweep for lists, codes in shapes(data)
            for sweep in sweeps_of(rig, python, data, lists, codes, recalls, most_seconds)]
