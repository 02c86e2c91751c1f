"""The map, with the path colored by the goal that held the motor."""

import base64
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from host_tools.config.world import World
from host_tools.maps.png import encode_png
from host_tools.maps.ros_map import FREE, UNKNOWN, Grid
from host_tools.report.history import History
from host_tools.report.markup import IDLE, Markup, palette, polyline, tag

_SIZE = 640.0
_INK = "#334155"


class _Frame:
    """From metres to the picture's pixels."""

    def __init__(self, points: Sequence[Sequence[float]]) -> None:
        xs, ys = [point[0] for point in points], [point[1] for point in points]
        border = 0.15 + 0.02 * max(max(xs) - min(xs), max(ys) - min(ys))
        self._left, self._top = min(xs) - border, max(ys) + border
        width, height = max(xs) + border - self._left, self._top - min(ys) + border
        self.scale = _SIZE / max(width, height)
        self.width, self.height = width * self.scale, height * self.scale + 24

    def __call__(self, x: float, y: float) -> tuple[float, float]:
        return (x - self._left) * self.scale, (self._top - y) * self.scale


def draw_floor_plan(
    history: History,
    goals: Sequence[Mapping[str, Any]],
    world: World | None,
    colors: Mapping[str, str],
) -> Markup:
    targets = [(goal["name"], place) for goal in goals for place in _places(goal)]
    extent: list[Sequence[float]] = [s.place for s in history.samples if s.place]
    extent += [place for _, place in targets]
    if world is not None:
        bounds = world.walls.bounds()
        extent += [bounds[:2], bounds[2:]]
    frame = _Frame(extent or [(0, 0)])
    parts = [*(_scenery(world, frame) if world else ()), *_path(history, frame, colors)]
    for name, place in targets:
        x, y = frame(*place)
        color = colors.get(name, IDLE)
        parts.append(tag("circle", cx=x, cy=y, r=6, fill="white", stroke=color, stroke_width=3))
        parts.append(_label(name, x, y - 11, color))
    parts += _ruler(frame)
    box = f"0 0 {frame.width:.0f} {frame.height:.0f}"
    return tag("svg", parts, viewBox=box, role="img", aria_label="Map and path", class_="plan")


def _places(goal: Mapping[str, Any]) -> list[Sequence[float]]:
    route = goal["arguments"].get("route")
    found = [goal["arguments"].get("at"), *(route if isinstance(route, list | tuple) else ())]
    return [place for place in found if isinstance(place, list | tuple) and len(place) == 2]


def _label(text: str, x: float, y: float, color: str) -> Markup:
    return tag("text", text, x=x, y=y, fill=color, text_anchor="middle", class_="halo")


def _scenery(world: World, frame: _Frame) -> Iterator[Markup]:
    if world.walls.grid is not None:
        yield _image(world.walls.grid, frame)
    for wall in world.walls.drawn:
        yield polyline([frame(wall[0], wall[1]), frame(wall[2], wall[3])], _INK, 3, "wall")
    colors = palette(thing.color for thing in world.things if thing.color)
    for thing in world.things:
        color = colors.get(thing.color or "", IDLE)
        if thing.route:
            route = [frame(*place) for place in (thing.at, *thing.route)]
            yield tag("g", polyline(route, color, 1.5, "a moving object"), stroke_dasharray="3 5")
        x, y = frame(*thing.at)
        title = tag("title", f"{thing.color or 'an'} object, where it started")
        yield tag("circle", title, cx=x, cy=y, r=max(3.0, thing.radius * frame.scale), fill=color)
    if world.charger:
        x, y = frame(*world.charger)
        yield tag(
            "rect", tag("title", "charger"), x=x - 9, y=y - 9, width=18, height=18, fill="#fde68a"
        )


def _image(grid: Grid, frame: _Frame) -> Markup:
    gray = np.select([grid.cells == FREE, grid.cells == UNKNOWN], [255, 228], 70).astype(np.uint8)
    (x, y), (ax, ay), (bx, by) = (frame(*grid.to_world(*at)) for at in ((0, 0), (1, 0), (0, 1)))
    return tag(
        "image",
        href="data:image/png;base64," + base64.b64encode(encode_png(gray)).decode(),
        width=gray.shape[1],
        height=gray.shape[0],
        transform=f"matrix({ax - x} {ay - y} {bx - x} {by - y} {x} {y})",
    )


def _path(history: History, frame: _Frame, colors: Mapping[str, str]) -> Iterator[Markup]:
    placed = [(s.ms, frame(*s.place), s.driver) for s in history.samples if s.place]
    joint: list[tuple[float, float]] = []
    for driver, run in itertools.groupby(placed, key=lambda sample: sample[2]):
        line = joint + [place for _, place, _ in run]
        yield polyline(line, colors.get(driver or "", IDLE), 3, driver or "nobody")
        joint = line[-1:]
    if not placed:
        return
    x, y = placed[0][1]
    yield tag("circle", cx=x, cy=y, r=5, fill=_INK)
    yield _label("start", x, y + 18, _INK)
    for sensor, changes in history.faults.items():
        x, y = min(placed, key=lambda sample: abs(sample[0] - changes[0][0]))[1]
        yield tag(
            "path",
            d=f"M{x - 5:.1f} {y - 5:.1f}l10 10m0 -10l-10 10",
            stroke="#b91c1c",
            stroke_width=3,
        )
        yield _label(f"{sensor} failed", x, y + 20, "#b91c1c")


def _ruler(frame: _Frame) -> list[Markup]:
    metres = 10.0 ** math.floor(math.log10(200 / frame.scale))
    y, end = frame.height - 10, 12 + metres * frame.scale
    text = tag("text", f"{metres:g} m", x=end + 6, y=y + 4, class_="halo")
    return [polyline([(12, y), (end, y)], _INK, 2, "scale"), text]
