"""Keeps percepts fed: judges the sensors, repairs the allocation and passes readings on."""

from onboard.sensing.allocator import Allocator
from onboard.sensing.feed import Feed
from onboard.sensing.health import Health
from onboard.sensing.traction import Traction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.config import Config
    from onboard.events import Events
    from onboard.sensing.feed import FindPercept
    from onboard.sensing.turns import Turns
    from onboard.sensing.witnesses import Witnesses
    from onboard.snapshot import Snapshot

ALWAYS = ("contact", "obstacles", "pose")  # The gate needs two, and a pose cannot be paused.
MODULE = "module "  # Begins its name in the allocator. A percept's name has no space.


def _witnesses_among(sensors: "Sequence[Health]", config: "Config") -> "Witnesses | None":
    """None where no sensor can contradict another. Narrow rangers look different ways."""
    kinds = [sensor.spec["kind"] for sensor in sensors]
    wide = any(s.spec["kind"] == "ranger" and s.spec["fov"] > 1 for s in sensors)
    if not ("gps" in kinds or "imu" in kinds or wide):
        return None
    from onboard.sensing.witnesses import Witnesses

    return Witnesses(sensors, config)


def _turns_among(feeds: "Sequence[Feed]", config: "Config") -> "Turns | None":
    if "slice" not in config["allocation"]:
        return None
    from onboard.sensing.turns import Turns

    return Turns([feed for feed in feeds if feed.name not in ALWAYS], config)


def _allocator_for(config: "Config", feeds: "Sequence[Feed]", core: "str | None") -> Allocator:
    sensors = config["sensors"]
    choices = {feed.name: feed.choices for feed in feeds}
    importance = {feed.name: feed.spec["importance"] for feed in feeds}
    for name, module in config.get("modules", {}).items():
        choices[MODULE + name], importance[MODULE + name] = [(module["sensors"], 0)], -1e9
        for sensor in module["sensors"] if "sensor_time" in module else ():
            part = MODULE + name + "\n" + sensor  # For when it keeps only some of them.
            choices[part], importance[part] = [([sensor], 0)], -1e9
    return Allocator(
        {name: spec["capacity"] for name, spec in sensors.items()},
        choices,
        config["allocation"]["policy"],
        importance=importance,
        rates={name: spec["rate"] for name, spec in sensors.items()},
        max_travel={f.name: f.spec["max_travel"] for f in feeds if f.spec["max_travel"]},
        budget=config["allocation"]["budget"],
        core=core,
    )


class Perception:
    """Each percept becomes an attribute of `reader` while it is served."""

    def __init__(
        self,
        config: "Config",
        find: "FindPercept",
        reader: object,
        events: "Events",
        core: "str | None",
    ) -> None:
        self.health = {name: Health(name, config) for name in config["sensors"]}
        self.feeds = {name: Feed(name, config, find, events) for name in config["percepts"]}
        self.sensors = [self.health[name] for name in sorted(self.health)]
        self.now_ms = 0
        self.epoch = 0  # Changes whenever what a goal could be told of a percept does.
        self.top_speed = float("inf")  # The most that the update rates in use allow.
        self.travel = self.rotation = 0.0  # Over the last tick, as well as they are known.
        # The pose goes first, because the others move with it.
        self._feeds = [self.feeds[n] for n in sorted(self.feeds, key=lambda n: (n != "pose", n))]
        self._pose = self.feeds.get("pose")
        self.allocator = _allocator_for(config, self._feeds, core)
        self.witnesses = _witnesses_among(self.sensors, config)
        self.traction = Traction(config, self.sensors)
        self._turns = _turns_among(self._feeds, config)
        self._reader, self._events = reader, events
        self._quiet_ms = round(config["allocation"]["quiet"] * 1000)
        self._changed_ms = 0
        self._speed = 0.0
        self._needs: set[str] | None = None
        for feed in self._feeds:
            if feed.name in ALWAYS:
                setattr(reader, feed.name, feed.percept)
            for name in {n for c, _ in feed.choices for n in c} if "fields" in feed.spec else ():
                self.health[name].critics += (feed.reject,)
        self._note_health()
        self.need(set())

    def has(self, percept: str) -> bool:
        return percept in self.feeds and self.feeds[percept].problem is None

    def why_not(self, percept: str) -> "str | None":
        return self.feeds[percept].problem

    def gave_way(self, percept: str) -> bool:
        return self.feeds[percept].wanted and not self.feeds[percept].sensors

    def blind_spots(self) -> "dict[str, str]":
        """The percepts that safety needs and no sensor is left for."""
        feeds = self.feeds
        return {n: feeds[n].problem or "" for n in ALWAYS if n in feeds and not feeds[n].working}

    def need(self, percepts: "set[str]") -> None:
        """Serve these, and release the rest."""
        if percepts is self._needs or percepts == self._needs:
            return
        self._needs = percepts
        for feed in self._feeds:
            if feed.wanted and feed.name not in percepts and feed.name not in ALWAYS:
                feed.wanted = False
                self.allocator.release(feed.name)
                if hasattr(self._reader, feed.name):  # Better an error than a stale value.
                    delattr(self._reader, feed.name)
        for feed in self._feeds:
            if not feed.wanted and (feed.name in percepts or feed.name in ALWAYS):
                feed.wanted = True
                self._tell_speed()
                self.allocator.demand(feed.name)
        self.enact()

    def update(self, snapshot: "Snapshot", speed: float, turn: float, dt: float) -> None:
        """`speed` and `turn` are what the motor was told to do since the last tick."""
        if not self.sensors:
            return
        now_ms, self._speed = self.now_ms, abs(speed)
        turned = self._judge(snapshot, speed, turn, dt)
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
            was_primed, problem = feed.primed, feed.update(now_ms, travel, rotation, dt)
            if feed.primed and not was_primed:
                setattr(self._reader, feed.name, feed.percept)
            if problem != feed.problem:
                feed.problem, self.epoch = problem, self.epoch + 1
                if feed.crash:
                    self._note_health()
                    self._announce(feed)
            if feed is self._pose:
                travel, rotation = feed.percept.speed * dt, feed.percept.turn * dt
        self.travel, self.rotation = travel, rotation
        if self._turns is not None:
            self._turns.update(self.allocator, now_ms, self.enact)

    def forgive(self) -> None:
        """The operator has resumed: each doubt that only motion could clear is dropped."""
        self.traction.forgive()
        for sensor in self.sensors:
            sensor.forgive()
        if self.witnesses is not None:
            pose = self._pose
            self.witnesses.forgive(pose.percept if pose and not pose.working else None)
        for feed in self._feeds:
            if feed.crash:
                feed.build()
                self._note_health()
                feed.problem, self.epoch = self._problem(feed), self.epoch + 1
                if feed.name in ALWAYS:
                    setattr(self._reader, feed.name, feed.percept)

    def carry(self) -> "Mapping[str, Any]":
        """What the next config must not forget."""
        if self._pose is None:
            return {}
        return {"start": None} if self._pose.crash else self._pose.percept.carry()

    def _judge(
        self, snapshot: "Snapshot", speed: float, turn: float, dt: float
    ) -> "Sequence[Health]":
        """Return the sensors that have just failed or come back."""
        travel = rotation = 0.0
        if not self.traction.is_idling:
            travel, rotation = self._speed * dt, abs(turn) * dt
        for sensor in self.sensors:
            sensor.examine(snapshot, self.now_ms, travel, rotation)
        self.traction.watch(speed, turn, dt, snapshot.elapsed_us // 1000)
        doubts = None
        if self.witnesses is not None:
            doubts = self.witnesses.doubts(self._pose.percept if self._pose else None, turn, dt)
        turned: tuple[Health, ...] = ()
        for sensor in self.sensors:
            if doubts or sensor.symptom or sensor.fault:  # noqa: SIM102
                if sensor.judge(self.now_ms, doubts.get(sensor.name) if doubts else None):
                    turned += (sensor,)
                    self._events.emit("sensor", sensor=sensor.name, fault=sensor.fault)
        return turned

    def _speed_on(self, feed: Feed, choice: "Sequence[str]") -> float:
        slowest = min(self.health[name].spec["rate"] for name in choice)
        return (feed.spec["max_travel"] or float("inf")) * slowest

    def _tell_speed(self) -> bool:
        """Where every working choice is too slow, the robot slows down and keeps the percept."""
        speed = self._speed
        for feed in self._feeds:
            if feed.wanted and feed.top_speed < speed:
                speed = feed.top_speed
        return self.allocator.set_speed(speed)

    def _note_health(self) -> None:
        for feed in self._feeds:
            choices = [] if feed.crash else [choice for choice, _ in feed.choices]
            feed.working = [c for c in choices if not any(self.health[name].fault for name in c)]
            feed.top_speed = max([self._speed_on(feed, c) for c in feed.working] or [float("inf")])

    def enact(self) -> None:
        """Follow the allocator's final answer. Its intermediate states are never seen."""
        self._changed_ms = self.now_ms
        self.top_speed = float("inf")
        self.epoch += 1
        for feed in self._feeds:
            names = self.allocator.assigned(feed.name) or ()
            sensors = [self.health[name] for name in names]
            moved = sensors != feed.sensors
            if moved:
                feed.assign(sensors, self.now_ms)
            if moved or not sensors:
                before, feed.problem = feed.problem, self._problem(feed)
                if moved or (feed.wanted and feed.problem != before):
                    self._announce(feed)
            if sensors:
                self.top_speed = min(self.top_speed, self._speed_on(feed, names))

    def _announce(self, feed: Feed) -> None:
        names = [] if feed.crash else [sensor.name for sensor in feed.sensors]
        self._events.emit(
            "percept",
            percept=feed.name,
            sensors=names,
            reason=feed.problem if feed.wanted and not names else None,
            happiness=self.allocator.happiness(),
        )

    def _problem(self, feed: Feed) -> str:
        if feed.crash:
            return feed.crash
        if not feed.working:
            names = sorted({name for choice, _ in feed.choices for name in choice})
            faults = [f"{n}: {self.health[n].fault}" for n in names if self.health[n].fault]
            return f"no sensor is left for {feed.name} ({'; '.join(faults)})"
        if feed.sensors or not feed.wanted:
            return feed.name + " is warming up"
        return f"{feed.name} gave way: its working sensors are taken, or too slow for this speed"
