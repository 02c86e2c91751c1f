"""Serial ports, pseudo-terminals and TCP, none of which ever blocks."""

import ipaddress
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial

DEFAULT_PORT = 7878
HAS_TERMINALS = sys.platform != "win32"


class Descriptor:
    def __init__(self, descriptor: int, baud: int) -> None:
        self.baud = baud
        self._descriptor = descriptor
        os.set_blocking(descriptor, False)

    def read(self, size: int) -> bytes:
        try:
            data = os.read(self._descriptor, size)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError("the other end has closed")
        return data

    def write(self, data: bytes) -> int:
        try:
            return os.write(self._descriptor, data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        os.close(self._descriptor)


class PseudoTerminal(Descriptor):
    """Paced like a serial line, so that what works here works on a cable."""

    def __init__(self, baud: int = 115200) -> None:
        import tty  # Windows has none.

        ours, self._theirs = os.openpty()  # Holding theirs open keeps reads from failing.
        tty.setraw(self._theirs)
        super().__init__(ours, baud)
        self.path = os.ttyname(self._theirs)

    def close(self) -> None:
        super().close()
        os.close(self._theirs)


@contextmanager
def link_to_terminal(link: Path, terminal: str) -> Iterator[None]:
    """A name for a pseudo-terminal that stays the same from run to run."""
    if link.is_symlink():
        link.unlink()
    # The terminal's number is reused once this process dies. A link by way of /proc then dangles.
    descriptor = os.open(terminal, os.O_RDONLY | os.O_NOCTTY)
    mortal = Path(f"/proc/{os.getpid()}/fd/{descriptor}")
    link.symlink_to(mortal if mortal.exists() else terminal)
    try:
        yield
    finally:
        link.unlink(missing_ok=True)
        os.close(descriptor)


class SerialLine:
    """A serial port that may be absent, or be unplugged and come back."""

    def __init__(self, path: str, baud: int) -> None:
        self.baud = baud
        self.problem: str | None = "it has not been opened"
        self._path = path
        self._port: serial.Serial | None = None
        self._retry_at = 0.0
        self._open()

    def _open(self) -> serial.Serial | None:
        if self._port is None and time.monotonic() >= self._retry_at:
            self._retry_at = time.monotonic() + 0.5
            try:
                self._port = serial.Serial(self._path, self.baud, timeout=0, exclusive=True)
                self.problem = None
            except (OSError, ValueError) as error:
                self.problem = str(error)
        return self._port

    def read(self, size: int) -> bytes:
        try:
            return port.read(size) if (port := self._open()) else b""
        except OSError as error:
            self.close(str(error))
            return b""

    def write(self, data: bytes) -> int:
        try:  # pyserial's own write spins while the port is full.
            return os.write(port.fileno(), data) if (port := self._open()) else 0
        except BlockingIOError:
            return 0
        except OSError as error:
            self.close(str(error))
            return 0

    def close(self, problem: str = "it is closed") -> None:
        port, self._port, self.problem = self._port, None, problem
        if port is not None:
            port.close()


class Connection:
    """On Windows a socket is not a file descriptor."""

    baud = 0

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)

    def read(self, size: int) -> bytes:
        with suppress(BlockingIOError):
            if data := self._socket.recv(size):
                return data
            raise OSError("the other end has closed")
        return b""

    def write(self, data: bytes) -> int:
        with suppress(BlockingIOError):
            return self._socket.send(data)
        return 0

    def close(self) -> None:
        self._socket.close()


class TcpListener:
    def __init__(self, address: str, has_key: bool) -> None:
        """`address` is PORT or HOST:PORT. Without a key, only this computer may connect."""
        host, port = split_address(address)
        host = host or ("0.0.0.0" if has_key else "127.0.0.1")
        if not has_key and not is_loopback(host):
            raise ValueError(f"listening on {host} lets the network drive the robot. Set a key")
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._socket = socket.create_server((host, port), family=family)
        self._socket.setblocking(False)
        self.url = (
            f"socket://{f'[{host}]' if ':' in host else host}:{self._socket.getsockname()[1]}"
        )

    def accept(self) -> Connection | None:
        try:
            connection, _ = self._socket.accept()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 32768)
        except OSError:
            return None
        return Connection(connection)


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise ValueError(f'"{address}" is not PORT or HOST:PORT')
    return host.strip("[]"), int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
