"""Judges one sensor by its readings: it fails at once, and returns after probation."""

from onboard.sensing.checks import count_change, echoes_in, flaw, should_change

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from onboard.config import Config
    from onboard.sensing.scan import Scan
    from onboard.snapshot import Reading, Snapshot

_MOST_DOUBLINGS = 5
_FORGIVEN_MS = 60_000  # Working this long wipes a sensor's record.
_ON_TIME = 1.25  # Periods. Any more between two ticks is the loop's doing, not a sensor's.
_WAY_OUT = ". If it is sound, resume"
_REPEATS = 3  # Readings in a row before a sensor can be called stuck or slow.
_SPARSE = 1.5  # Of its periods, gone by before the tick in which a slow sensor's reading comes.
_JITTER = 0.05  # Seconds by which two readings may be farther apart than they seem.


class Health:
    critics: "tuple[Callable[[str, Reading], str | None], ...]" = ()  # Users' percepts.
    scan: "Scan | None" = None  # A ranger's, once something has asked scan.py for it.

    def __init__(self, name: str, config: "Config") -> None:
        self.name = name
        self.spec = config["sensors"][name]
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
        # Silence counts only the time in which the loop was there to listen.
        self._silent_us = -1000 * self.heard_ms
        self._timeout_us = round(self.spec["timeout"] * 1e6)
        self._sparse_us = round(_SPARSE * 1e6 / self.spec["rate"])
        self._tick_us = round(_ON_TIME * 1e6 / config["rate"])
        self._frozen: str | None = None  # Why its last reading cannot be true any more.
        self._changed_ms = 0  # When it last showed a fault, or came back.
        self._failures = 0
        self._repeats = self._late = 0
        self._travel = self._turn = 0.0  # Commanded since the reading last changed.

    def examine(self, snapshot: "Snapshot", now_ms: int, travel: float, turn: float) -> None:
        self.fresh = False
        self._travel += abs(travel)
        self._turn += abs(turn)
        reading = snapshot.readings.get(self.name)
        waited_us, timeout = self._silent_us, self.spec["timeout"]
        listened_us = min(snapshot.elapsed_us, self._tick_us)
        self._silent_us += listened_us
        if self.name in snapshot.errors:
            self.symptom = "its driver reports: " + snapshot.errors[self.name]
        elif reading is not None:
            is_plain = self.scan is not None and self.scan.is_plain(reading)
            if self.spec["kind"] == "ranger" and not is_plain:
                reading = echoes_in(self.spec, reading)
            age = snapshot.ages.get(self.name)
            if age and not age * 1e6 <= self._timeout_us + snapshot.elapsed_us - listened_us:
                self.symptom = f"readings over {timeout:.2f} s old"
            elif reading is None:
                self.symptom = "only 0 or NaN in every beam. For open space, report infinity"
            else:
                self.symptom = None if is_plain else flaw(self.spec, reading)
                for critic in self.critics:
                    self.symptom = self.symptom or critic(self.name, reading)
                self.symptom = self.symptom or self._accept(reading, now_ms, waited_us)
        elif self._silent_us > self._timeout_us:
            self._silent_us = self._timeout_us + self._sparse_us
            self.symptom = f"no reading for {timeout:.2f} s"

    def freeze(self, cause: str) -> None:
        """It is out until its reading changes."""
        self._frozen = cause

    def forgive(self) -> None:
        """The operator vouches for it. Only motion could show that it is not stuck."""
        self._frozen, self._failures = None, min(self._failures, 1)
        self._travel = self._turn = 0.0

    def _accept(self, reading: "Reading", now_ms: int, waited_us: int) -> "str | None":
        last, self.reading, self._silent_us = self.reading, reading, 0
        self.interval = max(0, now_ms - self.heard_ms) / 1000
        self.heard_ms = now_ms
        if last is not None and self.spec["kind"] == "encoders":
            left, right = (
                count_change(reading[i], last[i]) * self.spec["resolution"] for i in (0, 1)
            )
            if max(abs(left), abs(right)) > 2 * self._top_speed * (self.interval + _JITTER):
                return "a jump faster than the wheels can turn"
            self.wheels = (left, right)
        self._late = self._late + 1 if waited_us > self._sparse_us else 0
        if self._late > _REPEATS:
            return "readings at under half its rate"
        if reading == last:
            self._repeats += 1
        else:
            self._repeats, self._frozen = 0, None
            self._travel = self._turn = 0.0
        if self._frozen:
            return self._frozen + _WAY_OUT
        if self._repeats >= _REPEATS and should_change(
            self.spec, reading, self._travel, self._turn
        ):
            return "readings that do not change while the robot moves" + _WAY_OUT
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
