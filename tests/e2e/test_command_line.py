"""Flags, variables, help and exit codes, and `taxicab plan`."""

import json
import os
import re
import subprocess

import pytest

from harness import BINARY, ROOT, cli, environment, with_mounts
from wire import metrics


def commands():
    return re.findall(r"^  (\w+) ", cli("--help").stdout, re.MULTILINE)


def test_version():
    assert re.fullmatch(r"taxicab \d+\.\d+\.\d+\n", cli("--version").stdout)


def test_every_command_has_help_that_fits_a_terminal():
    assert {"serve", "plan", "backup", "restore", "check"} <= set(commands())
    for command in commands():
        text = cli(command, "--help").stdout
        assert text.startswith(f"Usage: taxicab {command} ")
        assert max(map(len, text.splitlines())) <= 100
        assert cli("help", command).stdout == text


def test_the_manuals_name_every_flag_of_serve():
    flags = set(re.findall(r"^  (--[\w-]+)", cli("serve", "--help").stdout, re.MULTILINE))
    pages = (ROOT / "docs/operations.md").read_text() + (ROOT / "docs/cluster.md").read_text()
    man_page = (ROOT / "deploy/taxicab.1").read_text().replace("\\-", "-")
    for text in pages, man_page:
        assert flags - set(re.findall(r"--[\w-]+", text)) <= {"--help"}


def test_help_shows_the_default_and_not_what_was_given():
    text = cli("serve", "--port", "5", "--api-key", "hunter2", "--help",
               env={"TAXICAB_READ_KEY": "hunter3"}).stdout
    assert "(default: 1729)" in text and "(default: 64M)" in text and "hunter" not in text


@pytest.mark.parametrize("arguments, message", [
    ([], "Usage:"),
    (["fly"], 'unknown command "fly"'),
    (["\x1b[2J"], "\\x1b[2J"),
    (["serve", "--prot=1"], "unknown flag --prot\n"),
    (["serve", "--po", "1"], "unknown flag --po\n"),
    (["serve", "-p"], "unknown flag -p\n"),
    (["serve", "now"], 'unexpected argument "now"'),
    (["serve", "--port"], "--port needs a value"),
    (["serve", "--port", "65536"], "--port: expected at most 65535, got 65536"),
    (["serve", "--port", "-1"], '--port: expected a whole number, got "-1"'),
    (["serve", "--port", "1K"], '--port: expected a whole number, got "1K"'),
    (["serve", "--threads", "0"], "--threads: expected at least 1"),
    (["serve", "--map-size", "1.5G"], "--map-size: expected a size"),
    (["serve", "--map-size", "16777216T"], "--map-size: expected at most"),
    (["serve", "--log-level", "loud"], 'expected debug, info, warn or error, got "loud"'),
    (["serve", "--allow-no-key=maybe"], "expected true or false"),
    (["serve", "--allow-origin", "https://a.test/"], "an origin with no path"),
    (["serve", "--tls-cert", "cert.pem"], "--tls-cert and --tls-key go together"),
    (["serve", "--api-key", "a", "--read-key", "a"], "must differ"),
    (["serve", "--api-key", ""], "--api-key: a key is"),
    (["serve", "--api-key", "a", "--api-key-file", "b"], "not both"),
    (["plan"], "--epsilon or --k"),
    (["plan", "--epsilon", "0.1", "--k", "8"], "--epsilon or --k"),
    (["plan", "--epsilon", "nan"], "--epsilon: expected a number"),
    (["plan", "--epsilon", "2"], "epsilon"),
    (["plan", "--k", "8", "--metric", "l2", "--estimator", "gm"], 'for l2, use "mean"'),
    (["plan", "--epsilon", "0.1", "--scope", "query"], "points"),
    (["restore"], "expected FILE"),
])
def test_wrong_usage_exits_with_2(arguments, message, tmp_path):
    done = cli(*arguments, expect=2, cwd=tmp_path, env={"TAXICAB_PORT": "0"})
    assert message in done.stderr and not done.stdout
    assert not list(tmp_path.iterdir())


def test_a_variable_sets_a_flag_and_the_command_line_wins(serve):
    env = {"TAXICAB_THREADS": "3", "TAXICAB_MAP_SIZE": "nonsense", "TAXICAB_TIMEOUT": ""}
    server = serve("--map-size=32MiB", env=env)
    assert metrics(server)["taxicab_store_map_bytes"] == 32 << 20
    server.stop()
    assert "threads=3 " in server.log


def test_a_bad_variable_is_named(tmp_path):
    done = cli("serve", "--port", 0, env={"TAXICAB_MAX_BODY": "lots"}, cwd=tmp_path, expect=2)
    assert "TAXICAB_MAX_BODY: expected a size" in done.stderr


def test_threads_default_to_the_cores_that_may_be_used(serve):
    cores = re.search(r"Cpus_allowed_list:\s*(\d+)", open("/proc/self/status").read()).group(1)
    server = serve(launcher=["taskset", "--cpu-list", cores])
    server.stop()
    assert "threads=1 " in server.log


@pytest.mark.parametrize("groups, files, limited", [
    ("0::/", {"cpu.max": "50000 100000"}, True),
    ("0::/a.slice/b.service", {"a.slice/b.service/cpu.max": "100000 100000"}, True),
    ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "1000 1000"}, True),
    ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/other/cpu.max": "1000 1000"}, False),
    ("3:cpuset:/x\n2:cpu,cpuacct:/a/b", {"cpu/a/cpu.cfs_quota_us": "90000"}, True),
    ("2:cpuacct,cpu:/docker/abc", {"cpu/cpu.cfs_quota_us": "90000"}, True),
    ("3:cpuset:/x\n2:cpu:/a",
     {"cpu/a/cpu.cfs_quota_us": "-1", "cpu/x/cpu.cfs_quota_us": "90000"}, False),
])
def test_threads_default_to_the_quota_of_the_cgroup(serve, tmp_path, groups, files, limited):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("one core shows no quota")
    (tmp_path / "groups").write_text(groups + "\n")
    for name, text in files.items():
        file = tmp_path / "tree" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text + "\n")
        if file.name == "cpu.cfs_quota_us":
            file.with_name("cpu.cfs_period_us").write_text("100000\n")
    server = serve(launcher=with_mounts('mount --bind "$0/tree" /sys/fs/cgroup && '
                                        'mount --bind "$0/groups" /proc/$$/cgroup', tmp_path))
    server.stop()
    assert ("threads=1 " in server.log) == limited


def test_a_name_that_does_not_resolve_is_no_wrong_usage(tmp_path):
    """systemd never starts the unit again after exit code 2."""
    (tmp_path / "nsswitch.conf").write_text("hosts: files\n")  # so that no server is asked
    launcher = with_mounts('mount --bind "$0/nsswitch.conf" /etc/nsswitch.conf', tmp_path)
    done = cli("serve", "--host", "unknown.invalid", launcher=launcher, cwd=tmp_path, expect=1)
    assert "--host unknown.invalid: " in done.stderr


def test_a_failure_to_start_exits_with_1(server, tmp_path):
    taken = cli("serve", "--port", server.port, cwd=tmp_path, expect=1)
    assert f"cannot listen on 127.0.0.1:{server.port}: Address already in use" in taken.stderr
    kernel = cli("serve", "--port", 0, env={"TAXICAB_KERNEL": "mmx"}, cwd=tmp_path, expect=1)
    assert "mmx" in kernel.stderr
    key = cli("serve", "--port", 0, "--api-key-file", "absent", cwd=tmp_path, expect=1)
    assert "cannot read absent" in key.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fields", [
    {"epsilon": 0.2},
    {"epsilon": 0.5, "delta": 0.01, "points": 1000, "bound": "lemma"},
    {"k": 256, "points": 60000, "scope": "query", "estimator": "mle"},
    {"epsilon": 0.2, "metric": "l2"},
    {"k": 256, "metric": "cosine", "projection": "sparse"},
])
def test_plan_agrees_with_the_server(module_server, fields):
    flags = [f"--{name}={value}" for name, value in fields.items()]
    plan = module_server.post("/v1/plan", fields)
    assert json.loads(cli("plan", *flags, "--json").stdout) == plan
    assert re.search(rf"^k +{plan['k']}$", cli("plan", *flags).stdout, re.MULTILINE)


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run([BINARY, "plan", "--k", "64"], stdout=full, stderr=subprocess.PIPE,
                              env=environment(), text=True)
    assert done.returncode == 1 and "No space left" in done.stderr
