"""Reads the black box for the link. A thread does it, so that a slow disk delays no tick."""

import zlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from firmware.recording.black_box import part_name, parts_in
from firmware.recording.mcap import Reader

LARGEST_PAGE, LARGEST_REPLY = 48 << 10, 7000  # Bytes, before and after compression.
_SMALLEST_REPLY = 256
_LISTED = 10  # Parts in one reply.
_PENDING = 8  # Requests. One whose client went away is forgotten in its turn.


class Lender:
    """Each method gives None until its answer is ready, and is then asked again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._thread = ThreadPoolExecutor(1)
        self._pending: dict[tuple[Any, ...], Future[Any]] = {}

    def parts(self, first: int) -> list[dict[str, Any]] | None:
        rows: list[dict[str, Any]] | None = self._collect(self._list, first)
        return rows

    def page(self, number: int, offset: int, size: int) -> bytes | None:
        size = min(max(size, _SMALLEST_REPLY), LARGEST_REPLY)
        if (page := self._collect(self._read, number, offset, size)) is None:
            return None
        if page[0] and not page[2]:  # So that the next request need not wait.
            self._begin(self._read, number, offset + page[0], size)
        return bytes(page[1])

    def _begin(self, work: Callable[..., Any], *arguments: int) -> Future[Any]:
        if (key := (work, *arguments)) not in self._pending:
            if len(self._pending) >= _PENDING:
                self._pending.pop(next(iter(self._pending))).cancel()
            self._pending[key] = self._thread.submit(work, *arguments)
        return self._pending[key]

    def _collect(self, work: Callable[..., Any], *arguments: int) -> Any:
        if not self._begin(work, *arguments).done():
            return None
        try:
            return self._pending.pop((work, *arguments)).result()
        except OSError as error:
            raise ValueError(f"the black box cannot be read: {error.strerror}") from error

    def _list(self, first: int) -> list[dict[str, Any]]:
        rows = []
        for path in [path for path in parts_in(self._folder) if int(path.stem) >= first][:_LISTED]:
            with suppress(FileNotFoundError), path.open("rb") as file:
                status, began = path.stat(), None
                with suppress(ValueError):  # The config at its head may be from long before.
                    times = (m.time_ns / 1e9 for m in Reader(file) if m.topic != "/config")
                    began = next(times, None)
                row = {"part": int(path.stem), "size": status.st_size}
                rows.append(row | {"began": began, "ended": status.st_mtime})
        return rows

    def _read(self, number: int, offset: int, size: int) -> tuple[int, bytes, bool]:
        """How many bytes fit, those compressed, and whether they are the last."""
        data = b""
        with suppress(FileNotFoundError), (self._folder / part_name(number)).open("rb") as file:
            file.seek(offset)
            data = file.read(LARGEST_PAGE)
        count = len(data)
        while len(packed := zlib.compress(data[:count])) > size:
            count = int(0.95 * count * size / len(packed))
        return count, packed, count == len(data) < LARGEST_PAGE
