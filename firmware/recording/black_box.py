"""Recording on the robot. A thread does the writing, so that a slow disk delays no tick."""

import os
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO, Self

from firmware.recording.mcap import MAGIC, Message, Reader, Writer
from firmware.recording.views import FULL, LEAN, ViewingWriter

_BACKLOG = 20_000  # Messages. Past it, new ones are dropped: a gap in the tick numbers shows it.
_FLUSH, _SYNC = 0.1, 2.0  # Seconds that a crash, and a power cut, can lose.


def part_name(number: int) -> str:
    return f"{number:08}.mcap"


def parts_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 8 + ".mcap"))


class RecordingFile:
    _detail = FULL

    def __init__(self, path: Path) -> None:
        self._queue: deque[Message] = deque()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._open(path)

    def _open(self, path: Path) -> None:
        self._file: IO[bytes] = path.open("xb")  # Never over an earlier run.
        self._writer = ViewingWriter(self._file, self._detail)

    def _close(self) -> None:
        with self._file:
            self._writer.finish()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ending.set()
        self._thread.join()

    def put(self, message: Message) -> None:
        if len(self._queue) < _BACKLOG or message.topic == "/config":
            self._queue.append(message)

    def _write(self, message: Message) -> None:
        self._writer.write(message)

    def _prepare(self) -> None:
        """Slow work that comes before the first write."""

    def _work(self) -> None:
        synced, ending = time.monotonic(), False
        try:
            self._prepare()
            while not ending:
                ending = self._ending.wait(_FLUSH)
                for _ in range(len(self._queue)):
                    self._write(self._queue.popleft())
                self._file.flush()
                if time.monotonic() - synced > _SYNC:
                    os.fsync(self._file.fileno())
                    synced = time.monotonic()
            self._close()
        except OSError as error:
            print(f"recording to {self._file.name} has stopped: {error}", file=sys.stderr)
            self._queue = deque(maxlen=0)


class BlackBox(RecordingFile):
    """The latest of every run, as numbered recordings that each begin with their config."""

    _detail = LEAN

    def __init__(self, folder: Path, part_size: int = 8 << 20, total_size: int = 64 << 20) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._part_size, self._total_size = folder, part_size, total_size
        self._config: Message | None = None
        self._earlier = self._parts()
        super().__init__(self._next_part())

    def _parts(self) -> list[Path]:
        return parts_in(self._folder)

    def _next_part(self) -> Path:
        parts = self._parts()
        return self._folder / part_name(int(parts[-1].stem) + 1 if parts else 1)

    def _prepare(self) -> None:
        for path in self._earlier:
            _mend(path)
        self._prune()

    def _prune(self) -> None:
        size = self._part_size  # Room for the one being written.
        for path in reversed(self._parts()[:-1]):
            size += max(path.stat().st_size, self._total_size // 256)
            if size > self._total_size:
                with suppress(PermissionError):  # Windows keeps a file that is being read.
                    path.unlink()

    def _write(self, message: Message) -> None:
        if message.topic == "/config":
            self._config = message
        elif self._writer.size > self._part_size and message.topic == "/tick":
            self._close()
            self._open(self._next_part())
            self._prune()
            if self._config is not None:
                self._writer.write(
                    Message("/config", self._config.schema, message.time_ns, self._config.data)
                )
        self._writer.write(message)


def _mend(path: Path) -> None:
    """Give a part that a crash cut short the ending that other tools insist on."""
    with path.open("rb") as file:
        file.seek(max(len(MAGIC), path.stat().st_size - len(MAGIC)))
        if file.read() == MAGIC:
            return
        file.seek(0)
        try:
            reader = Reader(file)
        except ValueError:
            file.close()  # Windows deletes no open file.
            path.unlink()  # It was cut before its first record.
            return
        with (draft := path.with_name("mending")).open("wb") as mended:
            writer = Writer(mended)
            with suppress(ValueError):  # Damage: what came before it stands.
                for message in reader:
                    writer.write(message)
            writer.finish()
            mended.flush()
            os.fsync(mended.fileno())
    status = path.stat()
    os.utime(draft, ns=(status.st_atime_ns, status.st_mtime_ns))  # It says when the part ended.
    draft.replace(path)
