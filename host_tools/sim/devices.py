"""The simulated robot's devices and clock, as the loop expects to be handed them."""

import math
import random
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from firmware.clock import MonotonicClock
from host_tools.sim.physics import Physics
from host_tools.sim.scripted import Scripted
from host_tools.sim.senses import SENSES
from onboard.config import Config, SensorSpec

_TICKS = 1 << 30  # A board's tick counter wraps here.
_SLOWDOWN = 5
_DELAY = 1.0  # Seconds.
_SPELL = 1.0  # Seconds that an intermittent sensor stays on, or off, at most.


def modes_of(
    sensor: str, faults: Sequence[Mapping[str, Any]], now: float
) -> dict[str, float | None]:
    """Those in force, each with its amount if it has one."""
    return {
        fault["mode"]: fault.get("amount")
        for fault in faults
        if fault["sensor"] == sensor and fault["time"] <= now < (fault["until"] or math.inf)
    }


class SimulatedClock:
    """Sleeping is what moves the world. It starts just before its ticks wrap."""

    def __init__(self, physics: Physics) -> None:
        self._physics = physics
        self._elapsed_us = 0

    def ticks_us(self) -> int:
        return (self._elapsed_us - 2_000_000) % _TICKS

    def ticks_add(self, ticks: int, delta: int) -> int:
        return (ticks + delta) % _TICKS

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2

    def sleep_us(self, duration: int) -> None:
        self._elapsed_us += duration
        self._physics.advance(duration / 1e6)
        self._physics.time = self._elapsed_us / 1e6


class SimulatedActuator:
    def __init__(self, kind: str, physics: Physics) -> None:
        self._kind = kind
        self._physics = physics

    def write(self, command: Sequence[float] | None) -> None:
        self._physics.commands[self._kind] = command


class SimulatedSensor:
    """Reads at the sensor's own rate, and breaks as the scenario says."""

    def __init__(
        self,
        name: str,
        spec: SensorSpec,
        faults: Sequence[Mapping[str, Any]],
        physics: Physics,
        seed: int,
    ) -> None:
        self.age = 0.0
        self._name, self._faults = name, faults
        self._physics = physics
        # Each has dice of its own, so that breaking one sensor leaves the others' noise alone.
        dice, function = random.Random(f"{seed} {name}"), physics.world.readings.get(name)
        self._sense = (
            Scripted(spec, physics, dice, function)
            if function or spec["kind"] not in SENSES
            else SENSES[spec["kind"]](spec, physics, dice)
        )
        self._dice = random.Random(f"{seed} {name} faults")
        self._rate: float = spec["rate"]
        self._count = -1
        self._last: list[float] | None = None
        self._late: deque[tuple[float, list[float]]] = deque()
        self._dark = False
        self._spell_ends = 0.0

    def read(self) -> list[float] | None:
        now = self._physics.time
        count = math.floor(now * self._rate + 0.01)
        if count == self._count:
            return None
        self._count, self.age = count, 0.0
        modes = modes_of(self._name, self._faults, now)
        self._sense.amount = modes.get("wrong")
        reading = self._sense.read("wrong" in modes)
        if "stuck" in modes and self._last is not None:
            reading = self._last
        if reading is None:
            return None
        self._last = reading
        if "garbage" in modes:
            reading = [self._garbage() for _ in reading]
        if "intermittent" in modes and now >= self._spell_ends:
            spell = modes["intermittent"] or _SPELL
            self._dark = not self._dark
            self._spell_ends = now + self._dice.uniform(spell / 10, spell)
        dark = "intermittent" in modes and self._dark
        if (
            "off" in modes
            or dark
            or ("slow" in modes and count % (modes["slow"] or _SLOWDOWN) >= 1)
        ):
            return None
        if "delayed" not in modes:
            self._late.clear()
            return reading
        self._late.append((now, reading))
        if now - self._late[0][0] < (modes["delayed"] or _DELAY):
            return None
        measured, reading = self._late.popleft()
        self.age = now - measured
        return reading

    def _garbage(self) -> float:
        dice = self._dice
        return dice.choice([math.nan, math.inf, dice.uniform(-1e5, 1e5), dice.uniform(0, 5)])


def simulated_devices(
    config: Config, faults: Sequence[Mapping[str, Any]], physics: Physics, seed: int
) -> tuple[dict[str, SimulatedSensor], dict[str, SimulatedActuator]]:
    return (
        {
            n: SimulatedSensor(n, spec, faults, physics, seed)
            for n, spec in config["sensors"].items()
        },
        {n: SimulatedActuator(spec["kind"], physics) for n, spec in config["mutexes"].items()},
    )


class WallClock(MonotonicClock):
    """Real time. The world catches up with it after each sleep."""

    def __init__(self, physics: Physics) -> None:
        self._physics = physics
        self._last: float | None = None

    def sleep_us(self, duration: int) -> None:
        super().sleep_us(duration)
        now = time.monotonic()
        passed, self._last = min(now - (self._last or now - duration / 1e6), 1.0), now
        self._physics.advance(passed)
        self._physics.time += passed
