"""A Linux computer, as the service sees it."""

import gc
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from firmware.behavior_files import load_installed
from firmware.clock import MonotonicClock, PreciseClock
from firmware.drivers.rack import Rack
from firmware.files import FileStorage
from firmware.linux.guarded_serial import GuardedSerial
from firmware.linux.state_folder import StateFolder
from firmware.linux.user_code import Loaded, UserCode
from firmware.recording.lending import Lender
from onboard import Behavior, Percept
from onboard.service.slots import MAX_IMAGE

if TYPE_CHECKING:
    from onboard.catalog import Library
    from onboard.config import Config
    from onboard.loop import Chore, Clock
    from onboard.service.machine import Devices, TeamPost
    from onboard.service.slots import Storage


class DurableStorage(FileStorage):
    """An SD card can take many ticks to sync, so writes wait in another thread."""

    stalls = False

    def __init__(self, folder: Path) -> None:
        super().__init__(str(folder))
        self._directory = StateFolder(folder)
        self._thread = ThreadPoolExecutor(1)

    def write(self, name: str, offset: int, data: bytes) -> "Chore":
        return self._in_thread(lambda: self._write_now(name, offset, data))

    def rename(self, old: str, new: str) -> "Chore":
        return self._in_thread(lambda: self._rename_now(old, new))

    def _rename_now(self, old: str, new: str) -> None:
        Path(self.folder, old).replace(Path(self.folder, new))  # Windows renames over nothing.
        self._directory.sync()

    def _in_thread(self, work: Callable[[], None]) -> "Chore":
        writing = self._thread.submit(work)
        while not wait([writing], timeout=0.0002).done:
            yield None
        writing.result()

    def _commit(self, file: BinaryIO) -> None:
        file.flush()
        os.fsync(file.fileno())
        self._directory.sync()


class LinuxMachine:
    largest_image, is_roomy = MAX_IMAGE, True

    def __init__(
        self,
        state: Path,
        installed: Sequence[Path],
        precise: bool = False,
        accept_code: bool = False,
    ) -> None:
        self.clock: Clock = PreciseClock() if precise else MonotonicClock()
        self.storage: Storage = DurableStorage(state)
        self._rack = Rack(self.clock, GuardedSerial)
        self.black_box = Lender(state / "black_box")
        self.installed = [*installed, state / "behaviors"]
        self.user_code = UserCode(self.installed, accept_code)
        self.library: Library = {}
        self.membership: tuple[int | None, bytes | None] = (None, None)  # Its team id and key.
        with suppress(OSError):  # The state folder may be read-only, or its disk full.
            self.installed[-1].mkdir(exist_ok=True)

    def random(self, size: int) -> bytes:
        return os.urandom(size)

    def behaviors(self, modules: Sequence[str]) -> "Library":
        return load_installed(modules, self.installed, Behavior, Percept)

    def open_devices(self, config: "Config") -> "Devices":
        drivers = self.library.drivers if isinstance(self.library, Loaded) else {}
        return self._rack.configure(config, drivers)

    def files(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return self.user_code.report(fields, self.library)

    def team_post(self) -> "TeamPost":
        from firmware.linux.team_post import LinuxPost

        return LinuxPost(*self.membership)

    def poll_devices(self) -> None:
        self._rack.poll()


def ask_for_real_time() -> bool:
    """Threads that start later do not inherit it: their disk writes must not outrank a tick."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(20))
    except (OSError, AttributeError):
        return False
    return True


def collect_garbage() -> "Chore":
    """Takes collection out of the tick. What exists at the start is never looked at again."""
    gc.collect()
    gc.freeze()
    gc.disable()
    while True:
        young, middle, old = gc.get_count()
        if young > 700:
            gc.collect(0 if middle < 10 else 1 if old < 10 else 2)
        yield True
