"""Carries the pose over to a config whose coordinates count from another origin."""

from onboard.parameters import REACH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


def shift_start(carried: "dict[str, Any]", old: "Sequence[int]", new: "Sequence[int]") -> None:
    start = carried.pop("start", None)
    if start:
        x, y = start[0] + (old[0] - new[0]), start[1] + (old[1] - new[1])
        if max(abs(x), abs(y)) <= REACH:
            carried["start"] = (x, y, start[2])
            return
    carried.pop("start_uncertainty", None)  # It was in other coordinates altogether.
