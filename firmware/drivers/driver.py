"""The one interface that built-in and users' drivers are written against."""

from onboard.parameters import integer, text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any, ClassVar, Protocol

    from onboard.loop import Clock

    class Stream(Protocol):
        """Nothing here blocks. OSError means that the device has gone."""

        def read(self) -> bytes: ...
        def write(self, data: bytes) -> None: ...
        def set_lines(self, dtr: bool, rts: bool) -> None: ...
        def renew(self) -> None:
            """Put off the guard's stop."""

        def close(self) -> None: ...

    OpenSerial = Callable[["SerialDriver"], Stream]


class Driver:
    """No method may block. If one raises, the device is closed, and opened again a little later."""

    kinds: "ClassVar[Sequence[str]]" = ()  # Of the sensors and mutexes that it can serve.
    needs: "ClassVar[Sequence[str]]" = ()  # Those of them that the robot file must give it.

    # Set before open(), with its parameters.
    options: "Mapping[str, Any]"  # By kind: that sensor's or mutex's table.
    body: "Mapping[str, float]"
    origin: "Sequence[int]" = (0, 0)  # Whole metres, which a gps must subtract from its fixes.
    clock: "Clock"
    _outbid: "Any"

    def open(self) -> None:
        """Take the hardware, and leave its outputs safe."""

    def poll(self, dt: float) -> None:
        """Called before each tick, with the seconds since the last. Report what is new."""

    def write(self, kind: str, command: "Sequence[float] | None") -> None:
        """Called after each tick. None means to hold still."""

    def close(self) -> None:
        """Leave the outputs safe, and let the hardware go. Called even if open() failed."""

    def report(self, kind: str, reading: "Sequence[float]", age: float = 0.0) -> None:
        self._outbid.report(kind, reading, age)


class SerialDriver(Driver):
    """Has `self.stream` from open() on: pyserial on Linux, and machine.UART on a board."""

    port = text()  # A device such as /dev/ttyUSB0, or on a board uart0, uart1, ...
    baud = integer(115200, least=300)
    tx = integer(None, least=0)  # A board's pins.
    rx = integer(None, least=0)
    # What stops a base. On Linux, another process sends it if the controller dies or hangs.
    stop_bytes: "ClassVar[bytes]" = b""

    stream: "Stream"


def wheel_speeds(command: "Sequence[float] | None", track: float) -> "tuple[float, float]":
    """Left and right, in m/s."""
    speed, turn = command or (0.0, 0.0)
    return speed - turn * track / 2, speed + turn * track / 2
