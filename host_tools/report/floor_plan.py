"""The map, with the path colored by the goal that held the motor."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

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


def draw_floor_plan(history: History, colors: Mapping[str, str]) -> Markup:
    targets = [(name, place) for name, goal in history.goals.items() for place in _places(goal)]
    extent: list[Sequence[float]] = [s.place for s in history.samples if s.place]
    extent += [place for _, place in targets]
    if scene := history.scene:
        extent += [scene["bounds"][:2], scene["bounds"][2:]]
    frame = _Frame(extent or [(0, 0)])
    parts = [*(_scenery(scene, frame) if scene else ()), *_path(history, frame, colors)]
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


def _scenery(scene: Mapping[str, Any], frame: _Frame) -> Iterator[Markup]:
    if "map" in scene:
        (x, y), (ax, ay), (bx, by) = (frame(*point) for point in scene["map"]["axes"])
        yield tag(
            "image",
            href="data:image/png;base64," + scene["map"]["png"],
            width=scene["map"]["size"][0],
            height=scene["map"]["size"][1],
            transform=f"matrix({ax - x} {ay - y} {bx - x} {by - y} {x} {y})",
        )
    for wall in scene["walls"]:
        yield polyline([frame(wall[0], wall[1]), frame(wall[2], wall[3])], _INK, 3, "wall")
    colors = palette(thing["color"] for thing in scene["objects"] if thing["color"])
    for thing in scene["objects"]:
        color = colors.get(thing["color"], IDLE)
        if thing["route"]:
            route = [frame(*place) for place in (thing["at"], *thing["route"])]
            yield tag("g", polyline(route, color, 1.5, "a moving object"), stroke_dasharray="3 5")
        x, y = frame(*thing["at"])
        title = tag("title", f"{thing['color'] or 'an'} object, where it started")
        yield tag(
            "circle", title, cx=x, cy=y, r=max(3.0, thing["radius"] * frame.scale), fill=color
        )
    if scene["charger"]:
        x, y = frame(*scene["charger"])
        yield tag(
            "rect", tag("title", "charger"), x=x - 9, y=y - 9, width=18, height=18, fill="#fde68a"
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
