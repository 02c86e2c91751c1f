import json
import tomllib

import pytest

from host_tools.config.as_text import to_toml
from host_tools.config.origin import as_written, for_narrow_floats
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.deploy.staging import _needs
from host_tools.files import find
from host_tools.planning import beliefs, search
from tests.bench.plans import two_doors
from tests.conftest import ROOT
from tests.missions import to_toml as inline
from tests.missions import write_scenario

STEP = {"do": "wait"}
CHECK = {"name": "check", "observes": {"open": "stuck"}}
ENTER = {"name": "enter", "needs": "open", "sets": {"inside": True}, "steps": STEP}
ONE_DOOR = {
    "degrees": "possibility",
    "level": 0.6,
    "aim": "inside",
    "facts": {"inside": False},
    "uncertain": {"door": [{"degree": 1.0, "open": True}, {"degree": 0.4, "open": False}]},
    "actions": [CHECK, ENTER],
}
COIN = [{"degree": 0.5, "open": True}, {"degree": 0.5, "open": False}]


@pytest.fixture
def plan(outbid, tmp_path):
    def run(written, *flags):
        status, out, err = outbid("plan", write_scenario(tmp_path, plans={"p": written}), *flags)
        return status, out + err

    return run


def brief(text):
    return " ".join(text.split("\n", 1)[1].split())


def test_the_published_plan_for_one_door(plan):
    status, text = plan(ONE_DOOR)
    assert (status, brief(text)) == (0, "check if open: enter done if not open: fail")
    found = json.loads(plan(ONE_DOOR, "--json")[1])
    assert (found["success"], found["failure"], found["plan"]["action"]) == (1.0, 0.4, "check")
    status, text = plan(ONE_DOOR | {"level": 0.61})
    assert status == 1 and "best necessity of success is 0.6, and the level is 0.61" in text


def test_the_published_plan_for_two_doors(outbid, tmp_path):
    status, out, _ = outbid("plan", "two_doors")
    assert status == 0 and "possibility 1 and failure 0.2, so success has necessity 0.8" in out
    assert brief(out) == (
        "check_east if east_open: enter_east done if not east_open:"
        " check_west if west_open: enter_west done if not west_open: fail"
    )
    scenario = two_doors()
    scenario["plans"]["office"]["level"] = 0.81
    path = write_scenario(tmp_path, **scenario)
    status, out, _ = outbid("plan", path, "--json")
    assert status == 1 and "is 0.8, and the level is 0.81" in json.loads(out)["why"]
    assert outbid("check", path)[0] == outbid("sim", path)[0] == 2


def test_an_unlikely_branch_does_not_know_the_aim_for_being_unlikely(plan):
    assert brief(plan(ONE_DOOR | {"certainty": 0.6})[1]).endswith("if not open: fail")
    force = ENTER | {"name": "force", "needs": "not open"}
    written = ONE_DOOR | {"certainty": 0.6, "level": 1, "actions": [CHECK, ENTER, force]}
    text = plan(written | {"control": "always(did(check) -> not inside)"})[1]
    assert text.split()[-5:] == ["if", "not", "open:", "force", "done"]


def test_probabilities_that_sit_on_the_level_reach_it(plan):
    door = [{"degree": 0.8, "open": True}, {"degree": 0.2, "open": False}]
    written = ONE_DOOR | {"degrees": "probability", "level": 0.8, "uncertain": {"door": door}}
    assert "succeeds with probability 0.8\n" in plan(written)[1]


def test_the_manuals_action_that_may_slip_is_tried_as_often_as_the_level_needs(plan):
    page = (ROOT / "docs/plans.md").read_text()
    written = tomllib.loads(page.split("```toml\n")[2].split("```")[0])["plans"]["dock"]
    status, text = plan(written)
    assert (status, text.count("approach")) == (0, 3) and "probability 0.973\n" in text


def test_a_noisy_look_needs_a_lower_certainty_and_its_doubt_counts_as_failure(plan):
    errs = [{"degree": 0.9}, {"degree": 0.1, "reports": {"open": True}}]
    look = CHECK | {"outcomes": [case | {"given": "not open"} for case in errs]}
    written = {"aim": "open", "uncertain": {"door": COIN}, "actions": [look], "depth": 2}
    status, text = plan(written)
    assert status == 1 and 'lower "certainty"' in text
    status, text = plan(written | {"certainty": 0.99})  # 10 to 1 after one look, 100 after two.
    assert (status, text.count("check")) == (0, 2) and "probability 0.5\n" in text


def test_the_papers_rule_against_turning_straight_back_prunes_just_that(plan):
    def move(a, b, **sets):
        return {"name": a + b, "needs": f"at == {a}", "sets": {"at": b, **sets}, "steps": STEP}

    moves = [move("a", "b", been=True), move("b", "a"), move("b", "c"), move("c", "a")]
    written = {"aim": "been and at == a", "facts": {"at": "a", "been": False}, "actions": moves}
    assert brief(plan(written)[1]) == "ab ba done"
    rule = "always not (at == a and next (at == b and next at == a))"
    assert brief(plan(written | {"control": rule})[1]) == "ab bc ca done"
    status, text = plan(written | {"control": [rule, "always not did(bc)"]})
    assert status == 1 and '"control" formulas cut' in text


def test_a_control_formula_can_ask_what_was_just_observed(plan):
    force = {"name": "force", "needs": "not open", "sets": {"inside": True}, "steps": STEP}
    written = ONE_DOOR | {"level": 1, "actions": [CHECK, ENTER, force]}
    assert plan(written)[0] == 0
    rule = "always(observed(open, false) -> next not did(force))"
    assert plan(written | {"control": rule})[0] == 1
    assert plan(written | {"control": rule.replace(", false", "")})[0] == 0


def switches(count):
    facts = [f"s{i}" for i in range(count)]
    actions = [{"name": f"flip_{f}", "sets": {f: True}, "steps": STEP} for f in facts]
    aim = " and ".join(facts)
    return {"aim": aim, "facts": dict.fromkeys(facts, False), "actions": actions, "depth": 40}


def test_a_search_that_is_too_large_is_refused_and_control_formulas_save_it(plan, monkeypatch):
    monkeypatch.setattr(beliefs, "MAX_WORK", 200_000)
    status, text = plan(switches(14))
    assert status == 2 and "too large" in text and 'Add "control"' in text
    in_order = [f"always(s{i + 1} -> s{i})" for i in range(13)]
    assert plan(switches(14) | {"control": in_order})[0] == 0


def test_a_plan_that_is_too_large_for_a_robot_is_refused(plan, monkeypatch):
    monkeypatch.setattr(search, "MAX_SIZE", 4)
    assert plan(switches(4))[0] == 0 and "has 5 actions" in plan(switches(5))[1]


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"actions": [ENTER]}, 1, 'The "needs" of enter are never sure'),
        ({"depth": 1}, 1, 'A greater "depth" may help'),
        ({"aim": "insde"}, 2, 'Did you mean "inside"?'),
        ({"aim": "eventually inside"}, 2, "looks over time"),
        ({"facts": {"inside": 1}}, 2, "must be true or false"),
        ({"facts": {"inside": "no"}}, 2, "is text elsewhere"),
        ({"facts": {"inside": False, "open": True}}, 2, "stated twice"),
        ({"facts": {"inside": False, "at": "hall"}, "aim": "at == 'hal'"}, 2, 'mean "hall"?'),
        ({"degrees": "probability"}, 2, "add up to 1, not 1.4"),
        ({"uncertain": {"door": COIN}}, 2, "highest possibility must be 1"),
        ({"uncertain": {"door": [{"degree": 1, "open": True}, {"degree": 1}]}}, 2, "just these"),
        ({"uncertain": {"door": []}}, 2, "needs cases"),
        ({"actions": []}, 2, "needs 1 to 200 actions"),
        ({"actions": [CHECK, CHECK]}, 2, "already an action"),
        ({"actions": [{"name": "idle"}]}, 2, "does nothing"),
        ({"actions": [CHECK | {"observes": {"open": "open"}}]}, 2, 'there is no "open"'),
        ({"actions": [CHECK | {"outcomes": [{"given": "open", "degree": 0.5}]}]}, 2, "given open"),
        ({"actions": [ENTER | {"outcomes": [{"reports": {"open": True}}]}]}, 2, 'to "observes"'),
        ({"actions": [ENTER | {"steps": {"do": "plan", "plan": "p"}}]}, 2, "cannot carry out"),
        ({"control": "always not did(entr)"}, 2, 'Did you mean "enter"?'),
        ({"control": "once open"}, 2, "looks over time"),
    ],
)
def test_what_is_wrong_is_said_with_its_place(plan, change, status, words):
    found, text = plan(ONE_DOOR | change)
    assert found == status and words in text and "scenario.toml:3: " in text


def test_the_command_and_goals_refuse_a_plan_that_is_not_there(outbid, tmp_path):
    assert 'Did you mean "office"?' in outbid("plan", "two_doors", "ofice")[2]
    assert "has no [plans" in outbid("plan", "rover")[2]
    path = write_scenario(tmp_path, goals=[{"do": "plan", "plan": "p"}])
    assert 'there is no plan "p"' in outbid("check", path)[2]


def test_a_robot_with_a_plan_is_deployed_with_the_executor_and_printed_back(tmp_path):
    path = tmp_path / "robot.toml"
    path.write_text(f"plans.p = {inline(ONE_DOOR)}\n" + find("robot", "rover").read_text())
    assert "onboard.missions.plan" in _needs(load_robot(path))[0]
    assert "onboard.missions.plan" not in _needs(load_robot(find("robot", "rover")))[0]
    config = load_robot(path).config
    path.write_text(to_toml(json.loads(json.dumps(config, sort_keys=True))))
    assert load_robot(path).config["plans"] == config["plans"]


def test_a_plans_points_move_with_a_far_origin(tmp_path):
    far = ONE_DOOR | {"actions": [CHECK, ENTER | {"steps": {"do": "go_to", "at": [500_001, 2]}}]}
    config = load_scenario(write_scenario(tmp_path, plans={"p": far})).config | {"start": None}
    image = for_narrow_floats(config)
    assert image["plans"]["p"]["actions"][1]["steps"][0]["arguments"]["at"] == [1, 2]
    assert as_written(image)["plans"]["p"]["found"] == config["plans"]["p"]["found"]
