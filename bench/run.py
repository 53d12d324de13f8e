"""Measures Taxicab beside its peers, on the same data and threads, and checks its targets.

The figures mean something only on an idle machine. Data is made once, and kept in
~/.cache/taxicab. The first run fetches 400 MB of Debian and npm packages to make it from.
A missed target is reported; only a suite that cannot run makes the exit code 1.
"""

import argparse
import os
import sys
import time
from pathlib import Path

import baseline
import compare
import fast
import graph
import loading
import searching
from contenders import Rig
from data import Library
from programs import Failure
from report import Report, describe_machine

SUITES = {
    "fast": compare.l1, "metrics": compare.l2_and_cosine,
    "floats": searching.floats, "bytes": searching.byte_images, "scans": searching.scans,
    "filters": searching.filters, "cores": searching.cores, "text": searching.text,
    "wide": searching.wide, "million": searching.million,
    "fast-uses": fast.uses, "recall": fast.recalls,
    "release": baseline.speeds, "unchanged": baseline.unchanged, "live": baseline.live,
    "import": loading.imports, "matrix": loading.matrix, "graph": graph.graphs,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="./run bench", usage="%(prog)s [SUITE...] [OPTION...]", description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="suites, by default all:\n" + "\n".join(
            f"  {name:11}{suite.__doc__}" for name, suite in SUITES.items()))
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("suites", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument("--datasets", type=Path, metavar="DIR",
                        default=os.environ.get("TAXICAB_DATASETS") or None,
                        help="where reuters-r8-{train,test}.jsonl.gz are (or TAXICAB_DATASETS)")
    parser.add_argument("--scale", type=float, default=1.0, metavar="SHARE",
                        help="this share of the points and queries, for a trial")
    parser.add_argument("--cheap", action="store_true",
                        help="leave out the slow peers: the graph indexes, FAISS's IVF, "
                             "PyNNDescent and scikit-learn's matrix")
    parser.add_argument("--seeds", type=int, default=3, metavar="N",
                        help="to average over (3; at most 2 for the largest sets)")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)), metavar="N",
                        help="for every build and import (all the cores)")
    parser.add_argument("--keep", action="store_true",
                        help="keep BUILD/bench/stores, to profile BUILD/bench/stopwatch on them")
    parser.add_argument("--reuse-graphs", action="store_true",
                        help="save hnswlib's graphs in BUILD/bench/graphs, or load them from there")
    parser.add_argument("--output", type=Path, metavar="DIR",
                        help="for results.md, results.json and the plots (BUILD/bench/results)")
    arguments = parser.parse_intermixed_args()
    for name in arguments.suites:
        if name not in SUITES:
            parser.error(f"there is no suite {name!r}; choose from {', '.join(SUITES)}")
    if not 0 < arguments.scale <= 1:
        parser.error("--scale must be above 0 and at most 1")
    if min(arguments.seeds, arguments.threads) < 1:
        parser.error("--seeds and --threads must be at least 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    library = Library(arguments.build.resolve(), arguments.scale, arguments.datasets)
    rig = Rig(library, arguments.seeds, arguments.threads, not arguments.cheap, arguments.keep,
              arguments.reuse_graphs)
    output = arguments.output or library.build / "bench" / "results"
    with rig.stack:
        report = Report(describe_machine(rig.stopwatch()("kernels")["selected"]))
    report.notes.append(f"Every build had {rig.threads} threads.")
    if library.scale < 1:
        report.notes.append(f"This was a trial at a scale of {library.scale}. The targets are for "
                            "the full size.")
    if not rig.slow_peers:
        report.notes.append("The slow peers were left out, and with them their targets.")
    elif rig.reuse_graphs:
        report.notes.append("The times of hnswlib's builds may be from an earlier run.")

    failed = False
    for name in dict.fromkeys(arguments.suites or SUITES):
        print(f"{name}: ", end="", file=sys.stderr, flush=True)
        start = time.monotonic()
        try:
            with rig.stack:
                SUITES[name](rig, report)
            print(f"{time.monotonic() - start:.0f} s", file=sys.stderr)
        except (Failure, OSError) as failure:
            failed = True
            print(failure, file=sys.stderr)
            report.notes.append(f"The suite `{name}` failed: {str(failure).splitlines()[0]}")
        report.save(output)
    print(report.markdown())
    print(f"Saved in {output}", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
