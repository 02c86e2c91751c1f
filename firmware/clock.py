"""CPython's clock, with the calls of MicroPython's time module."""

import time

_SPIN_US = 1000  # A sleep seldom overshoots by more.


class MonotonicClock:
    """Not time.monotonic, which on Windows can move in steps of 16 ms."""

    def ticks_us(self) -> int:
        return time.perf_counter_ns() // 1000

    def ticks_add(self, ticks: int, delta: int) -> int:
        return ticks + delta

    def ticks_diff(self, later: int, earlier: int) -> int:
        return later - earlier

    def sleep_us(self, duration: int) -> None:
        time.sleep(duration / 1e6)


class PreciseClock(MonotonicClock):
    """It wakes early and spins through the rest, which costs up to 1 ms of CPU time a tick."""

    def sleep_us(self, duration: int) -> None:
        due = time.perf_counter_ns() + duration * 1000
        if duration > _SPIN_US:
            super().sleep_us(duration - _SPIN_US)
        while time.perf_counter_ns() < due:
            pass
