"""A behavior outside the robot, which bids for its mutexes over the link."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from firmware.keys import load_key
from host_tools.link.client import Client, Rebooted, Refused
from host_tools.link.port import Line, LinkError, Port


class LeaseLost(Exception):
    """The robot has dropped this bidder. It stays dropped until `join` is called again."""


@dataclass(frozen=True)
class Outcome:
    won: bool
    why: str
    gate: str | None  # What is holding the drive back.
    percepts: Mapping[str, Mapping[str, Any] | None]


class Bidder:
    """Use it in a `with` block, and call `bid` well within every `lease` seconds."""

    def __init__(
        self,
        port: str | None,
        name: str,
        *,
        mutexes: Sequence[str] = ("motor",),
        percepts: Sequence[str] = (),
        distances: Sequence[str] = (),
        priority: int = 0,
        lease: float = 0.25,
        key: bytes | None = None,
        baud: int = 115200,
    ) -> None:
        self._client = Client(Port(port, Line(baud)), key or load_key(None))
        self._name = name
        self._terms = {"mutexes": mutexes, "percepts": percepts, "distances": distances}
        self._options = {"priority": priority, "lease": lease}
        self._offset_ms = 0.0  # The robot's clock less ours. It errs toward an older bid.

    @classmethod
    def through(cls, client: Client, name: str, **options: Any) -> Self:
        """Internal: for the commands that have link options of their own."""
        bidder = cls(client.port.name, name, **options)
        bidder._client = client
        return bidder

    def __enter__(self) -> Self:
        self._client.__enter__()
        try:
            self.join()
        except BaseException:
            self._client.port.close()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._client.patience = 0.5  # The lease would end it anyway.
        with suppress(LinkError, Refused):
            self._client.call("leave", name=self._name)
        self._client.port.close()

    def join(self) -> Outcome:
        """Enter the auction, as the `with` block does. After LeaseLost, ask a person first."""
        self._client.call("ping")
        return self._call("join", **self._terms, **self._options)

    def bid(
        self,
        commands: Mapping[str, Sequence[float]],
        distances: Sequence[float | None] | None = None,
    ) -> Outcome:
        """Bid, with the commands to carry out while it wins. Returns after the next tick."""
        values = [None] * len(self._terms["distances"]) if distances is None else list(distances)
        return self._renew(
            values=values, commands={m: list(map(float, v)) for m, v in commands.items()}
        )

    def abstain(self) -> Outcome:
        """Make no bid, so that others get the mutexes. No lease runs meanwhile."""
        return self._renew()

    def _renew(self, **bid: object) -> Outcome:
        try:
            return self._call("bid", at_ms=int(time.monotonic() * 1000 + self._offset_ms), **bid)
        except (Refused, Rebooted) as error:
            raise LeaseLost(str(error)) from error

    def _call(self, op: str, **fields: object) -> Outcome:
        reply = self._client.call(op, name=self._name, **fields)
        self._offset_ms = reply["ms"] - time.monotonic() * 1000
        return Outcome(reply["won"], reply["why"], reply["gate"], reply["percepts"])
