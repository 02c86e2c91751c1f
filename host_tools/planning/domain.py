"""What the planner is told, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

Value = bool | str
State = tuple[Value, ...]  # In a formula, ["fact", "state", i] is the i-th of these.
Changes = Mapping[int, Value]  # By the fact's place in a state.
Report = tuple[Value, ...]  # One value for each fact that an action observes.


@dataclass(frozen=True)
class Outcome:
    given: Any
    degree: Fraction
    sets: Changes
    reports: Changes  # A fact that is observed and is not here is reported as it is.


@dataclass(frozen=True)
class Action:
    name: str
    needs: Any
    sets: Changes
    observes: Sequence[int]
    outcomes: Sequence[Outcome]


@dataclass(frozen=True)
class Domain:
    """Degrees are exact: published examples sit on their level, and 0.2 <= 1 - 0.8 is false."""

    is_possibility: bool
    facts: Sequence[str]
    worlds: Mapping[State, Fraction]
    actions: Sequence[Action]
    aim: Any
    control: Any
    level: Fraction | None
    certainty: Fraction
    depth: int


@dataclass(frozen=True, slots=True)
class Tree:
    """A plan from some belief on. Without an action it is an end: done if `success` is above 0."""

    failure: Fraction
    success: Fraction
    effort: Fraction | int = 0  # Actions: those expected, or with possibilities all of them.
    action: int | None = None
    branches: Sequence[tuple[Report, "Tree"]] = ()
    size: int = 0  # Actions, over all of its branches.


class PlanningError(ValueError):
    def __init__(self, cause: str, *place: str | int) -> None:
        super().__init__(cause)
        self.place = place  # Within the plan's table.


class Unreachable(PlanningError):
    """The search was complete, and no plan is good enough."""


SLACK = Fraction(1, 500)  # So that three times 0.333 passes for 1.


def normalized(degrees: Sequence[Fraction], is_possibility: bool) -> list[Fraction]:
    """Of cases of which exactly one comes true. Raises ValueError if they cannot be that."""
    whole = max(degrees) if is_possibility else sum(degrees, Fraction(0))
    if is_possibility and whole != 1:
        raise ValueError(f"the highest possibility must be 1, not {float(whole):g}")
    if abs(whole - 1) > SLACK:
        raise ValueError(f"the probabilities must add up to 1, not {float(whole):g}")
    return [degree / whole for degree in degrees]
