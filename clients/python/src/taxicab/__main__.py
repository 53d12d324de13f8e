"""`python -m taxicab load NAME FILE`."""

import argparse
import io
import sys
import time
from pathlib import Path
from typing import Any, TextIO

from . import __version__
from ._client import Client, remarks
from ._errors import Error
from ._transport import given

# The parameters of an import, which the server checks.
WITH_VALUE = ("format member encoding delimiter decimal skip_lines layout id text feature value "
              "columns strings fill_missing id_prefix type dim metric projection tokenizer "
              "estimator seed k epsilon delta points scope bound").split()
SWITCHES = "quotes header transpose skip_bad_rows payloads_only normalize keep_vectors".split()
NAMES_LISTED = 8


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parse(arguments: list[str]) -> dict[str, Any]:
    parser = argparse.ArgumentParser("python -m taxicab", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=__version__)
    load = parser.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "load", allow_abbrev=False, usage="python -m taxicab load NAME FILE [FLAG...]",
        help="load a file into a collection",
        description="Loads Parquet, Arrow, Feather, HDF5, xlsx, or whatever `taxicab load` reads.")
    load.add_argument("name", metavar="NAME", help="the collection; it is created if it is missing")
    load.add_argument("file", metavar="FILE", help="a file, a folder, or - for standard input")
    load.add_argument("--url", help="the server (TAXICAB_URL)")
    load.add_argument("--api-key", metavar="KEY", help="the key to send (TAXICAB_API_KEY)")
    load.add_argument("--api-key-file", metavar="FILE", help="its file (TAXICAB_API_KEY_FILE)")
    load.add_argument("--ca-file", metavar="FILE", help="certificates to trust (TAXICAB_CA_FILE)")
    load.add_argument("--member", metavar="NAME",
                      help="the sheet of a workbook, array of an HDF5 file, or file of an archive")
    shared = load.add_argument_group(
        "as for `taxicab load`, whose --help explains them",
        "A switch is turned off as in --header=false.")
    for name in WITH_VALUE:
        if name != "member":
            shared.add_argument(_flag(name))
    switches = [_flag(name) for name in [*SWITCHES, "progress"]]
    for switch in switches:
        shared.add_argument(switch, choices=["true", "false"], nargs="?", metavar="=false")
    # A switch must not take the word after it for its value.
    return given(**vars(parser.parse_args(
        [argument + "=true" if argument in switches else argument for argument in arguments])))


def _print(line: str, out: TextIO | None = None) -> None:
    """A file's text must not steer the terminal."""
    print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line), file=out)


def _listed(names: list[str]) -> str:
    return ", ".join(names if len(names) <= NAMES_LISTED else [*names[:2], "...", names[-1]])


def _print_parts(detected: dict[str, Any]) -> None:
    vector = detected.get("type") if detected.get("type") != "text" else None
    if vector and detected.get("dim"):
        vector += f", dim {detected['dim']}"
    if vector and detected.get("columns"):
        vector += ", from " + _listed(detected["columns"])
    parts = {"id": detected.get("id", "row number"), "vector": vector,
             **{name: detected.get(name) for name in ("text", "feature", "value")},
             "payload": _listed(detected.get("payload", []))}
    for label, part in parts.items():
        if part:
            _print(f"  {label:8} {part}")


def _settings(about: dict[str, Any]) -> str:
    """In the words of `taxicab load`, which leaves out what goes without saying."""
    parts = [about["type"], about["metric"] != "l1" and about["metric"],
             about["projection"] == "sparse" and "sparse projection", f"k = {about['k']}",
             about["normalize"] and about["metric"] != "cosine" and "normalize on"]
    return ", ".join(filter(None, parts))


def _load(name: str, file: str, url: str | None = None, api_key: str | None = None,
          api_key_file: str | None = None, ca_file: str | None = None, progress: str | None = None,
          **options: Any) -> None:
    options.update({switch: options[switch] == "true" for switch in SWITCHES if switch in options})
    api_key = Path(api_key_file).read_text().strip() if api_key_file else api_key
    started = time.monotonic()
    with Client(url, api_key=api_key, ca_file=ca_file,
                progress=None if progress is None else progress == "true") as client:
        collection = client.collection(name)
        report = collection.load(sys.stdin.buffer if file == "-" else file, **options)
        about = collection.describe()
    layout = report["detected"].get("layout")
    _print(("standard input" if file == "-" else file) + (f": {layout} table" if layout else ":"))
    _print_parts(report["detected"])
    if report.get("created"):
        _print(f"Created {name}: {_settings(about)}.")
    noun = "payload" if options.get("payloads_only") else "point"
    _print(f"Loaded {report['imported']} {noun}{'' if report['imported'] == 1 else 's'} "
           f"in {time.monotonic() - started:.1f} s.")
    skipped = [row["message"] for row in report.get("skipped_rows", ())]
    if report["skipped"] > len(skipped):
        skipped.append(f"{report['skipped'] - len(skipped)} more")
    for label, lines in ("skipped", skipped), ("note", remarks(report, about["count"])):
        for line in lines:
            _print(f"  {label:8} {line}")


def main(arguments: list[str]) -> int:
    """Gives 0 when done and 1 after a failure. Wrong usage exits with 2."""
    parsed = _parse(arguments)
    try:
        _load(**parsed)
    except (Error, OSError, ValueError, TypeError, ImportError) as error:
        stored = error.details.get("imported") if isinstance(error, Error) else None
        _print(f"taxicab load: {parsed['file']}: {error}" + (
            f". Rows stored: {stored}; loading the file again doubles nothing" if stored else ""),
            sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # the locale may lack a heading's letters
    sys.exit(main(sys.argv[1:]))
