import json
import subprocess
import sys

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.files import shipped_names
from host_tools.sim.mission import Mission
from tests.conftest import ROOT
from tests.on_board.scripts import import_all, play_snapshots
from tests.rig import goal, rover_config

ROUNDED = {"happiness": 0, "bids": 0}  # Figures for people, which each interpreter rounds its way.


def test_every_onboard_module_imports_on_micropython(micropython):
    files = sorted(path.relative_to(ROOT) for path in (ROOT / "onboard").rglob("*.py"))
    modules = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in files]
    assert "onboard.sensing.allocator" in modules
    assert micropython(import_all, modules) == modules


@pytest.mark.parametrize("name", shipped_names("scenario"))
def test_a_whole_mission_is_decided_alike_by_c_and_both_twins(micropython, c_kernels, name):
    mission = Mission(load_scenario(name), core="c")
    snapshots = []
    mission.watchers.append(lambda s, _: snapshots.append([s.elapsed_us, s.readings, s.orders]))
    mission.run()
    run = json.loads(json.dumps({"config": mission.scenario.config, "snapshots": snapshots}))
    in_c = play_snapshots(run, "c")
    assert any(event.get("state") == "done" for _, events in in_c for event in events)
    assert play_snapshots(run, "python") == in_c
    # MicroPython's parser and its math library may each differ in a float's last bit.
    for (commands, events), expected in zip(micropython(play_snapshots, run), in_c, strict=True):
        assert commands == pytest.approx(expected[0], abs=1e-6)
        assert [e | ROUNDED for e in events] == [e | ROUNDED for e in expected[1]]


def test_a_robot_imports_only_what_its_config_uses():
    config = rover_config()
    config["percepts"] = {"obstacles": config["percepts"]["obstacles"]}
    config["goals"] = [goal("wander")]
    code = f"import sys, onboard.controller as c; c.Controller({config!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert {"onboard.behaviors.wander", "onboard.percepts.obstacles"} <= set(loaded)
    assert not {"onboard.behaviors.go_to", "onboard.percepts.blobs", "numpy"} & set(loaded)
