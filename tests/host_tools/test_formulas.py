import json
import math
import random
import re

import pytest

from host_tools.config.as_text import to_toml
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import InputError, find
from host_tools.formula import NUMBER, FormulaError, parse, parse_as
from onboard.formulas.expressions import evaluate
from tests.missions import write_scenario
from tests.on_board.workout import modules_loaded


def random_sum(dice, depth):
    if not depth:
        return dice.choice(["x", "2", "0.5", "-3", "1e1"])
    a, b = random_sum(dice, depth - 1), random_sum(dice, depth - 1)
    forms = [f"{a} {sign} {b}" for sign in "+-*/"]
    return dice.choice([*forms, f"({a})", f"-({a})", f"min({a}, {b}, 4)", f"abs({a})"])


def test_arithmetic_and_logic_agree_with_python():
    dice = random.Random(1)
    for _ in range(1000):
        a, b, c, d = (random_sum(dice, 3) for _ in range(4))
        condition = f"not {a} < {b} or {c} >= {d} and {a} != {c}"
        try:
            expected = (
                eval(a, {"x": 1.5}),
                eval(condition, {"x": 1.5}),
                eval(f"{b}+{c}+{d}", {"x": 1.5}),
            )
        except ZeroDivisionError:
            continue
        tree = parse_as(a, NUMBER, lambda *_: (["fact", "x"], NUMBER))[0]
        assert math.isclose(evaluate(tree, lambda fact: 1.5), expected[0], abs_tol=1e-9)
        assert evaluate(parse(condition), lambda fact: 1.5) is expected[1]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x > 1", None),
        ("not x", None),
        ("x or true", True),
        ("x and false", False),
        ("1 / 0 > 1", None),
    ],
)
def test_what_is_unknown_spreads_unless_the_rest_decides(text, value):
    assert evaluate(parse(text), lambda fact: None) is value


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("", 1, "not the end"),
        ("a && b", 3, 'Write "and"'),
        ("x = 1", 3, 'Write "=="'),
        ("always(p", 9, 'expected ")"'),
        ("always[5,2] p", 8, "ends before"),
        ("eventually[0,x] p", 14, "a number"),
        ("p and 3", 7, "true or false is wanted"),
        ("1 < x < 3", 7, "two comparisons"),
        ("c == 'red", 6, "never closed"),
        ("min(1) > 0", 1, "2 values or more"),
        ("if(always p, 1, 2) > 0", 1, "temporal"),
        ("__import__('os').system('x')", 17, "an operator"),
        ("(" * 5000, 4001, "terms"),
        ("(" * 500, 49, "deep"),
        ("p" + " and p" * 60, 1, "deep"),
    ],
)
def test_errors_point_at_the_column(text, column, cause):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    assert (caught.value.column, cause in str(caught.value)) == (column, True)


def nested(depth):
    return {"do": "sequence", "steps": nested(depth - 1)} if depth else {"do": "wait"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"expect": {"holds": "always batery.level > 0"}},
            'column 8: there is no "batery.level". Did',
        ),
        ({"expect": {"holds": "eventually done(gone)"}}, 'no goal "gone"'),
        ({"expect": {"holds": "always decided(door, run)"}}, 'no action "run"'),
        ({"expect": {"holds": "always stuck -> stopped"}}, "first tick"),
        ({"expect": {"holds": "always reading(lidar, 120) > 0"}}, "0 to 119"),
        ({"expect": {"holds": "eventually done('escape/go_to')"}}, "no goal"),
        ({"goals": [{"do": "wait", "until": "stopped"}]}, "only a monitor"),
        ({"define": {"a": "b", "b": "a"}}, "in terms of itself"),
        ({"define": {"time": "1"}}, "cannot be defined"),
        (
            {"define": {f"d{i}": "+".join([f"d{i + 1}"] * 9) for i in range(7)} | {"d7": "1"}},
            "1000 terms",
        ),
        ({"goals": [{"do": "wait", "until": "eventually stuck"}]}, "only a monitor"),
        (
            {"define": {"a": "next stuck"}, "goals": [{"do": "wait", "until": "a"}]},
            "only a monitor",
        ),
        (
            {"goals": [{"do": "try", "steps": [{"do": "go_to", "att": [0, 0]}]}]},
            'Did you mean "at"',
        ),
        ({"goals": [{"do": "try", "steps": []}]}, "at least one"),
        ({"goals": [nested(13)]}, "12 deep"),
        ({"goals": [{"do": "find", "object": "cup"}]}, 'no object "cup"'),
        ({"objects": {"cup": {"is": "color == 'mauve'"}}}, 'no color "mauve"'),
        ({"objects": {"cup": {"is": "weight < 1"}}}, 'no camera reports "weight"'),
        ({"monitors": {"m": {"holds": "always stuck", "bar": "goto"}}}, 'Did you mean "go_to"'),
        ({"tasks": {"door": {}}}, "already has"),
        ({"tasks": {"t": {"delta": 1, "priors": [{"a": 0.5, "b": 0.6}]}}}, "add up to 1"),
        ({"tasks": {"t": {"delta": 1, "priors": [{"a": 1}], "modules": "pinger"}}}, "no prior is"),
    ],
)
def test_a_files_mistakes_are_named_with_their_line(tmp_path, options, cause):
    with pytest.raises(InputError, match=r"scenario.toml:\d+: ") as caught:
        load_scenario(write_scenario(tmp_path, robot="scout", **options))
    assert cause in str(caught.value)


def test_a_config_with_missions_prints_as_a_file_that_gives_it_again(tmp_path):
    errand = find("scenario", "errand").read_text()
    tables = errand[errand.index("[objects.box]") : errand.index("[[faults]]")]
    scout = find("robot", "scout").read_text().replace("[define]", '[define]\ninside = "true"')
    (path := tmp_path / "robot.toml").write_text(scout + tables)
    config = json.loads(json.dumps(load_robot(path).config))
    path.write_text(to_toml(config))
    assert json.loads(json.dumps(load_robot(path).config)) == config
    assert (config["format"], load_robot(find("robot", "rover")).config["format"]) == (5, 1)


def test_a_thinking_mission_replays(outbid, tmp_path):
    assert outbid("sim", "errand", "--record", tmp_path / "r", "--report", tmp_path / "h")[0] == 0
    assert outbid("replay", tmp_path / "r", "--core", "python")[0] == 0
    assert "value for cost: pinger 5.28, estimator 4.81" in (tmp_path / "h").read_text()


def test_a_robot_that_does_not_think_loads_none_of_it(micropython):
    config = load_robot(find("robot", "rover")).config
    loaded = micropython(modules_loaded, config)
    assert "onboard.controller" in loaded
    assert not [
        n for n in loaded if re.search("missions|monitors|expressions|tokens|turns|inform", n)
    ]
