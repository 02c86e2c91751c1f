"""Reads the scans of Outbid's recordings, and reckons the odometry from their raw readings."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from host_tools.files import InputError
from host_tools.recordings.folders import skipping_damage
from host_tools.recordings.reading import blaming, read_recording
from host_tools.survey.poses import Array, between, compose
from host_tools.survey.scan import Scan
from onboard.sensing.beams import bearing_of, mount_of
from onboard.sensing.checks import count_change

FEWEST_BEAMS = 30  # A ring of sonars cannot be matched.
_STALE_MS = 250  # A sensor that has been silent for this long is off.
_TOO_FAST = 3.0  # Times the top speed: a count that jumps so has been reset.
_HELD = 10  # Scans that wait for a pose message.
_TRAIL = 100  # Ticks of odometry kept, for scans that are late or took a while.


def read_recorded(
    parts: Sequence[Path], warn: bool = True, is_live: bool = False
) -> Iterator[Scan]:
    """`is_live`: the robot is still writing the last part, so that has no ending."""
    run, failure = _Run(), None
    for part in parts:
        with skipping_damage(part, warn):
            try:
                with blaming(part):
                    for message in read_recording(
                        part, warn and not (is_live and part == parts[-1])
                    ):
                        yield from run.take(message)
            except InputError as error:
                if len(parts) > 1 or run.has_scans:
                    raise
                failure = error
    if failure:
        raise failure
    yield from run.held


class _Run:
    def __init__(self) -> None:
        self.has_scans = False
        self.held: list[Scan] = []  # Until the robot's own pose says what frame they are in.
        self._config: Mapping[str, Any] = {}
        self._pose = np.zeros(3)
        self._trail: deque[tuple[int, Array]] = deque(maxlen=_TRAIL)
        self._number, self._ms = -1, -1
        self._after_gap = self._is_adrift = False
        self._heard: dict[str, tuple[int, Sequence[float]]] = {}
        self._faulty: set[str] = set()
        self._command: Sequence[float] = (0.0, 0.0)
        self._is_rolling = False

    def take(self, message: Mapping[str, Any]) -> list[Scan]:
        topic = message["topic"]
        if topic == "config":
            self._configure(message["config"])
        elif topic == "sensor":
            (self._faulty.add if message["fault"] else self._faulty.discard)(message["sensor"])
        elif topic == "pose" and self._is_adrift:
            pose = np.array([message[key] for key in ("x", "y", "theta")], float)
            if np.isfinite(pose).all():
                self._reframe(pose)
                self._is_adrift = False
        elif topic == "tick" and (scan := self._tick(message)):
            self.held.append(scan)
        if self._is_adrift and len(self.held) < _HELD:
            return []
        scans, self.held = self.held, []
        return scans

    def _reframe(self, pose: Array) -> None:
        def moved(old: Array) -> Array:
            return compose(pose, between(self._pose, old))

        self.held = [replace(scan, odometry=moved(scan.odometry)) for scan in self.held]
        self._trail = deque(((ms, moved(old)) for ms, old in self._trail), _TRAIL)
        self._pose = pose

    def _configure(self, config: Mapping[str, Any]) -> None:
        self._config = config
        self._drives = [n for n, spec in config["mutexes"].items() if spec["kind"] == "drive"]
        lidars = {
            name: spec
            for name, spec in config["sensors"].items()
            if spec["kind"] == "ranger" and spec["beams"] >= FEWEST_BEAMS and not spec["cone"]
        }
        self._lidars = {
            name: np.array([bearing_of(spec, beam) for beam in range(spec["beams"])])
            for name, spec in sorted(lidars.items(), key=lambda item: -item[1]["beams"])
        }

    def _place(self, pose: Array) -> None:
        self._pose, self._after_gap = pose, True
        self._trail.clear()

    def _tick(self, tick: Mapping[str, Any]) -> Scan | None:
        number, ms = tick["number"], tick["ms"]
        seconds = (ms - self._ms) / 1000
        is_flash = number == 0 and self._number >= 0 and seconds >= 0
        if number == 0:
            self._heard, self._faulty, self._command = {}, set(), (0.0, 0.0)
        if number == 0 and not (is_flash and self.has_scans):
            self._place(np.array(self._config["start"] or (0, 0, 0), float))
            self._is_adrift = False
        elif number and (number != self._number + 1 or seconds < 0):
            # Ticks are missing. Only the robot's own next pose says what frame it is in.
            self._is_adrift, self._heard = True, {}
            self._place(self._pose)
        elif number:
            self._move(tick.get("readings", {}), ms, seconds)
        if any(order[0] == "place" for order in tick.get("orders", ())):
            self._is_adrift = self._after_gap = True
        self._number, self._ms = number, ms
        self._trail.append((ms, self._pose))
        commands = tick.get("commands", {})
        self._command = next((commands[n] for n in self._drives if n in commands), (0.0, 0.0))
        return self._scan(tick)

    def _move(self, readings: Mapping[str, Any], ms: int, seconds: float) -> None:
        wheels: tuple[float, float] | None = None
        rate: float | None = None
        for name, spec in self._config["sensors"].items():
            if spec["kind"] not in ("encoders", "imu") or name in self._faulty:
                continue
            before, reading = self._heard.get(name), readings.get(name)
            if reading and None not in reading:
                self._heard[name] = ms, reading
            if name not in self._heard or ms - self._heard[name][0] > _STALE_MS:
                continue
            if spec["kind"] == "imu":
                rate = self._heard[name][1][0]
            elif wheels is None and before and ms - before[0] <= 2 * _STALE_MS:
                wheels = self._rolled(spec, before, self._heard[name])
        travel, turn = wheels or (self._command[0] * seconds, self._command[1] * seconds)
        # A gyro's bias would turn a parked robot.
        if rate is not None and (self._is_rolling or any(self._command)):
            turn = rate * seconds
        step = np.array([travel * math.cos(turn / 2), travel * math.sin(turn / 2), turn])
        if step.any() and np.isfinite(step).all():
            self._pose = compose(self._pose, step)

    def _rolled(
        self,
        spec: Mapping[str, Any],
        before: tuple[int, Sequence[float]],
        now: tuple[int, Sequence[float]],
    ) -> tuple[float, float] | None:
        """Metres ahead and radians to the left."""
        left, right = (count_change(now[1][i], before[1][i]) * spec["resolution"] for i in range(2))
        most = _TOO_FAST * self._config["body"]["max_speed"] * (now[0] - before[0] + _STALE_MS)
        if max(abs(left), abs(right)) > most / 1000:
            return None
        if now is not before:
            self._is_rolling = bool(left or right)
        return (left + right) / 2, (right - left) / spec["track"]

    def _pose_at(self, ms: float) -> Array:
        later_ms, later = self._trail[-1]
        for then, pose in reversed(self._trail):
            if then <= ms:
                return compose(pose, between(pose, later) * (ms - then) / max(1, later_ms - then))
            later_ms, later = then, pose
        return later

    def _scan(self, tick: Mapping[str, Any]) -> Scan | None:
        readings = tick.get("readings", {})
        name = next((name for name in self._lidars if name in readings), None)
        if name is None or len(readings[name]) != len(self._lidars[name]):
            return None
        spec, ranges = self._config["sensors"][name], np.array(readings[name], float)
        ranges[~(ranges > max(0.001, spec.get("min_range") or 0)) | (name in self._faulty)] = np.nan
        ranges[ranges >= spec["range"]] = np.inf
        ms = tick["ms"] - 1000 * max(0, tick.get("ages", {}).get(name) or 0)
        pose = self._pose_at(ms)
        sweep = -between(pose, self._pose_at(ms - 1000 / spec["rate"]))
        if self._trail[0][0] > ms - 1000 / spec["rate"] and any(self._command):
            ranges[:] = np.nan  # Its skew is unknown, and would turn the whole map.
        after_gap, self._after_gap, self.has_scans = self._after_gap, False, True
        beams, mount = (ranges.astype(np.float32), self._lidars[name]), np.array(mount_of(spec))
        return Scan(tick["ms"] / 1000, pose, *beams, spec["range"], mount, after_gap, sweep)
