"""Keeps the poses at which echoes miss the walls least. The specification of native/sweep.c."""

from math import cos, floor, pi, sin

from onboard.geometry import length
from onboard.navigation.cells import FREE
from onboard.navigation.outline_twin import SILENT
from onboard.navigation.sweep import FOUND, HEADINGS, LEADS, LIMIT, NEXT, PROBES, USED, WORST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.navigation.outline_twin import Outline
    from onboard.navigation.sweep import Sweep

_NEAR, _FARTHEST = 7.0, 100.0  # Metres. Between two headings, a far echo moves too much.
_SHUFFLE = 13  # Neighbors fit or miss together, so probes that follow each other lie apart.
_MOST_MISS = 60  # Per probe.
_TURNS = 6  # Headings between two leads at one place.


class SweepTwin:
    def __init__(self, tables: "Sweep") -> None:
        self._t = tables

    def begin_sweep(self, outline: "Outline") -> int:
        """Returns how many probes it has."""
        t, echoes = self._t, []
        for reach in (_NEAR, _FARTHEST):
            echoes = [e for e in outline.echoes if e[4] != SILENT and length(e[0], e[1]) < reach]
            if len(echoes) >= PROBES:
                break
        used = min(len(echoes), PROBES)
        for heading in range(HEADINGS):
            c, s = cos(2 * pi * heading / HEADINGS), sin(2 * pi * heading / HEADINGS)
            for k in range(used):
                probe = k * _SHUFFLE % PROBES if used == PROBES else k
                x, y = echoes[probe * len(echoes) // used][:2]
                i = 2 * (heading * PROBES + k)
                t.offsets[i] = floor((x * c - y * s) / t.resolution + 0.5)
                t.offsets[i + 1] = floor((x * s + y * c) / t.resolution + 0.5)
        t.memory[NEXT], t.memory[USED], t.memory[FOUND] = 0, used, 0
        t.memory[LIMIT] = _MOST_MISS * used
        return used

    def go_on(self, lookups: int) -> int:
        """1 once every place has been tried."""
        t, memory = self._t, self._t.memory
        columns, rows = (t.width - 1) // t.stride + 1, (t.height - 1) // t.stride + 1
        while memory[NEXT] < columns * rows and lookups > 0:
            x, y = memory[NEXT] % columns * t.stride, memory[NEXT] // columns * t.stride
            memory[NEXT] += 1
            lookups -= 1
            if t.state[y * t.width + x] == FREE and t.field[y * t.width + x] >= t.tightest:
                lookups -= self._try_place(x, y)
        return int(memory[NEXT] >= columns * rows)

    def _try_place(self, x: int, y: int) -> int:
        t, lookups = self._t, 0
        offsets, field, misses, width, height = t.offsets, t.field, t.miss, t.width, t.height
        for heading in range(HEADINGS):
            miss, limit, first = 0, t.memory[LIMIT], 2 * heading * PROBES
            for i in range(first, first + 2 * t.memory[USED], 2):
                px, py, lookups = x + offsets[i], y + offsets[i + 1], lookups + 1
                is_inside = 0 <= px < width and 0 <= py < height
                miss += misses[field[py * width + px]] if is_inside else WORST
                if miss >= limit:
                    break
            if miss < limit:
                lookups += 2 * LEADS
                self._keep(x, y, heading, miss)
        return lookups

    def _keep(self, x: int, y: int, heading: int, miss: int) -> None:
        """In place of a lead beside it, or else of the worst."""
        t, leads, worst = self._t, self._t.leads, 0
        slot = end = 4 * t.memory[FOUND]
        for i in range(0, end, 4):
            worst = i if leads[i + 3] > leads[worst + 3] else worst
            is_near = abs(leads[i] - x) <= t.apart and abs(leads[i + 1] - y) <= t.apart
            if is_near and (leads[i + 2] - heading + _TURNS) % HEADINGS <= 2 * _TURNS:
                if leads[i + 3] <= miss:
                    return
                slot = i
        if slot == 4 * LEADS:
            slot = worst
        elif slot == end:
            t.memory[FOUND] += 1
        leads[slot], leads[slot + 1], leads[slot + 2], leads[slot + 3] = x, y, heading, miss
        if t.memory[FOUND] == LEADS:
            t.memory[LIMIT] = max(leads[i] for i in range(3, 4 * LEADS, 4))
