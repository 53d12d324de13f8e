"""For tests that need more say than a client library gives: raw sockets, and /metrics."""

import http.client
import socket

from harness import TIMEOUT, Response, wait_until


def connect(server, receive_buffer=None):
    sock = socket.socket()
    if receive_buffer:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    sock.settimeout(TIMEOUT)
    sock.connect((server.host, server.port))
    return sock


def head(method, path, *headers):
    return "\r\n".join([f"{method} {path} HTTP/1.1", "Host: localhost", *headers, "", ""]).encode()


def receive(sock):
    raw = http.client.HTTPResponse(sock)
    raw.begin()
    return Response(raw)


def ask(server, data):
    with connect(server) as sock:
        sock.sendall(data)
        return receive(sock)


def read_until_closed(sock):
    received = b""
    try:
        while piece := sock.recv(1 << 20):
            received += piece
    except ConnectionResetError:
        pass
    return received


def in_time(attempt):
    """The first true value of `attempt`, which is repeated if the server hangs up. On a busy
    machine a short --timeout can rightly cut off any client."""
    def heard_out():
        try:
            return attempt()
        except (ConnectionError, http.client.IncompleteRead):
            return None
    return wait_until(heard_out, "an attempt to succeed")


def metrics(client):
    """Every sample, by its name with its labels."""
    response = client.request("GET", "/metrics")
    assert response.status == 200, response.text
    samples = (line.rsplit(" ", 1) for line in response.text.splitlines() if line[0] != "#")
    return {name: float(value) for name, value in samples}
