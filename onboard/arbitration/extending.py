"""The order `extend`: more places for a goal that is under way."""

from onboard.arbitration.goal import PENDING
from onboard.behavior import options_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.arbitration.goal import Goal


def give_places(goal: "Goal", places: "Sequence[Any]") -> None:
    arguments = goal.options[0][1]
    if goal.state != PENDING or not goal.spec or not isinstance(arguments.get("places"), list):
        raise ValueError(f'"{goal.name}" is not a pending goal with places')
    arguments = dict(goal.spec["arguments"], places=arguments["places"] + list(places))
    goal.options = options_for([kind for kind, _ in goal.options], arguments)
    goal.spec["arguments"] = arguments
    if goal.behavior is not None and "places" in goal.options[goal.option][1]:
        setattr(goal.behavior, "places", goal.options[goal.option][1]["places"])  # noqa: B010
