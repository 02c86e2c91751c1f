"""Storage in a folder, on either interpreter."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from onboard.loop import Chore


class FileStorage:
    stalls = True  # On a board.

    def __init__(self, folder: str) -> None:
        self.folder = folder

    def read(self, name: str, offset: int, size: int) -> bytes:
        try:
            with open(self.folder + "/" + name, "rb") as file:
                file.seek(offset)
                return file.read(size)
        except OSError:
            return b""

    def write(self, name: str, offset: int, data: bytes) -> "Chore":
        self._write_now(name, offset, data)
        yield None

    def rename(self, old: str, new: str) -> "Chore":
        self._rename_now(old, new)
        yield None

    def _rename_now(self, old: str, new: str) -> None:
        os.rename(self.folder + "/" + old, self.folder + "/" + new)

    def _write_now(self, name: str, offset: int, data: bytes) -> None:
        with open(self.folder + "/" + name, "r+b" if offset else "wb") as file:
            file.seek(offset)
            file.write(data)
            self._commit(file)

    def _commit(self, file: "BinaryIO") -> None:
        """On a board's file system, closing the file is what makes a write durable."""
