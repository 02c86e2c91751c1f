"""The [world] table of a scenario."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from host_tools.config.maps import find_map
from host_tools.config.place_table import SPOT, resolve, shapes_of
from host_tools.config.readings import Reading
from host_tools.config.table import Table, numbers
from host_tools.config.team_plan import Pose
from host_tools.config.tracks import Tracks, read_tracks
from host_tools.config.truth import Truth
from host_tools.files import relative
from host_tools.maps.doors import Door
from host_tools.maps.walls import Walls
from onboard.parameters import (
    check_numbers,
    declare,
    flag,
    names,
    number,
    point,
    points,
    refusal,
    text,
)

Point = tuple[float, float]


def _check_walls(value: object) -> list[tuple[float, ...]]:
    if not isinstance(value, list | tuple):
        raise refusal("a list of walls, each [x1, y1, x2, y2]", value)
    return [check_numbers(wall, "x1", "y1", "x2", "y2") for wall in value]


def _check_charger(value: object) -> tuple[float, ...]:
    is_headed = isinstance(value, list | tuple) and len(value) > 2
    return check_numbers(value, "x", "y", *["theta"] * is_headed)


_GROUND = {
    "map": text(None),
    "size": numbers(None, "width", "height"),
    "walls": declare((), _check_walls),
    "glass": declare((), _check_walls),
}
_WORLD = {
    "start": numbers((0, 0, 0), "x", "y", "theta"),
    "told": numbers(None, "x", "y", "theta"),
    "uncertainty": number(None, above=0, most=100),
    "withhold": names(),
    "people": text(None),
    "slip": number(0.01, least=0, most=0.5),
    "charger": declare(None, _check_charger),
    "battery": number(1.0, least=0, most=1),
    "battery_life": number(7200.0, above=0),
    "charge_time": number(60.0, above=0),
}
_DOOR = {"hinge": point(), "latch": point(), "angle": number(0.0, least=-3.15, most=3.15)}
_OBJECT = {
    "name": text(None),
    "at": point(),
    "radius": number(0.15, above=0, most=100),
    "color": text(None),
    "low": flag(False),
    "portable": flag(False),
    "time": number(0.0, least=0),
    "until": number(None, above=0),
    "route": points(None),
    "speed": number(0.3, above=0, most=10),
}


@dataclass(frozen=True)
class Thing:
    name: str | None  # The described object that it truly is.
    features: Mapping[str, float]
    at: Point
    radius: float
    color: str | None
    low: bool  # Beneath the rangers' beams.
    portable: bool  # Small enough for the gripper, and to be driven over.
    route: Sequence[Point] | None
    speed: float
    time: float  # When it appears.
    until: float | None


@dataclass(frozen=True)
class World:
    walls: Walls
    opaque: Walls  # Those that light does not pass.
    things: list[Thing]
    doors: list[Door]
    start: tuple[float, float, float]
    told: tuple[float, float, float] | None  # Where the robot believes that it starts.
    uncertainty: float | None
    withhold: list[str]
    slip: float
    charger: tuple[float, ...] | None  # With a heading, it has contacts.
    battery: float
    battery_life: float
    charge_time: float
    people: Tracks | None = None
    truth: Truth = field(default_factory=Truth)
    readings: Mapping[str, Reading] = field(default_factory=dict)  # By sensor.


def read_world(
    table: Table, robot: Mapping[str, Any], team: tuple[Table, Sequence[Pose]] | None = None
) -> tuple[World, list[str]]:
    """The world, and any warnings about it. A team's first start stands for the world's."""
    resolve(table, robot, shapes_of(_WORLD) | {"charger": SPOT})
    for key, schema in (("doors", _DOOR), ("objects", _OBJECT)):
        for inner in table.tables(key):
            resolve(inner, robot, shapes_of(schema))
    options = table.read(_GROUND | _WORLD, ["objects", "doors"])
    map_name, size, extra, glass = (options.pop(key) for key in _GROUND)
    doors = [Door(**door.read(_DOOR)) for door in table.tables("doors")]
    extra = [*extra, *(door.leaf() for door in doors), *glass]
    if (map_name is None) == (size is None):
        raise table.error("size", '[world] needs either "map" or "size", and not both')
    warnings = []
    if size is not None:
        if not all(0 < side <= 10_000 for side in size):
            raise table.error("size", '"size" must be two lengths above 0 and at most 10000')
        walls = Walls.of_arena(size[0], size[1], extra)
    else:
        grid = find_map(table, "map", map_name)
        walls, warnings = Walls.of_map(grid, extra), list(grid.warnings)
    for name in options["withhold"]:
        table.refer("withhold", "thing to withhold called", name, ["start", "map"])
    if options["people"] is not None:
        if not os.path.isfile(path := relative(table.path.parent, options["people"])):
            raise table.error("people", f"there is no file {path}")
        options["people"] = read_tracks(path)
    things = [_read_thing(thing) for thing in table.tables("objects")]

    if team and options["told"]:
        raise table.error("told", 'each robot of a [team] is told its own start. Remove "told"')
    source, starts = team or (table, [options["start"]])
    options["start"], solid = starts[0], [t for t in things if not (t.portable or t.time)]
    for x, y, _ in starts:
        gaps = [walls.nearest(x, y)[0], *(math.dist((x, y), t.at) - t.radius for t in solid)]
        if walls.is_solid(x, y) or min(gaps) < robot["body"]["radius"]:
            cause = "the robot would start in a wall, an object or unknown space"
            raise source.error("starts" if team else "start", f"at [{x:.10g}, {y:.10g}] {cause}")
    opaque = Walls(walls.segments[: -len(glass)]) if glass else walls
    return World(walls, opaque, things, doors, **options), warnings


def _read_thing(table: Table) -> Thing:
    options, written = table.read(_OBJECT, ["features"]), table.table("features")
    features = written.read(dict.fromkeys(written.values, number(least=0)))
    return Thing(features={"size": 2 * options["radius"]} | features, **options)
