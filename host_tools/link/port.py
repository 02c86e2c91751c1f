"""Opens a serial port or a TCP connection, and says precisely why when it cannot."""

import errno
import os
import re
import select
import socket
from contextlib import suppress
from dataclasses import dataclass

import serial
from serial.tools import list_ports

from host_tools.files import InputError
from host_tools.link.address import VARIABLE, address_of, port_from_environment


class LinkError(OSError):
    """The robot cannot be reached. The message says why, and what to try."""


@dataclass(frozen=True)
class Line:
    """How to set up a serial port. Many boards send nothing over USB while DTR is low."""

    baud: int = 115200
    dtr: bool = True
    rts: bool = True


class Port:
    def __init__(self, name: str | None, line: Line) -> None:
        if name is None and (name := port_from_environment()) is None:
            raise InputError(f"no port is given, and {VARIABLE} is not set")
        self.name = name
        self._line = line
        self._address = address_of(name)
        self._usb: tuple[object, ...] | None = None
        self._stream: socket.socket | serial.Serial | None = None

    def seconds_for(self, size: int) -> float:
        return 0.0 if self._address else size * 11 / self._line.baud

    def open(self) -> None:
        self.close()
        self._stream = self._connect(self._address) if self._address else self._open_serial()

    def _connect(self, address: tuple[str, int]) -> socket.socket:
        try:
            stream = socket.create_connection(address, timeout=3)
        except ConnectionRefusedError as error:
            raise LinkError(
                f"nothing is listening at {self.name}. Is outbid-robot running?"
            ) from error
        except OSError as error:
            raise LinkError(f"{self.name} cannot be reached: {error.strerror or error}") from error
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return stream

    def _open_serial(self) -> serial.Serial:
        # A board that is plugged in again may get another name, but keeps its serial number.
        usb = {
            p.device: (p.vid, p.pid, p.serial_number)
            for p in list_ports.comports()
            if p.serial_number
        }
        same = [device for device, identity in usb.items() if identity == self._usb]
        device = same[0] if same and os.path.realpath(self.name) not in same else self.name
        stream = serial.Serial(None, self._line.baud, timeout=0, write_timeout=2, exclusive=True)
        stream.port, stream.dtr, stream.rts = device, self._line.dtr, self._line.rts
        try:
            stream.open()
        except (OSError, ValueError) as error:
            raise LinkError(_explain(device, error, sorted(usb))) from error
        self._usb = usb.get(os.path.realpath(device)) or usb.get(device) or self._usb
        return stream

    def read(self, timeout: float) -> bytes:
        """Whatever comes within the time. Raises OSError if the connection is gone."""
        stream = self._stream
        if isinstance(stream, socket.socket):
            if not select.select([stream], [], [], timeout)[0]:
                return b""
            if data := stream.recv(65536):
                return data
        elif stream is not None:
            if stream.timeout != timeout:
                stream.timeout = timeout
            return stream.read(max(1, stream.in_waiting))
        raise OSError("the connection has closed")

    def write(self, data: bytes) -> None:
        if isinstance(self._stream, socket.socket):
            self._stream.sendall(data)
        elif self._stream is None:
            raise OSError("the connection has closed")
        else:
            self._stream.write(data)

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if isinstance(stream, serial.Serial):
            with suppress(OSError):  # DTR low while RTS is high is what resets an ESP32.
                stream.rts = False
                stream.dtr = False
        if stream is not None:
            stream.close()


def _explain(device: str, error: Exception, candidates: list[str]) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or "FileNotFound" in str(error):
        others = (
            f"These exist: {', '.join(candidates)}"
            if candidates
            else "Is the cable plugged in, or the virtual robot running?"
        )
        if re.fullmatch(r"(?i)(?!COM\d|tty)[\w.-]+", device):
            others = f"If that is a computer, write {device}:7878. {others}"
        return f"there is no port {device}. {others}"
    if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):  # Windows' word.
        return (
            f"{device} is busy: another program has it open. A live tail stops the robot by a key"
        )
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"you have no permission to open {device}. Join its group,"
            " usually dialout, and log in again"
        )
    return f"{device} cannot be used as a serial port: {error}"
