"""Learns how the lidar's head sweeps, since the robot moves while a scan is made.

No robot file says so. While the robot turns, the scan is matched under a rival sweep as well, and
the one that has fitted better takes over.
"""

# As outline_twin.age_of takes them: all at once, clockwise from each side, and counterclockwise.
_SWEEPS = ((0, 0.0), (1, 0.0), (1, 0.5), (1, 0.25), (1, 0.75), (-1, 0.0), (-1, 0.5))
_TELLING = 0.04  # Radians turned during a scan, from which sweeps can be told apart.
_HANDICAP = 0.015  # A rival starts from the finished match, which favors it.
_LEAD, _FADING = 0.12, 0.9  # In shares of the echoes, summed over trials; and what each keeps.
_EAGER, _RARELY = 5 * len(_SWEEPS), 10  # Trials with no change, after which one in so many is made.


class Spin:
    def __init__(self) -> None:
        self.sweep = _SWEEPS[0]
        self._leads = [0.0] * len(_SWEEPS)
        self._rival = self._chances = 0

    def rival(self, turn: float) -> "tuple[int, float] | None":
        """The one to try on this scan, if any."""
        if abs(turn) < _TELLING:
            return None
        self._chances += 1
        if self._chances > _EAGER and self._chances % _RARELY:
            return None
        if self._leads[self._rival] < _LEAD / 6:  # A promising one is tried again at once.
            self._rival = (self._rival + 1) % len(_SWEEPS)
        if _SWEEPS[self._rival] == self.sweep:
            self._rival = (self._rival + 1) % len(_SWEEPS)
        return _SWEEPS[self._rival]

    def judge(self, gain: float) -> None:
        """That rival fitted so much better."""
        self._leads[self._rival] = max(
            0.0, _FADING * self._leads[self._rival] + min(gain - _HANDICAP, _LEAD / 3)
        )
        if self._leads[self._rival] > _LEAD:
            self.sweep, self._leads, self._chances = _SWEEPS[self._rival], [0.0] * len(_SWEEPS), 0
