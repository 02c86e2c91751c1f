"""Whether scans say that the robot is not where it thinks.

Something new before a mapped wall says nothing. Echoes from behind one do, and so does a sudden
change, as when the robot is carried off.
"""

from onboard.navigation.frames import are_near
from onboard.navigation.tracker import FEWEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.navigation.frames import Frame
    from onboard.navigation.matcher import Match

_THROUGH, _THROUGH_ITS_OWN = 0.25, 0.5  # Shares of the echoes: on a given map, and a drawn one.
# Where most echoes come from before the walls: the share of the others that come from behind, and
# the least share of all. A cluttered room on the map looks like that from any smaller one.
_OF_THE_REST, _SOME = 0.35, 0.08
_JOLT = 0.25  # More loss than either of the last two scans had. The one between may be half made.
_SHOCK, _SHOCK_SECONDS = 0.5, 1.0  # So much more is one however it has moved, within this time.
_RECOVERED = 0.12  # What may be left of that once it is over.
_JOLT_METRES, _JOLT_RADIANS = 0.25, 0.35  # With more motion than this between them, it is no jolt.
_PATIENCE, _LONGEST_GAP = 1.5, 0.5  # Seconds of misfits before it is lost, and the most from one.
_STILL_THERE = 1.0  # Metres that it can have driven, lost, and still recover without a search.
_AS_DRAWN = 0.12  # The most loss of a scan at a start that is in doubt.
_ZERO = (0.0, 0.0, 0.0)


class Misfit:
    def __init__(self, is_blank: bool) -> None:
        self.is_steady = True  # The last scan fitted.
        self._most = _THROUGH_ITS_OWN if is_blank else _THROUGH
        self._is_blank = is_blank
        self._losses: list[float] = []  # Of the last two scans.
        self._bar: float | None = None  # After a jolt: the loss that scans must get under.
        self._seconds = 0.0
        self._lost_at: Frame = _ZERO  # By odometry.

    def distrust(self) -> None:
        """It is lost until a scan fits very well."""
        self._bar, self._seconds, self.is_steady = _AS_DRAWN, _PATIENCE, False

    def is_lost(self) -> bool:
        return self._seconds >= _PATIENCE

    def was_jolted(self) -> bool:
        return self._bar is not None

    def has_left(self, odometry: "Frame") -> bool:
        """It has driven so far while lost that a scan could fit its old pose by chance."""
        return self.is_lost() and not are_near(self._lost_at, odometry, _STILL_THERE, 4)

    def judge(
        self, match: "Match", odometry: "Frame", step: "Frame", passed: float, is_sure: bool
    ) -> bool:
        """`step` and `passed` are since the last scan. Returns whether this one fits.

        Unless the odometry `is_sure`, a jolt on a half-drawn map is more likely its fault.
        """
        is_near = are_near(_ZERO, step, _JOLT_METRES, _JOLT_RADIANS)
        is_sudden = is_near and passed <= _LONGEST_GAP
        rise = match.loss - min(self._losses or [match.loss])
        is_shock = rise > _SHOCK and not self._is_blank and (is_near or passed < _SHOCK_SECONDS)
        if self._bar is not None:
            self._bar = None if match.loss < self._bar else self._bar
        elif is_shock or (is_sudden and rise > _JOLT and (is_sure or not self._is_blank)):
            self._bar = match.loss - rise + _RECOVERED
        self._losses = (self._losses[-1:] if is_sudden else []) + [match.loss]
        self.is_steady = not self._sees_through(match) and self._bar is None
        passed = min(passed, _LONGEST_GAP)
        if not self.is_lost():
            self._lost_at = odometry
        if not self.is_steady:
            self._seconds += passed
        else:  # A wrong place fits now and then, so one scan does not undo what many have shown.
            self._seconds = 0.0 if self.is_lost() else max(0.0, self._seconds - 2 * passed)
        return self.is_steady

    def _sees_through(self, match: "Match") -> bool:
        most = self._most
        if not self._is_blank:
            most = min(most, max(_SOME, _OF_THE_REST * (match.through + match.fitting)))
        return match.echoes >= FEWEST and match.through > most
