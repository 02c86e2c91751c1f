"""A MicroPython board, as the service sees it."""

import gc
import os
import struct
import sys
import time

from firmware.drivers import Driver
from firmware.drivers.rack import Rack
from firmware.files import FileStorage
from onboard import Behavior, Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from onboard.catalog import Library
    from onboard.config import Config
    from onboard.loop import Chore, Clock
    from onboard.service.machine import Devices, TeamPost
    from onboard.service.slots import Storage

_gc: "Any" = gc  # It has more on MicroPython than the type checker knows of.
_HEADROOM = 10_000 * struct.calcsize("P")  # Bytes, for the busiest tick and to spare.
_GAPS = 400  # Of a few bytes, that loading leaves between what lasts.
_LAPS = 8  # Collections between two measurements.


def _open_uart(driver: "Any") -> "Any":
    from firmware.board.uart import Uart

    return Uart(driver)


class Board:
    library: "Library"
    free_memory: "int | None" = None  # Bytes, after a collection in the last few seconds.

    def __init__(self, state: str, installed: "Sequence[str]") -> None:
        try:
            os.mkdir(state)
        except OSError:
            pass  # It exists.
        clock: Any = time
        self.clock: Clock = clock
        self.storage: Storage = FileStorage(state)
        self.rack = Rack(self.clock, _open_uart)
        self.on_tick: Callable[[], object] = bool
        self._installed = installed
        gc.collect()
        self.largest_image: int = _gc.mem_free() // 4  # It is held as chunks, whole, and parsed.
        self.is_roomy: bool = _gc.mem_free() > 400_000

    def random(self, size: int) -> bytes:
        return os.urandom(size)

    def behaviors(self, modules: "Sequence[str]") -> "Library":
        return self._classes(modules, Behavior, Percept)

    def open_devices(self, config: "Config") -> "Devices":
        return self.rack.configure(config, self._classes(config.get("drivers", ()), Driver))

    def files(self, fields: "Any") -> "dict[str, Any]":
        from firmware.board.digests import report_file

        return report_file(self._installed, str(fields.get("name")))

    def team_post(self) -> "TeamPost":
        from firmware.board.team_post import BoardPost

        return BoardPost(self.storage)

    def poll_devices(self) -> None:
        self.on_tick()
        self.rack.poll()

    def _classes(self, modules: "Sequence[str]", *bases: type) -> "dict[str, Any]":
        if not modules:
            return {}
        from firmware.board.installed import classes_in

        return classes_in(self._installed, modules, bases)


def collect_garbage() -> "Chore":
    """Collect between ticks, often enough that the heap never fills inside one.

    Objects never move, so garbage that reached the top of the heap would leave the living
    scattered all over it, with no room between them for one frame. Asking how much is free takes a
    third as long as collecting. The heap fills upward, so a new object's address tells enough.
    It counts from the heap's bottom: the first free block can lie far below most of the living.
    """
    bottom = id(sys.path)  # Among the first things that MicroPython puts on its heap.
    size = _gc.mem_free() + _gc.mem_alloc()
    while True:
        for lap in range(_LAPS):
            gc.collect()
            if not lap:
                Board.free_memory = free = _gc.mem_free()
            # Each larger object is sought from the first gap on, however small. Floats fill those.
            sum(range(_GAPS if free > _HEADROOM else 0), 0.0)
            yield True
            while 0 < id((0,) * 64) - bottom < size - max(_HEADROOM, free // 3):
                yield True
