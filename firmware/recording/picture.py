"""A map's cells as a picture. It is made row by row, so that its thread keeps no tick waiting."""

import math
from base64 import b64encode
from binascii import a2b_base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from firmware.recording import well_known
from onboard.navigation.cells import FELT, FREE, SEEN, UNKNOWN, WALL, unpack_runs
from onboard.navigation.planner import MAX_CELLS

_OPEN, _SHUT = 1, 2  # Bits, so that cells merge by "or". Neither is set in an unknown one.
_GIVEN = bytes({UNKNOWN: 0, WALL: _SHUT}.get(state, _OPEN) for state in range(256))
_DRAWN = bytes({FREE: _OPEN, WALL: _SHUT, SEEN: _SHUT, FELT: _SHUT}.get(s, 0) for s in range(256))
_GRAY, _OPACITY = (
    bytes(row).ljust(256, b"\0") for row in ([128, 235, 30, 30], [60, 255, 255, 255])
)
_PIECE = 3 << 14  # Bytes encoded at once. Whole threes need no padding.


class Cells(Protocol):
    width: int
    height: int
    resolution: float
    origin: Sequence[float]
    state: bytearray
    blank: bool  # It is being drawn.


@dataclass
class Stored:
    width: int
    height: int
    resolution: float
    origin: Sequence[float]
    state: bytearray
    blank: bool


def cells_of(table: Mapping[str, Any]) -> Stored:
    """From a config's `map`, or its `drawn`."""
    width, height, runs = table["width"], table["height"], table["cells"]
    if not (width > 0 and 0 < width * height <= MAX_CELLS):
        raise ValueError("the map's size is out of range")
    count = width * height
    state = unpack_runs(a2b_base64(runs), count) if runs else bytearray([UNKNOWN]) * count
    return Stored(width, height, table["resolution"], table["origin"], state, not runs)


def picture(cells: Cells, most: int) -> tuple[dict[str, Any], list[bytes]]:
    """A grid of what is known, and the pieces of its base64. Past `most` cells, squares of them
    are merged, and a wall wins.
    """
    table = _DRAWN if cells.blank else _GIVEN

    def row(y: int) -> bytearray:
        return cells.state[y * cells.width : (y + 1) * cells.width].translate(table)

    left, right, bottom, top = cells.width, 0, cells.height, 0
    for y in range(cells.height):
        if known := row(y).rstrip(b"\0"):
            left, right = min(left, len(known) - len(known.lstrip(b"\0"))), max(right, len(known))
            bottom, top = min(bottom, y), y + 1
    if not top:
        left, right, bottom, top = 0, 1, 0, 1  # One unknown cell replaces a map that was erased.
    step = math.ceil(math.sqrt((right - left) * (top - bottom) / most))
    columns = math.ceil((right - left) / step)
    pieces, pixels, line = [], bytearray(), bytearray(2 * columns)
    for y in range(bottom, top, step):
        band = _merged((row(i)[left:right] for i in range(y, min(y + step, top))), right - left)
        band = _merged((band[i::step] for i in range(step)), columns)
        line[0::2], line[1::2] = band.translate(_GRAY), band.translate(_OPACITY)
        pixels += line
        while len(pixels) > _PIECE:
            pieces.append(b64encode(pixels[:_PIECE]))
            del pixels[:_PIECE]
    size = cells.resolution
    corner = [cells.origin[i] + n * size for i, n in enumerate((left, bottom))]
    return well_known.grid(corner, size * step, columns), [*pieces, b64encode(pixels)]


def _merged(rows: Iterable[bytes | bytearray], length: int) -> bytes:
    bits = 0
    for row in rows:
        bits |= int.from_bytes(row, "little")
    return bits.to_bytes(length, "little")
