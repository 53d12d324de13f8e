"""A server: its collections, aliases and state."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ._collection import Collection
from ._downloads import save
from ._errors import NotFoundError, TransportError, UnavailableError, warn
from ._ids import Ids, row_ids
from ._transport import Request, Transport, segment

DEFAULT_URL = "http://127.0.0.1:1729"
SKIPPED_ROWS_SHOWN = 3


def _key_from_environment() -> str | None:
    file = os.environ.get("TAXICAB_API_KEY_FILE")
    return os.environ.get("TAXICAB_API_KEY") or (Path(file).read_text().strip() if file else None)


def remarks(report: dict[str, Any], count: int) -> list[str]:
    """What a user should know of a load, besides its bad rows. `count` is the collection's."""
    found = list(report["detected"]["notes"])
    if count < report["imported"] and "unmatched" not in report:
        found.append(f"The {report['imported']} rows have only {count} different ids, and the last "
                     "row of each is kept.")
    if report.get("empty"):
        found.append(f"Rows with no words or nothing but zeros: {report['empty']}. They are "
                     "stored, but no search returns them.")
    if report.get("unmatched"):
        found.append(f"Rows that match no point: {report['unmatched']}.")
    return found


class Client:
    """A connection to a server. Threads may share it, and it survives a fork and pickling.

    Args:
        url: By default TAXICAB_URL, or else http://127.0.0.1:1729.
        api_key: By default TAXICAB_API_KEY, or what the file TAXICAB_API_KEY_FILE holds.
        ca_file: The certificates to trust for HTTPS: by default TAXICAB_CA_FILE, or the system's.
        timeout: How many seconds the server may be silent. None is no limit.
        retries: How often to try a request again where that is safe.
        progress: Whether long calls show a bar. By default they do on a terminal or in a notebook.

    >>> with taxicab.Client("https://search.example", api_key=key) as client:
    ...     hits = client.collection("films").query(like=[10])
    """

    def __init__(self, url: str | None = None, *, api_key: str | None = None,
                 ca_file: str | os.PathLike[str] | None = None, timeout: float | None = 600,
                 retries: int = 3, progress: bool | None = None) -> None:
        ca_file = ca_file or os.environ.get("TAXICAB_CA_FILE")
        self._transport = Transport(url or os.environ.get("TAXICAB_URL") or DEFAULT_URL,
                                    _key_from_environment() if api_key is None else api_key,
                                    os.fspath(ca_file) if ca_file else None, timeout, retries)
        self._progress = progress

    @property
    def url(self) -> str:
        """The server's address."""
        return self._transport.url

    def close(self) -> None:
        """Closes the connections, and stops the server if `local` started it."""
        self._transport.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<taxicab.Client at {self.url}>"

    # Collections

    def load(self, name: str, data: Any, *, ids: Iterable[Any] | None = None, payloads: Any = None,
             **options: Any) -> Collection:
        """Streams data into a collection, which is created if it is missing.

        Args:
            data: An array, a SciPy sparse matrix, a DataFrame, a list of texts, or a file or
                folder by its path. A DataFrame is read as a table in a file is.
            ids: One for each row. By default a DataFrame's index, or else the row numbers.
            payloads: A dict for each row, or a DataFrame with as many rows.
            options: The flags of `taxicab load`, such as `metric="cosine"`, `normalize=True`,
                `k=64`, `columns=["x", "y"]` or `skip_bad_rows=True`.

        Loading the same data again doubles nothing. A row with an id replaces the point that has
        it, but a numbered row never replaces another vector: that is a ConflictError. Skipped rows
        and the server's notes become a LoadWarning.
        """
        collection = self.collection(name)
        report = collection.load(data, ids=ids, payloads=payloads, **options)
        for remark in remarks(report, collection.describe()["count"]):
            warn(remark)
        if report["skipped"]:
            first = [row["message"] for row in report.get("skipped_rows", ())][:SKIPPED_ROWS_SHOWN]
            warn(f"Rows that were skipped: {report['skipped']}. " + "; ".join(first))
        return collection

    def collection(self, name: str, *, ids: Iterable[Any] | None = None,
                   id_type: Callable[[str], Any] | None = None) -> Collection:
        """A collection by its name or alias. This sends no request.

        The server keeps ids as text. They come back as integers if all seem to be, and else as
        strings. `id_type`, such as `str` or `uuid.UUID`, settles it. Or give the `ids` of the rows
        that were loaded, which also restores their order.
        """
        return Collection(self._transport, name, Ids(0 if ids is None else row_ids(ids), id_type),
                          self._progress)

    def create_collection(self, name: str, **settings: Any) -> Collection:
        """Creates it, unless it is there.

        The settings are such as `dim=64`, `type="text"`, `metric="l2"` and `projection="sparse"`.
        """
        self._transport.call("PUT", "/v1/collections/" + segment(name), settings)
        return self.collection(name)

    def delete_collection(self, name: str, *, missing_ok: bool = False) -> None:
        """Deletes it and its points."""
        try:
            # A second try could meet a new collection of that name.
            self._transport.call("DELETE", "/v1/collections/" + segment(name), repeatable=False)
        except NotFoundError as error:
            if not (missing_ok and error.code == "collection_not_found"):
                raise

    def collections(self) -> list[dict[str, Any]]:
        """The description of each collection."""
        return list(self._transport.call("GET", "/v1/collections")["collections"])

    def plan(self, **accuracy: Any) -> dict[str, Any]:
        """The `k` that an `epsilon` takes, or the reverse, and `bytes_per_point`.

        The plan is for l1, unless `metric` and perhaps `projection` say otherwise.
        """
        return dict(self._transport.call("POST", "/v1/plan", accuracy))

    # Aliases

    def aliases(self) -> dict[str, str]:
        """The collection of each alias."""
        answer = self._transport.call("GET", "/v1/aliases")
        return {entry["alias"]: entry["collection"] for entry in answer["aliases"]}

    def set_alias(self, alias: str, collection: str) -> None:
        """Makes the alias, or points it at another collection in one step."""
        self._transport.call("PUT", "/v1/aliases/" + segment(alias), {"collection": collection})

    def delete_alias(self, alias: str) -> None:
        """Deletes the alias, and leaves its collection."""
        self._transport.call("DELETE", "/v1/aliases/" + segment(alias), repeatable=False)

    # The server

    def healthy(self) -> bool:
        """Whether the server runs and can use its store."""
        return self._probe("/healthz")

    def ready(self) -> bool:
        """Whether it is also not stopping, and has caught up with its cluster."""
        return self._probe("/readyz")

    def cluster(self) -> dict[str, Any]:
        """The shards and their replicas. Raises NotFoundError if the server is in no cluster."""
        return dict(self._transport.call("GET", "/v1/cluster"))

    def metrics(self) -> str:
        """The metrics, in Prometheus's text format."""
        return self._transport.read(Request("GET", "/metrics")).decode()

    def openapi(self) -> dict[str, Any]:
        """The server's description of its API."""
        return dict(self._transport.call("GET", "/openapi.json"))

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Writes a copy of every collection for `taxicab restore`, whole or not at all."""
        save(self._transport.stream(Request("GET", "/v1/backup")), path, mode=0o600)

    def _probe(self, path: str) -> bool:
        try:
            self._transport.read(Request("GET", path), retry=False)
        except (UnavailableError, TransportError):
            return False
        return True
