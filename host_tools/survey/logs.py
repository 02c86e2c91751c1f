"""Tells the kinds of log apart."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from firmware.recording.mcap import MAGIC
from host_tools.files import at
from host_tools.recordings.folders import parts_of
from host_tools.survey.carmen import lines_of, read_carmen
from host_tools.survey.limits import TooLarge, within_limits
from host_tools.survey.recorded import read_recorded
from host_tools.survey.scan import Scan
from host_tools.survey.skew import find_seam


def read_scans(path: Path, is_live: bool = False) -> Iterator[Scan]:
    """Of a recording, a black box or the state folder that holds one, or a CARMEN log.

    Reading is far quicker than matching, so a log that is too large is refused before any scan.
    """
    try:
        yield from _read(path, is_live)
    except TooLarge as error:
        raise at(path, None, str(error)) from error


def _read(path: Path, is_live: bool) -> Iterator[Scan]:
    try:
        if not (path.is_dir() or _is_mcap(path)):
            if path.is_file():  # A pipe can be read only once.
                _exhaust(lines_of(path, warn=False))
                _exhaust(within_limits(read_carmen(path, warn=False)))
            yield from within_limits(read_carmen(path))
            return
    except OSError as error:
        raise at(path, None, f"cannot be read: {error.strerror}") from error
    parts = parts_of(path)
    seam = find_seam(first_pass := within_limits(read_recorded(parts, warn=False)))
    _exhaust(first_pass)
    for scan in read_recorded(parts, is_live=is_live):
        yield replace(scan, seam=seam)


def _exhaust(items: Iterator[object]) -> None:
    deque(items, maxlen=0)


def _is_mcap(path: Path) -> bool:
    if path.exists() and not path.is_file():  # A pipe can be read only once.
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC
