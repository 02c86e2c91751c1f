"""Copies parts of a black box into a folder, going on from what is there."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from firmware.recording.black_box import parts_in
from firmware.recording.mcap import Reader
from host_tools.files import at
from host_tools.link.black_box import Part, fetch_part
from host_tools.link.client import Client
from host_tools.outputs import Progress, writing

_MARK = "fetched_from"  # Holds the robot's identity, so that two robots' parts are never mixed.
_GROWING = ".growing"  # The suffix of a note beside a part that was copied before it was finished.
_SEAM = 256  # Bytes at the end of a copy that must agree before more are added.
_LONG_WAIT = 120.0  # Seconds.
_CURE = "Nothing was changed. Fetch into another folder"


def fetch_into(folder: Path, client: Client, parts: Sequence[Part], wanted: Sequence[Part]) -> int:
    """`parts` are all that the robot has. Returns how many bytes came."""
    try:
        _claim(folder, client, parts)
        return _Fetch(folder, client, wanted).run(parts[-1])
    except OSError as error:
        raise at(folder, None, f"cannot be written: {error.strerror}") from error


def _claim(folder: Path, client: Client, parts: Sequence[Part]) -> None:
    if folder.exists() and not folder.is_dir():
        raise at(folder, None, "this is a file, and a black box needs a folder")
    shared = [part for part in parts if (folder / part.name).exists()]
    for part in shared:
        if not _is_copy(folder / part.name, client, part):
            raise at(folder / part.name, None, f"this is another recording. {_CURE}")
    mark, identity = folder / _MARK, f"{client.robot}\n".encode()
    is_ours = mark.read_bytes() == identity if mark.exists() else shared or not parts_in(folder)
    if not is_ours:
        raise at(folder, None, f"it holds another robot's black box. {_CURE}")
    if not mark.exists():
        with writing(mark, binary=True) as file:
            file.write(identity)


def _is_copy(path: Path, client: Client, part: Part) -> bool:
    with suppress(ValueError), path.open("rb") as file:
        for message in Reader(file):
            if message.topic != "/config":
                return message.time_ns / 1e9 == part.began
    return _agrees(path, client, part, 0)  # It is too short to say when it began.


def _agrees(path: Path, client: Client, part: Part, offset: int) -> bool:
    """Whether the copy is the part's bytes from `offset` on, as far as both go."""
    with path.open("rb") as file:
        file.seek(offset)
        for page in fetch_part(client, part, offset):
            if not page.startswith(ours := file.read(len(page))):
                return False
            if len(ours) < len(page):
                break
    return True


def _count(data: bytes) -> int:
    with suppress(ValueError):
        return sum(1 for _ in Reader(io.BytesIO(data)))
    return 0


class _Fetch:
    def __init__(self, folder: Path, client: Client, parts: Sequence[Part]) -> None:
        self._folder, self._client, self._parts = folder, client, parts
        self._progress, self._done = Progress(), 0
        self._total = sum(max(0, part.size - self._held(part)) for part in parts)

    def _held(self, part: Part) -> int:
        return path.stat().st_size if (path := self._folder / part.name).exists() else 0

    def run(self, growing: Part) -> int:
        print(f"fetching {self._total / 1e6:.1f} MB of black box", file=sys.stderr)
        if self._client.port.seconds_for(self._total) > _LONG_WAIT:
            print("note: this is slow on a serial line. Try socket://host:port", file=sys.stderr)
        try:
            for part in self._parts:
                self._update(self._folder / part.name, part, self._held(part), part is growing)
        finally:
            self._progress.clear()
        return self._done

    def _update(self, path: Path, part: Part, held: int, is_growing: bool) -> None:
        """A part changes within as the robot finishes it, or mends it after a crash."""
        note, seam = path.with_suffix(_GROWING), max(0, min(held, part.size) - _SEAM)
        is_finished_since = note.exists() and not is_growing
        if is_growing:
            note.touch()
        if held and (is_finished_since or not _agrees(path, self._client, part, seam)):
            anew = b"".join(self._pages(part, 0))
            if _count(anew) >= _count(path.read_bytes()):  # A power cut may have left it less.
                with writing(path, binary=True) as file:
                    file.write(anew)
            if is_finished_since:
                note.unlink()
            return
        for page in self._pages(part, held):
            with path.open("ab") as file:
                file.write(page)

    def _pages(self, part: Part, offset: int) -> Iterator[bytes]:
        for page in fetch_part(self._client, part, offset):
            yield page
            offset, self._done = offset + len(page), self._done + len(page)
            if self._progress.is_due():
                total = max(self._done, self._total)
                self._progress.show(f"fetched {self._done / 1e6:.1f} of {total / 1e6:.1f} MB")
        if offset < part.size:
            self._progress.clear()
            print(f"warning: the robot has deleted {part.name} to make room", file=sys.stderr)
