"""What a cell of a map can be, and the compact form in which maps are flashed and read back."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

FREE, UNKNOWN, WALL = 0, 1, 2  # As flashed.
SEEN, FELT = 3, 4  # Obstacles that a ranger found, and that only a bump or a stall did.
# Obstacles that only a teammate has seen: one that lasts, and one that may be passing by. The
# robot's own beams overrule both.
TOLD, RUMORED = 5, 6


def pack_runs(runs: "Iterable[tuple[int, int]]") -> bytes:
    """Each (state, count) as the number count * 4 + state, seven bits a byte, the lowest first."""
    data = bytearray()
    for state, count in runs:
        value = count << 2 | min(state, WALL)
        while value > 0x7F:
            data.append(value & 0x7F | 0x80)
            value >>= 7
        data.append(value)
    return bytes(data)


def runs_of(cells: "Iterable[int]") -> "list[tuple[int, int]]":
    runs, last, count = [], FREE, 0
    for state in cells:
        if state != last and count:
            runs.append((last, count))
            count = 0
        last, count = state, count + 1
    return runs + [(last, count)]


def unpack_runs(data: bytes, size: int) -> bytearray:
    cells, value, shift, filled = bytearray(size), 0, 0, 0
    for byte in data:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if shift > 35 or filled + (value >> 2) > size or value & 3 > WALL:
            raise ValueError("the map's cells are damaged")
        if byte < 0x80:
            if value & 3:
                cells[filled : filled + (value >> 2)] = bytes([value & 3]) * (value >> 2)
            filled, value, shift = filled + (value >> 2), 0, 0
    if filled != size:
        raise ValueError("the map's cells are cut short")
    return cells
