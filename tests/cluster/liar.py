"""Messages that come only in a race or from a later release, made to come every time."""

import contextlib
import json
import socket
import threading


def jetstream_error(kind, **error):
    """A lie that puts `error` in the place of a successful JetStream reply of a `kind`."""
    def lie(body):
        if kind.encode() in body and b'"error"' not in body:
            return json.dumps({"error": error}).encode()
        return None
    return lie


class Liar:
    """Stands between one node and a NATS server. The first `times` that `lie` returns another
    body for a message, the node gets that one."""

    def __init__(self, nats, lie, times):
        self.nats, self.lie, self.times = nats, lie, times
        self.sent = bytearray()  # by the node
        self.closed = threading.Event()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"nats://127.0.0.1:{self.listener.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                node, _ = self.listener.accept()
                server = socket.create_connection(("127.0.0.1", self.nats.port))
                threading.Thread(target=self._pass_up, args=[node, server], daemon=True).start()
                threading.Thread(target=self._pass_down, args=[server, node], daemon=True).start()

    def _pass_up(self, node, server):
        with node, contextlib.suppress(OSError):
            while data := node.recv(1 << 16):
                self.sent += data
                server.sendall(data)
            server.shutdown(socket.SHUT_RDWR)
        self.closed.set()

    def _pass_down(self, server, node):
        with server, server.makefile("rb") as incoming, contextlib.suppress(OSError):
            for line in incoming:
                if line.startswith((b"MSG", b"HMSG")):
                    head, size = line.rsplit(maxsplit=1)
                    body = incoming.read(int(size) + 2)[:-2]
                    if self.times and (other := self.lie(body)):
                        body, self.times = other, self.times - 1
                    line = b"%s %d\r\n%s\r\n" % (head, len(body), body)
                node.sendall(line)
