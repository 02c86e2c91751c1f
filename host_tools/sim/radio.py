"""The air between a team's robots, which loses and delays what they send."""

import json
import random
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from host_tools.config.team_plan import TeamPlan
from onboard.team.team import MOST_BYTES


class Radio:
    def __init__(self, plan: TeamPlan, seed: int) -> None:
        self._plan = plan
        # Each sender has dice of its own, so that one's chatter leaves the others' luck alone.
        self._dice = [random.Random(f"{seed} radio {i}") for i in range(len(plan.starts))]
        self._flying: deque[tuple[float, int, int, str]] = deque()
        self.sent = self.lost = 0  # Each counts once for each robot that it was meant for.
        self.refused: dict[str, str] = {}  # Why, by the kind of message.

    def send(self, sender: int, body: Mapping[str, Any], now: float) -> None:
        try:
            text = json.dumps(body, separators=(",", ":"), allow_nan=False)
            if len(text) > MOST_BYTES:
                raise ValueError(f"it has {len(text)} bytes, and at most {MOST_BYTES} fit")
        except (TypeError, ValueError) as error:
            why = f'robot {sender} could not send a "{body["kind"]}" message: {error}'
            self.refused.setdefault(body["kind"], why)
            return
        plan = self._plan
        for receiver in range(len(plan.starts)):
            if receiver != sender:
                self.sent += 1
                is_lost = self._dice[sender].random() < plan.loss
                if is_lost or any(split.parts(sender, receiver, now) for split in plan.splits):
                    self.lost += 1
                else:
                    self._flying.append((now + plan.delay, sender, receiver, text))

    def arrivals(self, now: float) -> Iterator[tuple[int, Sequence[Any]]]:
        """Each receiver, with the order that it is to get."""
        while self._flying and self._flying[0][0] <= now + 1e-9:
            _, sender, receiver, text = self._flying.popleft()
            yield receiver, ["heard", sender, json.loads(text)]
