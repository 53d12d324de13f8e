"""./run answers a call for help, or a wrong argument, before it installs or builds anything."""

import shutil
import subprocess

import pytest
from harness import BINARY, ROOT, TIMEOUT, environment

COMMANDS = ["demo", "serve", "cluster", "build", "test", "check", "lint", "bench"]


def script(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(body + "\n")
    path.chmod(0o755)


@pytest.fixture
def run(tmp_path):
    """Runs a copy in a checkout that was never built. `worked` says whether it called a tool."""
    shutil.copy(ROOT / "run", tmp_path)
    script(tmp_path / "deploy" / "cluster.sh", '#!/bin/sh\nshift; echo "$@"')
    script(tmp_path / "docs" / "demo.py", "import sys; print(*sys.argv[2:])")
    shutil.copy(ROOT / "deploy" / "packages.txt", tmp_path / "deploy")
    for tool in "apt-get", "sudo", "dpkg-query", "cmake", "ctest", "npm", "micromamba":
        script(tmp_path / "tools" / tool, f"#!/bin/sh\ntouch '{tmp_path}/worked'")

    def call(*arguments):
        settings = environment()
        settings["PATH"] = f"{tmp_path}/tools:{settings['PATH']}"
        done = subprocess.run([tmp_path / "run", *arguments], env=settings, text=True,
                              capture_output=True, timeout=TIMEOUT)
        done.worked = (tmp_path / "worked").exists()
        return done
    return call


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_its_own_help(run, command):
    for arguments in [command, "--help"], [command, "-h"], [command, "x", "-h"], ["help", command]:
        done = run(*arguments)
        assert (done.returncode, done.stderr, done.worked) == (0, "", False)
        assert done.stdout.startswith(f"Usage: ./run {command}")
    assert f"\n  {command} " in run("--help").stdout


def test_serve_and_bench_list_their_own_flags_once_they_can(run, tmp_path):
    (tmp_path / "build").mkdir()
    (tmp_path / "build" / "taxicab").symlink_to(BINARY)
    script(tmp_path / "bench" / "run.py", "import sys; print('the suites', sys.argv[2])")
    assert "--max-body" in run("serve", "-h").stdout
    done = run("bench", "-h")
    assert (done.stdout, done.worked) == ("the suites --help\n", False)


@pytest.mark.parametrize("arguments, message", [
    ("demo --prot 80", "demo does not take '--prot'"),
    ("demo 8080", "demo does not take '8080'"),
    ("demo --port", "--port needs a number"),
    ("demo --port=", "from 1 to 65535, not ''"),
    ("demo --port 0", "from 1 to 65535, not '0'"),
    ("demo --port 65536", "from 1 to 65535, not '65536'"),
    ("demo --port http", "from 1 to 65535, not 'http'"),
    ("cluster --nodes 3", "cluster does not take '--nodes'"),
    ("cluster 65527", "from 1 to 65526, not '65527'"),
    ("cluster 2000 3000", "cluster does not take '3000'"),
    ("build --debug", "build does not take '--debug'"),
    ("check lint speed", "there is no check 'speed'"),
    ("lint --fix", "lint does not take '--fix'"),
])
def test_a_wrong_argument_is_named_at_once(run, arguments, message):
    done = run(*arguments.split())
    assert (done.returncode, done.stdout, done.worked) == (2, "", False)
    assert message in done.stderr and f"Usage: ./run {arguments.split()[0]}" in done.stderr


@pytest.mark.parametrize("arguments", [[], ["dmeo"]])
def test_without_a_known_command_it_lists_them(run, arguments):
    done = run(*arguments)
    assert (done.returncode, done.worked) == (2, False) and "./run COMMAND" in done.stderr


@pytest.mark.parametrize("arguments, port", [
    ("demo", ""), ("demo --port 65535", "65535"), ("demo --port=8080", "8080"),
    ("cluster", ""), ("cluster --port 2000", "2000"), ("cluster 65526", "65526")])
def test_the_port_is_passed_on(run, arguments, port):
    done = run(*arguments.split())
    assert (done.returncode, done.stdout, done.worked) == (0, port + "\n", True)
