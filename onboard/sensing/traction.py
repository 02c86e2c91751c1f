"""Whether the wheels do as they are told: it helps them over a dead band, and notices a stall."""

from onboard.sensing.onlookers import Onlookers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import Config
    from onboard.sensing.health import Health

_NOTHING = 0.002  # m/s. A wheel that is asked for less is meant to stand.
_WIDEST = 0.1  # m/s: the widest dead band that is overcome without the robot file's word.
_SPARE = 1.1  # Times the file's dead band, to be surely over it.
_RISE, _SINK = 0.1, 0.004  # m/s a second, by which the least speed changes.
_STANDING = 0.25  # Seconds.
_SLOW_START, _SHORT_PUSH = 1.2, 0.1  # Seconds that a motor may take to start, and metres asked.
_LONG_PUSH = 0.3  # Metres. With dead encoders the robot truly goes this far.
_TRIES = 3
_LONG_AGO_MS = 10_000
_SURELY = 0.9  # Of the highest least speed. A wheel that is asked for this much must turn.
_PLAY, _PLAY_SHARE = 1.5, 0.02  # Counts, and a share of the push, by which a stalled wheel rocks.
_OWED = 3  # Counts that must be due before their lack means anything.


def half_track_of(config: "Config") -> float:
    tracks = [spec["track"] / 2 for spec in config["sensors"].values() if "track" in spec]
    half: float = min(tracks) if tracks else config["body"]["radius"]
    return half


class _Wheel:
    """Each figure counts from when it last rolled."""

    def __init__(self) -> None:
        self.tries = 0
        self.rolled = 0.0
        self.forget()

    def forget(self) -> None:
        self.asked = self.waited = 0.0  # Metres, and seconds in which it was asked to roll.
        self.pushed = self.pushing = 0.0  # The same, at speeds that no dead band explains.

    def is_stalled(self) -> bool:
        return self.pushed >= (_SHORT_PUSH if self.pushing >= _SLOW_START else _LONG_PUSH)


class Traction:
    def __init__(self, config: "Config", sensors: "Sequence[Health]") -> None:
        body = config["body"]
        self.stall: str | None = None  # Why the motors are resting before another try.
        self.is_hopeless = False  # The last try has failed too.
        self.is_idling = False  # The wheels stand, and a dead band may be all that holds them.
        self.still_ms = _LONG_AGO_MS  # Since an encoder counted, or the motor was told to move.
        self._half = half_track_of(config)
        self._given: float = body.get("deadband", 0.0) * _SPARE
        self._most = max(
            self._given, min(_WIDEST, body["max_speed"], body["max_turn"] * self._half)
        )
        self.least = self._given  # m/s that it takes to turn a wheel, as far as is known.
        self._way = (0.0, 0.0)  # The last wish that was helped.
        self._rest = 0.0
        self._wheels = (_Wheel(), _Wheel())
        self._sensors = sensors
        self._encoders = [sensor for sensor in sensors if sensor.spec["kind"] == "encoders"]
        self._onlookers: Onlookers | None = None  # While neither wheel rolls.

    def help(self, speed: float, turn: float) -> float:
        """By how much to multiply a wish, so that its faster wheel turns and its curve stays."""
        if not self.least:
            return 1.0
        rim = turn * self._half
        fastest = abs(speed) + abs(rim)
        if fastest < _NOTHING or speed * self._way[0] + rim * self._way[1] < 0:
            self.least = self._given  # Or it would swing to and fro about its aim.
        self._way = (speed, rim)
        return self.least / fastest if _NOTHING <= fastest < self.least else 1.0

    def forgive(self) -> None:
        self.stall, self.is_hopeless, self._onlookers = None, False, None
        self._wheels = (_Wheel(), _Wheel())

    def watch(self, speed: float, turn: float, dt: float, elapsed_ms: int) -> None:
        """`speed` and `turn` are what the motor was told to do since the last tick."""
        self.is_idling = False
        if speed or turn:
            self.still_ms = 0
        elif self.still_ms < _LONG_AGO_MS:
            self.still_ms += elapsed_ms
        if self.stall is not None:
            self._rest -= dt
            self.stall = self.stall if self._rest > 0 or self.is_hopeless else None
        for encoders in self._encoders:
            if not (encoders.fault or encoders.symptom or encoders.reading is None):
                self._compare(encoders, speed, turn * self._half, dt)
                return
        self._onlookers = None

    def _compare(self, encoders: "Health", speed: float, rim: float, dt: float) -> None:
        count, standing = encoders.spec["resolution"], 0
        for i in range(2):
            wheel = self._wheels[i]
            if encoders.fresh and encoders.wheels[i]:
                self.still_ms = 0
                wheel.rolled += encoders.wheels[i]
                if abs(wheel.rolled) > _PLAY * count + _PLAY_SHARE * wheel.pushed:
                    wheel.tries, wheel.rolled = 0, 0.0
                    wheel.forget()
                    continue
            standing += 1
            asked = abs(speed + rim if i else speed - rim)
            if asked < _NOTHING:
                wheel.forget()
                continue
            wheel.asked += asked * dt
            wheel.waited += dt
            if asked >= _SURELY * self._most:
                wheel.pushed += asked * dt
                wheel.pushing += dt
        left, right = self._wheels
        if standing < 2:
            self._onlookers = None
        if standing and (speed or rim):
            self._explain(encoders, abs(speed) + abs(rim), standing == 2, dt)
        if self.least > self._given and max(left.waited, right.waited) < _STANDING:
            self.least = max(self._given, self.least - _SINK * dt)

    def _explain(self, encoders: "Health", fastest: float, neither: bool, dt: float) -> None:
        left, right = self._wheels
        faster = left if left.asked > right.asked else right
        owed = faster.asked > _OWED * encoders.spec["resolution"]
        self.is_idling = neither and owed and fastest < _SURELY * self._most
        if neither and owed and faster.waited >= _STANDING:
            self.least = min(self._most, max(self.least, fastest) + _RISE * dt)
        if neither and owed and encoders.fresh and self._onlookers is None:
            self._onlookers = Onlookers(self._sensors)
        witness = self._onlookers and self._onlookers.who_saw_motion(dt)
        if witness:
            encoders.freeze(f"counts that do not change while {witness} sees the robot move")
            self.forgive()
        elif left.is_stalled() or right.is_stalled():
            self._stop(left.is_stalled())

    def _stop(self, on_the_left: bool) -> None:
        wheel = self._wheels[not on_the_left]
        if self._onlookers is None:
            side = "left" if on_the_left else "right"
            self.stall = f"the {side} wheel is stalled, or its encoder is dead"
        elif self._onlookers.can_see():
            self.stall = "the wheels are stalled"
        else:
            self.stall = "the wheels are stalled, or their encoders are dead"
        tries = wheel.tries + 1
        self._rest, self.is_hopeless, self.least = float(tries), tries >= _TRIES, self._given
        for each in self._wheels:
            each.tries = tries if each.waited else each.tries
            each.forget()
