"""Runs the examples of the README, the guides and the pages on imports and Python on a real server.

In a `console` block a line that starts with "$ " begins a command, and what follows it is the
output expected. A `python` block is expected to print the `text` block after it. White space is
ignored, and "..." stands for anything. Other blocks are not run."""

import os
import re
import subprocess
import sys

import pytest
from harness import BINARY, SANITIZE, TIMEOUT, ROOT, environment

PAGES = [ROOT / "README.md", ROOT / "docs" / "import.md", ROOT / "docs" / "python.md",
         ROOT / "clients" / "python" / "README.md", *sorted(ROOT.glob("docs/guides/*.md"))]
ABOUT_THE_CLIENT = ["python", "graphs", "distances"]


def is_complete(command):
    parsed = subprocess.run(["bash", "-n"], input=command, text=True, capture_output=True)
    return not parsed.stderr and not command.endswith("\\\n")


def commands(block):
    lines = block.splitlines(keepends=True)
    while lines:
        command, expected = lines.pop(0).removeprefix("$ "), ""
        while not is_complete(command):
            command += lines.pop(0)
        while lines and not lines[0].startswith("$ "):
            expected += lines.pop(0)
        yield ["bash", "-o", "pipefail", "-c", command], expected


def examples(page):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    for (language, block), following in zip(blocks, [*blocks[1:], ("", "")]):
        if language == "console":
            yield from commands(block)
        elif language == "python":
            yield [sys.executable, "-c", block], following[1] if following[0] == "text" else ""


def matches(expected, output):
    pattern = ".*".join(map(re.escape, "".join(expected.split()).split("...")))
    return re.fullmatch(pattern, "".join(output.split())) is not None


def test_only_the_dots_are_free():
    assert matches('{"a": 1,\n "took": ...}', '{"a":1,"took":0.5}\n')
    assert not matches('{"a": 1, "took": ...}', '{"a":2,"took":0.5}')
    assert not matches("1.5", "125") and not matches("", "error")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_print_what_the_page_shows(page, server, tmp_path):
    if SANITIZE and page.stem in ABOUT_THE_CLIENT:
        pytest.skip("under a sanitizer, pages about the Python client show nothing new")
    text = re.sub(r"(localhost|127\.0\.0\.1):1729", f"127.0.0.1:{server.port}", page.read_text())
    settings = environment({"TAXICAB_URL": server.url,
                            "PATH": os.path.dirname(BINARY) + os.pathsep + os.environ["PATH"]})
    found = list(examples(text))
    assert found
    for command, expected in found:
        done = subprocess.run(command, cwd=tmp_path, env=settings, text=True, timeout=TIMEOUT,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT)
        assert matches(expected, done.stdout), f"{command[-1]}\nprinted\n{done.stdout}"
        assert done.returncode == 0 or re.search(r"^taxicab \w+: ", expected, re.MULTILINE)
