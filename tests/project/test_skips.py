"""skips.py and the list that ctest prints, on small suites made here."""

import subprocess
import sys

import pytest

from harness import TIMEOUT, ROOT, environment
from skips import ALL_SKIPPED

EXPECTED, UNEXPECTED = "mounting is not allowed here", "strace is not installed"
PASSING = "def test_passes(): pass"
WAYS = {
    "call": "def test_it(): pytest.skip({!r})",
    "mark": "@pytest.mark.skipif(True, reason={!r})\ndef test_it(): pass",
    "fixture": "@pytest.fixture\ndef needed(): pytest.skip({!r})\ndef test_it(needed): pass",
    "module": "pytest.skip({!r}, allow_module_level=True)",
    "xfail": "@pytest.mark.xfail(reason={!r})\ndef test_it(): assert False",
}


@pytest.fixture
def run(tmp_path):
    """Gives pytest's exit code, and what it printed."""
    def run_suite(*parts, ci):
        (tmp_path / "test_suite.py").write_text("\n".join(["import pytest", *parts]))
        settings = {"CI": ci, "PYTHONPATH": str(ROOT / "tests"),
                    "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
                    "TAXICAB_SKIP_LOG": str(tmp_path / "skips" / "folder" / "suite")}
        done = subprocess.run([sys.executable, "-B", "-m", "pytest", "-p", "skips"], cwd=tmp_path,
                              env=environment(settings), capture_output=True, text=True,
                              timeout=TIMEOUT)
        return done.returncode, done.stdout
    return run_suite


@pytest.mark.parametrize("way", WAYS)
def test_a_suite_that_is_skipped_whole_does_not_pass(run, way):
    assert run(WAYS[way].format(UNEXPECTED), ci="")[0] == ALL_SKIPPED
    assert run(WAYS[way].format(EXPECTED), ci="true")[0] == ALL_SKIPPED


@pytest.mark.parametrize("way", WAYS)
def test_an_unexpected_skip_fails_under_ci(run, way):
    code, printed = run(WAYS[way].format(UNEXPECTED), PASSING, ci="true")
    assert code not in (0, ALL_SKIPPED)
    assert f"CI does not expect this skip (see tests/skips.py): {UNEXPECTED}" in printed


def test_a_skip_hides_no_failure(run):
    assert run(WAYS["call"].format(EXPECTED), "def test_fails(): assert False", ci="")[0] == 1


def test_the_skips_of_a_suite_that_passes_are_listed(run, tmp_path):
    assert run(WAYS["call"].format(EXPECTED), PASSING, ci="true")[0] == 0
    listed = subprocess.run(["cmake", f"-DLOGS={tmp_path}/skips", "-P",
                             ROOT / "cmake" / "ListSkips.cmake"], capture_output=True, text=True)
    assert f"folder/suite: 1 skipped: {EXPECTED}\n" in listed.stderr
