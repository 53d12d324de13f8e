"""A pytest plugin that keeps a skipped test from looking like one that passed.

- A run that skips all its tests exits with ALL_SKIPPED, which ctest shows as "Skipped".
- Every skip is written to the file that TAXICAB_SKIP_LOG names, for ctest to list at its end.
- Under CI, a skip fails unless its reason is in EXPECTED."""

import os
import re
from collections import Counter
from pathlib import Path

import pytest

ALL_SKIPPED = 77

# Only what ./run cannot install belongs here.
EXPECTED = [
    r"under (a sanitizer|ThreadSanitizer), .*",
    r"this \w+ processor lacks \w+",
    r"one core shows no quota",
    r"(mounting|tracing) is not allowed here",
    r"TAXICAB_DATASETS does not name a folder of data sets",
    r"pyarrow is not installed",
    r"this copy of the source is not a git repository",
]


class Skips:
    def __init__(self):
        self.strict = os.environ.get("CI", "").lower() not in ("", "0", "false")
        self.reasons = Counter()
        self.passed = 0

    def check(self, report):
        if not report.skipped:
            return
        reason = getattr(report, "wasxfail", None)
        if reason is None:
            reason = report.longrepr[2].removeprefix("Skipped: ")
        if self.strict and not any(re.fullmatch(pattern, reason) for pattern in EXPECTED):
            report.outcome = "failed"
            report.longrepr = f"CI does not expect this skip (see tests/skips.py): {reason}"
            vars(report).pop("wasxfail", None)  # or pytest would not count the failure
        else:
            self.reasons[reason] += 1

    @pytest.hookimpl(hookwrapper=True)
    def pytest_make_collect_report(self):
        self.check((yield).get_result())

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self):
        report = (yield).get_result()
        self.check(report)
        self.passed += report.when == "call" and report.passed

    def pytest_sessionfinish(self, session):
        if not self.reasons:
            return
        if log := os.environ.get("TAXICAB_SKIP_LOG"):
            Path(log).parent.mkdir(parents=True, exist_ok=True)
            Path(log).write_text("".join(f"{count} skipped: {reason}\n"
                                         for reason, count in self.reasons.items()))
        if not self.passed and session.exitstatus in (pytest.ExitCode.OK,
                                                      pytest.ExitCode.NO_TESTS_COLLECTED):
            session.exitstatus = ALL_SKIPPED


def pytest_configure(config):
    config.pluginmanager.register(Skips())
