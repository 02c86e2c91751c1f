"""Holds a state folder for one robot, until its process ends."""

import os
import sys
from pathlib import Path


class StateFolder:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        if sys.platform == "win32":  # It cannot open a folder.
            self._descriptor = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        else:
            self._descriptor = os.open(folder, os.O_RDONLY)
        try:
            self._lock()
        except (BlockingIOError, PermissionError):
            os.close(self._descriptor)
            raise OSError(f"another robot is using {folder}") from None

    def _lock(self) -> None:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(self._descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def sync(self) -> None:
        """Makes its files' names survive a power cut. Windows has no call for that."""
        if sys.platform != "win32":
            os.fsync(self._descriptor)
