"""Behaviors in other processes. Each bids through a stand-in here, while its lease runs."""

from math import isfinite

from onboard.arbitration.bids import TERMS
from onboard.arbitration.goal import OPTIONS, PENDING, Goal
from onboard.behavior import Behavior
from onboard.capability import Capability
from onboard.parameters import check_options, declare, label, names, number, text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.capability import Answer, Request
    from onboard.controller import Controller
    from onboard.robot import Robot

_MOST = 16
_FORGOTTEN_MS = 600_000  # Of silence, after which a bidder that made no bid is taken to be gone.
_ORDER = {
    "op": text(among=("join", "bid", "leave")),
    "name": label(),
    "client": text(),
    "mutexes": names(),
    "percepts": names(),
    "distances": names(),
    "priority": OPTIONS["priority"],
    "lease": number(0.25, least=0.01, most=5),
    "values": declare(None),
    "commands": declare(None),
    "age_ms": number(0, least=0),
}


class _Lease:
    def __init__(self, client: str, length_ms: int, now_ms: int) -> None:
        self.client = client
        self.length_ms = length_ms
        self.ends_ms = now_ms + _FORGOTTEN_MS
        self.values: Sequence[float | None] | None = None  # None is no bid.
        self.commands: Mapping[str, Sequence[float]] = {}


class Remote(Behavior):
    lease: _Lease

    def bid(self, robot: "Robot") -> "Any":
        values = self.lease.values
        return self.abstain("it is making no bid") if values is None else values

    def act(self, robot: "Robot") -> None:
        for mutex in sorted(self.lease.commands):
            robot.command(mutex, *self.lease.commands[mutex])


class Bidders(Capability):
    def __init__(self, controller: "Controller") -> None:
        self._controller, self._agenda = controller, controller.agenda
        self._robot = controller.robot
        self._period_ms = controller.period_us // 1000
        self._leases: dict[str, tuple[Goal, _Lease]] = {}

    def answer(self, request: "Request") -> "Answer":
        controller, name = self._controller, request["name"]
        order = {key: value for key, value in request.fields.items() if key != "at_ms"}
        if isinstance(order.get("values"), list):  # A recording could not tell NaN from unknown.
            order["values"] = [
                v if not isinstance(v, float) or isfinite(v) else str(v) for v in order["values"]
            ]
        order["client"] = request.client
        order["age_ms"] = request.age_ms() if request["op"] == "bid" else 0

        def outcome() -> "dict[str, Any]":
            goal, feeds = controller.agenda.find(name), controller.perception.feeds
            why = controller.standings.explain(goal) if goal.state == PENDING else goal.reason
            return {
                "ms": controller.events.now_ms,
                "won": goal.running,
                "why": why and why[:200],
                "gate": controller.gate.limit,
                "percepts": {p: feeds[p].summary() for p in goal.options[0][0].percepts},
            }

        return request.order("remote", order, then=outcome)

    def obey(self, given: "Sequence[Any]") -> None:
        order = check_options(given[1], _ORDER)
        name = order["name"]
        self.sense()
        goal, lease = self._leases.get(name, (None, None))
        own = lease is not None and lease.client == order["client"]
        if order["op"] == "join":
            if own or (lease is not None and lease.values is None):  # An idle one may have died.
                self._end(name, "it joined again")
            self._join(order)
        elif goal is None or lease is None or not own:
            # So motion never resumes just because a link came back.
            old = self._agenda.by_name.get(name)
            why = old.reason if old and old.state != PENDING else "it is not known"
            raise ValueError(f"{name} must join again: {why}")
        elif order["op"] == "leave":
            self._end(name, "it left")
        else:
            self._renew(lease, order)

    def _join(self, order: "Mapping[str, Any]") -> None:
        if len(self._leases) >= _MOST:
            raise ValueError(f"there can be at most {_MOST} remote bidders")
        if len(order["distances"]) >= TERMS:
            raise ValueError(f"a bid can have at most {TERMS - 1} distances")
        lease = _Lease(order["client"], round(order["lease"] * 1000), self._robot.now_ms)
        if lease.length_ms < 2 * self._period_ms:
            raise ValueError("a lease must last at least two ticks")
        members = {key: order[key] for key in ("mutexes", "percepts", "distances")}
        kind = type("Remote", (Remote,), dict(members, lease=lease))
        lack = self._agenda.pursuit.lack(kind)
        if lack:
            raise ValueError(lack)
        goal = Goal(order["name"], [(kind, {})], None)
        goal.priority, goal.standing = order["priority"], True
        self._agenda.post(goal)
        self._leases[goal.name] = (goal, lease)

    def _renew(self, lease: _Lease, order: "Mapping[str, Any]") -> None:
        values, commands = order["values"], order["commands"] or {}
        if not isinstance(commands, dict) or not (values is None or isinstance(values, list)):
            raise ValueError("a bid needs a list of values and a table of commands")
        lease.values, lease.commands = values, commands
        # The command ages from when it was made, not from when it got here.
        left_ms = _FORGOTTEN_MS if values is None else lease.length_ms - int(order["age_ms"])
        lease.ends_ms = self._robot.now_ms + left_ms

    def sense(self) -> None:
        for name in sorted(self._leases):
            goal, lease = self._leases[name]
            if goal.state != PENDING or self._robot.now_ms + self._period_ms >= lease.ends_ms:
                self._end(name, "its lease ran out")

    def _end(self, name: str, reason: str) -> None:
        if self._leases.pop(name)[0].state == PENDING:
            self._agenda.cancel(name, reason)
