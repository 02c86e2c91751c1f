"""Run with `pytest`."""

from pathlib import Path

import pytest

from host_tools import simulate


@pytest.mark.parametrize("seed", range(3))
def test_every_goal_is_done_and_nothing_is_hit(seed):
    summary = simulate(Path(__file__).with_name("scenario.toml"), seed=seed)
    assert summary["passed"], summary["complaints"]
