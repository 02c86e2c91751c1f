"""The robot as a whole: a loop that can be reached over links, and given a new config."""

import gc
import json
from binascii import hexlify

from onboard.controller import Controller
from onboard.events import describe
from onboard.flashing import Flashing, digest_of
from onboard.keeper import Keeper
from onboard.link.commands import Commands
from onboard.link.server import Server
from onboard.loop import Loop
from onboard.parameters import checked, integer, label, number
from onboard.percepts import ALWAYS
from onboard.slots import Slots
from onboard.telemetry import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any, Protocol

    from onboard.arbitration.behavior import Behavior
    from onboard.link.hil import Test
    from onboard.loop import Actuator, Chore, Clock, Sensor
    from onboard.slots import Storage
    from onboard.snapshot import Snapshot

    Library = Mapping[str, type[Behavior]]
    Devices = tuple[Mapping[str, Sensor], Mapping[str, Actuator]]

    class Machine(Protocol):
        """All that the service needs of the computer that it runs on."""

        clock: Clock
        storage: Storage
        largest_image: int
        is_roomy: bool  # It has memory for two controllers.

        def random(self, size: int) -> bytes: ...
        def behaviors(self, modules: Sequence[str]) -> Library: ...
        def open_devices(self, config: Mapping[str, Any]) -> Devices:
            """Close the last config's devices, and open this one's."""

        def poll_devices(self) -> None: ...

    class Listener(Protocol):
        def launched(self, controller: Controller) -> None: ...
        def ticked(self, snapshot: Snapshot, telemetry: Sequence[Mapping[str, Any]]) -> None: ...


# Of a config. Each has the lowest that holds what an older robot must not ignore.
FORMAT = 3
_SETTLED_MS, _LONGEST_STOP_MS = 150, 5000  # Without a count of the encoders; and in all.
_PACKING = 8192  # Bytes between collections while a controller is built, so that it lies compactly.
_IDLING_US = 100_000  # During a test, the robot's own controller ticks this often, on hold.
# What runs while there is no config: no devices, no goals.
_BLANK = {
    "name": None,
    "rate": 50,
    "start": None,
    "body": {"radius": 1, "max_speed": 0, "max_turn": 0, "max_accel": 1, "max_turn_accel": 1},
    "gate": {"stop_zone": 0, "blind_speed": 0},
    "auction": {},
    "allocation": {"policy": "mch", "quiet": 1, "probation": 1, "budget": 1},
    "devices": {},
    "mutexes": {},
    "sensors": {},
    "percepts": {},
    "goals": (),
}


class Setup:
    """A config that has been checked, with its behaviors loaded."""

    def __init__(
        self,
        config: "Mapping[str, Any]",
        behaviors: "Library",
        digest: "str | None",
    ) -> None:
        self.config, self.behaviors, self.digest = config, behaviors, digest


class Service:
    def __init__(
        self,
        machine: "Machine",
        key: "bytes | None" = None,
        listeners: "Sequence[Listener]" = (),
        start: "Sequence[float] | None" = None,
    ) -> None:
        self.machine = machine
        # What the next config must not forget: the pose.
        self._carried: dict[str, Any] = {"start": start} if start else {}
        self.slots = Slots(machine.storage)
        self.flashing = Flashing(self, machine.largest_image)
        self.server = Server(self._identify(), key, machine.random)
        self.problem: str | None = None  # Why no config is running, or not the newest.
        self._listeners: Sequence[Listener] = ()
        self._commands = Commands(self)
        self._sampler = Sampler()
        self.test: Test | None = None  # While a host runs hardware in the loop.
        self._chores: list[Chore] = []
        self._holds: list[str] = []
        self._has_crashed = False
        self.keeper = Keeper(self)
        self._flushed = self._ticked = machine.clock.ticks_us()
        self._adopt(Setup(_BLANK, {}, None), Controller(_BLANK), ({}, {}))
        if self.keeper.mark.is_set:
            self.controller.gate.stop("stopped before the last restart")
        self._listeners = listeners
        self._boot()

    @property
    def now_ms(self) -> int:
        return self.controller.events.now_ms

    def _identify(self) -> str:
        """A name for this robot that survives restarts, so that a host never mistakes another."""
        stored = self.machine.storage.read("identity", 0, 8)
        if len(stored) < 8:
            stored = self.machine.random(8)
            try:
                for _ in self.machine.storage.write("identity", 0, stored):
                    pass
            except OSError:
                pass  # A robot with full storage must still start.
        return hexlify(stored).decode()

    def _boot(self) -> None:
        problems = [slot.problem for slot in self.slots.both if slot.problem]
        for slot in self.slots.newest_first():
            try:
                self.launch(self.prepare(slot.read(0, slot.length)), ())
            except Exception as error:
                self.problem = describe(error)
            if self.problem is None:
                self.slots.running = slot
                break
            problems.append(f"{slot.name} cannot start: {self.problem}")
        if self.slots.running is None:
            self.launch(Setup(_BLANK, {}, None), ())
        self.problem = "; ".join(problems) or None

    def prepare(self, image: bytes, behaviors: "Library | None" = None) -> Setup:
        """Check a config as far as can be done without its devices. It is data: none of it runs."""
        config = json.loads(image)
        if checked("format", config["format"], integer(least=1)) > FORMAT:
            raise ValueError(
                f"the config has format {config['format']}, and this robot reads {FORMAT}"
            )
        checked("name", config["name"], label())
        checked("rate", config["rate"], number(least=1, most=1000))
        for table, least in (("body", 0.01), ("gate", 0)):  # What the gate stands on.
            for key, value in config[table].items():
                checked(key, value, number(least=least))
        setup = Setup(
            config, behaviors or self.machine.behaviors(config["behaviors"]), digest_of(image)
        )
        if self.machine.is_roomy:  # Else whatever this would find ends the trial.
            Controller(config, setup.behaviors)
        return setup

    def launch(
        self, setup: Setup, goals: "Sequence[Mapping[str, Any]]", afresh: bool = True
    ) -> None:
        """Replace the controller. The pose and an emergency stop carry over, and so do `goals`."""
        old, waiting = self.controller, [o for o in self.loop.orders if o[0] != "hold"]
        self.loop.halt("the config was changed")
        self._remember(old)
        config = dict(setup.config, **self._carried)
        config["goals"] = config["goals"] if afresh else ()
        for name, store in self.keeper.stores.items():
            config[name] = store.table
        emergency, now_ms = old.gate.emergency, self.now_ms
        # The loop that is waiting still holds the old controller, and a board has no room for two.
        old.robot.map = None
        del old.agenda, old.arbiter, old.perception, old.gate, old.robot, old.own_goals
        del old.config, old.mind, self.setup
        threshold = getattr(gc, "threshold", int)  # Only MicroPython has one.
        threshold(_PACKING)
        self.problem, self._has_crashed = None, False
        try:
            controller = Controller(config, setup.behaviors, None, now_ms)
            devices = self.machine.open_devices(config)
        except Exception as error:
            self.problem = describe(error)
            setup, controller = Setup(_BLANK, {}, None), Controller(_BLANK, None, None, now_ms)
            devices, goals = self.machine.open_devices(_BLANK), ()
        self._adopt(setup, controller, devices)
        threshold(-1)
        if emergency is not None:
            controller.gate.stop(emergency)  # At once, or the stored mark would lapse.
            self.loop.orders.append(("stop", emergency))  # And again, for a replay.
        self.loop.orders += [("hold", reason) for reason in self._holds[:1]]
        self.loop.orders += [("add", goal) for goal in goals] + waiting

    def _remember(self, old: Controller) -> None:
        carried, pose = self._carried, old.robot.pose if "pose" in old.perception.feeds else None
        if pose is not None and pose._lost:
            carried["start"] = None
        elif pose is not None and pose._doubt() is None:
            carried["start"] = (pose.x, pose.y, pose.theta)
            carried["start_uncertainty"] = pose.uncertainty if pose._is_anchored() else None

    def relaunch(self, goals: "Sequence[Mapping[str, Any]]", behaviors: "Library") -> None:
        """Go back to the stored config, with these goals in place of its own."""
        slot = self.slots.running
        self.launch(Setup(_BLANK, {}, None), ())  # It frees what failed, and closes its devices.
        if slot is not None:
            try:
                self.launch(self.prepare(slot.read(0, slot.length), behaviors), goals, afresh=False)
            except Exception as error:
                self.problem = describe(error)

    def _adopt(self, setup: Setup, controller: Controller, devices: "Devices") -> None:
        self.setup, self.controller = setup, controller
        self.loop = Loop(
            controller, self.machine.clock, devices[0], devices[1], self.machine.poll_devices
        )
        for listener in self._listeners:
            listener.launched(controller)

    def blind_spots(self) -> "dict[str, str]":
        """The percepts that safety needs and no sensor is left for."""
        feeds = self.controller.perception.feeds
        return {n: feeds[n].problem or "" for n in ALWAYS if n in feeds and not feeds[n].working}

    def add_chore(self, chore: "Chore") -> None:
        self._chores.append(chore)

    def hold(self, reason: str) -> None:
        """Keep the robot at rest until this reason, and every other, is released."""
        self._holds.append(reason)
        self.loop.orders.append(("hold", self._holds[0]))

    def release(self, reason: str) -> None:
        self._holds.remove(reason)
        self.loop.orders.append(("hold", self._holds[0] if self._holds else None))

    def come_to_rest(self) -> "Chore":
        """Wait, under a hold, for as long as braking should take and then the encoders count."""
        gate, body = self.controller.gate, self.controller.config["body"]
        braking = max(abs(gate.speed) / body["max_accel"], abs(gate.turn) / body["max_turn_accel"])
        braked_ms, latest_ms = self.now_ms + round(braking * 1000), self.now_ms + _LONGEST_STOP_MS
        del gate
        yield True
        while self.now_ms < latest_ms and (
            self.now_ms <= braked_ms or self.controller.perception.traction.still_ms < _SETTLED_MS
        ):
            yield True

    def step(self) -> None:
        clock = self.machine.clock
        try:
            self.server.receive(self.now_ms, self._commands.handle)
        except MemoryError:
            pass  # The command is lost, and its sender will be told so or try again.
        now = clock.ticks_us()
        if self.test is not None:
            self.test.step()
        if (
            self.test is None
            or self.loop.orders
            or clock.ticks_diff(now, self._ticked) > _IDLING_US
        ):
            self._ticked = now
            self._tick()
        self.server.answer()
        self.server.flush(clock.ticks_diff(now, self._flushed))
        self._flushed = now

    def _tick(self) -> None:
        try:
            snapshot = self.loop.step()
        except Exception as error:  # A bug here, or a config that no host would have made.
            self._crash(describe(error))
            return
        events = self.controller.events.drain()
        self.flashing.watch(events)
        mind = self.controller.mind
        if mind is not None and mind.records is not None and mind.records.changed:
            mind.records.changed = False
            self.keeper.take("records", mind.records.table)
        witnesses = self.controller.perception.witnesses
        if witnesses is not None and witnesses.accused != witnesses.stored:
            witnesses.stored = dict(witnesses.accused)
            self.keeper.take("accused", witnesses.stored)
        try:
            self.server.publish(events)
            samples = self._sampler.sample(self.loop, self._is_wanted)
            self.server.publish(samples, samples=True)
        except MemoryError:  # Telemetry is the first thing to give up.
            samples = []
        for listener in self._listeners:
            listener.ticked(snapshot, events + samples)
        if self._has_crashed and self.controller.gate.emergency is None:
            self.add_chore(self._start_again())
            self._has_crashed = False

    def _start_again(self) -> "Chore":
        """The operator has resumed after a crash. A flash that began meanwhile starts its own."""
        if not self.flashing.is_busy():
            self._boot()
        yield None

    def _is_wanted(self, topic: str) -> bool:
        return bool(self._listeners) or self.server.wants(topic)

    def _crash(self, cause: str) -> None:
        self.controller.refusals = []
        if self.flashing.phase not in ("trial", "passed"):
            self.controller.gate.stop("the controller raised " + cause)
        self.launch(Setup(_BLANK, {}, None), ())
        self.problem = "the controller raised " + cause
        self._has_crashed = self.controller.gate.emergency is not None

    def wait(self) -> None:
        pacer = self.test or self.loop
        pacer.chores, self._chores = self._chores, []
        pacer.wait()
        self._chores = pacer.chores + self._chores

    def run(self) -> None:
        """Until something raises. However that happens, the outputs are left safe."""
        try:
            while True:
                self.step()
                self.wait()
        finally:
            self.loop.halt("the service ended")
            self.machine.open_devices(_BLANK)
