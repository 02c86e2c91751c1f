"""Test code that runs on both CPython and MicroPython."""
