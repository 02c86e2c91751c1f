"""What spinning lidars share: turning samples into one reading a turn."""

from math import pi

from firmware.drivers.driver import SerialDriver
from onboard.geometry import length
from onboard.kernels import choose_core
from onboard.parameters import number
from onboard.sensing.beams import mount_of

_SILENCE = 3.0  # Seconds. A lidar takes a while to spin up.
_FEWEST = 50  # Samples. A whole turn has hundreds.


class SpinningLidar(SerialDriver):
    kinds = ("ranger",)
    needs = kinds
    rotation = number(0.0)  # Where the lidar's own zero points, on the robot.
    _model = ""  # As native/lidar.c names it.

    def open(self) -> None:
        spec = self.options["ranger"]
        self._first = spec["facing"] - spec["fov"] / 2 - self.rotation
        self._per_radian = spec["beams"] / spec["fov"]
        self._blank = [spec["range"]] * spec["beams"]
        # Anything nearer is part of the robot, in whichever direction it lies.
        inside = self.body["radius"] - length(*mount_of(spec))
        self._own = max(0.001, spec.get("min_range", 0.9 * inside))
        self._ranges: list[float] | None = None  # None until a turn has been seen to begin.
        self._degrees = self._silent = 0.0
        self._samples = 0
        self._kernel = None
        if self._model and choose_core(None) == "c":
            from firmware.drivers._c_lidar import CLidar

            self._kernel = CLidar(self._model, spec, self._first, self._per_radian, self._own)

    def hear(self, data: bytes) -> None:
        if self._kernel is None:
            self.decode(data)
        elif turn := self._kernel.decode(data):
            self._end_turn(turn)

    def decode(self, data: bytes) -> None:
        """Take the samples in these bytes, and keep what is left over for the next."""
        raise NotImplementedError

    def _end_turn(self, ranges: "list[float]") -> None:
        self.report("ranger", ranges)
        self._silent = 0.0

    def begin_turn(self) -> None:
        if self._ranges is not None and self._samples > _FEWEST:
            self._end_turn(self._ranges)
        self._ranges, self._samples = list(self._blank), 0

    def take(self, degrees: float, metres: float) -> None:
        """One sample. Angles grow clockwise, and a distance of 0 is no echo."""
        self._degrees = degrees
        self._samples += 1
        if self._ranges is not None and metres >= self._own:
            beam = int((-degrees * pi / 180 - self._first) % (2 * pi) * self._per_radian)
            if beam < len(self._ranges) and metres < self._ranges[beam]:
                self._ranges[beam] = metres

    def lose_turn(self) -> None:
        """A turn with a hole in it would report open space where nothing was measured."""
        self._ranges = None

    def check_alive(self, dt: float) -> None:
        self._silent += dt
        if self._silent > _SILENCE:
            raise OSError("the lidar gives no scans. Is it spinning, and is the baud rate right?")
