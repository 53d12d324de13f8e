"""Real nats-server processes on free loopback ports, and the Taxicab nodes that join them."""

import base64
import contextlib
import json
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

from harness import BINARY, TIMEOUT, SANITIZER_REPORT, cli, environment, wait_until

REACH = 8192  # the messages that a stream keeps before the slowest replica
NATS_SERVER = shutil.which("nats-server") or shutil.which("nats-server", path="/usr/sbin")


@contextlib.contextmanager
def reserved_ports(count):
    """Free TCP ports in a row, which stay free while their server is down: they lie below those
    that the system hands out, and other tests find the UDP ports of the same numbers taken."""
    while True:
        first = random.SystemRandom().randrange(20000, 30000)
        with contextlib.ExitStack() as held:
            try:
                for address in [("127.0.0.1", first + i) for i in range(count)]:
                    held.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(address)
                    socket.create_server(address).close()
            except OSError:
                continue
            yield range(first, first + count)
            return


@contextlib.contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        # Its threads run on until one of them has taken the signal.
        os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def together(function, items):
    """Calls `function` on all items at once, and gives the results."""
    items = list(items)
    with ThreadPoolExecutor(len(items)) as threads:
        return list(threads.map(function, items))


def publication(subject, body, reply_to=None):
    """One message as a NATS client sends it."""
    subjects = f"{subject} {reply_to}" if reply_to else subject
    return b"PUB %s %d\r\n%s\r\n" % (subjects.encode(), len(body), body)


class NatsServer:
    def __init__(self, folder, name, port, config, jetstream):
        self.name, self.port, self.url = name, port, f"nats://127.0.0.1:{port}"
        self.store, self.config = folder / name, folder / f"{name}.conf"
        self.config.write_text(f'server_name: {name}\nlisten: "127.0.0.1:{port}"\n'
                               f'log_file: "{folder / name}.log"\n'
                               f'jetstream {{ store_dir: "{self.store}", {jetstream} }}\n'
                               f'{config}\n')
        self.start()

    def start(self):
        self.process = subprocess.Popen([NATS_SERVER, "-c", self.config])
        wait_until(self._listens, f"{self.name} to listen")

    def stop(self, how=signal.SIGKILL):
        self.process.send_signal(how)
        self.process.wait(TIMEOUT)

    def _listens(self):
        assert self.process.poll() is None, f"{self.name} has exited"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    @contextlib.contextmanager
    def _connection(self):
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(b'CONNECT {"verbose":false}\r\n')
            yield connection

    def request(self, subject, body=b"", before=(), timeout=TIMEOUT):
        """The JSON reply to one request, or None. `before` are (subject, body) to publish first."""
        inbox = uuid.uuid4().hex
        lines = [b"SUB %s 1\r\n" % inbox.encode()]
        lines += [publication(to, data) for to, data in before]
        lines += [publication(subject, body, reply_to=inbox)]
        with self._connection() as connection:
            connection.sendall(b"".join(lines))
            connection.settimeout(timeout)
            with connection.makefile("rb") as incoming, contextlib.suppress(TimeoutError):
                for line in incoming:
                    if line.startswith(b"MSG"):
                        return json.loads(incoming.read(int(line.split()[-1])))
        return None

    @contextlib.contextmanager
    def publishing(self, subject, body):
        """Publishes the message over and over, as fast as the server takes it."""
        message = publication(subject, body)
        done = threading.Event()

        def publish():
            with self._connection() as connection:
                while not done.is_set():
                    connection.sendall(message)

        with ThreadPoolExecutor(1) as thread:
            publisher = thread.submit(publish)
            try:
                yield
            finally:
                done.set()
            publisher.result()

    def jetstream(self, call, **fields):
        def answer():
            # During an election a question may get no answer. An order must not be given twice.
            reply = self.request(f"$JS.API.{call}", json.dumps(fields).encode() if fields else b"",
                                 timeout=2 if ".INFO." in call else TIMEOUT)
            return reply if reply and "error" not in reply else None
        return wait_until(answer, call)

    def message(self, stream, **which):
        """The bytes of one message of a stream."""
        reply = self.jetstream(f"STREAM.MSG.GET.{stream}", **which)
        return base64.b64decode(reply["message"]["data"])


class Rig:
    """NATS servers, and nodes that are started with `serve`. The nodes stop before the servers."""

    def __init__(self, folder, serve):
        self.folder, self.serve = folder, serve
        self.servers, self.nodes = [], []
        self.held = contextlib.ExitStack()

    def start_nats(self, count=1, config="", jetstream=""):
        ports = self.held.enter_context(reserved_ports(2 * count))
        routes = ", ".join(f'"nats://127.0.0.1:{port}"' for port in ports[count:])
        for port, route in zip(ports, ports[count:]):
            cluster = f'cluster {{ name: test, listen: "127.0.0.1:{route}", routes: [{routes}] }}'
            self.servers.append(NatsServer(self.folder, f"nats{len(self.servers)}", port,
                                           f"{config}\n{cluster if count > 1 else ''}", jetstream))
        self.url = ",".join(server.url for server in self.servers[-count:])
        return self.servers[-1]

    def join(self, place, *flags, url=None, **options):
        node = self.serve("--nats", url or self.url, "--shard", place, "--threads", 2, *flags,
                          **options)
        self.nodes.append(node)
        return node

    def start_nodes(self, places, *flags, **options):
        """Starts them all at once, and waits until they are ready and know of each other."""
        nodes = together(lambda place: self.join(place, *flags, **options), places)
        self.settle()
        return nodes

    def leader(self, stream):
        """The server that leads a stream."""
        running = next(server for server in self.servers if server.process.poll() is None)
        name = wait_until(
            lambda: running.jetstream(f"STREAM.INFO.{stream}")["cluster"].get("leader"))
        return next(server for server in self.servers if server.name == name)

    def refusal(self, data, place, *flags, url=None):
        """What a node says that must not be able to join."""
        return cli("serve", "--data", data, "--port", 0, "--map-size", "1G", "--nats",
                   url or self.url, "--shard", place, *flags, expect=1).stderr

    def first_complaint(self, url, *flags):
        """Why a node that waits to join says that it waits. It must then stop when it is told."""
        command = [BINARY, "serve", "--data", self.folder / "waiting", "--port", 0, "--map-size",
                   "1G", "--nats", url, "--shard", "0/1", *flags]
        with subprocess.Popen(list(map(str, command)), env=environment(), stderr=subprocess.PIPE,
                              text=True) as process:
            complaint = process.stderr.readline()
            process.terminate()
            assert not SANITIZER_REPORT.search(process.stderr.read())
        assert process.returncode == 1
        return complaint

    def settle(self):
        """Waits until the running nodes are ready, and each takes just those to be so."""
        def agreed():
            views = [node.get("/v1/cluster") for node in self.nodes if node.process]
            running = {view["node"]["id"] for view in views}
            return all(view["node"]["ready"] and running == {
                replica["id"] for shard in view["shards"] for replica in shard["replicas"]
                if replica["state"] == "ready"} for view in views)
        wait_until(agreed, "every node to be ready")

    def close(self):
        try:
            running = [node for node in self.nodes if node.process]
            if running:
                together(lambda node: node.stop(), running)
        finally:
            for server in self.servers:
                server.stop()
            self.held.close()


def is_ready(node):
    return node.request("GET", "/readyz").status == 200


def add_one(node):
    node.post("/v1/collections/c/points/update", {"updates": [{"id": "n", "add": {"vector": [1]}}]})


def metric(node, name):
    text = node.request("GET", "/metrics").text
    return float(re.search(rf"^taxicab_cluster_{re.escape(name)} (\S+)$", text, re.M)[1])


def exported(node, collection):
    """The points of a collection, as {id: row}."""
    response = node.request("GET", f"/v1/collections/{collection}/export")
    assert response.status == 200, response.text
    rows = [json.loads(line) for line in response.text.splitlines()]
    for row in rows:
        row.pop("collection", None)
    return {row["id"]: row for row in rows}


def own_points(serve, node, collection):
    """What one replica holds itself, which it shows when it is stopped and served alone."""
    node.stop()
    alone = serve(data=node.data)
    points = exported(alone, collection)
    alone.stop()
    return points
