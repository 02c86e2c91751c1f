"""A loop that can be reached over links, and given a new config."""

from binascii import hexlify

from onboard.events import describe
from onboard.link.server import Server
from onboard.service.commands import Commands
from onboard.service.flashing import Flashing
from onboard.service.keeper import Keeper
from onboard.service.launcher import BLANK, Launcher
from onboard.service.telemetry import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.controller import Controller
    from onboard.loop import Chore
    from onboard.service.hil import Test
    from onboard.service.machine import Listener, Machine
    from onboard.service.slots import Storage

_SETTLED_MS, _LONGEST_STOP_MS = 150, 5000  # Without a count of the encoders; and in all.
_IDLING_US = 100_000  # During a test, the robot's own controller ticks this often, on hold.


def _identify(storage: "Storage", fresh: bytes) -> str:
    """A name for this robot that survives restarts, so that a host never mistakes another."""
    stored = storage.read("identity", 0, len(fresh))
    if len(stored) < len(fresh):
        stored = fresh
        try:
            for _ in storage.write("identity", 0, stored):
                pass
        except OSError:
            pass  # A robot with full storage must still start.
    return hexlify(stored).decode()


class Service:
    def __init__(
        self,
        machine: "Machine",
        key: "bytes | None" = None,
        listeners: "Sequence[Listener]" = (),
        start: "Sequence[float] | None" = None,
    ) -> None:
        self.machine = machine
        self.launcher = launcher = Launcher(machine, listeners)
        self.loop, self.slots = launcher.loop, launcher.slots
        self.flashing = Flashing(self, machine.largest_image)
        self.server = Server(_identify(machine.storage, machine.random(8)), key, machine.random)
        self.test: Test | None = None  # While a host runs hardware in the loop.
        self._commands = Commands(self)
        self._sampler = Sampler()
        self._chores: list[Chore] = []
        self._has_crashed = self._has_radio = False
        self._flushed = self._ticked = machine.clock.ticks_us()
        self.keeper = Keeper(self)
        if self.keeper.mark.is_set:
            self.controller.gate.stop("stopped before the last restart")
        if start:
            launcher.carried["start"] = start
        launcher.boot()

    @property
    def controller(self) -> "Controller":
        return self.loop.controller

    @property
    def now_ms(self) -> int:
        return self.loop.controller.events.now_ms

    @property
    def problem(self) -> "str | None":
        """Why no config is running, or not the newest; and what cannot be stored."""
        problems = [self.launcher.problem] if self.launcher.problem else []
        problems += getattr(self.launcher.setup.library, "problems", ())
        return "; ".join(problems + self.keeper.problems()) or None

    def add_chore(self, chore: "Chore") -> None:
        self._chores.append(chore)

    def hold(self, reason: str) -> None:
        """Keep the robot at rest until this reason, and every other, is released."""
        self.launcher.holds.append(reason)
        self.loop.orders.append(("hold", self.launcher.holds[0]))

    def release(self, reason: str) -> None:
        self.launcher.holds.remove(reason)
        self.loop.orders.append(("hold", self.launcher.holds[0] if self.launcher.holds else None))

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
            self.server.receive(self.loop.controller.events.now_ms, self._commands.handle)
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
        controller = self.loop.controller
        if "team" in controller.config and not self._has_radio:
            from onboard.service.radio import Radio

            self.add_chore(Radio(self).relay())
            self._has_radio = True
        events = controller.events.drain()
        if events or self.flashing.phase != "idle":
            self.flashing.watch(events)
        while controller.to_store:
            name, table = controller.to_store.popitem()
            self.launcher.carried[name] = table
            self.keeper.store(name).take(table)
        samples: Sequence[dict[str, Any]] = ()
        try:
            if events:
                self.server.publish(events)
            if self.launcher.listeners or self.server.wants(None):
                samples = self._sampler.sample(self.loop, self._is_wanted)
                self.server.publish(samples, samples=True)
        except MemoryError:
            pass  # Telemetry is the first thing to give up.
        for listener in self.launcher.listeners:
            listener.ticked(snapshot, events + list(samples))
        if self._has_crashed and self.controller.gate.emergency is None:
            self.add_chore(self._start_again())
            self._has_crashed = False

    def _start_again(self) -> "Chore":
        """The operator has resumed after a crash. A flash that began meanwhile starts its own."""
        if not self.flashing.is_busy() and self.controller.config["name"] is None:
            self.launcher.boot()
        yield None

    def _is_wanted(self, topic: str) -> bool:
        return bool(self.launcher.listeners) or self.server.wants(topic)

    def _crash(self, cause: str) -> None:
        self.controller.refusals = []
        if self.flashing.phase not in ("trial", "passed"):
            self.controller.gate.stop("the controller raised " + cause)
        self.launcher.launch()
        self.launcher.problem = "the controller raised " + cause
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
            self.machine.open_devices(BLANK)
