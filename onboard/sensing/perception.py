"""Keeps percepts fed: judges the sensors, repairs the allocation and passes readings on."""

from onboard.percepts import ALWAYS, percept_class
from onboard.sensing.allocator import Allocator
from onboard.sensing.health import Health
from onboard.traction import Traction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.events import Events
    from onboard.percepts.lookout import Lookout
    from onboard.robot import Robot
    from onboard.sensing.witnesses import Witnesses
    from onboard.snapshot import Snapshot

MODULE = "module "  # Begins its name in the allocator. A percept's name has no space.


def _witnesses_among(
    sensors: "Sequence[Health]", config: "Mapping[str, Any]"
) -> "Witnesses | None":
    """None where no sensor can contradict another. Narrow rangers look different ways."""
    kinds = [sensor.spec["kind"] for sensor in sensors]
    wide = any(s.spec["kind"] == "ranger" and s.spec["fov"] > 1 for s in sensors)
    if not ("gps" in kinds or "imu" in kinds or wide):
        return None
    from onboard.sensing.witnesses import Witnesses

    return Witnesses(sensors, config)


class Feed:
    """One percept, and the sensors that serve it now."""

    def __init__(self, name: str, config: "Mapping[str, Any]") -> None:
        self.name = name
        self.spec = config["percepts"][name]
        if self.spec["kind"] == "pose" and not (
            name == "pose" and (config.get("map") or {}).get("width")
        ):
            # A ranger places the robot only on a map.
            kinds = {n: spec["kind"] for n, spec in config["sensors"].items()}
            choices = [c for c in self.spec["choices"] if all(kinds[n] != "ranger" for n in c[0])]
            self.spec = dict(self.spec, choices=choices)
        self.percept = percept_class(self.spec["kind"])(config)
        self.sensors: list[Health] = []
        self.wanted = False
        self.working: list[Sequence[str]] = []  # The choices that have no failed sensor.
        self.top_speed = float("inf")  # That the fastest of those allows.
        self.since_ms: dict[str, int] = {}  # When each of them was assigned.
        self.primed = False  # The percept has taken a reading from each of these sensors.
        self.problem: str | None = name + " is warming up"

    def is_warm(self, now_ms: int) -> bool:
        return bool(self.sensors) and all(
            sensor.reading is not None
            and now_ms - self.since_ms[sensor.name] >= sensor.spec["warmup"] * 1000
            for sensor in self.sensors
        )


class Perception:
    def __init__(
        self, config: "Mapping[str, Any]", robot: "Robot", events: "Events", core: "str | None"
    ) -> None:
        sensors, percepts = config["sensors"], config["percepts"]
        self.robot = robot
        self.health = {name: Health(name, config) for name in sensors}
        self.feeds = {name: Feed(name, config) for name in percepts}
        self.epoch = 0  # Changes whenever what a goal could be told of a percept does.
        self.top_speed = float("inf")  # The most that the update rates in use allow.
        choices = {name: feed.spec["choices"] for name, feed in self.feeds.items()}
        importance = {name: spec["importance"] for name, spec in percepts.items()}
        for name, module in (config.get("modules") or {}).items():
            choices[MODULE + name], importance[MODULE + name] = [(module["sensors"], 0)], -1e9
        self.allocator = Allocator(
            {name: spec["capacity"] for name, spec in sensors.items()},
            choices,
            config["allocation"]["policy"],
            importance=importance,
            rates={name: spec["rate"] for name, spec in sensors.items()},
            max_travel={
                n: spec["max_travel"] for n, spec in percepts.items() if spec["max_travel"]
            },
            budget=config["allocation"]["budget"],
            core=core,
        )
        self._sensors = [self.health[name] for name in sorted(sensors)]
        # The pose goes first, because the others move with it.
        self._feeds = [self.feeds[n] for n in sorted(percepts, key=lambda n: (n != "pose", n))]
        self.witnesses = _witnesses_among(self._sensors, config)
        self.traction = Traction(config, self._sensors)
        # The working rangers that `obstacles` is not using, and what they see. The gate heeds it.
        self.spare_rangers: list[Health] = []
        self.lookout: Lookout | None = None
        self._is_lookout_new = False
        self._config = config
        self._events = events
        self._quiet_ms = round(config["allocation"]["quiet"] * 1000)
        self._changed_ms = 0
        self._speed = 0.0
        self._needs: set[str] | None = None
        for name in ALWAYS:
            if name in self.feeds:
                setattr(robot, name, self.feeds[name].percept)
        self._note_health()
        self.need(set())

    def has(self, percept: str) -> bool:
        return percept in self.feeds and self.feeds[percept].problem is None

    def why_not(self, percept: str) -> "str | None":
        return self.feeds[percept].problem

    def gave_way(self, percept: str) -> bool:
        return self.feeds[percept].wanted and not self.feeds[percept].sensors

    def need(self, percepts: "set[str]") -> None:
        """Serve these, and release the rest."""
        if percepts == self._needs:
            return
        self._needs = percepts
        for feed in self._feeds:
            if feed.wanted and feed.name not in percepts and feed.name not in ALWAYS:
                feed.wanted = False
                self.allocator.release(feed.name)
                if hasattr(self.robot, feed.name):  # Better an error than a stale value.
                    delattr(self.robot, feed.name)
        for feed in self._feeds:
            if not feed.wanted and (feed.name in percepts or feed.name in ALWAYS):
                feed.wanted = True
                self._tell_speed()
                self.allocator.demand(feed.name)
        self.enact()

    def update(self, snapshot: "Snapshot", speed: float, turn: float) -> None:
        """`speed` and `turn` are what the motor was told to do since the last tick."""
        if not self._sensors:
            return
        now_ms, dt = self.robot.now_ms, self.robot.dt
        self._speed = abs(speed)
        turned = self._judge(snapshot, speed, turn)
        if turned:
            self._note_health()
        changed = self._tell_speed() or bool(turned)
        for sensor in turned:
            (self.allocator.fail if sensor.fault else self.allocator.restore)(sensor.name)
        if not changed and now_ms - self._changed_ms >= self._quiet_ms:
            self._changed_ms = now_ms
            changed = self.allocator.improve()
        if changed:
            self.enact()
        travel, rotation = speed * dt, turn * dt
        for feed in self._feeds:
            usable = feed.primed or feed.is_warm(now_ms)
            feed.percept._move(feed.sensors if usable else [], travel, rotation, dt)
            if usable:
                for sensor in feed.sensors:
                    if sensor.fresh or not feed.primed:
                        feed.percept._take(sensor)
                if not feed.primed:
                    feed.primed = True
                    setattr(self.robot, feed.name, feed.percept)
                problem = feed.percept._doubt()
                if problem != feed.problem:
                    feed.problem, self.epoch = problem, self.epoch + 1
            if feed.name == "pose":
                travel, rotation = self.robot.pose.speed * dt, self.robot.pose.turn * dt
        if self.lookout is not None:
            self.lookout._move((), travel, rotation, dt)
            for sensor in self.spare_rangers:
                if sensor.fresh or self._is_lookout_new:
                    self.lookout.heed(sensor, self._sharp_points())
            self._is_lookout_new = False

    def _sharp_points(self) -> "Sequence[tuple[float, float]]":
        feed = self.feeds.get("obstacles")
        if feed is None or not feed.primed or any(s.spec["cone"] for s in feed.sensors):
            return ()
        return self.robot.obstacles.points

    def forgive(self) -> None:
        """The operator has resumed: each doubt that only motion could clear is dropped."""
        self.traction.forgive()
        for sensor in self._sensors:
            sensor.forgive()
        if self.witnesses is not None:
            is_stranded = "pose" in self.feeds and not self.feeds["pose"].working
            self.witnesses.forgive(self.robot.pose if is_stranded else None)

    def _judge(self, snapshot: "Snapshot", speed: float, turn: float) -> "list[Health]":
        """Return the sensors that have just failed or come back."""
        now_ms, dt = self.robot.now_ms, self.robot.dt
        moving = 0.0 if self.traction.is_idling else dt
        travel, rotation = speed * moving, turn * moving
        for sensor in self._sensors:
            sensor.examine(snapshot, now_ms, travel, rotation)
        self.traction.watch(speed, turn, dt, snapshot.elapsed_us // 1000)
        pose = self.robot.pose if "pose" in self.feeds else None
        doubts = self.witnesses.doubts(pose, turn, dt) if self.witnesses else {}
        turned = [
            sensor for sensor in self._sensors if sensor.judge(now_ms, doubts.get(sensor.name))
        ]
        for sensor in turned:
            self._events.emit("sensor", sensor=sensor.name, fault=sensor.fault)
        return turned

    def _speed_on(self, feed: Feed, choice: "Sequence[str]") -> float:
        limit: float = feed.spec["max_travel"] * min(self.health[n].spec["rate"] for n in choice)
        return limit

    def _tell_speed(self) -> bool:
        """Where every working choice is too slow, the robot slows down and keeps the percept."""
        speed = self._speed
        for feed in self._feeds:
            if feed.wanted and feed.top_speed < speed:
                speed = feed.top_speed
        return self.allocator.set_speed(speed)

    def _note_health(self) -> None:
        for feed in self._feeds:
            choices = [choice for choice, _ in feed.spec["choices"]]
            feed.working = [c for c in choices if not any(self.health[name].fault for name in c)]
            limits = [self._speed_on(feed, c) for c in feed.working if feed.spec["max_travel"]]
            feed.top_speed = max(limits) if limits else float("inf")

    def enact(self) -> None:
        """Follow the allocator's final answer. Its intermediate states are never seen."""
        self._changed_ms = now_ms = self.robot.now_ms
        self.top_speed = float("inf")
        self.epoch += 1
        for feed in self._feeds:
            names = self.allocator.assigned(feed.name) or ()
            sensors = [self.health[name] for name in names]
            moved = sensors != feed.sensors
            if moved:
                feed.since_ms = {name: feed.since_ms.get(name, now_ms) for name in names}
                feed.sensors = sensors
                feed.primed = False
                feed.percept._serve(sensors)
            if moved or not sensors:
                before, feed.problem = feed.problem, self._problem(feed)
                if moved or (feed.wanted and feed.problem != before):
                    self._events.emit(
                        "percept",
                        percept=feed.name,
                        sensors=list(names),
                        reason=feed.problem if feed.wanted and not sensors else None,
                        happiness=self.allocator.happiness(),
                    )
            if sensors and feed.spec["max_travel"]:
                self.top_speed = min(self.top_speed, self._speed_on(feed, names))
        self._post_lookout()

    def _post_lookout(self) -> None:
        used = self.feeds["obstacles"].sensors if "obstacles" in self.feeds else ()
        rangers = [s for s in self._sensors if s.spec["kind"] == "ranger"]
        spare = [sensor for sensor in rangers if not sensor.fault and sensor not in used]
        if spare != self.spare_rangers:
            self.spare_rangers, self.lookout = spare, None
            if spare:
                from onboard.percepts.lookout import Lookout

                self.lookout, self._is_lookout_new = Lookout(self._config), True
                self.lookout._serve(spare)
                for sensor in spare:
                    self.lookout.heed(sensor, ())

    def _problem(self, feed: Feed) -> str:
        if not feed.working:
            names = sorted({name for choice, _ in feed.spec["choices"] for name in choice})
            faults = [f"{n}: {self.health[n].fault}" for n in names if self.health[n].fault]
            return f"no sensor is left for {feed.name} ({'; '.join(faults)})"
        if feed.sensors or not feed.wanted:
            return feed.name + " is warming up"
        return f"{feed.name} gave way: its working sensors are taken, or too slow for this speed"
