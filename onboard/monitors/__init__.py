"""Temporal formulas, checked one sample at a time."""

from onboard.monitors.monitor import Monitor

__all__ = ["Monitor"]
