"""A team's part of a report: where each robot went, and who won each task and why."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from host_tools.report.markup import Markup, palette, polyline, tag
from host_tools.teammates import award, hellos_in

Point = tuple[float, float]

_STEP = 0.1  # Metres between two points of a path, at first.
_MOST_POINTS, _MOST_TASKS = 2000, 1000


class Crew:
    def __init__(self, locate: Callable[[Sequence[float]], Point]) -> None:
        self._locate = locate
        self.paths: dict[int, list[Point]] = {}
        self.dead: set[int] = set()
        self.is_true = False  # Whether the paths are the simulator's, and not from hellos.
        self.tasks: list[Mapping[str, Any]] = []
        self._last: dict[str, object] = {}  # By task. Each robot may tell of the same change.
        self._step = _STEP

    def hear(self, ms: int, message: Mapping[str, Any]) -> None:
        if "bodies" in message:
            if not self.is_true:
                self.is_true, self.paths = True, {}
            for robot, (x, y, state) in enumerate(message["bodies"]):
                self._move(robot, (x, y))
                self.dead |= {robot} if state == "dead" else set()
        elif message["topic"] == "tick" and not self.is_true:
            for robot, pose in hellos_in(message):
                self._move(robot, self._locate(pose))
        elif message["topic"] == "task" and len(self.tasks) < _MOST_TASKS:
            task = f"{message.get('goal')} {message['place']} {message['robot']}"
            if self._last.get(task) != message["state"]:
                self._last[task] = message["state"]
                self.tasks.append({**message, "ms": ms})

    def _move(self, robot: int, place: Point) -> None:
        path = self.paths.setdefault(robot, [])
        if not path or math.dist(path[-1], place) > self._step:
            path.append(place)
        if len(path) > _MOST_POINTS:
            self.paths[robot], self._step = path[::2], 2 * self._step

    def colors(self) -> dict[int, str]:
        shades = palette(map(str, range(max(self.paths, default=0) + 1)))
        return {robot: shades[str(robot)] for robot in self.paths if robot >= 0}

    def draw(self, frame: Callable[[float, float], Point], radius: float) -> Iterator[Markup]:
        """Each robot's path, and its body where that ends. `radius` is in pixels."""
        for robot, color in sorted(self.colors().items()):
            line = [frame(*place) for place in self.paths[robot]]
            (x, y), name = line[-1], f"robot {robot}" + ", dead" * (robot in self.dead)
            yield polyline(line, color, 2.5, name)
            fill = "white" if robot in self.dead else color
            yield tag("circle", cx=x, cy=y, r=radius, fill=fill, stroke=color, stroke_width=2)
            where = {"x": x, "y": y + radius + 14, "text_anchor": "middle"}
            yield tag("text", name, **where, fill=color, class_="halo")

    def robot_table(self, rows: Sequence[Mapping[str, Any]]) -> Markup:
        colors, cells = self.colors(), []
        for row in rows:
            key = tag("i", style=f"background:{colors.get(row['id'])}")
            done = sum(goal["state"] == "done" for goal in row["goals"])
            texts = [row["state"], f"{done} of {len(row['goals'])} goals done"]
            texts += [f"{row['distance']:.1f} m", f"collisions {row['collisions']}"]
            name = tag("td", key, f"robot {row['id']}")
            cells.append(tag("tr", name, (tag("td", text) for text in texts)))
        return tag("table", cells)

    def task_table(self, when: Callable[[float], str]) -> Markup:
        rows = (
            tag("tr", tag("td", when(task["ms"]), class_="time"), tag("td", award(task)))
            for task in self.tasks
        )
        return tag("table", rows)
