"""The map, with the path colored by the goal that held the motor."""

import base64
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from host_tools.maps.png import encode_png
from host_tools.report.history import History
from host_tools.report.markup import ALARM, IDLE, Markup, palette, polyline, round_step, tag
from host_tools.report.site import Layer

_SIZE = 640.0
_INK, _PLACE, _FOUND, _ZONE = "#334155", "#0f766e", "#047857", "#f59e0b"
_GRAYS = np.array([255, 228, 70], np.uint8)  # Free, unknown and wall.
_DIGIT = 12  # Pixels, in the large type of a narrow window.
_TOP, _BOTTOM, _RIGHT = 26, 48, 20  # Margins.
_MOST_LABELED = 6  # Spells of being lost. The rest have only their marks.


class _Frame:
    """From metres to the picture's pixels."""

    def __init__(self, points: Sequence[Sequence[float]]) -> None:
        xs, ys = [point[0] for point in points], [point[1] for point in points]
        span = max(max(xs) - min(xs), max(ys) - min(ys))
        border = max(0.15 + 0.04 * span, 0.5 - span / 2)
        self.low = (min(xs) - border, min(ys) - border)
        self.high = (max(xs) + border, max(ys) + border)
        self.scale = _SIZE / (span + 2 * border)
        digits = [max(len(f"{end[i]:.1f}") for end in (self.low, self.high)) for i in (0, 1)]
        self._left = 8 + _DIGIT * digits[1]
        self.step = round_step(max(60, _DIGIT * (digits[0] + 1)) / self.scale)
        right, bottom = self(self.high[0], self.low[1])
        self.width, self.height = right + max(_RIGHT, _DIGIT * digits[0] / 2), bottom + _BOTTOM

    def __call__(self, x: float, y: float) -> tuple[float, float]:
        return self._left + (x - self.low[0]) * self.scale, _TOP + (self.high[1] - y) * self.scale


def draw_floor_plan(history: History, colors: Mapping[str, str]) -> Markup:
    site = history.site
    targets = [
        (name, site.point(at)) for name, goal in history.goals.items() for at in _places(goal)
    ]
    floor, zones, named = site.map(), site.zones(), site.places()
    extent: list[Sequence[float]] = [s.place for s in history.samples if s.place]
    extent += [place for path in history.crew.paths.values() for place in path]
    extent += [*(place for _, place in targets), *named.values()]
    extent += [corner for layer in (floor, zones) if layer for corner in (layer.low, layer.high)]
    if scene := history.scene:
        extent += [scene["bounds"][:2], scene["bounds"][2:]]
    frame = _Frame(extent or [(0, 0)])
    parts = [_world_image(scene["map"], frame)] if "map" in scene else []
    if floor:  # Where the true world is known, it shows through.
        parts.append(_map_image(floor, frame, f"the {site.map_name} map", 0.6 if parts else 1))
    parts += [*([_zones(zones, frame)] if zones else ()), *_axes(frame)]
    parts += _scenery(scene, frame) if scene else ()
    parts += () if history.crew.is_true else _path(history, frame, colors)
    radius = site.config.get("body", {}).get("radius", 0.0) * frame.scale
    parts += history.crew.draw(frame, max(4.0, radius))
    for name, place in targets:
        x, y = frame(*place)
        color = colors.get(name, IDLE)
        parts.append(tag("circle", cx=x, cy=y, r=6, fill="white", stroke=color, stroke_width=3))
        if name not in named or math.dist(named[name][:2], place) * frame.scale > 1:
            parts.append(_label(name, x, y - 11, color))
    parts += [_named_place(name, at, frame) for name, at in named.items()]
    parts += _losses(history, frame)
    box = f"0 0 {frame.width:.0f} {frame.height:.0f}"
    return tag("svg", parts, viewBox=box, role="img", aria_label="Map and path", class_="plan")


def _places(goal: Mapping[str, Any]) -> list[Sequence[float]]:
    route = goal["arguments"].get("route")
    found = [goal["arguments"].get("at"), *(route if isinstance(route, list | tuple) else ())]
    places = goal["arguments"].get("places")
    for place in places if isinstance(places, list | tuple) else ():
        found.append(place.get("at") if isinstance(place, dict) else place)
    return [place for place in found if isinstance(place, list | tuple) and len(place) == 2]


def _label(text: str, x: float, y: float, color: str) -> Markup:
    return tag("text", text, x=x, y=y, fill=color, text_anchor="middle", class_="halo")


def _world_image(picture: Mapping[str, Any], frame: _Frame) -> Markup:
    (x, y), (ax, ay), (bx, by) = (frame(*point) for point in picture["axes"])
    return tag(
        "image",
        href="data:image/png;base64," + picture["png"],
        width=picture["size"][0],
        height=picture["size"][1],
        transform=f"matrix({ax - x} {ay - y} {bx - x} {by - y} {x} {y})",
    )


def _map_image(layer: Layer, frame: _Frame, title: str, opacity: float) -> Markup:
    (left, bottom), (right, top) = frame(*layer.low), frame(*layer.high)
    href = "data:image/png;base64," + base64.b64encode(encode_png(_GRAYS[layer.cells])).decode()
    box = {"x": left, "y": top, "width": right - left, "height": bottom - top}
    is_fine = layer.cells.shape[1] > right - left  # Dropping pixels would drop thin walls.
    style = {"class_": "fine"} if is_fine else {}
    return tag("image", tag("title", title), href=href, opacity=opacity, **box, **style)


def _zones(layer: Layer, frame: _Frame) -> Markup:
    (left, _), (right, top) = frame(*layer.low), frame(*layer.high)
    edges = np.argwhere(np.diff(layer.cells > 0, axis=1, prepend=False, append=False))
    rows = (f"M{a} {row}H{b}v1H{a}z" for row, a, _, b in edges.reshape(-1, 4).tolist())
    transform = f"translate({left:.2f} {top:.2f}) scale({(right - left) / layer.cells.shape[1]})"
    title = tag("title", "keep-out zone")
    return tag("path", title, d="".join(rows), transform=transform, fill=_ZONE, opacity=0.45)


def _named_place(name: str, at: Sequence[float], frame: _Frame) -> Markup:
    x, y = frame(at[0], at[1])
    parts = [tag("path", d=f"M{x:.1f} {y - 6:.1f}l6 6l-6 6l-6 -6z", fill=_PLACE)]
    for theta in at[2:]:
        nose = (x + 16 * math.cos(theta), y - 16 * math.sin(theta))
        parts.append(polyline([(x, y), nose], _PLACE, 2, "its heading"))
    title = tag("title", f"the place {name}, at [{at[0]:.2f}, {at[1]:.2f}]")
    return tag("g", title, parts, _label(name, x, y + 22, _PLACE))


def _scenery(scene: Mapping[str, Any], frame: _Frame) -> Iterator[Markup]:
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
    for _, leg in itertools.groupby((s for s in history.samples if s.place), lambda s: s.leg):
        joint: list[tuple[float, float]] = []
        for (driver, is_lost), run in itertools.groupby(leg, lambda s: (s.driver, s.is_lost)):
            line = joint + [frame(*sample.place) for sample in run if sample.place]
            line *= 2 if len(line) == 1 else 1  # A lone point would not show.
            if is_lost:
                yield tag("g", polyline(line, ALARM, 3, "while lost"), stroke_dasharray="1 6")
            else:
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


def _losses(history: History, frame: _Frame) -> Iterator[Markup]:
    spells = [spell for spell in history.whereabouts.spells if spell.reason]
    for i, spell in enumerate(spells):
        marks = [("lost", spell.where, spell.begin_ms, ALARM, -14)]
        marks.append(("found", spell.found, spell.end_ms or 0, _FOUND, 26))
        for word, place, ms, color, offset in marks:
            if place:
                (x, y), text = frame(*place), f"{word} {history.clocks.label(ms)}"
                ring = {"fill": color, "fill_opacity": 0.2, "stroke": color, "stroke_width": 2}
                yield tag("circle", tag("title", text), cx=x, cy=y, r=9, **ring)
                if i >= len(spells) - _MOST_LABELED:
                    yield _label(text, min(max(x, 80), frame.width - 80), y + offset, color)


def _axes(frame: _Frame) -> Iterator[Markup]:
    (left, bottom), (right, top), step = frame(*frame.low), frame(*frame.high), frame.step
    for axis in (0, 1):
        for i in range(math.ceil(frame.low[axis] / step), math.floor(frame.high[axis] / step) + 1):
            at, text = frame(i * step, i * step)[axis], f"{round(i * step, 3):.12g}"
            if axis:
                yield tag("line", x1=left - 4, x2=right, y1=at, y2=at, class_="rule")
                yield tag("text", text, x=left - 7, y=at + 4, text_anchor="end", class_="y")
            else:
                yield tag("line", x1=at, x2=at, y1=top, y2=bottom + 4, class_="rule")
                yield tag("text", text, x=at, y=bottom + 21, text_anchor="middle", class_="x")
    yield tag("rect", x=left, y=top, width=right - left, height=bottom - top, class_="border")
    yield tag("text", "x (m)", x=right, y=bottom + 42, text_anchor="end")
    yield tag("text", "y (m)", x=left, y=top - 9)
