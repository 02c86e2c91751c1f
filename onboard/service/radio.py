"""Carries messages between the running controller and its teammates. Only a [team] loads this.

It outlasts the controller, so a flash that leaves [team] alone costs the others nothing.
"""

from onboard.events import describe
from onboard.link.team_wire import MOST_IDS, Wire
from onboard.parameters import checked, integer, label

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.loop import Chore
    from onboard.service.machine import TeamLink, TeamPost
    from onboard.service.service import Service

_RETRY_MS = 1000
_TWIN_MS = 3000  # For which another robot with this id is complained of.


def admit(team: "dict[str, Any]", post: "TeamPost") -> None:
    """Gives a config's [team] this machine's id. Raises ValueError if it cannot run here."""
    if post.own_id is not None:
        team["id"] = post.own_id
    checked("the team's id", team.get("id"), integer(least=0, most=MOST_IDS - 1))
    if "peers" in team or "port" in team:
        checked("the team's name", team.get("name"), label())
        post.vet(team)


class Radio:
    def __init__(self, service: "Service") -> None:
        self._service, self._post = service, service.machine.team_post()
        self._team: Mapping[str, Any] | None = None  # That the wire and the link are for.
        self._wire: Wire | None = None
        self._link: TeamLink | None = None
        self._problem: str | None = None
        self._last_ms = self._retry_ms = 0

    def relay(self) -> "Chore":
        while True:
            if self._service.now_ms != self._last_ms:  # A chore can come round with no tick.
                try:
                    self._after_tick(self._service.now_ms)
                except MemoryError:
                    pass  # Any message may be lost.
                self._last_ms = self._service.now_ms
            yield True

    def _after_tick(self, now_ms: int) -> None:
        controller = self._service.controller
        team = controller.config.get("team")
        # A config on trial may yet be dropped, so it does not get to speak under a new name.
        if team != self._team and not self._service.flashing.is_busy():
            self._hang_up(None, now_ms)
            self._team, self._wire = team, None
            if team and ("peers" in team or "port" in team):
                random = self._service.machine.random
                self._wire = Wire(team["name"], team["id"], self._post.secret, random)
        if team is None:
            return
        mates = controller.capability("team")
        bodies, mates.outbox = mates.outbox, []
        if self._wire is None or team != self._team:
            return
        try:
            if self._link is None and now_ms >= self._retry_ms:
                self._link = self._post.connect(team)
            if self._link is not None:
                self._trade(self._wire, self._link, bodies, now_ms)
        except (OSError, ValueError) as error:
            self._hang_up(describe(error), now_ms + _RETRY_MS)
        mates.radio = {"counts": self._wire.counts, "problem": self._problem}

    def _trade(self, wire: Wire, link: "TeamLink", bodies: "list[Any]", now_ms: int) -> None:
        for packet in [wire.greeting(now_ms)] + [wire.pack(body) for body in bodies]:
            if packet and not link.send(packet):
                wire.count("unsent")
        for packet in link.exchange(now_ms - self._last_ms):
            heard = wire.unpack(packet, now_ms)
            if heard:
                self._service.loop.orders.append(("heard", heard[0], heard[1]))
        self._problem = link.trouble()
        if wire.twin_ms is not None and now_ms - wire.twin_ms < _TWIN_MS:
            self._problem = "another robot has the same id. Give each its own --team-id"

    def _hang_up(self, problem: "str | None", retry_ms: int) -> None:
        link, self._link, self._problem, self._retry_ms = self._link, None, problem, retry_ms
        if link is not None:
            link.close()
