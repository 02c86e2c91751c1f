"""Charts against time, all on one axis so that they can be read across."""

import itertools
from collections.abc import Iterator, Mapping

from host_tools.report.history import Changes, History
from host_tools.report.markup import ALARM, IDLE, Markup, polyline, round_step, tag
from host_tools.report.whereabouts import Spell

_WIDTH, _LEFT, _RIGHT = 640, 84, 630
_ROW = 24
_LETTER = 6.6  # Pixels, roughly.


class Timelines:
    def __init__(self, history: History) -> None:
        self._history = history
        self._end = max(history.end_ms, 1)

    def _x(self, ms: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * ms / self._end

    def _chart(self, parts: list[Markup], height: int) -> Markup:
        clocks = self._history.clocks
        step = round(round_step(max(self._end / (5 if clocks else 8), 1000 if clocks else 1)))
        axis = []
        for ms in range(0, self._end + 1, step):
            x = self._x(ms)
            axis.append(tag("line", x1=x, x2=x, y1=0, y2=height + 2, class_="grid"))
            anchor = "end" if x > _RIGHT - 12 else "middle"
            anchor = "end" if clocks and x > _RIGHT - 24 else anchor
            text = clocks.label(ms) if clocks else f"{ms / 1000:g} s"
            axis.append(tag("text", text, x=x, y=height + 14, text_anchor=anchor))
        for spell in self._history.whereabouts.spells:
            if spell.reason:
                x, end = self._x(spell.begin_ms), self._x(self._end_of(spell))
                axis.append(tag("rect", x=x, width=max(1.0, end - x), height=height, class_="lost"))
        for ms, reason in self._history.gaps:
            x, title = self._x(ms), tag("title", reason)
            parts.append(tag("line", title, x1=x, x2=x, y1=0, y2=height + 2, class_="gap"))
        return tag(
            "svg", axis, parts, viewBox=f"0 0 {_WIDTH} {height + 18}", role="img", class_="chart"
        )

    def _end_of(self, spell: Spell) -> int:
        return self._end if spell.end_ms is None else spell.end_ms

    def losses(self) -> Markup:
        changes: Changes = []
        for spell in self._history.whereabouts.spells:
            changes += [(spell.begin_ms, "lost" if spell.reason else "not known")]
            changes += [(self._end_of(spell), None)]
        return self.bands({"pose": changes}, {"lost": ALARM})

    def _side_label(self, text: str, y: float) -> Markup:
        short = text if len(text) <= 11 else text[:10] + "…"
        return tag("text", short, tag("title", text), x=_LEFT - 8, y=y + 4, text_anchor="end")

    def bands(self, rows: Mapping[str, Changes], colors: Mapping[str, str]) -> Markup:
        """One row per name, and in it a labeled bar for each spell."""
        parts: list[Markup] = []
        for i, (name, changes) in enumerate(sorted(rows.items())):
            parts.append(self._side_label(name, i * _ROW + 10))
            parts += self._bars(changes, i * _ROW, colors)
        return self._chart(parts, len(rows) * _ROW)

    def _bars(self, changes: Changes, y: int, colors: Mapping[str, str]) -> Iterator[Markup]:
        drawn, when = 0.0, self._history.clocks.label
        for (begin, label), (end, _) in itertools.pairwise([*changes, (self._end, None)]):
            x, width = self._x(begin), max(0.5, self._x(end) - self._x(begin))
            if label is None or x + width < drawn + 0.25:  # Too brief to see.
                continue
            drawn, text = x + width, label or "no sensor"
            title = tag("title", f"{text}, {when(begin, 2)} to {when(end, 2)}")
            fill = colors.get(label, IDLE)
            yield tag("rect", title, x=x, y=y, width=width, height=_ROW - 4, fill=fill, rx=2)
            if (room := int((width - 6) / _LETTER)) >= min(4, len(text)):
                short = text if len(text) <= room else text[: room - 1] + "…"
                yield tag("text", short, x=x + 4, y=y + 14, class_="inside")

    def activations(self, colors: Mapping[str, str]) -> Markup:
        samples = self._history.samples
        parts = [self._side_label("1", 6), self._side_label("0", 106)]
        for name in sorted({name for sample in samples for name in sample.activations}):
            for bidding, run in itertools.groupby(samples, key=lambda s: name in s.activations):
                if bidding:
                    line = [(self._x(s.ms), 106 - 100 * s.activations[name]) for s in run]
                    parts.append(polyline(line, colors.get(name, IDLE), 1.8, name))
        return self._chart(parts, 110)

    def happiness(self) -> Markup:
        levels = self._history.happiness or [(0, 0.0)]
        top = max(level for _, level in levels) or 1.0
        line = []
        for (begin, level), (end, _) in itertools.pairwise([*levels, (self._end, 0.0)]):
            if end > begin:
                line += [(self._x(ms), 56 - 50 * level / top) for ms in (begin, end)]
        labels = [self._side_label(f"{top:.3g}", 6), self._side_label("0", 56)]
        return self._chart([*labels, polyline(line, "#334155", 1.8, "happiness")], 60)
