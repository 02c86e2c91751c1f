"""Reads the scans of a CARMEN log, plain or gzipped."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from host_tools.files import at
from host_tools.survey.limits import TooLarge, check_scans
from host_tools.survey.poses import Array
from host_tools.survey.scan import Scan

MAX_TEXT, MAX_LINE = 1 << 30, 16 << 20  # Characters, once inflated.
MAX_LINES, MAX_BEAMS = 5_000_000, 10_000
_MOST_WORDS = 4 * MAX_BEAMS  # That a line is split into. A beam may have a remission too.
_KINDS = ("FLASER", "ROBOTLASER1", "PARAM")
_NEAREST = 0.05  # Metres. Some lasers give 0 or an error code for no echo.
_CLEAR = 3.0  # Metres. No echo may also be glass or a dark wall, so it clears only this far.
_FARTHEST_POSE = 1e8  # Metres.
_FEWEST_BEAMS = 10


def read_carmen(path: Path, warn: bool = True) -> Iterator[Scan]:
    parser, damaged, first = _Parser(), 0, 0
    for number, line in lines_of(path, warn):
        try:
            if scan := parser.take(line.split(None, _MOST_WORDS)):
                yield scan
        except (ValueError, IndexError):
            damaged, first = damaged + 1, first or number
    if parser.kind is None:
        if damaged:
            raise at(path, first, "this line is damaged, and the log has no whole scan")
        raise at(path, None, "it is neither a recording nor a log with FLASER or ROBOTLASER1 lines")
    if damaged and warn:
        cause = f"damaged lines were skipped: {damaged}, from this one on"
        print(f"warning: {at(path, first, cause)}", file=sys.stderr)


def lines_of(path: Path, warn: bool = True) -> Iterator[tuple[int, str]]:
    """Those that matter, each with its number."""
    counts, size, number = dict.fromkeys(_KINDS, 0), 0, 0
    with path.open("rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        try:
            is_wide = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            text = io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8-sig", errors="replace")
            while line := text.readline(MAX_LINE + 1):
                size, number = size + len(line), number + 1
                if len(line) > MAX_LINE:
                    cause = f"this line is over {MAX_LINE >> 20} MB long. Remove it"
                    raise at(path, number, f"{cause}, if this is a CARMEN log at all")
                if size > MAX_TEXT or number > MAX_LINES:
                    limit = f"{MAX_TEXT >> 30} GB" if size > MAX_TEXT else f"{MAX_LINES:,} lines"
                    cure = "Keep only its PARAM lines and those of one laser"
                    raise TooLarge(f"it has over {limit} of text. {cure}")
                if (line := line.lstrip()).startswith(_KINDS):
                    kind = next(filter(line.startswith, _KINDS))
                    counts[kind] += 1
                    check_scans(counts[kind])
                    yield number, line
        except (EOFError, zlib.error, gzip.BadGzipFile):
            if warn:
                cause = "is cut short or damaged. Its start was read"
                print(f"warning: {path} {cause}", file=sys.stderr)


@lru_cache(8)
def _bearings(first: float, step: float, count: int) -> Array:
    return first + step * np.arange(count)


class _Parser:
    def __init__(self) -> None:
        self.kind: str | None = None  # Many logs hold each scan in both kinds of line.
        self._offset = self._resolution = self._longest = 0.0

    def take(self, words: list[str]) -> Scan | None:
        if words[:2] == ["PARAM", "robot_frontlaser_offset"]:
            self._offset = float(_numbers(words[2:3], 1, largest=10)[0])
        elif words[:2] == ["PARAM", "laser_front_laser_resolution"]:
            self._resolution = np.radians(_numbers(words[2:3], 1)[0])
        elif words[:1] in (["FLASER"], ["ROBOTLASER1"]) and self.kind in (None, words[0]):
            scan = self._flaser(words) if words[0] == "FLASER" else self._robot_laser(words)
            self.kind = words[0]
            return scan
        return None

    def _flaser(self, words: list[str]) -> Scan:
        count = int(words[1])
        ranges = self._ranges(words[2:], count, np.inf)
        step = np.pi / (count - count % 2)  # With an even count, the beam at 90 degrees is absent.
        if np.pi / 2 < self._resolution * (count - 1) < 2 * np.pi:
            step = self._resolution
        bearings = _bearings(-step * (count // 2), step, count)
        return self._scan(ranges, bearings, words[2 + count :], 6)

    def _robot_laser(self, words: list[str]) -> Scan:
        first, field, step, reach = _numbers(words[2:], 4)
        count = int(words[8])
        ranges = self._ranges(words[9:], count, reach if reach > 0 else np.inf)
        if abs(abs(step) * (count - 1) - field) < abs(step) / 2:
            step = np.copysign(field / (count - 1), step)  # The step is written with few digits.
        rest = words[10 + count + int(words[9 + count]) :]
        if len(rest) > 3 and not _is_number(rest[-2]):  # Versions differ in the fields before.
            return self._scan(ranges, _bearings(first, step, count), rest, len(rest) - 3)
        return self._scan(ranges, _bearings(first, step, count), rest, 11)

    def _ranges(self, words: list[str], count: int, reach: float) -> Array:
        if min(count, len(words)) > MAX_BEAMS:
            raise TooLarge(f"a scan has over {MAX_BEAMS:,} beams. Leave out every other beam")
        if not _FEWEST_BEAMS <= count <= len(words):
            raise ValueError("the count of ranges is wrong")
        ranges = np.array(words[:count], float)
        ranges[~(ranges > _NEAREST)] = np.nan
        # No log says what stands for no echo, but it is the longest range, and it repeats.
        longest = ranges[np.isfinite(ranges)].max(initial=0)
        if np.count_nonzero(ranges == longest) > 2 and longest > _CLEAR:
            reach = min(reach, longest)
        self._longest = max(self._longest, longest)
        ranges[ranges >= min(reach, self._longest) - 0.01] = np.inf
        return ranges.astype(np.float32)

    def _scan(self, ranges: Array, bearings: Array, rest: list[str], time_at: int) -> Scan:
        laser, robot = _numbers(rest, 6, _FARTHEST_POSE).reshape(2, 3)
        time = float(_numbers(rest[time_at:], 1)[0])
        if len(rest) < time_at + 2:
            raise ValueError("its time may be cut short")
        # The first pose has the laser's offset in it, unless the logger only repeated the second.
        mount = np.array([self._offset if (laser == robot).all() else 0.0, 0.0])
        clear = min(_CLEAR, self._longest)
        return Scan(time, laser if laser.any() else robot, ranges, bearings, clear, mount)


def _is_number(word: str) -> bool:
    return word.replace(".", "", 1).lstrip("-").isdigit()


def _numbers(words: list[str], count: int, largest: float = np.inf) -> Array:
    numbers = np.array(words[:count], float)
    if len(numbers) < count or not (abs(numbers) < largest).all():
        raise ValueError("a number is missing or out of range")
    return numbers
