"""A server that lasts no longer than this process.

Python cannot clean up once it is killed, so a shell does. It runs in a session of its own, out of
reach of Ctrl-C, and waits on a pipe that only this process can write to. Linux's signal on the
parent's death would not do: that comes when the parent thread ends, and removes no directory."""

import os
import re
import shutil
import subprocess
import tempfile
import weakref
from typing import Any

from ._client import Client
from ._errors import Error
from ._transport import given, parameter_text

# Its arguments are a data directory or "", a directory for temporary ones, and the command.
SUPERVISOR = """
data=$1 parent=$2 temporary= signal=TERM
shift 2
if [ -z "$data" ]; then
    temporary=$(mktemp -d "$parent/taxicab-XXXXXXXX") || exit
    data=$temporary signal=KILL
fi
exec 3<&0 </dev/null
"$@" --data "$data" 3<&- &
server=$!
trap '' HUP TERM
{ read -r _ <&3; kill -s $signal $server; } >/dev/null &
watcher=$!
trap 'kill -s $signal $server' HUP TERM
exec 3<&- >/dev/null
wait $server
trap '' HUP TERM
kill -s KILL $watcher 2>/dev/null
wait
[ -z "$temporary" ] || rm -rf -- "$temporary"
"""

# Any other of the server's variables are meant for another server, such as a key or a cluster.
INHERITED = {"TAXICAB_KERNEL", "TAXICAB_MAP_SIZE", "TAXICAB_THREADS"}

_servers: "weakref.WeakSet[Server]" = weakref.WeakSet()


def _binary() -> str:
    named = os.environ.get("TAXICAB_BIN")
    if found := shutil.which(named or "taxicab"):
        return found
    raise FileNotFoundError(
        f"TAXICAB_BIN names {named!r}, which is not a program" if named else
        "the server is not installed: put `taxicab` on the PATH, or its path in TAXICAB_BIN")


def _stop(supervisor: "subprocess.Popen[bytes]") -> None:
    assert supervisor.stdin
    with supervisor.stdin:
        try:
            supervisor.stdin.write(b"\n")  # a child that C code forked may keep the pipe open
        except BrokenPipeError:
            supervisor.terminate()
    supervisor.wait()


class Server:
    """Stops when `stop` is called, when it is collected, and when the process ends."""

    def __init__(self, data: str, api_key: str | None, flags: list[str]) -> None:
        environment = {name: value for name, value in os.environ.items()
                       if not name.startswith("TAXICAB_") or name in INHERITED}
        command = ["/bin/sh", "-c", SUPERVISOR, "taxicab-local", data, tempfile.gettempdir(),
                   _binary(), "serve", *flags]
        with tempfile.TemporaryFile() as log:
            self._supervisor = subprocess.Popen(
                command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log,
                env={**environment, "TAXICAB_API_KEY": api_key or ""}, start_new_session=True)
            self._finalizer = weakref.finalize(self, _stop, self._supervisor)
            _servers.add(self)
            assert self._supervisor.stdout
            try:
                with self._supervisor.stdout as printed:
                    address = re.search(r"https?://\S+", printed.readline().decode())
            except BaseException:
                self.stop()
                raise
            if not address:
                self.stop()
                log.seek(0)
                raise Error("the server did not start: " + log.read().decode().strip())
        self.url = address.group()

    def stop(self) -> None:
        self._finalizer()

    def disown(self) -> None:
        """In a forked child, which must neither stop the server nor keep it running."""
        if self._finalizer.detach():
            assert self._supervisor.stdin
            self._supervisor.stdin.close()
            self._supervisor.returncode = 0  # it is not this process's child to wait for


def _disown_servers() -> None:
    for server in list(_servers):
        server.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_servers)


def local(data: str | os.PathLike[str] | None = None, *, api_key: str | None = None,
          progress: bool | None = None, **flags: Any) -> Client:
    """Starts `taxicab serve` on a free loopback port, and gives a client of it.

    The program is TAXICAB_BIN, or `taxicab` on the PATH. It stops when the client is closed, when
    neither that nor its collections are in use any more, or when Python ends in any way.

    Args:
        data: The data directory. By default a temporary one, which goes with the server.
        api_key: A key for the server to demand. Without one, any user of this machine may connect.
        progress: As for `Client`.
        flags: Those of `taxicab serve`, such as `threads=2`.

    >>> with taxicab.local() as client:
    ...     distances, ids = client.load("images", train).kneighbors(test, 10)
    """
    flags = {"port": 0, "log_level": "error", "drain_timeout": 1, **flags}
    arguments = [f"--{name.replace('_', '-')}={parameter_text(value)}"
                 for name, value in given(**flags).items()]
    server = Server("" if data is None else os.path.abspath(os.path.expanduser(data)), api_key,
                    arguments)
    client = Client(server.url, api_key=api_key or "", timeout=None, progress=progress)
    client._transport.on_close = server.stop
    return client
