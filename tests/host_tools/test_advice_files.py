"""Advice and chronicles as users write them, and the shipped scenario."""

import tomllib

import pytest

from host_tools import simulate
from host_tools.config.as_text import to_toml
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.deploy.staging import _needs
from host_tools.files import InputError, find
from tests.missions import go_to, write_scenario
from tests.test_docs import examples


def advising(influence):
    return {"goals": [go_to("mail", 1, 0), {"do": "advise", "influence": influence}]}


def chronicle(*stages, name="seen", **options):
    return {"chronicles": {name: {"stages": stages, **options}}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (advising({"male": 5}), 'no goal or behavior "male". Did you mean "mail"'),
        (advising({"mail": 41}), 'for "mail" must be at most 40'),
        (advising({"mail": "up"}), "must be a number"),
        (advising({}), "such as { mail = 5"),
        (advising(["mail"]), "such as { mail = 5"),
        (advising({"escape": -5}), "is a reflex and takes no advice"),
        (advising({"mail/go_to": 5}), "cannot name a step"),
        (advising({f"g{i}": 1 for i in range(33)}), "at most 32 names"),
        ({"goals": [{"do": "advise"}]}, 'needs "influence"'),
        (chronicle(), "needs 1 to 16"),
        (chronicle(*[{"high": "wander"}] * 17), "needs 1 to 16"),
        (chronicle({}), "no stage asks for anything"),
        (chronicle({"high": "wnder"}), 'Did you mean "wander"'),
        (chronicle({"hihg": "wander"}), 'Did you mean "high"'),
        (chronicle({"high": 3}), "a name in quotes"),
        (chronicle({"high": "pose.x"}), "has an error at"),
        (chronicle({"high": "once stuck"}), "has an error at"),
        (chronicle({"high": [f"pose.x > {i}" for i in range(9)]}), "at most 8"),
        (chronicle({"high": "wander"}, {"low": "wander"}), 'Put { falling = "wander" } between'),
        (chronicle({"rising": "wander"}, throughout={"low": "wander"}), "two things"),
        (chronicle({}, throughout={"rising": "wander"}), 'no option "rising"'),
        (chronicle({"high": "wander"}, name="stuck"), "it is taken"),
        (chronicle({"high": "wander"}) | {"define": {"seen": "stuck"}}, "it is taken"),
        ({"chronicles": {f"c{i}": {} for i in range(33)}}, "at most 32 chronicles"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, options, message):
    with pytest.raises(InputError, match=r"scenario.toml:\d+: ") as refusal:
        load_scenario(write_scenario(tmp_path, **options))
    assert message in str(refusal.value)


def test_a_robot_file_with_advice_prints_as_it_was_written_and_is_deployed_whole(tmp_path):
    path = tmp_path / "robot.toml"
    plan = """
[chronicles.met]
throughout = { low = "escape" }
stages = [{ rising = ["wander", "pose.x > 1"], seconds = 2 }, {}]
[[goals]]
do = "sequence"
steps = { do = "advise", influence = { wander = -2 }, until = "met" }
"""
    path.write_text(find("robot", "rover").read_text() + plan)
    config = load_robot(path).config
    path.write_text(to_toml(config))
    assert (robot := load_robot(path)).config == config
    assert {"onboard.missions.advise", "onboard.advice.influences"} <= _needs(robot)[0]


@pytest.mark.slow
def test_the_scenario_replays_and_verify_can_ask_about_its_chronicle(outbid, tmp_path):
    status, out, _ = outbid("sim", "advice", "--record", path := tmp_path / "run.mcap")
    assert status == 0 and "plan/collect advises: mail +5, bins -5" in out
    assert outbid("verify", path, "eventually collected", "always(collected -> done(mail))")[0] == 0


def test_without_its_plan_the_robot_does_every_errand_nearest_first(tmp_path):
    options = tomllib.loads(find("scenario", "advice").read_text())
    options["goals"].pop()
    options["expect"] = {"order": ["bins", "desk", "mail", "plant"]}
    assert simulate(write_scenario(tmp_path, **options))["passed"]


def test_the_manuals_examples_hold(tmp_path):
    (tmp_path / "s.toml").write_text("\n".join(examples("docs/advice.md", "toml")))
    assert simulate(tmp_path / "s.toml")["passed"]
