"""The released versions of Taxicab, built from git history. Add each release here."""

import fcntl
import os
import subprocess

import pytest

from harness import ROOT

RELEASES = {"1.0.0": "f28917f1cba01277df660cde1b986f451a128b36"}


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, **options)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
    return done.stdout


def build(version):
    """The path of its binary. It is built once, and all build directories share it."""
    commit, folder = RELEASES[version], ROOT / "build" / "releases" / version
    binary = folder / "build" / "taxicab"
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder.with_name(f"{version}.lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not binary.exists():
            if not (ROOT / ".git").exists():
                pytest.skip("this copy of the source is not a git repository")
            try:
                source = run("git", "-C", ROOT, "archive", commit)
            except (AssertionError, FileNotFoundError):
                pytest.skip(f"there is no git history here that has release {version} ({commit})")
            run("tar", "-x", "-C", folder, input=source)
            run("cmake", "-S", folder, "-B", binary.parent, "-DCMAKE_BUILD_TYPE=Debug",
                "-DCMAKE_C_FLAGS_DEBUG=")
            run("cmake", "--build", binary.parent, "--target", "taxicab", "--parallel",
                os.cpu_count())
    return binary
