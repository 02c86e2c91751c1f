"""Experiments and benchmarks: too long, or too dependent on the machine, to be tests."""
