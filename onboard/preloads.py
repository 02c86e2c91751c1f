"""The modules of the larger capabilities, in an order in which each loads quickly.

Loading them all at once would overrun a slice of a flash, and loading one when it is first needed
would overrun a tick.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def modules_of(capability: str, config: "Any") -> "list[str]":
    """Only those that this config can come to need."""
    names = []
    if capability == "people":
        names = ["behaviors.go_to", "people.movers", "people.courses"]
    elif capability == "navigation":
        parts = ["grid", "tracker", "localizer", "atlas", "navigation"]
        sensors = config["sensors"].values()
        has_lidar = any(spec["kind"] == "ranger" and not spec["cone"] for spec in sensors)
        if has_lidar and config["map"].get("search", True):
            parts += ["sweep", "finder", "alibi", "find_itself"]
        names = ["navigation." + part for part in parts]
        names += ["percepts.flanks"] * ("obstacles" in config["percepts"])
        if config.get("team") and config["map"].get("cells", True) is None:
            names += ["team.frontiers", "team.shared_map", "team.exploring"]
    return ["onboard." + name for name in names]
