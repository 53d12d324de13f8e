"""The console's view of a cluster, in Chromium."""

import os
import subprocess

from harness import ROOT, TIMEOUT
from rig import together

NAMES = {"a": "0/2", "b": "0/2", "<img src=x onerror=alert(1)>": "1/2"}


def test_in_a_browser(rig):
    rig.start_nats()
    first, _, last = together(lambda name: rig.join(NAMES[name], "--node-name", name), NAMES)
    rig.settle()
    assert first.get("/healthz") == {"status": "ok"}  # probes may match all of it
    done = subprocess.run(
        ["node", "--test-reporter=spec", ROOT / "tests" / "browser" / "cluster.js"],
        env={**os.environ, "OPEN_URL": first.url, "LAST_NODE_PID": str(last.process.pid)},
        capture_output=True, text=True, timeout=4 * TIMEOUT)
    assert done.returncode == 0, done.stdout + done.stderr
    last.wait_for_exit()
