"""Judges one sensor by its readings: it fails at once, and returns after probation."""

from onboard.sensing.checks import count_change, flaw, should_change

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.snapshot import Reading, Snapshot

_MOST_DOUBLINGS = 5
_FORGIVEN_MS = 60_000  # Working this long wipes a sensor's record.
_REPEATS = 3  # Readings in a row before a sensor can be called stuck or slow.


class Health:
    def __init__(self, name: str, config: "Mapping[str, Any]") -> None:
        self.name = name
        self.spec: Mapping[str, Any] = config["sensors"][name]
        self.fault: str | None = None  # Why it is out of service.
        self.symptom: str | None = None  # What is wrong with its readings now.
        self.reading: Reading | None = None  # The last sound one.
        self.fresh = False  # That reading came in this tick.
        self.interval = 0.0  # Seconds between that reading and the one before.
        self.wheels = (0.0, 0.0)  # Encoders: metres rolled over that interval.
        self._top_speed = config["body"]["max_speed"]
        self._top_speed += config["body"]["max_turn"] * self.spec.get("track", 0) / 2
        self._probation_ms = config["allocation"]["probation"] * 1000
        self.heard_ms = round(self.spec["warmup"] * 1000)  # It may be silent while it starts.
        self._changed_ms = 0  # When it last showed a fault, or came back.
        self._failures = 0
        self._repeats = self._late = 0
        self._travel = self._turn = 0.0  # Commanded since the reading last changed.

    def examine(self, snapshot: "Snapshot", now_ms: int, travel: float, turn: float) -> None:
        self.fresh = False
        self._travel += abs(travel)
        self._turn += abs(turn)
        reading = snapshot.readings.get(self.name)
        timeout = self.spec["timeout"]
        if self.name in snapshot.errors:
            self.symptom = "its driver reports: " + snapshot.errors[self.name]
        elif reading is not None:
            self.symptom = flaw(self.spec, reading)
            if not snapshot.ages.get(self.name, 0) <= timeout:
                self.symptom = f"readings over {timeout:.2f} s old"
            if self.symptom is None:
                self.symptom = self._accept(reading, now_ms, snapshot.elapsed_us / 1e6)
        elif now_ms - self.heard_ms > timeout * 1000:
            self.symptom = f"no reading for {timeout:.2f} s"

    def _accept(self, reading: "Reading", now_ms: int, dt: float) -> "str | None":
        last, self.reading = self.reading, reading
        self.interval = max(0, now_ms - self.heard_ms) / 1000
        self.heard_ms = now_ms
        if last is not None and self.spec["kind"] == "encoders":
            left, right = (
                count_change(reading[i], last[i]) * self.spec["resolution"] for i in (0, 1)
            )
            if max(abs(left), abs(right)) > 2 * self._top_speed * (self.interval + 0.05):
                return "a jump faster than the wheels can turn"
            self.wheels = (left, right)
        self._late = self._late + 1 if (self.interval - dt) * self.spec["rate"] > 1.5 else 0
        if self._late > _REPEATS:
            return "readings at under half its rate"
        if reading == last:
            self._repeats += 1
        else:
            self._repeats = 0
            self._travel = self._turn = 0.0
        if self._repeats >= _REPEATS and should_change(
            self.spec, reading, self._travel, self._turn
        ):
            return "readings that do not change while the robot moves"
        # Until it is called stuck, a repeated fix would drag the pose back to where it was made.
        self.fresh = not (self.spec["kind"] == "gps" and self._travel + self._turn)
        return None

    def judge(self, now_ms: int, doubt: "str | None") -> bool:
        """Weigh its symptom and other sensors' doubt. True if it has just failed or returned."""
        was_working = self.fault is None
        if self.symptom or doubt:
            if was_working:
                forgiven = now_ms - self._changed_ms > _FORGIVEN_MS
                self._failures = 0 if forgiven else self._failures
                self._failures = min(self._failures + 1, _MOST_DOUBLINGS + 1)
                self.fault = self.symptom or doubt
            self._changed_ms = now_ms
            return was_working
        if was_working or now_ms - self._changed_ms < self._probation_ms * 2**self._failures / 2:
            return False
        self.fault = None
        self._changed_ms = now_ms
        return True
