"""Everything that a config can name, and where it lives. Nothing is imported until it is named."""

from onboard.behavior import Behavior
from onboard.behaviors import built_in as built_in_behavior
from onboard.controller import Controller
from onboard.percepts import built_in as built_in_percept
from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

    from onboard.capability import Capability
    from onboard.config import Config, SensorSpec

    Library = Mapping[str, type[Behavior] | type[Percept]]  # The user's own classes, by name.

# In the order in which a tick calls them. Each row is the class, in a module whose last part names
# the capability; the key of the config that loads it; and the orders and commands that it takes.
CAPABILITIES = (
    ("remote.bidders.Bidders", "", ("remote", "join", "bid", "leave")),
    ("formulas.facts.Facts", "", ()),
    ("objects.objects.Objects", "objects", ()),
    ("missions.missions.Missions", "modules", ()),
    ("advice.advice.Advice", "chronicles", ()),
    ("people.people.People", "", ()),
    ("monitors.monitors.Monitors", "monitors", ()),
    ("docking.docking.Docking", "", ()),
    ("navigation.navigation.Navigation", "map.width", ("map", "erase")),
    ("zones.zones.Zones", "keep_out", ()),
    ("team.jobs.Jobs", "", ()),
    ("team.team.Team", "team", ("heard",)),
    ("team.passing.Passing", "team", ()),
    ("team.exploring.Exploring", "", ()),
)
# Tables that outlast a restart, and come back under this key of the config. Each has its name for
# people, and the ms for which a board may wait for the robot to stop of its own accord.
STORED = {
    "accused": ("distrust of a ranger", 0),
    "records": ("the records", 60_000),
    "drawn": ("the map", 600_000),
}


def assemble(
    config: "Config", library: "Library | None" = None, core: "str | None" = None, epoch_ms: int = 0
) -> Controller:
    """A controller for a compiled robot file."""
    return Controller(config, Catalog({} if library is None else library), core, epoch_ms)


class Catalog:
    def __init__(self, library: "Library") -> None:
        self._library = library

    def behavior(self, name: str) -> "type[Behavior]":
        own = self._library.get(name)
        return own if own is not None and issubclass(own, Behavior) else built_in_behavior(name)

    def percept(self, kind: str, is_own: bool) -> "type[Percept]":
        own = self._library.get(kind)
        if not is_own:
            return built_in_percept(kind)
        if own is None or not issubclass(own, Percept):
            raise ValueError(f'the installed files have no percept called "{kind}"')
        return own

    def capability(self, name: str) -> "tuple[int, Callable[[Controller], Capability]]":
        for rank, (path, _, _) in enumerate(CAPABILITIES):
            module, _, kind = path.rpartition(".")
            if _name_of(path) == name:
                return rank, getattr(__import__("onboard." + module, None, None, [kind]), kind)
        raise ValueError(f'there is no capability called "{name}"')

    def needed_by(self, config: "Config") -> "Sequence[str]":
        names = [_name_of(path) for path, key, _ in CAPABILITIES if _has(config, key)]
        if _has(config, "percepts.pose"):
            names += ["people"] * any(map(can_track, config["sensors"].values()))
        return names

    def taker_of(self, word: str, config: "Config") -> "str | None":
        for path, key, words in CAPABILITIES:
            if word in words:
                if key and not _has(config, key):
                    raise ValueError("the robot has no " + key.split(".")[0])
                return _name_of(path)
        return None


def can_track(sensor: "SensorSpec") -> bool:
    """Whether it has beams enough, and narrow enough, to follow a person."""
    return sensor["kind"] == "ranger" and not sensor["cone"] and sensor["beams"] >= 60


def _name_of(path: str) -> str:
    return path.split(".")[-2]


def _has(table: "Any", key: str) -> bool:
    for part in key.split("."):
        table = table and table.get(part)
    return bool(table)
