"""Runs a controller at a fixed rate, on a clock and devices that are handed in."""

from onboard.events import describe
from onboard.snapshot import Snapshot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Mapping, Sequence
    from typing import Any, Protocol

    from onboard.controller import Controller
    from onboard.gate import Commands
    from onboard.snapshot import Reading

    Chore = Iterator[bool | None]

    class Clock(Protocol):
        """MicroPython's time module is one. Ticks wrap, so only differences mean anything."""

        def ticks_us(self) -> int: ...
        def ticks_add(self, ticks: int, delta: int) -> int: ...
        def ticks_diff(self, later: int, earlier: int) -> int: ...
        def sleep_us(self, duration: int) -> None: ...

    class Sensor(Protocol):
        age: float  # Seconds since the last reading was measured; 0 where that is not known.

        def read(self) -> "Reading | None":
            """The newest reading, or None if there is nothing new. Never blocks."""

    class Actuator(Protocol):
        def write(self, command: "Sequence[float] | None") -> None:
            """None means to hold still. Never blocks."""


class Loop:
    def __init__(
        self,
        controller: "Controller",
        clock: "Clock",
        sensors: "Mapping[str, Sensor]",
        actuators: "Mapping[str, Actuator]",
        poll: "Callable[[], None] | None" = None,
    ) -> None:
        # Long work, one short slice per next(). A chore yields True to rest until the next tick.
        self.chores: list[Chore] = []
        self._clock = clock
        self._poll = poll  # Lets drivers take in what has arrived, before they are read.
        self._snapshot = Snapshot()
        self._deadline = clock.ticks_us()
        self.load(controller, sensors, actuators)

    def load(
        self,
        controller: "Controller",
        sensors: "Mapping[str, Sensor]",
        actuators: "Mapping[str, Actuator]",
    ) -> None:
        """Run this from the next tick on. A chore may call it."""
        self.controller = controller
        self.orders: list[Sequence[Any]] = []  # Latched by the next tick.
        self.broken: dict[str, str] = {}
        self.overruns = self.tick_us = self.worst_tick_us = 0
        self._sensors = sorted(sensors.items())
        self._actuators = sorted(actuators.items())
        self._told: dict[str, object] = {}  # By device: the frames of the last error that was told.
        self._period = controller.period_us
        self._deadline = self._clock.ticks_add(self._deadline, max(0, -self._left()))
        self._last = self._clock.ticks_add(self._deadline, -self._period)

    def step(self, elapsed_us: "int | None" = None) -> Snapshot:
        """One tick. The time since the last is measured, unless it is given.

        The next step refills the snapshot, but leaves alone any table of it that held something.
        """
        clock = self._clock
        began = clock.ticks_us()
        if elapsed_us is None:
            elapsed_us = clock.ticks_diff(began, self._last)
        self._last = began
        self._latch(elapsed_us)
        self._write(self.controller.tick(self._snapshot))
        self.tick_us = clock.ticks_diff(clock.ticks_us(), began)
        if self.tick_us > self.worst_tick_us:
            self.worst_tick_us = self.tick_us
        self.controller.think()
        return self._snapshot

    def halt(self, reason: str) -> None:
        """Whoever runs a loop calls this however the run ends."""
        self._write(self.controller.safe)
        self.controller.stop_all(reason)

    def wait(self) -> None:
        """Do chores, then sleep until the next deadline. Missed ticks are not made up for."""
        clock = self._clock
        self._deadline = clock.ticks_add(self._deadline, self._period)
        if clock.ticks_diff(self._deadline, self._last) < self._period // 2:  # It woke late.
            self._deadline = clock.ticks_add(self._last, self._period)
            self.overruns += 1
        elif self._left() < 0:
            self.overruns += 1
            self._deadline = clock.ticks_us()
        self.do_chores()
        clock.sleep_us(max(0, self._left()))

    def do_chores(self) -> None:
        busy, self.chores = self.chores, []
        owed = len(busy)  # Each always gets one slice, so that an overloaded robot's still end.
        while busy and (owed > 0 or self._left() > self._period // 4):
            owed -= 1
            chore = busy.pop(0)
            for idle in chore:
                (self.chores if idle else busy).append(chore)
                break
        self.chores = busy + self.chores

    def lateness_us(self) -> int:
        return max(0, self._clock.ticks_diff(self._clock.ticks_us(), self._last) - self._period)

    def _left(self) -> int:
        return self._clock.ticks_diff(self._deadline, self._clock.ticks_us())

    def _latch(self, elapsed_us: int) -> None:
        snapshot = self._snapshot
        snapshot.elapsed_us = elapsed_us if elapsed_us > 0 else 0
        snapshot.readings = {}
        if snapshot.ages:
            snapshot.ages = {}
        if snapshot.errors:
            snapshot.errors = {}
        if self.broken or snapshot.broken:
            snapshot.broken, self.broken = self.broken, {}
        if self.orders or snapshot.orders:
            snapshot.orders, self.orders = self.orders, []
        if self._poll is not None:
            self._poll()
        for name, sensor in self._sensors:
            try:
                reading = sensor.read()
                if reading is not None:
                    snapshot.readings[name] = tuple(reading)
                    if sensor.age:
                        snapshot.ages[name] = sensor.age
            except Exception as error:
                snapshot.errors[name] = self._trace(error, "sensor", name)

    def _write(self, commands: "Commands") -> None:
        for name, actuator in self._actuators:
            try:
                actuator.write(commands[name])
            except Exception as error:
                self.broken[name] = self._trace(error, "mutex", name)

    def _trace(self, error: Exception, kind: str, name: str) -> str:
        """A device that keeps failing in the same place is told of once."""
        from onboard.tracebacks import frames_of, tell

        frames = frames_of(error)
        if frames and frames not in self._told.values():
            self._told[kind + name] = frames
            tell(self.controller.events, error, kind, name)
        return describe(error)
