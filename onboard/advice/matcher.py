"""Recognizes one chronicle as the samples come, and keeps one number for each stage.

The paper lets several matching fronts be in one stage. How far each edge of a stage has got shows
in the present sample, so those fronts all go on or end together, and the oldest stands for all.
"""

from onboard.formulas.expressions import text_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    Bands = Mapping[str, int | None]  # By subject. None is unknown, and fits nothing.

LOW_BAND, MIDDLE_BAND, HIGH_BAND = range(3)
# The band in which each begins, and that in which it ends.
TRENDS = {
    "high": (HIGH_BAND, HIGH_BAND),
    "low": (LOW_BAND, LOW_BAND),
    "rising": (LOW_BAND, HIGH_BAND),
    "falling": (HIGH_BAND, LOW_BAND),
}
_LOW_LEVEL, _HIGH_LEVEL = 0.2, 0.8  # The paper leaves these open.


def band_of(level: float) -> int:
    return LOW_BAND if level <= _LOW_LEVEL else HIGH_BAND if level >= _HIGH_LEVEL else MIDDLE_BAND


def demands_of(stage: "Mapping[str, Any]") -> "list[tuple[Any, int, int]]":
    """Each subject, with the bands in which it must begin and end."""
    return [
        (subject, TRENDS[trend][0], TRENDS[trend][1])
        for trend in sorted(TRENDS)
        for subject in stage.get(trend, ())
    ]


def _may_follow(was: "int | None", now: "int | None", first: int, last: int) -> bool:
    """An edge may waver between the bands, but not go back to one that it has left."""
    if was is None or now is None:
        return False
    return now == first if first == last else abs(now - first) >= abs(was - first)


class Matcher:
    def __init__(self, chronicle: "Mapping[str, Any]") -> None:
        always = demands_of(chronicle.get("throughout") or {})
        self._stages = [
            (
                [(text_of(subject), a, b) for subject, a, b in demands_of(stage) + always],
                round(1000 * (stage.get("seconds") or 0)),
            )
            for stage in chronicle["stages"]
        ]
        # Of each stage's oldest front, in ms, counted no further than matters. None if it has none.
        self._ages: list[int | None] = [None] * len(self._stages)

    def step(self, was: "Bands", now: "Bands", elapsed_ms: int) -> bool:
        """Whether the chronicle fits some stretch of time that ends with this sample."""
        may_begin = True
        for i, (demands, least_ms) in enumerate(self._stages):
            age, may_end = self._ages[i], False
            if age is not None and all(_may_follow(was[s], now[s], a, b) for s, a, b in demands):
                age = min(least_ms, age + elapsed_ms)
                may_end = age == least_ms and all(now[s] == last for s, _, last in demands)
            elif may_begin and all(now[s] == first for s, first, _ in demands):
                age = 0
            else:
                age = None
            self._ages[i], may_begin = age, may_end
        return may_begin
