"""The scenery that MuJoCo is given, and the judge of its runs. The body has its own check."""

import numpy as np
import pytest

from host_tools.files import InputError
from host_tools.maps.ros_map import FREE, OCCUPIED, UNKNOWN, Grid
from tests.bench.in_mujoco import in_ours
from tests.bench.mujoco_cases import Case, barn_case, boxes_of, rover, scenario_of
from tests.missions import go_to


def test_boxes_cover_once_whatever_is_not_free_and_close_the_map():
    cells = np.random.default_rng(1).choice([FREE, FREE, OCCUPIED, UNKNOWN], (9, 14))
    grid = Grid(cells.astype(np.int8), 0.1, (-2.0, 3.0, 0.0))
    x, y = grid.to_world(*np.meshgrid(np.arange(-1, 15, 0.5) + 0.25, np.arange(-1, 10, 0.5) + 0.25))
    covers = sum((abs(x - a) < w) & (abs(y - b) < h) for a, b, w, h in boxes_of(grid))
    assert (covers == (grid.cells_at(x, y) != FREE)).all()


def test_a_turned_map_is_refused():
    with pytest.raises(InputError, match="yaw"):
        boxes_of(Grid(np.zeros((2, 2), np.int8), 0.1, (0.0, 0.0, 0.3)))


def test_posts_stand_where_the_bits_say():
    posts = barn_case({"world": "1", "rows_hex": "0000000100000004"}, {}).posts
    assert np.allclose(posts, [(-4.425, 0.075, 0.075), (-4.125, 0.225, 0.075)])


def run_in(seconds=8, faults=(), **world):
    options = {"goals": [go_to("go", 1.2, 0, tolerance=0.2)], "duration": seconds, "faults": faults}
    return in_ours(Case(scenario_of(rover(), world={"size": [6, 6], **world}, **options)))


def test_a_true_arrival_counts():
    run = run_in()
    assert (run.reached, run.troubles) == (1, []) and 2 < run.seconds < 8


def test_an_arrival_elsewhere_does_not():
    run = run_in(start=[0, 1, 0], told=[0, 0, 0])
    assert (run.reached, run.false) == (0, 1) and run.error == pytest.approx(1, abs=0.1)


def test_collisions_alarms_and_lateness_are_told():
    low = {"at": [0.6, 0], "radius": 0.1, "low": True}
    run = run_in(1.8, [{"sensor": "imu", "mode": "off", "time": 0.2}], objects=[low])
    assert run.collisions == 1 and run.alarms >= 1 and not run.reached
    assert "ran out of time" in run.troubles[-1]
