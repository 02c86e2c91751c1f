"""The manual's examples run, and its links lead somewhere."""

import re

import pytest

from host_tools import simulate
from tests.conftest import ROOT
from tests.missions import write_scenario


def examples(page, language):
    found = re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"))
    assert found
    return found


def test_the_scenario_passes(tmp_path):
    (tmp_path / "s.toml").write_text(examples("docs/scenarios.md", "toml")[0])
    assert simulate(tmp_path / "s.toml")["passed"]


def test_the_behaviors_do_their_jobs(outbid, tmp_path):
    outbid("init", tmp_path)
    (tmp_path / "behaviors.py").write_text("\n".join(examples("docs/behaviors.md", "python")))
    block = {"at": [1, 1], "radius": 0.04, "color": "red", "portable": True}
    world = {"size": [6, 6], "start": [2.7, 0, 0], "objects": [block]}
    goals = [{"do": "back_off"}, {"do": "tidy", "after": "back_off"}]
    summary = simulate(write_scenario(tmp_path, robot="robot.toml", world=world, goals=goals))
    assert summary["passed"]
    assert summary["pose"][:2] == pytest.approx([-1, 0], abs=0.2)


def test_the_allocator_example_holds():
    exec(examples("docs/sensing.md", "python")[0], {})


def test_links_lead_to_files():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_the_remote_bidder_stops_at_the_wall(desk):
    desk.ready()
    desk.physics.x, names = 13.5, {}
    exec(examples("docs/laptop.md", "python")[0], names)
    names["approach_the_wall"]("")
    desk.run(1)
    assert desk.physics.x == pytest.approx(15 - 0.17 - 0.5, abs=0.1)
