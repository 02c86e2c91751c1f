"""One tick: a deterministic function of the config and the snapshots so far."""

from onboard.arbitration.agenda import Agenda
from onboard.arbitration.arbiter import Arbiter
from onboard.arbitration.auction import Auction
from onboard.events import Events
from onboard.gate import Gate
from onboard.robot import Robot
from onboard.sensing.perception import Perception

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.arbitration.behavior import Behavior
    from onboard.gate import Commands
    from onboard.snapshot import Snapshot


class Controller:
    """`config` is a compiled robot file. `behaviors` are the user's own, by name."""

    def __init__(
        self,
        config: "Mapping[str, Any]",
        behaviors: "Mapping[str, type[Behavior]] | None" = None,
        core: "str | None" = None,
    ) -> None:
        self.config = config
        self.period_us = round(1_000_000 / config["rate"])
        self.events = events = Events()
        self.robot = robot = Robot(config)
        self.perception = Perception(config, robot, events, core)
        self.gate = Gate(config, self.perception, events)
        auction = Auction(sorted(config["mutexes"]), core=core, **config["auction"])
        self.arbiter = Arbiter(auction, robot, events)
        self.agenda = Agenda(behaviors or {}, self.arbiter, self.perception, robot, events)
        self._spare_us = 0
        for goal in config["goals"]:
            self.agenda.add(goal)

    def tick(self, snapshot: "Snapshot") -> "Commands":
        elapsed_ms = self._advance(snapshot.elapsed_us)
        for order in snapshot.orders:
            self._obey(order)
        self.gate.watch(snapshot.broken)
        self.perception.update(snapshot, self.gate.speed, self.gate.turn)
        ready = self.agenda.update(snapshot.broken, self.gate.emergency)
        self.arbiter.auction_off(ready, elapsed_ms)
        self.arbiter.act()
        return self.gate.admit(self.robot._commands, self.robot.dt)

    def _advance(self, elapsed_us: int) -> int:
        # Time is kept in whole numbers: a board's floats would lose milliseconds within hours.
        elapsed_ms, self._spare_us = divmod(self._spare_us + elapsed_us, 1000)
        self.events.now_ms = self.robot.now_ms = self.robot.now_ms + elapsed_ms
        self.robot.dt = elapsed_us / 1_000_000
        return elapsed_ms

    def _obey(self, order: "Sequence[Any]") -> None:
        verb = order[0]
        try:
            if verb == "stop":
                self.gate.stop(order[1])
            elif verb == "resume":
                self.gate.resume()
            elif verb == "add":
                self.agenda.add(order[1])
            else:
                raise ValueError("there is no such order")
        except ValueError as error:
            self.events.emit("order", verb=verb, refused=str(error))
