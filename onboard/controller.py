"""One tick: a deterministic function of the config and the snapshots so far."""

from onboard.arbitration.agenda import Agenda
from onboard.arbitration.arbiter import Arbiter
from onboard.arbitration.auction import Auction
from onboard.arbitration.pursuit import Pursuit
from onboard.arbitration.roster import Roster
from onboard.arbitration.standings import Standings
from onboard.arbitration.survey import Survey
from onboard.events import Events
from onboard.gate import Gate
from onboard.parameters import check_numbers
from onboard.robot import Robot, Wishes
from onboard.sensing.perception import Perception

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any, Protocol

    from onboard.behavior import Behavior
    from onboard.capability import Capability
    from onboard.config import Config
    from onboard.gate import Commands
    from onboard.sensing.percept import Percept
    from onboard.snapshot import Snapshot

    class Parts(Protocol):
        """Where the controller finds, by name, what it does not know of."""

        def behavior(self, name: str) -> type[Behavior]: ...
        def percept(self, kind: str, is_own: bool) -> type[Percept]: ...
        def capability(self, name: str) -> tuple[int, Callable[["Controller"], Capability]]:
            """Its rank in the tick, and its class."""

        def needed_by(self, config: Config) -> Sequence[str]: ...
        def taker_of(self, word: str, config: Config) -> str | None:
            """The capability that takes an order or a command."""


class Controller:
    def __init__(self, config: "Config", parts: "Parts", core: "str | None", epoch_ms: int) -> None:
        self.config, self.parts, self.core = config, parts, core
        if core is not None:  # Percepts and witnesses have kernels too.
            config = config.copy()
            config["core"] = core
        self.period_us = round(1_000_000 / config["rate"])
        self.events = events = Events(epoch_ms)
        self.wishes = Wishes()
        self.robot = robot = Robot(config, self.wishes)
        self.perception = perception = Perception(config, parts.percept, robot, events, core)
        self.gate = Gate(config, perception, events)
        self.auction = Auction(sorted(config["mutexes"]), core=core, **config["auction"])
        self.roster = roster = Roster(
            self.auction, robot, perception.feeds, events, self.capability
        )
        self.standings = standings = Standings(self.auction)
        self.pursuit = Pursuit(roster, standings, perception, robot, events)
        self.survey = Survey(self.pursuit, roster, perception, robot)
        self.arbiter = Arbiter(roster, standings, robot, self.wishes, events)
        self.agenda = Agenda(parts.behavior, self.pursuit, robot, events)
        self.refusals: list[str | None] = []  # One for each order of the last tick.
        self.commands: Commands = self.gate.safe
        self.safe = self.gate.safe
        self.capabilities: dict[str, Any] = {}
        self.to_store: dict[str, Mapping[str, Any]] = {}  # Tables that have changed, by name.
        self._accused = config.get("accused", {})  # As last stored.
        self._sensing: Sequence[Callable[[], None]] = ()
        self._reviewing: Sequence[Callable[[], None]] = ()
        self._thinking: Sequence[Callable[[], None]] = ()
        self._hold: str | None = None  # Why it is kept at rest, without an emergency.
        self._spare_us = 0
        for name in parts.needed_by(config):
            self.capability(name)
        for goal in config["goals"]:
            self.agenda.add(goal)
        self.own_goals = list(self.agenda.goals)  # The config's, as against the operator's.

    def tick(self, snapshot: "Snapshot") -> "Commands":
        robot, gate, perception = self.robot, self.gate, self.perception
        # Time is kept in whole numbers: a board's floats would lose milliseconds within hours.
        elapsed_us = self._spare_us + snapshot.elapsed_us
        elapsed_ms, self._spare_us = elapsed_us // 1000, elapsed_us % 1000
        robot.now_ms = perception.now_ms = robot.now_ms + elapsed_ms
        self.events.now_ms += elapsed_ms
        robot.dt = dt = snapshot.elapsed_us / 1_000_000
        if snapshot.orders or self.refusals:
            self.refusals = list(map(self._obey, snapshot.orders))
        if snapshot.broken:
            gate.watch(snapshot.broken)
        perception.update(snapshot, gate.speed, gate.turn, dt)
        if perception.witnesses is not None and perception.witnesses.accused != self._accused:
            self.to_store["accused"] = self._accused = dict(perception.witnesses.accused)
        for sense in self._sensing:
            sense()
        halted = "emergency stop: " + gate.emergency if gate.emergency else self._hold
        ready = self.survey.update(self.agenda.goals, snapshot.broken, halted)
        self.arbiter.auction_off(ready, elapsed_ms)
        self.arbiter.act()
        for review in self._reviewing:
            review()
        self.commands = gate.admit(self.wishes.commands, dt)
        return self.commands

    def think(self) -> None:
        """One slice of the long work. It follows each tick, once the actuators are written."""
        for think in self._thinking:
            think()

    def stop_all(self, reason: str) -> None:
        self.roster.stop_all(reason)

    def capability(self, name: str) -> "Any":
        """It is attached when first asked for."""
        if name not in self.capabilities:
            from onboard.capability import hooks_of

            self.capabilities[name] = self.parts.capability(name)[1](self)
            hooks = hooks_of(self.capabilities, self.parts.capability)
            self._sensing, self._reviewing, self._thinking = hooks
        return self.capabilities[name]

    def carry(self) -> "dict[str, Any]":
        """What the next config must not forget."""
        carried = dict(self.perception.carry())
        for capability in self.capabilities.values():
            carried.update(capability.carry())
        return carried

    def _obey(self, order: "Sequence[Any]") -> "str | None":
        verb, taker = order[0], None
        try:
            taker = self.parts.taker_of(verb, self.config)
            if verb == "stop":
                self.gate.stop(order[1])
            elif verb == "resume":
                self.gate.resume()
                self.perception.forgive()
            elif verb == "hold":
                self._hold = order[1]
            elif verb == "add":
                self.agenda.add(order[1])
            elif verb == "cancel":
                self.agenda.cancel(order[1], "canceled by the operator")
            elif verb == "extend":
                from onboard.arbitration.extending import give_places

                give_places(self.agenda.find(order[1]), order[2])
            elif verb == "place" and "pose" in self.perception.feeds:
                self.robot.pose.place(check_numbers(order[1], "x", "y", "theta"))
            elif taker is not None:
                self.capability(taker).obey(order)
            else:
                raise ValueError("this robot takes no such order")
        except ValueError as error:
            if taker is None:  # Others can come many times a second, and their sender is told.
                self.events.emit("order", verb=verb, refused=str(error))
            return str(error)
        return None
