"""Switches off one safety rule, to show that the campaign can fail."""

import math
from contextlib import contextmanager

import pytest

from onboard import gate
from onboard.gate import Gate
from onboard.people.people import People
from onboard.percepts.pose import Pose
from onboard.sensing import health
from onboard.sensing.health import Health
from onboard.sensing.shifts import Shifts
from onboard.sensing.suspicion import Suspicion
from onboard.sensing.traction import Traction
from onboard.sensing.witnesses import Witnesses
from tests.campaign import trial


def _nothing(*_):
    return None


def _unlimited(*_):
    return math.inf, ""


def _with(**fields):
    """A gate with these in place of the robot file's."""

    def init(self, *arguments, real=Gate.__init__):
        real(self, *arguments)
        vars(self).update(fields)

    return init


def _only_the_stop_zone(self, *arguments, real=Gate._braking):
    return math.inf if real(self, *arguments) else 0.0


def _at_any_rate(self, *arguments, real=Gate._allowed):
    self._perception.top_speed = math.inf
    return real(self, *arguments)


def _unaware_of_contact(self, *arguments, real=Gate._allowed):
    self._contact = None
    return real(self, *arguments)


def _with_the_last_wish(self, wish, dt, real=Gate._drive):
    self.last_wish = wish or getattr(self, "last_wish", None)
    return real(self, self.last_wish, dt)


def _never_silent(self, *arguments, real=Health.examine):
    self._timeout_us = self._sparse_us = 10**12
    real(self, *arguments)


_NO_AUDIT = [(trial.Audit, "ticked", _nothing), (trial.Audit, "close", _nothing)]
RULES = {
    "speed-limit": [(Gate, "_allowed", _unlimited)],
    "stopping-distance": [(Gate, "_braking", _only_the_stop_zone)],
    "stop-zone": [(Gate, "__init__", _with(_stop_zone=0.0)), (gate, "_SIDE_ROOM", 0.0)],
    "top-speed": [(Gate, "__init__", _with(_max_speed=9.0)), (Gate, "_allowed", _at_any_rate)],
    "update-rate": [(Gate, "_allowed", _at_any_rate)],
    "bumper": [(Gate, "_allowed", _unaware_of_contact)],
    "every-ranger": [(Gate, "_look_out", _nothing)],
    "blindness": [(Gate, "__init__", _with(_eyes=None))],
    "expiry": [(Gate, "_drive", _with_the_last_wish), *_NO_AUDIT],
    "driver-expiry": [(trial, "EXPIRY", math.inf)],
    "walkers": [(People, "_limit", _unlimited)],
    "stall": [(Traction, "_compare", _nothing)],
    "silence": [(Health, "examine", _never_silent)],
    "stuck": [(health, "should_change", _nothing), (health, "is_rich", _nothing)],
    "witnesses": [
        (Witnesses, "_cross_examine", _nothing),
        (Witnesses, "_look_for_leap", _nothing),
        (Witnesses, "_compare_turning", _nothing),
        (Shifts, "take", _nothing),
    ],
    "arrival": [
        (Suspicion, "watch", _nothing),
        (Pose, "leeway", lambda self, tolerance: tolerance),
    ],
}


@contextmanager
def without(rule):
    with pytest.MonkeyPatch.context() as patch:
        for change in RULES[rule] if rule else ():
            patch.setattr(*change)
        yield
