"""Compiles a robot file into the plain data that the controller runs on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from host_tools.config import missions
from host_tools.config.auction import settle_yaw
from host_tools.config.behaviors import Library, read_behavior_files
from host_tools.config.devices import read_devices
from host_tools.config.goals import check_schedule, in_posting_order, read_goals
from host_tools.config.image_format import mark_format
from host_tools.config.keep_out import read_keep_out
from host_tools.config.maps import centred, read_map
from host_tools.config.percepts import read_percepts
from host_tools.config.place_table import (
    POINT,
    POSE,
    SPOT,
    look_up,
    note_own_points,
    read_places_into,
    resolve,
)
from host_tools.config.sensors import read_sensors
from host_tools.config.table import FORMAT, Table, numbers
from host_tools.config.targets import Target, targets_in, warnings_for
from host_tools.config.tasks import read_costs
from host_tools.config.team import read_team
from host_tools.files import warn_once
from host_tools.maps.ros_map import Grid
from onboard.arbitration import auction
from onboard.arbitration.bids import MAX_MUTEXES
from onboard.catalog import can_track
from onboard.config import Config
from onboard.parameters import integer, number, text
from onboard.sensing import allocator

_TOP = {
    "format": integer(least=1, most=FORMAT),
    "name": text(),
    "rate": number(least=1, most=1000),
}
_TABLES: dict[str, dict[str, Any]] = {
    "body": {
        "radius": number(least=0.01, most=5),
        "max_speed": number(least=0.01, most=10),
        "max_turn": number(2.0, least=0.01, most=20),
        "max_accel": number(1.0, least=0.01, most=100),
        "max_turn_accel": number(6.0, least=0.01, most=1000),
        "deadband": number(None, least=0, most=10),
    },
    "gate": {
        "stop_zone": number(0.04, least=0, most=5),
        "blind_speed": number(0.1, least=0, most=10),
    },
    "auction": {
        "policy": text("steady", among=auction.POLICIES),
        "margin": number(0.1, least=0, most=1),
        "patience": number(120.0, least=0.1, most=86_400),
        "yaw": text(None, among=("heading", "bearing")),
    },
    "allocation": {
        "policy": text("mch+", among=allocator.POLICIES),
        "quiet": number(1.0, above=0, most=86_400),
        "probation": number(2.0, above=0, most=86_400),
        "budget": integer(5000, least=1, most=10**9),
        "slice": number(None, least=0.1, most=86_400),
    },
}
_PEOPLE = {"avoid": text("predict", among=("predict", "fuzzy", "none")), "rules": text(None)}
_MUTEXES: dict[str, dict[str, Any]] = {
    "drive": {},
    "pan": {"limit": number(1.57, above=0, most=3.15)},
    "gripper": {"limit": number(1.0, above=0, most=1)},
    "other": {},
}


@dataclass(frozen=True)
class RobotFile:
    config: Config
    behaviors: Library
    library: dict[str, Any]  # Those, and the user's percepts.
    behavior_files: list[Path]
    driver_files: list[Path]
    map_files: list[Path]
    table: Table
    keep_out: Grid | None = None
    targets: Sequence[Target] = ()  # Of its goals, steps and searches.

    def warnings(self, config: Mapping[str, Any] | None = None) -> list[str]:
        """On its own map, or on that of a scenario's `config`."""
        places = self.table.table("places")
        named = targets_in(places, dict.fromkeys(places.values, SPOT))
        start = targets_in(self.table, {"start": POSE})
        return warnings_for(config or self.config, [*named, *start, *self.targets])


def load_robot(path: Path) -> RobotFile:
    top = Table.load(path)
    if "robot" in top.values:
        raise top.error("robot", "this is a scenario, where a robot file is wanted")
    config = top.read(
        _TOP,
        [
            *_TABLES,
            *missions.TABLES,
            "start",
            "near",
            "start_uncertainty",
            "map",
            "people",
            "team",
            "places",
            "behaviors",
            "drivers",
            "devices",
            "mutexes",
            "sensors",
            "percepts",
            "goals",
        ],
    )
    top.check_name("name", config["name"])
    for key, schema in _TABLES.items():
        config[key] = {k: v for k, v in top.table(key).read(schema).items() if v is not None}
    settle_yaw(top.table("auction"), config["auction"])
    if config["body"].get("deadband", 0) >= config["body"]["max_speed"]:
        raise top.error(("body", "deadband"), '"deadband" must be less than "max_speed"')
    if config["body"].get("deadband", 1) < 0.01:  # The robot finds so little by itself.
        del config["body"]["deadband"]
    read_places_into(config, top)
    config["mutexes"] = _read_mutexes(top)
    files, behaviors, percepts = read_behavior_files(top)
    kinds = {kind for percept in percepts.values() for kind in percept.kinds}
    config["sensors"] = read_sensors(top, config["rate"], config["body"], kinds)
    config["percepts"] = read_percepts(top, config, percepts)
    driver_files, config["devices"] = read_devices(top, config)
    config["drivers"] = [file.stem for file in driver_files]
    written = top.values.get("start")
    resolve(top, config, {"start": POSE, "near": POINT})
    if isinstance(written, str) and len(look_up(config["places"], written)) == 2:
        cause = f'"{written}" has no heading, so the robot is taken to start facing along x'
        warn_once(str(top.error("start", cause)))
    note_own_points(config, behaviors)
    config["start"] = top.get("start", numbers(None, "x", "y", "theta"))
    if "near" in top.values:
        config["near"] = top.get("near", numbers(None, "x", "y"))
    if "start_uncertainty" in top.values:
        config["start_uncertainty"] = top.get("start_uncertainty", number(above=0, most=100))
    config["map"], map_files = read_map(top, config)
    if "people" in top.values:
        config["people"] = _read_people(top.table("people"), config["sensors"])
    if "team" in top.values:
        config["team"] = read_team(top.table("team"), config["devices"])
    keep_out = read_keep_out(top, config)
    config["behaviors"] = [file.stem for file in files]
    reader = missions.read_missions(top, config, behaviors)
    read_costs(top, config, reader)
    config["goals"] = in_posting_order(goals := read_goals(top.tables("goals"), reader))
    config["map"] = centred(config, config["goals"])
    mark_format(config)
    check_schedule(top.tables("goals"), goals, behaviors)
    return RobotFile(
        cast(Config, config),
        behaviors,
        behaviors | percepts,
        files,
        driver_files,
        [*map_files, *(keep_out.files if keep_out else ())],
        top,
        keep_out,
        reader.targets,
    )


def override(config: Mapping[str, Any], scenario: Table, key: str) -> dict[str, Any]:
    """One of the robot's tables, with the options that a scenario sets in their place."""
    table = scenario.table(key)
    written = {name: v for name, v in table.read(_TABLES[key]).items() if name in table.values}
    return {**config[key], **written}


def _read_people(table: Table, sensors: Mapping[str, Any]) -> dict[str, str]:
    people = {key: value for key, value in table.read(_PEOPLE).items() if value is not None}
    if people["avoid"] != "none" and not any(map(can_track, sensors.values())):
        cause = "avoiding people needs a ranger with 60 or more beams and no cone"
        raise table.error("avoid", f'{cause}. Add one, or write avoid = "none"')
    if "rules" in people and people["avoid"] != "fuzzy":
        raise table.error("rules", '"rules" goes only with avoid = "fuzzy"')
    if "rules" in people and not re.fullmatch("[01]{20}", people["rules"]):
        raise table.error("rules", '"rules" must be 20 digits, each 0 or 1')
    return people


def _read_mutexes(top: Table) -> dict[str, dict[str, Any]]:
    mutexes: dict[str, dict[str, Any]] = {}
    for name, table in top.named_tables("mutexes").items():
        if len(mutexes) == MAX_MUTEXES:
            raise table.error(None, f"a robot can have at most {MAX_MUTEXES} mutexes")
        table.only(["kind", "limit", "device"])
        parameter = text(among=list(_MUTEXES))
        kind = table.get("kind", parameter)
        if (kind == "drive") != (name == "motor"):
            raise table.error("kind", 'the mutex "motor", and no other, must be of kind "drive"')
        mutexes[name] = table.read({"kind": parameter, "device": text(None)} | _MUTEXES[kind])
    return mutexes
