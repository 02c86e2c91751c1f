"""The controller. It runs unchanged on CPython and MicroPython, and touches no hardware."""

from onboard.behavior import Behavior
from onboard.robot import Robot
from onboard.sensing.percept import Percept

__all__ = ["Behavior", "Percept", "Robot"]
