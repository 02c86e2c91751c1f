"""What driving and work truly cost, as against what the file says."""

DRIVING, WORKING = 0, 1
_FALL = 0.005  # Of a full battery: a fall that is more than a gauge's noise.
_RISE = 0.03  # A rise that only charging explains.
_UNSEEN = 0.15  # That should have been used, with no fall, before the gauge counts as stuck.
_GAUGE_LAG = 1.25  # Seconds that the percept's smoothing and a slow sensor keep the level behind.
_AFTER_CHARGE = 3.0  # Seconds for which that lag lets a past charge hide the drain.
_TRUST = 0.005  # The file's figures weigh as much as this much charge seen.
_MEMORY = 0.3  # Charge over which what was seen fades, since gauges fall faster near the end.


class CostRatio:
    """True over stated. The file counts as `trust` of each."""

    def __init__(self, trust: float) -> None:
        self._trust = trust
        self._true = self._stated = 0.0

    def note(self, true: float, stated: float, keep: float = 1.0) -> None:
        self._true, self._stated = self._true * keep + true, self._stated * keep + stated

    def value(self, at_first: float = 1.0, overrun: float = 0.0) -> float:
        return (self._true + overrun + self._trust * at_first) / (self._stated + self._trust)


class ChargeMeter:
    """It learns only when the gauge falls, and counts down by itself in between.

    So a gauge that moves in steps, or sticks, neither hides a drain nor teaches that work is free.
    """

    def __init__(self, gauge: float) -> None:
        self._ratios = (CostRatio(_TRUST), CostRatio(_TRUST))
        self.may_charge = False  # It is by its dock, where a small rise is no noise.
        self._unsettled = 0.0  # Seconds.
        self._coming = [0.0, 0.0]  # Stated, and too recent for the gauge to show.
        self._begin_at(gauge)

    def _begin_at(self, gauge: float) -> None:
        self._mark = self._gauge = gauge
        self._stated = [0.0, 0.0]  # Since the mark.

    def ratio(self, activity: int) -> float:
        """A weak battery shows in the driving, before any work is done."""
        driving = self._ratios[DRIVING].value()
        return driving if activity == DRIVING else self._ratios[WORKING].value(driving)

    def _unseen(self) -> float:
        """Never less than the file says: a gauge's last falls before it sticks are too small."""
        return sum(self._stated[each] * max(1.0, self.ratio(each)) for each in (DRIVING, WORKING))

    def level(self) -> float:
        shown = min(self._gauge, self._mark - self._unseen())
        return shown - sum(self._coming[each] * self.ratio(each) for each in (DRIVING, WORKING))

    def is_stuck(self) -> bool:
        return self._unseen() > _UNSEEN

    def spend(self, activity: int, stated: float, gauge: "float | None", dt: float) -> None:
        self._coming[activity] += stated
        for each in (DRIVING, WORKING):  # Or the end of each drive would be put down to the work.
            due = self._coming[each] * dt / (dt + _GAUGE_LAG)
            self._coming[each] -= due
            self._stated[each] += due
        if gauge is None:
            return
        self._gauge, fall = gauge, self._mark - gauge
        is_rising = fall < -(_FALL if self.may_charge or self._unsettled > 0 else _RISE)
        self._unsettled = _AFTER_CHARGE if is_rising else max(0.0, self._unsettled - dt)
        if fall >= _FALL and not self._unsettled:
            shares = [self._stated[each] * self.ratio(each) for each in (DRIVING, WORKING)]
            if not any(shares):
                shares[activity] = 1.0
            for each, ratio in enumerate(self._ratios):
                true = fall * shares[each] / sum(shares)
                ratio.note(true, self._stated[each], _MEMORY / (_MEMORY + true))
        if fall >= _FALL or is_rising:
            self._begin_at(gauge)

    def overlook(self, gauge: float) -> None:
        """What others use, or a charger gives, says nothing of the file's figures."""
        self._mark += gauge - self._gauge
        self._gauge = gauge
