"""The controller. It runs unchanged on CPython and MicroPython, and touches no hardware."""

from onboard.arbitration.behavior import Behavior
from onboard.robot import Robot

__all__ = ["Behavior", "Robot"]
