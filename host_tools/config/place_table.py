"""The [places] table, and its names wherever a point is wanted. No robot ever sees a name."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from host_tools.config.table import MAX_NAMED, Table
from host_tools.files import suggest
from onboard.behaviors.inspect import Inspect
from onboard.behaviors.patrol import Patrol
from onboard.behaviors.share import Share
from onboard.parameters import check_numbers, declare, parameters_of, points, refusal

Places = Mapping[str, Sequence[float]]

# What a parameter takes. A spot is a point that may have a heading.
POINT, POSE, SPOT, POINTS, SPOTS = "point", "pose", "spot", "points", "spots"
_PLAIN_LIST: Any = points()
_LISTS = {
    _PLAIN_LIST.rule[0].__code__: POINTS,
    parameters_of(Patrol)["route"].rule[0].__code__: SPOTS,
    parameters_of(Inspect)["places"].rule[0].__code__: SPOTS,
    parameters_of(Share)["places"].rule[0].__code__: SPOTS,
}


def check_spot(value: object) -> list[float]:
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise refusal("[x, y] or [x, y, heading], in numbers", value)
    return list(check_numbers(value, *("x", "y", "heading")[: len(value)]))


def read_place_table(top: Table) -> dict[str, list[float]]:
    table = top.table("places")
    if len(table.values) > MAX_NAMED:
        raise table.error(None, f"[places] can have at most {MAX_NAMED} entries")
    for name in table.values:
        table.check_name(name, name)
    return {name: table.get(name, declare(None, check_spot)) for name in table.values}


def spelling_in(places: Places, name: str) -> str | None:
    """A Mac takes accents apart, so two names may look the same and differ."""
    if name in places:
        return name
    plain = unicodedata.normalize("NFC", name)
    return next((key for key in places if unicodedata.normalize("NFC", key) == plain), None)


def look_up(places: Places, name: str) -> list[float]:
    if (key := spelling_in(places, name)) is not None:
        return list(places[key])
    cure = "Write a point in numbers, or name it under [places] in the robot file"
    raise ValueError(f'there is no place "{name}". {suggest(name, places) if places else cure}')


def read_places_into(config: dict[str, Any], top: Table) -> None:
    """Without any, the key stays out, so that older images are equal to new ones."""
    known, own = config.get("places", {}), read_place_table(top)
    for name in own:
        if known.get(name, own[name]) != own[name]:
            cause = f'the robot file already has [places] "{name}", at {known[name]}'
            raise top.error(("places", name), cause)
    if own:
        config["places"] = known | own


def shape_of(parameter: Any) -> str | None:
    check, limits = parameter.rule
    if check is check_numbers and tuple(limits[:2]) == ("x", "y"):
        return POINT if len(limits) == 2 else POSE
    return _LISTS.get(getattr(check, "__code__", None))


def shapes_of(schema: Mapping[str, Any]) -> dict[str, str]:
    return {key: shape for key, parameter in schema.items() if (shape := shape_of(parameter))}


def in_numbers(places: Places, value: Any, shape: str) -> Any:
    """Whatever is no name is left for the parameter's own check."""
    if shape in (POINTS, SPOTS):
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple):
            return value
        return [in_numbers(places, item, POINT if shape == POINTS else SPOT) for item in items]
    if shape == SPOT and isinstance(value, dict) and "after" in value:
        value = value | {"after": in_numbers(places, value["after"], POINTS)}
    if shape == SPOT and isinstance(value, dict) and isinstance(value.get("at"), str):
        spot = look_up(places, value["at"])
        return ({"heading": spot[2]} if spot[2:] else {}) | value | {"at": spot[:2]}
    if not isinstance(value, str):
        return value
    spot = look_up(places, value)
    return spot[:2] if shape == POINT else [*spot, 0.0][:3] if shape == POSE else spot


def resolve(table: Table, config: Mapping[str, Any], shapes: Mapping[str, str]) -> None:
    """Put numbers in the place of names, before the table is read."""
    for key in shapes:
        if key in table.values:
            try:
                value = in_numbers(config.get("places", {}), table.values[key], shapes[key])
            except ValueError as error:
                raise table.error(key, str(error)) from error
            table.values[key] = value


def note_own_points(config: dict[str, Any], library: Mapping[str, type]) -> None:
    """A laptop without the robot's own behaviors must still know where a name is a point."""
    shapes = {name: shapes_of(parameters_of(kind)) for name, kind in library.items()}
    if "places" in config and any(shapes.values()):
        config["own_points"] = {name: keys for name, keys in shapes.items() if keys}


def is_waypoint_file(text: str) -> bool:
    """Rather than a misspelt name."""
    return bool(re.search(r"[/\\]|\.[^\W\d]\w*$", text))
