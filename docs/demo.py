"""Loads Fashion-MNIST into a fresh server and searches it.

`./run demo` checks the user's flags, and runs this as: demo.py BINARY [PORT]"""

import gzip
import http.client
import json
import os
import shlex
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

DATA = Path("/usr/share/datasets/fashion-mnist")
CLASSES = ["T-shirt", "trouser", "pullover", "dress", "coat",
           "sandal", "shirt", "sneaker", "bag", "ankle boot"]
SIDE = 28
SHADES = " .:+#@"
SHOWN_QUERIES, SHOWN_NEIGHBOURS, MEASURED_QUERIES = 3, 4, 200
MODES = {
    "rescore": "the default: a proved chance of 0.99 for each neighbour",
    "fast": "for many points: a mean of 0.99, measured on your queries",
    "exact": "when no miss will do",
    "estimate": "when you keep only the sketches",
}

Json = dict[str, Any]


class Collection:
    def __init__(self, url: str) -> None:
        self.connection = http.client.HTTPConnection(urlsplit(url).netloc)

    def prepare(self, image: bytes, mode: str) -> None:
        """Makes a query, and waits for the index that it has the server build."""
        self.query(image, mode=mode)
        while True:
            self.connection.request("GET", "/v1/collections/fashion")
            if json.load(self.connection.getresponse())["index"]["ready"]:
                return
            time.sleep(0.02)

    def query(self, image: bytes, **fields: object) -> Json:
        body = json.dumps({"vector": list(image), **fields}).encode()
        self.connection.request("POST", "/v1/collections/fashion/query", body)
        response = self.connection.getresponse()
        answer: Json = json.load(response)
        if response.status != 200:
            sys.exit(f"The query failed: {answer['error']['message']}")
        return answer


def read_test_set() -> list[tuple[bytes, int]]:
    """The first test images, which the collection does not hold, with their labels."""
    size = SIDE * SIDE
    with gzip.open(DATA / "t10k-images-idx3-ubyte.gz") as images, \
            gzip.open(DATA / "t10k-labels-idx1-ubyte.gz") as labels:
        images.seek(16)
        labels.seek(8)
        return [(images.read(size), label) for label in labels.read(MEASURED_QUERIES)]


def thumbnail(pixels: list[float]) -> list[str]:
    """A character for each block of two by four pixels."""
    def shade(top: int, left: int) -> str:
        total = sum(pixels[(top + y) * SIDE + left + x] for y in range(4) for x in range(2))
        return SHADES[int(total / 8 / 256 * len(SHADES))]

    return ["".join(shade(top, left) for left in range(0, SIDE, 2)) for top in range(0, SIDE, 4)]


def show_search(collection: Collection, image: bytes, label: int) -> None:
    answer = collection.query(image, limit=SHOWN_NEIGHBOURS, with_vector=True)
    columns = [[*thumbnail(list(image)), CLASSES[label], "the query"]]
    for hit in answer["results"]:
        columns.append([*thumbnail(hit["vector"]), CLASSES[hit["payload"]["label"]],
                        f"distance {hit['distance']:.0f}"])
    print()
    for line in zip(*columns):
        print("  ".join(part.center(SIDE // 2) for part in line).rstrip())


def show_measurements(collection: Collection, images: list[bytes]) -> None:
    answers = {}
    for mode in MODES:
        collection.prepare(images[0], mode)
        answers[mode] = [collection.query(image, mode=mode) for image in images]
    print(f"\nThe ten nearest of 60,000, for each of {len(images)} test images:\n")
    print(f"  {'mode':<10}{'recall':>6}{'median ms':>11}   use")
    for mode, found in answers.items():
        recall = statistics.mean(
            len({hit["id"] for hit in own["results"]} & {hit["id"] for hit in true["results"]}) / 10
            for own, true in zip(found, answers["exact"]))
        took = statistics.median(answer["stats"]["took_ms"] for answer in found)
        print(f"  {mode:<10}{recall:>6.3f}{took:>11.2f}   {MODES[mode]}")
    print("\nRecall is the share of the true neighbours that were found.",
          "Times are the server's own.")


def run(binary: str, url: str, environment: dict[str, str]) -> None:
    load = ["load", "fashion", "train-images-idx3-ubyte.gz",
            "--payload", "train-labels-idx1-ubyte.gz", "--seed", "1"]
    print("Taxicab finds nearest neighbours at the recall that you ask for, by default 0.99.\n"
          "This demo loads 60,000 images, searches them, and measures the recall of each mode.\n"
          "They are Fashion-MNIST, by Xiao, Rasul and Vollgraf of Zalando Research.\n")
    print("$ taxicab", *load, flush=True)
    subprocess.run([binary, *load, "--url", url], cwd=DATA, env=environment, check=True)
    collection, test_set = Collection(url), read_test_set()
    print("\nSome new images, each with the nearest stored ones by the l1 distance:")
    for image, label in test_set[:SHOWN_QUERIES]:
        show_search(collection, image, label)
    show_measurements(collection, [image for image, _ in test_set])
    collection.connection.close()


def serve_console(server: "subprocess.Popen[str]", binary: str, url: str, has_port: bool) -> None:
    """Waits for as long as someone may want the console. A script that names no port does not."""
    has_terminal = sys.stdin.isatty() and sys.stdout.isatty()
    if not has_terminal and not has_port:
        print("\nThere is no terminal, so the demo ends here. "
              "To keep the console open, give it --port.")
        return
    print(f"\nThe console is at {url}/. In another terminal, try\n\n"
          f"  {shlex.quote(binary)} query fashion --id 0 --url {url}\n")
    if has_terminal:
        print("Press Enter to stop the server and delete its data.", flush=True)
        sys.stdin.readline()
    else:
        print("Ctrl-C or SIGTERM stops the server and deletes its data.", flush=True)
        if server.wait() != 0:
            sys.exit("The server has failed.")


def check_port(port: int) -> None:
    """The server would refuse it too, but with advice that is meant for its own flags."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        sys.exit(f"The demo cannot listen on port {port}: {os.strerror(error.errno or 0)}. "
                 "Choose another, or leave out --port to get a free one.")


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    port = int(sys.argv[2]) if len(sys.argv) == 3 else 0
    check_port(port)
    if not DATA.is_dir():
        sys.exit(f"{DATA} is missing: install the Debian package dataset-fashion-mnist.")
    binary = os.path.abspath(sys.argv[1])
    # Settings meant for the user's own server, such as its keys or its cluster, stay out of this.
    environment = {name: value for name, value in os.environ.items()
                   if not name.startswith("TAXICAB_") or name == "TAXICAB_KERNEL"}
    for stop in signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(stop) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(stop, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="taxicab-demo-") as data, subprocess.Popen(
            [binary, "serve", "--data", data, "--port", str(port), "--log-level", "warn"],
            env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            words = server.stdout.readline().split() if server.stdout else []
            urls = [word for word in words if word.startswith("http://")]
            if not urls:
                sys.exit("The server did not start.")
            run(binary, urls[0], environment)
            serve_console(server, binary, urls[0], has_port=port != 0)
        except KeyboardInterrupt:
            print()
        except subprocess.CalledProcessError as failure:
            sys.exit(failure.returncode)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
