"""Which config runs: checking one, starting it, and going back to the stored one."""

import gc
import json

from onboard.catalog import assemble
from onboard.events import describe
from onboard.loop import Loop
from onboard.parameters import checked, integer, label, number, point
from onboard.service.slots import Slots, digest_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.catalog import Library
    from onboard.config import Config, GoalSpec
    from onboard.controller import Controller
    from onboard.service.machine import Devices, Listener, Machine
    from onboard.service.mailbox import Mailbox

FORMAT = 5  # Of a config. Each has the lowest that holds what an older robot must not ignore.
_PACKING = 8192  # Bytes between collections while a controller is built, so that it lies compactly.
# What runs while there is no config: no devices, no goals.
BLANK: "Config" = {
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
    """A config that has been checked, with the user's classes loaded."""

    def __init__(self, config: "Config", library: "Library", digest: "str | None") -> None:
        self.config, self.library, self.digest = config, library, digest


_NOTHING = Setup(BLANK, {}, None)


class Launcher:
    def __init__(self, machine: "Machine", listeners: "Sequence[Listener]") -> None:
        self.slots = Slots(machine.storage)
        self.loop = Loop(assemble(BLANK), machine.clock, {}, {}, machine.poll_devices)
        self.setup = _NOTHING
        self.problem: str | None = None  # Why no config is running, or not the newest.
        self.carried: dict[str, Any] = {}  # Keys that each config gets from the runs before it.
        self._origin: Any = None  # That the carried start counts from.
        self.holds: list[str] = []  # Reasons to keep any controller at rest.
        self.mailboxes: Mapping[str, Mailbox] = {}  # For the sensors that report over the link.
        self.listeners = listeners
        self._machine = machine

    def boot(self) -> None:
        problems = [slot.problem for slot in self.slots.both if slot.problem]
        for slot in self.slots.newest_first():
            try:
                self.launch(self.prepare(slot.read(0, slot.length), None, "boot"))
            except Exception as error:
                self.problem = describe(error)
            if self.problem is None:
                self.slots.running = slot
                break
            problems.append(f"{slot.name} cannot start: {self.problem}")
        if self.slots.running is None:
            self.launch()
        self.problem = "; ".join(problems) or None

    def prepare(
        self, image: bytes, library: "Library | None" = None, purpose: str = "flash"
    ) -> Setup:
        """Check a config's limits, and load the user's classes."""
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
        for key, place in (
            ("start", config.get("start")),
            ("map", (config.get("map") or {}).get("origin")),
        ):
            if place:
                checked(key, place[:2], point())
        if "team" in config and purpose != "test":
            from onboard.service.radio import admit

            admit(config["team"], self._machine.team_post())
        code = getattr(self._machine, "user_code", None)
        if code:
            library = library or code.load(config, purpose)
        elif "code" in config:
            raise ValueError("a board takes no code")
        library = library or self._machine.behaviors(config["behaviors"])
        return Setup(config, library, digest_of(image))

    def launch(
        self, setup: Setup = _NOTHING, goals: "Sequence[GoalSpec]" = (), afresh: bool = True
    ) -> None:
        """Replace the controller. The pose and an emergency stop carry over, and so do `goals`."""
        loop = self.loop
        loop.halt("the config was changed")
        waiting = [order for order in loop.orders if order[0] != "hold"]
        emergency, now_ms = loop.controller.gate.emergency, loop.controller.events.now_ms
        if self.setup is not _NOTHING:  # Only the last config can say that it is on the drawn map.
            self.carried.pop("on_drawn", None)
        self.carried.update(loop.controller.carry())
        unsaved = loop.controller.to_store
        origin: Any = setup.config.get("origin")
        if setup is not _NOTHING and origin != self._origin:
            from onboard.service.origins import shift_start

            shift_start(self.carried, self._origin or (0, 0), origin or (0, 0))
            self._origin = origin
        config: Any = dict(setup.config, **self.carried)
        config["goals"] = config["goals"] if afresh else ()
        # A board has no room for two controllers, so the old one goes first.
        self.setup, self.problem = _NOTHING, None
        loop.load(assemble(BLANK, None, None, now_ms), {}, {})
        threshold = getattr(gc, "threshold", int)  # Only MicroPython has one.
        threshold(_PACKING)
        self._machine.library = setup.library
        try:
            controller = assemble(config, setup.library, None, now_ms)
            self._adopt(controller, self._machine.open_devices(config))
            self.setup = setup
        except Exception as error:
            self.problem, goals = describe(error), ()
            self._adopt(loop.controller, self._machine.open_devices(BLANK))
        threshold(-1)
        loop.controller.to_store.update(unsaved)
        for listener in self.listeners:
            listener.launched(loop.controller)
        if emergency is not None:
            loop.controller.gate.stop(emergency)  # At once, or the stored mark would lapse.
            loop.orders.append(("stop", emergency))  # And again, for a replay.
        loop.orders += [("hold", reason) for reason in self.holds[:1]]
        loop.orders += [("add", goal) for goal in goals] + waiting

    def _adopt(self, controller: "Controller", devices: "Devices") -> None:
        remote = [name for name, spec in controller.config["sensors"].items() if "remote" in spec]
        self.mailboxes = {}
        if remote:
            from onboard.service.mailbox import Mailbox

            self.mailboxes = {name: Mailbox() for name in remote}
        self.loop.load(controller, dict(devices[0], **self.mailboxes), devices[1])

    def relaunch(self, goals: "Sequence[GoalSpec]", library: "Library") -> None:
        """Go back to the stored config, with these goals in place of its own."""
        slot = self.slots.running
        self.launch()  # It frees what failed, and closes its devices.
        if slot is not None:
            try:
                self.launch(self.prepare(slot.read(0, slot.length), library), goals, afresh=False)
            except Exception as error:
                self.problem = describe(error)
