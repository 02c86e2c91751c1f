"""The controller. It runs unchanged on CPython and MicroPython, and touches no hardware."""
