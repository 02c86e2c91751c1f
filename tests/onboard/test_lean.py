"""A robot loads nothing for a capability that its config does not use."""

import json
import subprocess
import sys

import pytest

from host_tools.config.robot import load_robot
from host_tools.deploy.staging import stage
from host_tools.files import find
from host_tools.hil.targets import find_program
from tests.conftest import ROOT

CAPABILITIES = {
    "advice", "docking", "formulas", "missions", "monitors", "navigation", "objects", "people",
    "remote", "team", "zones",
}  # fmt: skip
ON_DEMAND = {
    "onboard.arbitration.company", "onboard.arbitration.extending", "onboard.arbitration.hurry",
    "onboard.arbitration.schedule", "onboard.link.team_wire", "onboard.service.hil",
    "onboard.service.radio", "onboard.service.rare_commands", "onboard.service.store",
    "firmware.board.installed", "firmware.linux.flashed_code", "firmware.linux.team_post",
    "firmware.recording.picture",
}  # fmt: skip
LARGEST_CORE = 71_000  # Bytes. A Pico holds each of them in its heap.
# In a process of its own, since the host tools import every behavior to check a file.
_RUN = """
import json, sys
import firmware.board.main, firmware.linux.main
from onboard.catalog import assemble
from onboard.snapshot import Snapshot

controller, snapshot = assemble(json.load(sys.stdin)), Snapshot()
controller.agenda.add({"do": "go_to", "arguments": {"at": [1, 0]}})
snapshot.elapsed_us = controller.period_us
for _ in range(20):
    controller.tick(snapshot)
    controller.think()
print(*sys.modules)
"""


@pytest.mark.parametrize(("name", "used"), [("pico", set()), ("rover", {"people"})])
def test_a_plain_robot_imports_no_capability_but_a_lidars_watch_for_people(name, used):
    config = json.dumps(load_robot(find("robot", name)).config)
    run = subprocess.run(
        [sys.executable, "-c", _RUN], input=config, cwd=ROOT, text=True, capture_output=True
    )
    assert not run.returncode, run.stderr
    modules = set(run.stdout.split())
    folders = {module.split(".")[1] for module in modules if module.startswith("onboard.")}
    assert folders & CAPABILITIES == used
    assert not modules & ON_DEMAND
    assert all((ROOT / f"{module.replace('.', '/')}.py").is_file() for module in ON_DEMAND)


@pytest.mark.slow
def test_what_a_pico_always_loads_does_not_grow(tmp_path):
    if (compiler := find_program("mpy-cross")) is None:
        pytest.skip("mpy-cross is not installed")
    stage(load_robot(find("robot", "pico")), tmp_path, compiler, None)
    assert (tmp_path / "lib/_outbid.mpy").stat().st_size <= LARGEST_CORE
