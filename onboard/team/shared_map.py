"""The tiles of a drawn map that go to teammates, and what theirs add to it.

A robot sends only what it has seen itself, and takes only what it has not. Each tile is sent whole
and with its place, so any message makes sense alone, and all are sent again in turn.
"""

from binascii import a2b_base64, b2a_base64
from math import ceil, floor

from onboard.navigation.cells import FELT, FREE, RUMORED, SEEN, TOLD, UNKNOWN, runs_of
from onboard.navigation.grid import TILE
from onboard.parameters import checked, number, point, text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Mapping
    from typing import Any

    from onboard.navigation.grid import Grid

    Tile = tuple[int, float, float, float, bytes]  # Its sender, corner, cell size, and runs.

MOST_TEXT = 600  # Characters of tiles in a message.
_ROOM = MOST_TEXT * 3 // 4  # Bytes.
_NEWS_ROOM = _ROOM * 3 // 4  # The rest is for old tiles, which someone may have missed.
_HEAD = 6  # Bytes before a tile's runs: its column, its row and their length, two each.
_MOST_TILES = 32  # In a message.
_MOST_WAITING = 256  # Tiles heard and not yet entered. Any more will come round again.
_MOST_RATIO = 4  # Between the cells of two robots.
_FIRST_NEWS = 16  # A cell seen for the first time moves a frontier, and is so many times the news.
_FADING = 32  # A tile keeps one part in so many of its news when sent, so that much is soon resent.
_HEARSAY = 1  # The evidence in a free cell that was only told of. Its own first beam takes it away.
_NUDGE = 0.001  # Cells, so that grids half a cell apart round the same way everywhere.
_PASSING, _LASTING = 2, 3  # The codes of obstacles. FREE and UNKNOWN are their own.
_STATES = (FREE, UNKNOWN, RUMORED, TOLD)  # What each code becomes on a teammate's map.
_LONGEST = 64  # Cells in a run.
_BLANK = bytes([UNKNOWN]) * (TILE * TILE)


class SharedMap:
    def __init__(self, grid: "Grid", lasts: "Callable[[int], bool]") -> None:
        self._grid, self._lasts = grid, lasts
        self._teller = bytearray(len(grid.state))  # Who told of each cell, counted from 1.
        self._own: dict[int, tuple[bytearray, bytes]] = {}  # By tile: its cells, and as sent.
        self._order: list[int] = []  # In which those are repeated.
        self._turn = 0
        self._news: dict[int, int] = {}  # By tile: how much of it teammates may lack.
        self._heard: list[Tile] = []
        self._entering: Iterator[int] | None = None

    def review(self, tile: int) -> bool:
        """Note what it has seen there. False while an obstacle may yet prove to last."""
        grid, cells, is_settled = self._grid, bytearray(_BLANK), True
        column, row = tile % grid.columns, tile // grid.columns
        state, teller, width = grid.state, self._teller, min(TILE, grid.width - column * TILE)
        for y in range(min(TILE, grid.height - row * TILE)):
            first = (row * TILE + y) * grid.width + column * TILE
            line = state[first : first + width]
            if max(line) <= UNKNOWN and not any(teller[first : first + width]):
                cells[y * TILE : y * TILE + width] = line
                continue
            for c in range(first, first + width):
                if state[c] == UNKNOWN or (teller[c] and self._is_hearsay(c)):
                    continue
                teller[c] = 0
                if state[c] == FREE:
                    cells[y * TILE + c - first] = FREE
                elif state[c] == FELT:  # What it only bumped into may have been anybody.
                    cells[y * TILE + c - first] = _PASSING
                elif state[c] == SEEN:
                    lasts = self._lasts(c)
                    cells[y * TILE + c - first] = _LASTING if lasts else _PASSING
                    is_settled = is_settled and lasts
        before = self._own[tile][0] if tile in self._own else _BLANK
        if cells != before:
            if tile not in self._own:
                self._order.append(tile)
            runs = _pack(cells)
            head = b"".join(n.to_bytes(2, "little") for n in (column, row, len(runs)))
            self._own[tile] = (cells, head + runs)
            news = sum(_FIRST_NEWS if b == UNKNOWN else 1 for a, b in zip(cells, before) if a != b)
            self._news[tile] = self._news.get(tile, 0) + news
        return is_settled

    def _is_hearsay(self, c: int) -> bool:
        state = self._grid.state[c]
        return state in (TOLD, RUMORED) or (state == FREE and self._grid.evidence[c] == _HEARSAY)

    def message(self) -> "dict[str, Any] | None":
        """The tiles that have changed most, and some of the others in turn."""
        grid, data, news = self._grid, b"", self._news
        tiles: list[int] = []
        for _, tile in sorted((-news[tile], tile) for tile in news)[: _MOST_TILES * 3 // 4]:
            if len(data) + len(self._own[tile][1]) > _NEWS_ROOM:
                break
            data, news[tile] = data + self._own[tile][1], news[tile] // _FADING
            tiles.append(tile)
            if not news[tile]:
                del news[tile]
        for _ in range(min(len(self._order), _MOST_TILES - len(tiles))):
            tile = self._order[self._turn % len(self._order)]
            if tile not in tiles:
                if len(data) + len(self._own[tile][1]) > _ROOM:  # It goes as news instead.
                    self._news[tile] = self._news.get(tile, 0) + TILE
                    self._turn += 1
                    break
                data += self._own[tile][1]
            self._turn = self._turn % len(self._order) + 1
        if not data:
            return None
        corner = [round(grid.left, 3), round(grid.bottom, 3)]
        return {"corner": corner, "size": grid.resolution, "tiles": b2a_base64(data).decode()[:-1]}

    def hear(self, sender: int, body: "Mapping[str, Any]") -> None:
        """Takes all of a message, or raises ValueError and takes none."""
        left, bottom = checked("corner", body.get("corner"), point())
        size = checked("size", body.get("size"), number(above=0))
        if not 1 / _MOST_RATIO <= size / self._grid.resolution <= _MOST_RATIO:
            raise ValueError(
                f"robot {sender} has cells of {size:g} m. Give the team one [map] resolution"
            )
        letters = checked("tiles", body.get("tiles"), text())
        if len(letters) > MOST_TEXT:
            raise ValueError("the map's tiles are too long")
        data, side = a2b_base64(letters), size * TILE
        tiles: list[Tile] = []
        while data or not tiles:
            column, row, count = (int.from_bytes(data[i : i + 2], "little") for i in (0, 2, 4))
            if len(data) < _HEAD + count:
                raise ValueError("the map's tiles are cut short")
            runs, data = data[_HEAD : _HEAD + count], data[_HEAD + count :]
            if sum((run >> 2) + 1 for run in runs) != TILE * TILE:
                raise ValueError("the map's tiles are damaged")
            tiles.append((sender, left + column * side, bottom + row * side, size, runs))
        self._heard += tiles[: _MOST_WAITING - len(self._heard)]

    def enter(self, cells: int) -> int:
        """Goes through about so many of the cells that it has heard. Returns how many changed."""
        changes = 0
        for _ in range(max(1, cells // TILE)):
            if self._entering is None:
                if not self._heard:
                    break
                self._entering = self._rows_of(self._heard.pop(0))
            count = next(self._entering, -1)
            if count < 0:
                self._entering = None
            changes += max(0, count)
        return changes

    def _rows_of(self, tile: "Tile") -> "Iterator[int]":
        sender, left, bottom, size, runs = tile
        grid, cells = self._grid, _unpack(runs)
        (x0, y0), scale = grid.place((left, bottom)), size / grid.resolution
        columns = _spans(x0, scale, grid.width)
        for y, low, high in _spans(y0, scale, grid.height):
            line = cells[low * TILE : (low + 1) * TILE]
            for row in range(low + 1, high):  # A wall outranks the unknown, and that the free.
                line = bytes(max(line[i], cells[row * TILE + i]) for i in range(TILE))
            for part in range(0, len(columns), TILE):
                changes = 0
                for x, first, last in columns[part : part + TILE]:
                    told = line[first] if last == first + 1 else max(line[first:last])
                    if told != UNKNOWN:
                        changes += self._take(sender + 1, x, y, told)
                yield changes

    def _take(self, teller: int, x: int, y: int, told: int) -> bool:
        grid, c = self._grid, y * self._grid.width + x
        state = grid.state[c]
        if state != UNKNOWN:
            if state == _STATES[told] or not (self._teller[c] and self._is_hearsay(c)):
                return False
            # Only who told of an obstacle takes it back, so that two who differ do not take turns.
            if told < _STATES.index(state) and self._teller[c] != teller:
                return False
        self._teller[c], grid.evidence[c] = teller, _HEARSAY if told == FREE else 0
        return grid.change(x, y, _STATES[told])


def _pack(cells: bytearray) -> bytes:
    """A byte for each run: its length less one, times four, plus its code."""
    runs = bytearray()
    for code, count in runs_of(cells):
        for left in range(count, 0, -_LONGEST):
            runs.append((min(left, _LONGEST) - 1) << 2 | code)
    return bytes(runs)


def _unpack(runs: bytes) -> bytes:
    return b"".join(bytes([run & 3]) * ((run >> 2) + 1) for run in runs)


def _spans(start: float, scale: float, count: int) -> "list[tuple[int, int, int]]":
    """Along one axis: each of its own cells that a tile covers, and the tile's cells in that."""
    spans, start = [], start + _NUDGE
    if scale >= 1:
        for own in range(max(0, ceil(start - 0.5)), min(count, ceil(start + TILE * scale - 0.5))):
            other = min(TILE - 1, int((own + 0.5 - start) / scale))
            spans.append((own, other, other + 1))
        return spans
    for other in range(TILE):
        own = floor(start + (other + 0.5) * scale)
        if spans and spans[-1][0] == own:
            spans[-1] = (own, spans[-1][1], other + 1)
        elif 0 <= own < count:
            spans.append((own, other, other + 1))
    return spans
