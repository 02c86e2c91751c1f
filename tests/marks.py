"""Keeps a few cases of a long test in the quick run."""

import pytest


def slow_except(quick, cases):
    """For `parametrize`, with one argument."""
    assert set(quick) <= set(cases), "a case that should stay quick is gone"
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]
