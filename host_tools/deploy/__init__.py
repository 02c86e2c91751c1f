"""Makes the files that a MicroPython board needs."""
