"""Judges one sensor by its readings: it fails at once, and returns after probation."""

from onboard.sensing.checks import count_change, echoes_in, flaw, is_rich, should_change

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
    age = 0.0  # Seconds by which its last reading came late, as far as its driver knows.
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
        self._kind = self.spec["kind"]
        self._can_stick = self._kind not in ("encoders", "battery")
        body = config["body"]
        self._too_fast = 2 * (body["max_speed"] + body["max_turn"] * self.spec.get("track", 0) / 2)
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
        """`travel` and `turn` are how far the robot was told to move, whichever way."""
        self.fresh = False
        if travel and self._can_stick:
            self._travel += travel
        if turn and self._can_stick:
            self._turn += turn
        waited_us, late_us = self._silent_us, snapshot.elapsed_us - self._tick_us
        self._silent_us += self._tick_us if late_us > 0 else snapshot.elapsed_us
        if snapshot.errors and self.name in snapshot.errors:
            self.symptom = "its driver reports: " + snapshot.errors[self.name]
        elif self.name in snapshot.readings:
            age = self.age = snapshot.ages.get(self.name, 0) if snapshot.ages else 0
            if age and not age * 1e6 <= self._timeout_us + max(0, late_us):
                self.symptom = f"readings over {self.spec['timeout']:.2f} s old"
            else:
                self.symptom = self._check(snapshot.readings[self.name], now_ms, waited_us)
        elif self._silent_us > self._timeout_us:
            self._silent_us = self._timeout_us + self._sparse_us
            self.symptom = f"no reading for {self.spec['timeout']:.2f} s"

    def _check(self, reading: "Reading", now_ms: int, waited_us: int) -> "str | None":
        symptom = None
        # The last sound reading has passed already.
        if not (self.scan.is_plain(reading) if self.scan else reading == self.reading):
            if self._kind == "ranger":
                echoes = echoes_in(self.spec, reading)
                if echoes is None:
                    return "only 0 or NaN in every beam. For open space, report infinity"
                reading = echoes
            symptom = flaw(self.spec, reading)
        for critic in self.critics:
            symptom = symptom or critic(self.name, reading)
        return symptom or self._accept(reading, now_ms, waited_us)

    def freeze(self, cause: str) -> None:
        """It is out until its reading changes."""
        self._frozen = cause

    def forgive(self) -> None:
        """The operator vouches for it. Only motion could show that it is not stuck."""
        self._frozen, self._failures = None, min(self._failures, 1)
        self._travel = self._turn = 0.0

    def _accept(self, reading: "Reading", now_ms: int, waited_us: int) -> "str | None":
        last, self.reading, self._silent_us = self.reading, reading, 0
        self.interval = (now_ms - self.heard_ms) / 1000 if now_ms > self.heard_ms else 0.0
        self.heard_ms = now_ms
        if last is not None and self._kind == "encoders":
            left = count_change(reading[0], last[0]) * self.spec["resolution"]
            right = count_change(reading[1], last[1]) * self.spec["resolution"]
            if max(abs(left), abs(right)) > self._too_fast * (self.interval + _JITTER):
                return "a jump faster than the wheels can turn"
            self.wheels = (left, right)
        self._late = self._late + 1 if waited_us > self._sparse_us else 0
        if self._late > _REPEATS:
            return "readings at under half its rate"
        if reading == last:
            # A parked ranger may repeat itself, and the motors take a moment to start.
            self._repeats += self._kind != "ranger" or self._travel + self._turn > 0
        else:
            self._repeats, self._frozen = 0, None
            self._travel = self._turn = 0.0
        if self._frozen:
            return self._frozen + _WAY_OUT
        if self._repeats >= _REPEATS and should_change(
            self.spec, reading, self._travel, self._turn
        ):
            return "readings that do not change while the robot moves" + _WAY_OUT
        # Until it is called stuck, a repeated fix or scan would drag the pose back.
        is_stale = self._travel + self._turn and (
            self._kind == "gps" or is_rich(self.spec, reading)
        )
        self.fresh = not is_stale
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
