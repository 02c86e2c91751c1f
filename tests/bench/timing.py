"""How late ticks begin at 1 kHz: our loop with precise timing, and a plain sleep-until loop."""

import time

import numpy as np

from firmware.clock import PreciseClock
from tests.bench.ticks import null_robot
from tests.on_board.seekers import Wheels, seekers

_ROUNDS, _TICKS = 24, 250


def _ours(late):
    loop = seekers(null_robot() | {"rate": 1000}, 1, PreciseClock(), Wheels(0.001))
    for tick in range(_TICKS + 1):
        # Taken before the wait, which gives up on a deadline that has passed.
        due = (loop._deadline + 1000) / 1e6
        loop.wait()
        if tick:
            late.append(time.monotonic() - due)
        loop.step()


def _plain(late):
    due = time.monotonic()
    for _ in range(_TICKS):
        due += 0.001
        time.sleep(max(0.0, due - time.monotonic()))
        late.append((now := time.monotonic()) - due)
        due = now if now - due > 0.0005 else due  # As ours, it makes up for no missed tick.


def lateness():
    ours, plain = [], []
    for _ in range(_ROUNDS):
        _ours(ours)
        _plain(plain)
    return [float(np.percentile(late, 99)) for late in (ours, plain)]
