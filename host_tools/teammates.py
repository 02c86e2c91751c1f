"""What one robot's messages say of its team, for the report and the view."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from host_tools.narration import narrate
from onboard.parameters import check_numbers


def pose_in(value: object) -> tuple[float, ...] | None:
    """A teammate's word is recorded as it came, so it may be anything."""
    with suppress(ValueError):
        return tuple(check_numbers(value, "x", "y", "theta"))
    return None


def hellos_in(tick: Mapping[str, Any]) -> Iterator[tuple[int, tuple[float, ...]]]:
    """Each sender, and where it said that it was."""
    for order in tick.get("orders", ()):
        match order:
            case ["heard", int(sender), {"kind": "hello", "pose": told}] if pose := pose_in(told):
                yield sender, pose


def award(task: Mapping[str, Any]) -> str:
    """A `task` event in words, with the bids that decided it."""
    bids = ", ".join(f"robot {bid['robot']} bid {bid['bid']:.3g}" for bid in task["bids"])
    return f"{narrate(task)} ({bids})" if bids else narrate(task)
