"""The last word on every command. No behavior can bid its way past it."""

from math import isfinite, sqrt

from onboard.geometry import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Protocol

    from onboard.config import Config
    from onboard.events import Events
    from onboard.percepts.lookout import Lookout
    from onboard.percepts.obstacles import Obstacles
    from onboard.sensing.perception import Perception

    Commands = Mapping[str, Sequence[float] | None]

    class Dock(Protocol):
        def crawl(self, seen: Obstacles) -> float: ...
        def command(self) -> Sequence[float]: ...


EXPIRY = 0.25  # Seconds without a tick after which drivers let its command lapse.
_SIDE_ROOM = 0.03  # Metres kept clear on each side.
_LATE = 1.2  # Periods. A robot that ticks less often than that expiry is not late at each tick.
_FAR = 1000.0  # Metres. A spare ranger limits the speed by what it sees, not by its range.
_CAUSES = ("an obstacle is in the stop zone", "the stopping distance")


class Gate:
    dock: "Dock | None" = None  # Once a goal has declared one.

    def __init__(self, config: "Config", perception: "Perception", events: "Events") -> None:
        self.emergency: str | None = None  # Why the robot is latched still.
        self.speed = self.turn = 0.0  # As last written.
        self.limit: str | None = None  # What is holding the drive back.
        self._limits = {name: mutex.get("limit") for name, mutex in config["mutexes"].items()}
        self.safe: dict[str, Sequence[float] | None] = {
            name: (0.0, 0.0) if name == "motor" else None for name in self._limits
        }
        body = config["body"]
        self._max_speed, self._max_accel = body["max_speed"], body["max_accel"]
        self._max_turn, self._max_turn_accel = body["max_turn"], body["max_turn_accel"]
        self._stop_zone: float = config["gate"]["stop_zone"]
        self._blind_speed: float = config["gate"]["blind_speed"]
        self._period: float = 1 / config["rate"]
        self._lapse = max(EXPIRY, _LATE * self._period)  # Seconds.
        self._longest_dt = 2 * self._period  # A late tick earns no more acceleration.
        self._perception = perception
        self._traction = perception.traction
        self._obstacles = perception.feeds.get("obstacles")
        self._contact = perception.feeds.get("contact")
        self._eyes = self._obstacles or self._contact
        self._config, self._events = config, events
        self._lookout: Lookout | None = None  # While there are working rangers that are not in use.
        self._epoch = -1
        # Further rules. Each gives a speed and its cause, for a direction and a curvature.
        self.limits: tuple[Callable[[int, float], tuple[float, str]], ...] = ()

    def stop(self, reason: str) -> None:
        if self.emergency is None:
            self.emergency = reason
            self._events.emit("emergency", stopped=True, reason=reason)

    def resume(self) -> None:
        if self.emergency is not None:
            self.emergency = None
            self._events.emit("emergency", stopped=False, reason="resumed by the operator")

    def watch(self, broken: "Mapping[str, str]") -> None:
        if "motor" in broken:
            self.stop("the motor's driver reports: " + broken["motor"])

    def admit(self, wishes: "dict[str, Sequence[float]]", dt: float) -> "Commands":
        """One command per actuator. The wishes are used up: none outlives its tick."""
        if self._perception.epoch != self._epoch or self._lookout is not None:
            self._look_out(dt)
        commands = self.safe.copy()
        for name in wishes:
            values, most = wishes[name], self._limits[name]
            for value in values:
                if not isfinite(value):
                    self.stop(f'a command to "{name}" was not finite')
            commands[name] = (clamp(values[0], most),) if most else values
        if self._traction.is_hopeless:
            self.stop(f"{self._traction.stall}. Put that right, then resume")
        if self.emergency is not None:
            wishes.clear()
            commands = self.safe.copy()
        if dt > self._lapse:  # The base was stopped from outside meanwhile.
            self.speed = self.turn = 0.0
        limit = self._drive(wishes.get("motor"), dt if dt < self._longest_dt else self._longest_dt)
        if "motor" in commands:
            commands["motor"] = self.dock.command() if self.dock else (self.speed, self.turn)
        if limit != self.limit:
            self.limit = limit
            self._events.emit("gate", limit=limit)
        wishes.clear()
        return commands

    def _look_out(self, dt: float) -> None:
        perception, lookout, is_new = self._perception, self._lookout, False
        if perception.epoch != self._epoch:
            self._epoch, used = perception.epoch, self._obstacles.sensors if self._obstacles else ()
            rangers = [s for s in perception.sensors if s.spec["kind"] == "ranger"]
            spare = tuple(sensor for sensor in rangers if not sensor.fault and sensor not in used)
            if not spare:
                lookout = self._lookout = None
            elif lookout is None or spare != lookout.sensors:
                from onboard.percepts.lookout import Lookout

                lookout, is_new = Lookout(), True
                lookout.setup(self._config)
                self._lookout, lookout.sensors = lookout, spare
        if lookout is not None:
            lookout.move(perception.travel, perception.rotation, dt)
            for sensor in lookout.sensors:
                if sensor.fresh or is_new:
                    lookout.heed(sensor, self._obstacles)

    def _drive(self, wish: "Sequence[float] | None", dt: float) -> "str | None":
        # A robot that has something to watch the way with does not drive while that is out.
        barred = wish and ((self._eyes and self._eyes.problem) or self._traction.stall)
        if wish is None or barred:
            self.speed = self.turn = 0.0
            return barred or None
        speed, turn = wish[0], wish[1]
        gain = self._traction.help(speed, turn)
        if gain != 1.0:
            speed, turn = speed * gain, turn * gain
        speed, turn = clamp(speed, self._max_speed), clamp(turn, self._max_turn)
        if speed != self.speed:
            self.speed += clamp(speed - self.speed, self._max_accel * dt)
        if turn != self.turn:
            self.turn += clamp(turn - self.turn, self._max_turn_accel * dt)
        if self.speed == 0:  # A round body can always turn on the spot.
            return None
        allowed, cause = self._allowed(1 if self.speed > 0 else -1, dt)
        self.speed = clamp(self.speed, allowed)  # Braking for safety is not ramped.
        return cause if abs(speed) > allowed else None

    def _allowed(self, direction: int, dt: float) -> "tuple[float, str]":
        """The highest speed from which the robot can stop short of all it might meet."""
        perception, contact, ranging = self._perception, self._contact, self._obstacles
        if contact and not contact.problem and direction > 0 and contact.percept.pressed:
            return 0.0, "the bumper is pressed"
        allowed, cause = perception.top_speed, "the update rate of a sensor in use"
        obstacles = ranging.percept if ranging and not ranging.problem else None
        if (obstacles is None or not obstacles.covers(direction)) and self._blind_speed < allowed:
            allowed, cause = self._blind_speed, "no sensor looks that way"
        if obstacles is not None:
            braking = self._braking(obstacles, obstacles.sight, direction, dt)
            if braking < allowed or not braking:
                allowed, cause = braking, _CAUSES[braking > 0]
        if self._lookout is not None:
            braking = self._braking(self._lookout, _FAR, direction, dt)
            if braking < allowed:
                names = " or ".join(sensor.name for sensor in self._lookout.sensors)
                allowed, cause = braking, f"{_CAUSES[braking > 0]}, as {names} sees it"
        for limit in self.limits:
            allowed, cause = min((allowed, cause), limit(direction, self.turn / self.speed))
        return allowed, cause

    def _braking(self, seen: "Obstacles", sight: float, way: int, dt: float) -> float:
        gap = min(sight, seen.room(way, self.turn / self.speed, _SIDE_ROOM)) - self._stop_zone
        crawl = self.dock.crawl(seen) if self.dock and way > 0 else 0.0
        if gap <= 0:
            return crawl
        # A sensor can be dead for a whole timeout unnoticed, or longer while ticks are late.
        delay, silent_ms = 0.0, 0
        for ranger in seen.sensors:
            if ranger.spec["timeout"] > delay:
                delay = ranger.spec["timeout"]
            if self._perception.now_ms - ranger.heard_ms > silent_ms:
                silent_ms = self._perception.now_ms - ranger.heard_ms
        # Solve gap = v * delay + v^2 / 2a.
        a: float = self._max_accel
        lag = a * (max(delay, silent_ms / 1000) + max(dt, self._period))
        return max(crawl, sqrt(lag * lag + 2 * a * gap) - lag)
