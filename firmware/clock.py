"""CPython's clock, with the calls of MicroPython's time module."""

import time


class MonotonicClock:
    def ticks_us(self) -> int:
        return time.monotonic_ns() // 1000

    def ticks_add(self, ticks: int, delta: int) -> int:
        return ticks + delta

    def ticks_diff(self, later: int, earlier: int) -> int:
        return later - earlier

    def sleep_us(self, duration: int) -> None:
        time.sleep(duration / 1e6)
