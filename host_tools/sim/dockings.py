"""Which goals have truly docked, for the judge."""

from collections.abc import Mapping, Sequence
from typing import Any

from host_tools.sim.charger import reaches
from host_tools.sim.physics import Physics


class Dockings:
    def __init__(self, physics: Physics) -> None:
        self._physics = physics
        self._charged: dict[str, set[tuple[float, ...]]] = {}  # By goal: where, since it set out.

    def watch(self, events: Sequence[Mapping[str, Any]]) -> None:
        truth = self._physics
        for event in events:
            if event["topic"] == "start" and event["behavior"] == "recharge":
                self._charged.setdefault(event["goal"], set())
        for poses in self._charged.values() if truth.is_charging and not truth.speed else ():
            poses.add((truth.x, truth.y, truth.theta))

    def refute(self, goal: str, asked: Mapping[str, Any]) -> str | None:
        """A charger without a heading charges from afar, so the goal places its contacts."""
        poses, charger = self._charged.pop(goal, None), self._physics.world.charger
        if poses is None or asked["heading"] is None:
            return None
        dock = charger if charger and len(charger) > 2 else (*asked["at"], asked["heading"])
        return None if any(reaches(dock, pose) for pose in poses) else "it never stood on the dock"
