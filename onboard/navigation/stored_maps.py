"""Which map a robot starts on, and what it stores of the one that it draws.

It keeps two drawn maps at most: the one of this place, and the last one of another.
"""

from onboard.events import describe
from onboard.navigation.grid import Grid
from onboard.navigation.landmarks import Landmarks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any

    from onboard.config import MapSpec
    from onboard.controller import Controller
    from onboard.navigation.drawing import Drawing

    Opener = Callable[[MapSpec, Grid, Landmarks], None]  # Builds all that works on a map.

_TEXT = 1024  # Characters of a stored map in one reply.


class StoredMaps:
    def __init__(self, controller: "Controller", opener: "Opener") -> None:
        self.drawing: Drawing | None = None  # Unless the config has a map file.
        self.has_drawn = False
        self._controller, self._opener = controller, opener
        self._aside: Any = None  # Stored, and not in use.
        self._fate: dict[str, Any] = {}  # What has become of the stored one.

    def begin(self, has_gps: bool) -> bool:
        """Opens the first map. True if that is a stored one, on which the start may not hold."""
        config: Any = self._controller.config
        stored = config.get("drawn") or {}
        self._aside = stored if "cells" in stored else stored.get("aside")
        if not self._aside:
            self._open()
            return False
        try:
            if config["map"]["cells"] is None:
                return self._restore(config, stored, has_gps)
            fate = ("aside", "the config has a map file")
        except MemoryError:
            fate = ("aside", "there is not enough memory for it")
        except (ValueError, LookupError, TypeError, ArithmeticError) as error:
            fate, self._aside = ("damaged", describe(error)), None
        self._open()
        self._tell(*fate)
        return False

    def _restore(self, config: "Any", stored: "Mapping[str, Any]", has_gps: bool) -> bool:
        from onboard.navigation.drawing import placed_in

        last = {key: value for key, value in stored.items() if key != "aside"}
        tables = [table for table in (last, stored.get("aside")) if table]
        self._aside = tables[0]
        for table in tables:
            drawn = placed_in(config, table, has_gps)
            if drawn is not None:
                others = [other for other in tables if other is not table]
                self._open(drawn, others[0] if others else {})
                return not (table is last and config.get("on_drawn") and config["start"])
        self._open()
        self._tell("aside", "it is of another place")
        return False

    def _open(self, drawn: "Mapping[str, Any] | None" = None, other: "Any" = None) -> None:
        """Nothing here changes until all is built, since memory may run out at any step."""
        controller, aside = self._controller, other if drawn else self._aside
        spec, corner = controller.config["map"], None
        assert spec is not None
        if spec["cells"] is None:
            from onboard.navigation.drawing import Drawing, restore, room_for

            spec, corner = room_for(spec, drawn) if drawn else (spec, None)
        grid = Grid(spec, controller.robot.radius, controller.core)
        landmarks = Landmarks(grid)
        if drawn:
            restore(grid, landmarks, drawn, corner or (0, 0))
        self._opener(spec, grid, landmarks)
        extras = {"counted_from": controller.config.get("origin") or (0, 0), "aside": aside}
        self.drawing = Drawing(grid, landmarks, spec["steps"], extras) if grid.blank else None
        self._aside, self.has_drawn = aside, bool(drawn)
        if drawn:
            reason = "it keeps its own size and resolution until it is erased"
            self._tell("kept", None if corner else reason)

    def _tell(self, state: str, reason: "str | None" = None) -> None:
        self._fate = {"state": state, "reason": reason}
        self._controller.events.emit("map", **self._fate)

    def erase(self) -> None:
        self._controller.to_store["drawn"] = {"aside": self._aside} if self._aside else {}
        self._open()
        self._tell("erased")

    def save_in_time(self) -> None:
        """Call it at each tick at which the robot is sure of its place."""
        controller, gate = self._controller, self._controller.gate
        if self.drawing is not None:
            table = self.drawing.think(controller.robot.now_ms, not (gate.speed or gate.turn))
            if table is not None:
                controller.to_store["drawn"] = table

    def carry(self, is_sure: bool) -> "Mapping[str, Any]":
        if self.drawing is None or not self.has_drawn:
            return {}
        table = self.drawing.table()
        if is_sure and not self.drawing.is_saved():
            self._controller.to_store["drawn"] = table  # The next config may not draw.
        return {"drawn": table, "on_drawn": is_sure}

    def report(self) -> "Mapping[str, Any]":
        return dict(self._fate, in_use=self.has_drawn, aside=bool(self._aside))

    def page_of_aside(self, offset: int) -> "Mapping[str, Any]":
        aside = self._aside
        if not (isinstance(aside, dict) and isinstance(aside.get("cells"), str)):
            raise ValueError("the robot has set no drawn map aside")
        return dict(aside, aside=None, cells=aside["cells"][offset : offset + _TEXT])
