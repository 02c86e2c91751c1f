"""A driver's serial port on Linux. A base's port is shared with a guard, which can stop it."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import serial

from firmware.drivers import SerialDriver
from onboard.gate import EXPIRY

_MOST = 8192  # Bytes a tick.


class GuardedSerial:
    def __init__(self, driver: SerialDriver) -> None:
        self._port = serial.Serial(driver.port, driver.baud, timeout=0, exclusive=True)
        self._guard: subprocess.Popen[bytes] | None = None
        self._guarded = True
        if driver.stop_bytes and "drive" in driver.options:
            script, port = Path(__file__).with_name("guard.py"), self._port.fileno()
            self._guarded = False
            self._guard = subprocess.Popen(
                [
                    sys.executable,
                    "-I",
                    "-S",
                    script,
                    str(port),
                    driver.stop_bytes.hex(),
                    str(EXPIRY),
                ],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                pass_fds=[port],
                start_new_session=True,
            )
            for pipe in (self._guard.stdin, self._guard.stdout):
                assert pipe is not None
                os.set_blocking(pipe.fileno(), False)

    def read(self) -> bytes:
        data = self._port.read(_MOST)
        if not self._guarded and self._guard is not None and self._guard.stdout is not None:
            self._guarded = bool(self._guard.stdout.read(1))
        return data if self._guarded else b""  # No driver drives a base that it has not heard from.

    def write(self, data: bytes) -> None:
        if os.write(self._port.fileno(), data) < len(data):
            raise OSError("the port takes no more data")

    def set_lines(self, dtr: bool, rts: bool) -> None:
        with suppress(OSError):  # Not every port has them.
            self._port.rts = rts
            self._port.dtr = dtr

    def renew(self) -> None:
        if self._guard is not None and self._guard.stdin is not None:
            self._guard.stdin.write(b".")  # If the guard has died this raises, and the base stops.

    def close(self) -> None:
        if self._guard is not None:
            with suppress(OSError, subprocess.TimeoutExpired):
                self._guard.communicate(b"q", timeout=0.05)  # It holds the port's lock too.
        self._port.close()
