import subprocess
import sys

from tests.conftest import ROOT
from tests.on_board.scripts import ask_robot_for, import_all
from tests.rig import goal, rover_config


def test_every_onboard_module_imports_on_micropython(micropython):
    files = sorted(
        path.relative_to(ROOT)
        for folder in ("onboard", "firmware/board", "firmware/drivers")
        for path in (ROOT / folder).rglob("*.py")
        if "Only the type checker reads this" not in path.read_text()
    )
    modules = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in files]
    assert "onboard.sensing.allocator" in modules
    assert micropython(import_all, modules, heap_mb=16) == modules  # In more, it is far slower.


def test_a_percept_that_was_not_named_is_explained_on_micropython(micropython):
    reason = micropython(ask_robot_for, {"config": rover_config(), "name": "battery"})
    assert "AttributeError: robot.battery is not served. Name it" in reason


def test_a_robot_imports_only_what_its_config_uses():
    config = rover_config()
    config["percepts"] = {"obstacles": config["percepts"]["obstacles"]}
    config["goals"] = [goal("wander")]
    code = f"import sys, onboard.catalog as c; c.assemble({config!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert {"onboard.behaviors.wander", "onboard.percepts.obstacles"} <= set(loaded)
    assert not {"onboard.behaviors.go_to", "onboard.percepts.blobs", "numpy"} & set(loaded)
