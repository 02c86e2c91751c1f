"""Whether charge flows: by the base's word, or else by the trend of a noisy gauge."""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.percepts.battery import Battery

_SURE = 4  # Standard deviations. It is asked after every reading, so fewer would often err.
_FEWEST = 4  # Readings.
_WAKING = 6.0  # Seconds that a charger may take to start. A Create 2 first rests for two.
_GAIN, _TAPER = 0.01, 4  # Once it flows, this much must come, at most so many times too slowly.


class Flow:
    def __init__(self, slowest: float) -> None:
        """`slowest` is the most seconds that filling an empty battery takes."""
        self.is_confirmed = False
        self._slowest = slowest
        self._quiet = self._level = 0.0  # Seconds since the last sign of charge, and its level.
        self._forget()

    def _forget(self) -> None:
        # Running means and sums of deviations: plain sums would drown in a board's floats.
        self._count = 0
        self._time = self._mean_time = self._mean = self._spread = self._trend = 0.0

    def has_failed(self, battery: "Battery", dt: float) -> bool:
        """Call it at every tick on the contacts."""
        self._quiet += dt
        self._time += dt
        gauge = battery.sensors[0]
        reading = gauge.reading or ()
        if len(reading) > 1:
            if reading[1]:
                self.is_confirmed, self._quiet = True, 0.0
            return self._quiet > _WAKING
        if not gauge.fresh:
            return False
        slope, doubt = self._fit(reading[0], gauge.spec["noise"])
        if self.is_confirmed and battery.level < self._level + _GAIN:
            return slope < -doubt or self._quiet > _WAKING + _GAIN * _TAPER * self._slowest
        if self.is_confirmed or slope > doubt:
            self.is_confirmed, self._quiet, self._level = True, 0.0, battery.level
            self._forget()
            return False
        return self._quiet > _WAKING and slope + doubt < 1 / self._slowest

    def _fit(self, level: float, noise: float) -> "tuple[float, float]":
        """The slope of a line through the readings, and how far off that may be."""
        self._count += 1
        late = self._time - self._mean_time
        self._mean_time += late / self._count
        self._mean += (level - self._mean) / self._count
        self._spread += late * (self._time - self._mean_time)
        self._trend += late * (level - self._mean)
        if self._count < _FEWEST or self._spread <= 0:
            return 0.0, float("inf")
        return self._trend / self._spread, _SURE * noise / sqrt(self._spread)
