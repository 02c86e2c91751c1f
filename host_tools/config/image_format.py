"""Gives an image the oldest format that will do, so that no older robot ignores a part of it."""

from collections.abc import Iterator, Mapping
from typing import Any

from host_tools.config.missions import TABLES
from host_tools.config.places import READERS

# Each with an argument that tells it from an older behavior of the user's own with that name.
_PLANNING = {"advise": "influence", "choose": "look_ahead", "ration": "tasks"}


def mark_format(config: dict[str, Any]) -> None:
    needs = {5: _plans_ahead, 4: _gets_through, 3: _has_own_senses, 2: _has_missions}
    config["format"] = next((number for number, test in needs.items() if test(config)), 1)


def _goals_in(value: Any) -> Iterator[tuple[list[str], Mapping[str, Any]]]:
    """The behaviors and the arguments of every goal and step, wherever it stands."""
    if isinstance(value, Mapping):
        if isinstance(value.get("do"), list) and isinstance(value.get("arguments"), Mapping):
            yield value["do"], value["arguments"]
        value = list(value.values())
    for each in value if isinstance(value, list | tuple) else ():
        yield from _goals_in(each)


def _has_missions(config: Mapping[str, Any]) -> bool:
    return bool(
        any(s["kind"] == "probe" or "features" in s for s in config["sensors"].values())
        or config["allocation"].get("slice")
        or config.get("start_uncertainty")
        or config.keys() & TABLES[1:]
    )


def _has_own_senses(config: Mapping[str, Any]) -> bool:
    parts = [*config["sensors"].values(), *config["percepts"].values()]
    return any(part.keys() & {"at", "min_range", "remote", "fields"} for part in parts)


def _gets_through(config: Mapping[str, Any]) -> bool:
    for do, arguments in _goals_in(config):
        if {"go_to", "recharge", *READERS} & set(do):
            lists = [arguments.get(key) for key, _ in READERS.values()]
            places = [place for each in lists if isinstance(each, list | tuple) for place in each]
            if "share" in do or arguments.keys() & {"wait", "skip"} or any(map(_is_headed, places)):
                return True
    return "keep_out" in config or "team" in config


def _is_headed(place: Any) -> bool:
    if isinstance(place, Mapping):
        return "heading" in place
    return isinstance(place, list | tuple) and len(place) == 3


def _plans_ahead(config: Mapping[str, Any]) -> bool:
    return bool(
        config.keys() & {"plans", "chronicles"}
        or "yaw" in config["auction"]
        or any(m.keys() & {"sensor_time", "delay"} for m in config.get("modules", {}).values())
        or any("wait" in task for task in config.get("tasks", {}).values())
        or any(p["kind"] == "doorway" and "fields" not in p for p in config["percepts"].values())
        or any(_PLANNING.get(name) in given for do, given in _goals_in(config) for name in do)
    )
