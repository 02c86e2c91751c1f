"""Moves a config's points to an origin near them, and back, for a robot with 32-bit floats."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeGuard

from host_tools.files import InputError
from onboard.parameters import REACH

FORMAT = 4  # Of an image with an origin. An older robot would take its points for the user's.
_POINT_KEYS = ("at", "route", "places", "search", "start", "near")
_PLACED = (
    "start",
    "near",
    "goals",
    "objects",
    "monitors",
    "modules",
    "tasks",
    "plans",
    "chronicles",
)
_DIFFERENCES = ("<", "<=", ">", ">=", "==", "!=", "-")  # Moving both sides changes none of these.
_DIGITS = 6  # A micrometre: what subtraction leaves beyond it would only lengthen an image.
_ROUND = 100  # Metres. An origin is a multiple of it, so that people can add it in their heads.


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_point(value: object) -> bool:
    """It may have a heading."""
    return isinstance(value, list | tuple) and len(value) in (2, 3) and all(map(_is_number, value))


def is_far(point: Sequence[float]) -> bool:
    return max(abs(point[0]), abs(point[1])) > REACH


class Shift:
    """Takes points from the user's coordinates to the robot's, or with `back` the other way.

    The laptop may lack a robot's own behaviors, so a parameter of one is taken for a point if it
    has a usual name for one, or lies nearer to the origin than to zero. `own_keys` gathers those.
    """

    def __init__(
        self, origin: Sequence[int], back: bool = False, own_keys: Iterable[str] = ()
    ) -> None:
        self.origin, self.own_keys, self._back = origin, set(own_keys), back
        self.axes: list[tuple[list[Any], int]] = []  # Each fact that is a coordinate, and which.
        self.know({"percepts": {"pose": {"kind": "pose"}}, "sensors": {}})

    def know(self, config: Mapping[str, Any]) -> None:
        for name, percept in config["percepts"].items():
            if percept.get("extends", percept["kind"]) == "pose":
                self.axes += [(["fact", "percept", name, key], i) for i, key in enumerate("xy")]
        for name in fix_givers(config):
            self.axes += [(["fact", "reading", name, i], i) for i in (0, 1)]
            self.axes.append((["fact", "reading", name], 0))

    def coordinate(self, value: Any, axis: int) -> Any:
        if not _is_number(value):
            return value
        return round(value + self.origin[axis] * (1 if self._back else -1), _DIGITS)

    def fix(self, reading: Sequence[Any]) -> list[Any]:
        """A reading may be garbage, and it is for the robot to say so."""
        return [self.coordinate(v, i) if i < 2 else v for i, v in enumerate(reading)]

    def point(self, point: Sequence[float]) -> list[float]:
        moved = self.fix(point)
        if not self._back and is_far(moved):
            raise InputError(
                f"{list(point[:2])} is over {REACH} m from this robot's origin,"
                f" {list(self.origin)}, which is too far for its 32-bit floats."
                " Flash a config for that area"
            )
        return moved

    def within(self, value: Any, key: str = "", is_argument: bool = False) -> Any:
        """A copy of goals, or of tables that hold them, with every point and formula moved."""
        if isinstance(value, Mapping):
            if value.keys() == {"text", "tree"}:
                return {**value, "tree": self._formula(value["tree"], value["text"])}
            inside = key == "arguments" or (is_argument and "do" not in value)
            alias: dict[str, str] = (
                {"after": "at"} if key == "places" else {}
            )  # A shared place's predecessors.
            return {k: self.within(v, alias.get(k) or k, inside) for k, v in value.items()}
        if _is_point(value):
            if is_argument and key not in _POINT_KEYS and self._is_nearby(value):
                self.own_keys.add(key)
                return self.point(value)
            is_known = key in _POINT_KEYS or (self._back and is_argument and key in self.own_keys)
            return self.point(value) if is_known else value
        if isinstance(value, list | tuple):
            return [self.within(item, key, is_argument) for item in value]
        if is_argument and not self._back and _is_number(value) and self._is_coordinate(value):
            raise InputError(
                f"{key} = {value} looks like a lone coordinate, which cannot be moved to the origin"
                " of a robot with 32-bit floats. Make the parameter a point()"
            )
        return value

    def _is_nearby(self, point: Sequence[float]) -> bool:
        return not self._back and math.dist(point[:2], self.origin) < math.hypot(*point[:2])

    def _is_coordinate(self, number: float) -> bool:
        return abs(number) > REACH and any(abs(number - part) < REACH for part in self.origin)

    def _axis_of(self, tree: Any) -> int | None:
        return next((axis for fact, axis in self.axes if fact == tree), None)

    def _formula(self, tree: Any, text: str) -> Any:
        if not isinstance(tree, list):
            return tree
        if self._axis_of(tree) is not None:
            raise InputError(
                f'"{text}" cannot be moved to the origin of a robot with 32-bit floats. Compare'
                " each coordinate with a number, or subtract one from it, as in pose.x - 512300"
            )
        if tree[0] in _DIFFERENCES and len(tree) == 3:
            sides = [_folded(side) for side in tree[1:]]
            axes = [self._axis_of(side) for side in sides]
            if axes[0] is not None and axes[0] == axes[1]:
                return tree
            for axis, other in zip(axes, sides[::-1], strict=True):
                if axis is not None and _is_number(other):
                    return [tree[0], *(self.coordinate(side, axis) for side in sides)]
        return [self._formula(part, text) for part in tree]

    def config(self, config: Mapping[str, Any]) -> dict[str, Any]:
        self.know(config)
        moved = {**config, **{k: self.within(config[k], k) for k in _PLACED if k in config}}
        moved["percepts"] = {
            name: spec | {"arguments": self.within(spec["arguments"], "arguments")}
            if "arguments" in spec
            else spec
            for name, spec in config["percepts"].items()
        }
        if "places" in config:
            moved["places"] = {name: self.point(spot) for name, spot in config["places"].items()}
        for key in ("map", "keep_out"):
            if "origin" in (drawn := config.get(key) or {}):
                moved[key] = {**drawn, "origin": self.point(drawn["origin"])}
        return moved


def _folded(tree: Any) -> Any:
    """A negative number is parsed as an operator and a number."""
    is_negation = isinstance(tree, list) and len(tree) == 2 and tree[0] in ("-", "neg")
    return -tree[1] if is_negation and _is_number(tree[1]) else tree


def fix_givers(config: Mapping[str, Any]) -> list[str]:
    return [name for name, spec in config["sensors"].items() if spec["kind"] == "gps"]


def _points_in(value: Any, key: str) -> list[Sequence[float]]:
    if isinstance(value, Mapping):
        return [point for k, v in value.items() for point in _points_in(v, k)]
    if _is_point(value):
        return [value] if key in _POINT_KEYS else []
    return [p for v in value for p in _points_in(v, key)] if isinstance(value, list | tuple) else []


def points_of(config: Mapping[str, Any]) -> list[Sequence[float]]:
    """Every place that it names, and its map's corners."""
    points = [point for key in _PLACED for point in _points_in(config.get(key), key)]
    points += config.get("places", {}).values()
    if "origin" in (drawn := config.get("map") or {}):
        (x, y), size = drawn["origin"][:2], drawn["resolution"]
        points += [(x, y), (x + drawn["width"] * size, y + drawn["height"] * size)]
    return points


def middle_of(points: Sequence[Sequence[float]]) -> list[float]:
    return [(min(p[i] for p in points) + max(p[i] for p in points)) / 2 for i in (0, 1)]


def for_narrow_floats(
    config: Mapping[str, Any],
    running: Sequence[int] | None = None,
    also: Iterable[Sequence[float]] = (),
) -> Mapping[str, Any]:
    """The config that such a robot gets. It keeps the `running` origin wherever that will do."""
    points = [*points_of(config), *also]
    if not any(map(is_far, points)):
        return config
    origin = [round(part / _ROUND) * _ROUND for part in middle_of(points)]
    if running and all(math.dist(point[:2], running) < REACH / 4 for point in points):
        origin = list(running)
    shift = Shift(origin)
    if any(is_far(shift.fix(point)) for point in points):
        raise InputError(
            f"this config's points lie over {2 * REACH - _ROUND} m apart, which is too far for"
            " the robot's 32-bit floats. Is one of them in other coordinates?"
        )
    moved = shift.config(config)
    undoing = {"format": config["format"], "keys": sorted(shift.own_keys)}
    return moved | {"format": max(FORMAT, config["format"]), "origin": origin, "unmoved": undoing}


def as_written(image: Mapping[str, Any]) -> dict[str, Any]:
    """The config that `for_narrow_floats` was given."""
    config = Shift(image["origin"], True, image["unmoved"]["keys"]).config(image)
    del config["origin"]
    config["format"] = config.pop("unmoved")["format"]
    return config
