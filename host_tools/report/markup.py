"""Builds HTML and SVG so that users' names can only ever be text."""

import math
from collections.abc import Iterable
from html import escape

_COLORS = (
    "#2563eb",
    "#ea580c",
    "#059669",
    "#c026d3",
    "#ca8a04",
    "#0891b2",
    "#dc2626",
    "#7c3aed",
    "#65a30d",
    "#92400e",
)
_NAMED = {"blue": 0, "orange": 1, "green": 2, "yellow": 4, "red": 6, "purple": 7, "brown": 9}
IDLE, ALARM = "#94a3b8", "#b91c1c"


class Markup(str):
    """Already escaped."""


def tag(name: str, *children: str | Iterable[str], **attributes: object) -> Markup:
    """An element. In attribute names, `class_` is class and `stroke_width` is stroke-width."""
    opening = name
    for key, value in attributes.items():
        text = f"{round(value, 3):g}" if isinstance(value, float) else str(value)
        opening += f' {key.rstrip("_").replace("_", "-")}="{escape(text)}"'
    parts = [part for child in children for part in ([child] if isinstance(child, str) else child)]
    inner = "".join(part if isinstance(part, Markup) else escape(part) for part in parts)
    return Markup(f"<{opening}>{inner}</{name}>")


def polyline(points: Iterable[tuple[float, float]], color: str, width: float, title: str) -> Markup:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return tag("polyline", tag("title", title), points=path, stroke=color, stroke_width=width)


def round_step(least: float) -> float:
    """For an axis: 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def palette(names: Iterable[str]) -> dict[str, str]:
    """A color for each name. One that is called "red" is drawn in red."""
    ordered = list(dict.fromkeys(names))
    colors = {name: _COLORS[_NAMED[name]] for name in ordered if name in _NAMED}
    spare = [color for color in _COLORS if color not in colors.values()]
    others = [name for name in ordered if name not in colors]
    return colors | {name: spare[i % len(spare)] for i, name in enumerate(others)}
