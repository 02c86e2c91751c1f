"""Run with `pytest`."""

from pathlib import Path

import pytest

from host_tools import simulate


@pytest.mark.parametrize("seed", range(3))
def test_every_goal_is_done_and_nothing_is_hit(seed):
    summary = simulate(Path(__file__).with_name("scenario.toml"), seed=seed)
    assert summary["passed"], summary["complaints"]


def test_sonar_takes_over_from_a_broken_lidar(mission):
    """This one runs on a device too: add --outbid-port P, or --outbid-target micropython."""
    run = mission("scenario.toml")
    run.fault("lidar", "garbage")
    run.wait_for(lambda: run.state["percepts"]["obstacles"]["sensors"] == ["sonar"], timeout=2)
    run.wait_for(lambda: run.goal("corner") == "done")
    assert run.collisions == 0
