"""What a board's main.py runs."""

import os
import time

from firmware.board.computer import Board, collect_garbage
from firmware.board.console import Console
from onboard.gate import EXPIRY
from onboard.service.service import Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_WATCHDOG_MS = 4000  # Loading a config takes seconds on a slow board.
_CHECK_MS = 50
_HUNG_MS = 2000
_COAST = 0.5  # Seconds for the wheels to stop, before flash memory is written.


class Watchdog:
    """A timer that stops the wheels when ticks stop, and a watchdog for when even it cannot run."""

    def __init__(self, machine: "Any", board: Board, service: Service) -> None:
        self._board, self._service = board, service
        self._waited_ms = 0
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        try:
            self._timer = machine.Timer(-1)
        except ValueError:  # This port has only hardware timers.
            self._timer = machine.Timer(0)
        mode = machine.Timer.PERIODIC
        # A soft callback runs between two bytecodes, even of an endless loop, and may allocate.
        try:
            self._timer.init(mode=mode, period=_CHECK_MS, callback=self._check, hard=False)
        except TypeError:
            self._timer.init(mode=mode, period=_CHECK_MS, callback=self._check)

    def feed(self) -> None:
        self._waited_ms = 0
        self._watchdog.feed()

    def _check(self, timer: object) -> None:
        self._waited_ms += _CHECK_MS
        if self._waited_ms >= EXPIRY * 1000:
            self._board.rack.make_safe()
        if self._waited_ms == _HUNG_MS and not self._service.flashing.is_busy():
            # After the watchdog's reset, the same goals would drive off and hang again.
            self._service.controller.gate.stop("a tick hung")
            for _ in self._service.keeper.mark.put(True):
                pass


def start(root: str = "") -> "tuple[Board, Service]":
    import machine

    board = Board(root + "/state", [root + "/behaviors"])
    service = Service(board, board.storage.read("key", 0, 256) or None)
    service.add_chore(collect_garbage())
    board.on_tick = Watchdog(machine, board, service).feed
    return board, service


def main(root: str = "") -> None:
    import machine

    try:
        os.remove(root + "/repl")
        return
    except OSError:
        pass  # Nobody has asked for the REPL.
    try:
        service = start(root)[1]
        service.server.attach(Console(512))
        service.run()
    except KeyboardInterrupt:
        # A watchdog cannot be stopped. So restart, and that once do not start it.
        time.sleep(_COAST)
        open(root + "/repl", "w").close()
        machine.reset()
