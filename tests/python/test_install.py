"""The client as a user gets it: built and installed by pip, offline, into a clean Python."""

import importlib.util
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from harness import BINARY, ROOT, TIMEOUT, environment

MAIN_JOB = """
import importlib.metadata, importlib.util, sys
import taxicab
assert taxicab.__file__.startswith(sys.prefix) and not importlib.util.find_spec("scipy")
assert importlib.metadata.version("taxicab") == taxicab.__version__
with taxicab.local() as client:
    places = client.load("places", [[3, 0], [2, 2]], ids=["library", "museum"])
    print(places.query([0, 0])[0].id, places.kneighbors([[2, 3]], 1)[1][0, 0])
"""
PIP = [sys.executable, "-m", "pip", "--isolated", "--disable-pip-version-check", "--no-cache-dir"]
OFFLINE = ["--no-index", "--no-build-isolation"]


def run(*command, **options):
    settings = environment({"TAXICAB_BIN": BINARY})
    settings = {name: value for name, value in settings.items()
                if not name.startswith(("PYTHON", "GIT_"))}
    done = subprocess.run(command, env=settings, capture_output=True, text=True, timeout=TIMEOUT,
                          **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """A copy, since a build leaves files beside the source."""
    shutil.copytree(ROOT / "clients" / "python", tmp_path / "repository" / "clients" / "python",
                    ignore=shutil.ignore_patterns("build", "*.egg-info", "__pycache__"))
    return tmp_path / "repository"


def clean_python(folder, *packages):
    """A virtual environment that has only those of the system's packages."""
    venv.create(folder)
    target = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for package in packages:
        source = Path(importlib.util.find_spec(package).origin)
        source = source.parent if source.name == "__init__.py" else source
        for entry in source, *source.parent.glob(f"{package}-*-info"):
            (target / entry.name).symlink_to(entry)
    return folder / "bin" / "python"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_does_the_main_job(repository, tmp_path, source):
    needed = ["numpy", "urllib3", "six"]  # Debian's urllib3 1.26 has no six of its own
    if source == "wheel":
        run(*PIP, "wheel", *OFFLINE, "--no-deps", "-w", tmp_path, repository / "clients" / "python")
        requirement, = tmp_path.glob("taxicab-*-py3-none-any.whl")
        with zipfile.ZipFile(requirement) as wheel:
            assert {"taxicab/py.typed", "LICENSE"} <= {
                name.rpartition(".dist-info/")[2] for name in wheel.namelist()}
    else:
        needed += ["setuptools", "pkg_resources", "_distutils_hack", "wheel"]
        for command in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-ma"]:
            run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *command,
                cwd=repository)
        requirement = f"git+{repository.as_uri()}#subdirectory=clients/python"
    python = clean_python(tmp_path / "venv", *needed)
    run(*PIP, "--python", python, "install", *OFFLINE, requirement)
    shutil.rmtree(repository)
    assert run(python, "-c", MAIN_JOB, cwd=tmp_path) == "library museum\n"
    assert "--member" in run(python, "-m", "taxicab", "load", "--help", cwd=tmp_path)
