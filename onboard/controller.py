"""One tick: a deterministic function of the config and the snapshots so far."""

from onboard.arbitration.agenda import Agenda
from onboard.arbitration.arbiter import Arbiter
from onboard.arbitration.auction import Auction
from onboard.arbitration.pursuit import Pursuit
from onboard.events import Events
from onboard.gate import Gate
from onboard.parameters import check_numbers
from onboard.robot import Robot
from onboard.sensing.perception import Perception

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.arbitration.behavior import Behavior
    from onboard.gate import Commands
    from onboard.link.remote import Remotes
    from onboard.missions.mind import Mind
    from onboard.snapshot import Snapshot


class Controller:
    """`config` is a compiled robot file. `behaviors` are the user's own, by name."""

    def __init__(
        self,
        config: "Mapping[str, Any]",
        behaviors: "Mapping[str, type[Behavior]] | None" = None,
        core: "str | None" = None,
        epoch_ms: int = 0,
    ) -> None:
        self.config = config
        self.period_us = round(1_000_000 / config["rate"])
        self.events = events = Events(epoch_ms)
        self.robot = robot = Robot(config)
        self.perception = Perception(config, robot, events, core)
        self.gate = Gate(config, self.perception, events)
        if (config.get("map") or {}).get("width"):
            from onboard.navigation.atlas import Atlas

            robot.map = Atlas(config, self.perception, events, core)
        auction = Auction(sorted(config["mutexes"]), core=core, **config["auction"])
        self.arbiter = Arbiter(auction, robot, events)
        pursuit = Pursuit(self.arbiter, self.perception, robot, events)
        self.agenda = Agenda(behaviors or {}, pursuit, robot, events)
        self.refusals: list[str | None] = []  # One for each order of the last tick.
        self.commands: Commands = self.gate.safe
        self.safe = self.gate.safe
        self.remotes: Remotes | None = None
        self.mind: Mind | None = None
        robot._mind = self._mind
        if (
            any(map(config.get, ("monitors", "objects", "modules")))
            or "slice" in config["allocation"]
        ):
            self._mind()
        self._hold: str | None = None  # Why it is kept at rest, without an emergency.
        self._spare_us = 0
        for goal in config["goals"]:
            self.agenda.add(goal)
        self.own_goals = list(self.agenda.goals)  # The config's, as against the operator's.

    def tick(self, snapshot: "Snapshot") -> "Commands":
        robot, gate, mind = self.robot, self.gate, self.mind
        # Time is kept in whole numbers: a board's floats would lose milliseconds within hours.
        elapsed_us = self._spare_us + snapshot.elapsed_us
        elapsed_ms, self._spare_us = elapsed_us // 1000, elapsed_us % 1000
        robot.now_ms += elapsed_ms
        self.events.now_ms += elapsed_ms
        robot.dt = dt = snapshot.elapsed_us / 1_000_000
        if snapshot.orders or self.refusals:
            self.refusals = [self._obey(order) for order in snapshot.orders]
        if snapshot.broken:
            gate.watch(snapshot.broken)
        self.perception.update(snapshot, gate.speed, gate.turn)
        if self.remotes is not None:
            self.remotes.update()
        if mind is not None:
            mind.sense()
        halted = "emergency stop: " + gate.emergency if gate.emergency else self._hold
        ready = self.agenda.pursuit.update(self.agenda.goals, snapshot.broken, halted)
        self.arbiter.auction_off(ready, elapsed_ms)
        self.arbiter.act()
        if mind is not None:
            mind.review()
        self.commands = gate.admit(robot._commands, dt)
        return self.commands

    def think(self) -> None:
        """One slice of the long work.

        It follows each tick, once the actuators have been written.
        """
        if self.robot.map is not None:
            self.robot.map._think()

    def stop_all(self, reason: str) -> None:
        self.arbiter.stop_all(reason)

    def _obey(self, order: "Sequence[Any]") -> "str | None":
        verb = order[0]
        try:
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
                self.agenda.extend(order[1], order[2])
            elif verb == "place" and "pose" in self.perception.feeds:
                self.robot.pose._place(check_numbers(order[1], "x", "y", "theta"))
            elif verb == "remote":
                self._remotes().obey(order[1])
            else:
                raise ValueError("this robot takes no such order")
        except ValueError as error:
            if verb != "remote":  # Those come many times a second, and their sender is told.
                self.events.emit("order", verb=verb, refused=str(error))
            return str(error)
        return None

    def _mind(self) -> "Mind":
        if self.mind is None:
            from onboard.missions.mind import Mind

            self.mind = Mind(self)
        return self.mind

    def _remotes(self) -> "Remotes":
        if self.remotes is None:
            from onboard.link.remote import Remotes

            self.remotes = Remotes(self)
        return self.remotes
