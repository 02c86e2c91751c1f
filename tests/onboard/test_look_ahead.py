import itertools
import json
import random
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from host_tools.config.goal_reader import compose
from host_tools.config.scenario import load_scenario
from host_tools.files import find
from host_tools.recordings.replay import _rebuild
from onboard.missions import look_ahead
from onboard.missions.look_ahead import TERMS_PER_TICK, Outlook
from onboard.missions.records import Records
from onboard.missions.transitions import MAX_OUTCOMES, MAX_TRANSITIONS, Transitions
from onboard.missions.value_iteration import iterate_values
from tests.conftest import ROOT
from tests.missions import Flight
from tests.rig import Rig, goal, rover_config

AREA = "if(reading(battery) < 0.5, 'bay', 'hall')"


def finish(work):
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value


def by_every_policy(seconds, chances):
    """The least cost from each state. Arrays are by state and action; chances then by state."""
    states = np.arange(len(seconds))
    policies = map(list, itertools.product(range(seconds.shape[1]), repeat=len(states)))
    identity = np.eye(len(states))
    costs = [np.linalg.solve(identity - chances[states, p], seconds[states, p]) for p in policies]
    return np.min(costs, axis=0)


def weigh(table, context, methods="ab", route=(), failure_cost=60):
    """The choice, what is told of it, and the ticks that it took."""
    controller = SimpleNamespace(config={"transitions": {"top": table}}, to_store={})
    outlook = Outlook(controller, Records(), "top", route)
    outlook.enter(context, None, 0)
    for ticks in range(1, 1000):
        if method := outlook.best(list(methods), failure_cost):
            return method, outlook.told, ticks
    raise AssertionError("it never chose")


def test_value_iteration_agrees_with_a_linear_solve_of_every_policy():
    for seed in range(200):
        dice = np.random.default_rng(seed)
        n, m = dice.integers(1, 6), dice.integers(1, 4)
        odds = dice.random((n, m, n + 2)) * (dice.random((n, m, n + 2)) < 0.6)
        odds[..., -1] += 0.2  # Of being done. Before that come failing, and each state.
        odds /= odds.sum(axis=2, keepdims=True)
        seconds, failures = dice.uniform(0, 20, (n, m)), dice.uniform(0, 100, n)
        model = [
            [(seconds[s, a], odds[s, a, n], [*zip(odds[s, a], range(n))]) for a in range(m)]  # noqa: B905
            for s in range(n)
        ]
        values, is_settled = finish(iterate_values(model, failures))
        exact = by_every_policy(seconds + odds[..., n] * failures[:, None], odds[..., :n])
        assert is_settled and values == pytest.approx(exact, abs=0.02), seed


def test_the_costs_told_are_those_of_the_best_policy_on_what_was_recorded():
    for seed in range(50):
        dice = np.random.default_rng(seed)
        counts = dice.integers(0, 4, (4, 2, 6)) + np.eye(6)[5]
        spent = counts * dice.uniform(1, 9, counts.shape)
        words = ["=0", "=1", "=2", "=3", "failed", "done"]
        table = {str(s): {"a": {}, "b": {}} for s in range(4)}
        for s, a, o in np.argwhere(counts):
            table[str(s)]["ab"[a]][words[o]] = [counts[s, a, o], spent[s, a, o]]
        tries = counts.sum(axis=2)
        seconds, leads, risk = (
            spent.sum(axis=2) / tries,
            counts[..., :4] / tries[..., None],
            counts[..., 4] / tries,
        )
        rest = by_every_policy(seconds / (1 - risk), leads / (1 - risk[..., None]))
        own = seconds + risk * (60 + rest[:, None])
        exact = [(seconds + 60 * risk)[0], (own + leads @ by_every_policy(own, leads))[0]]
        costs = weigh(table, "0")[1]["costs"]
        assert pytest.approx(np.array(exact), abs=0.05) == np.array([costs["a"], costs["b"]]).T, (
            seed
        )


def test_values_come_right_in_a_circle_and_stay_finite_in_one_with_no_way_out():
    values, _ = finish(iterate_values([[(1, 0, [(1, 1)])], [(1, 0.25, [(0.5, 0)])]], [60, 60]))
    assert values == pytest.approx([34, 33], abs=0.01)
    table = {"x": {"a": {"=y": [1, 1]}, "b": {"done": [1, 90]}}, "y": {"a": {"=x": [1, 1]}}}
    table["y"]["b"] = table["x"]["b"]
    assert weigh(table, "x")[0] == "b"
    _, told, _ = weigh(table, "x", "a")
    assert not told["settled"] and 90 < told["costs"]["a"][1] < 1e5


def test_to_fail_is_no_short_cut_on_a_long_way():
    table = {"x": {"a": {"failed": [9, 9]}, "b": {"done": [9, 2700]}}}
    method, told, _ = weigh(table, "x")
    assert (method, told["costs"]) == ("b", {"a": [61, 361], "b": [300, 300]})


def test_one_failure_does_not_bury_a_method_but_many_do():
    for failures, best in ((1, "a"), (5, "b")):
        table = {"x": {"a": {"failed": [failures, 0]}, "b": {"done": [20, 20], "failed": [20, 20]}}}
        assert weigh(table, "x")[0] == best


def test_it_heads_for_a_context_with_an_untried_method():
    table = {"x": {"a": {"done": [9, 45]}, "b": {"=y": [9, 18]}}, "y": {"a": {"done": [9, 90]}}}
    assert weigh(table, "x")[0] == "b"
    table["y"]["b"] = table["y"]["a"]
    assert weigh(table, "x")[0] == "a"


def test_the_route_decides_what_follows_even_one_that_was_never_driven():
    def both(seconds):
        return {method: {"done": [9, 9 * seconds]} for method in "ab"}

    table = {"hall, sure": {"a": {">yard, lost": [9, 18]}, "b": {">yard, sure": [9, 45]}}}
    table |= {"yard, lost": both(4), "yard, sure": both(4)}
    table |= {"door, lost": both(30), "door, sure": both(3)}
    for route, best, costs in [
        ([], "a", [6, 9]),
        (["hall"], "a", [2, 5]),
        (["hall", "door"], "b", [32, 8]),
        (["hall", "yard", "door"], "b", [36, 12]),
    ]:
        method, told, _ = weigh(table, "hall, sure", route=route)
        assert (method, [told["costs"][each][1] for each in "ab"]) == (best, costs)


def test_to_go_back_along_the_route_is_no_progress():
    table = {"hall": {method: {">bay": [9, 45]} for method in "ab"}}
    table["bay"] = {"a": {"=hall": [9, 9]}, "b": {"done": [9, 90]}}
    assert weigh(table, "bay", route=["hall", "bay"])[1]["costs"] == {"a": [1, 16], "b": [10, 10]}


def test_the_work_of_a_tick_and_of_a_choice_is_bounded(monkeypatch):
    dice, transitions = random.Random(1), Transitions()
    for _ in range(1000):
        outcome = dice.choice([f"{mark}{i % 2}, {i // 2}" for i in range(16) for mark in "=>"])
        context = f"{dice.randrange(2)}, {dice.randrange(8)}"
        transitions.note(
            "top", context, dice.choice("ab"), dice.choice([outcome] * 9 + ["failed"]), 1
        )
    sums, real = [], look_ahead.iterate_values

    def counting(model, failures):
        work = real(model, failures)
        while True:
            try:
                sums.append(next(work))
            except StopIteration as end:
                return end.value
            yield sums[-1]

    monkeypatch.setattr(look_ahead, "iterate_values", counting)
    for route in ([], ["0", "1"] * 16):
        sums.clear()
        ticks = weigh(transitions.table["top"], "0, 0", route=route)[2]
        assert 10 < sum(sums) / (TERMS_PER_TICK + MAX_OUTCOMES) < ticks <= 160


def test_transitions_stay_few_fade_and_open_again():
    dice, transitions = random.Random(2), Transitions()
    for i in range(2000):
        context = str(i if i % 2 else 0)
        transitions.note("top", context, "a", f"={dice.randrange(20) if i < 1000 else 0}", 1.0)
        sizes = [len(methods["a"]) for methods in transitions.table["top"].values()]
        assert sum(sizes) <= MAX_TRANSITIONS and max(sizes) <= MAX_OUTCOMES
        assert transitions.of("top", context, "a")
    ((count, seconds),) = transitions.of("top", "0", "a").values()
    assert 32 <= count <= 65 and seconds == pytest.approx(count, abs=0.1)
    assert Transitions(json.loads(json.dumps(transitions.table))).table == transitions.table


@pytest.mark.parametrize(
    "outcomes",
    [3, {}, {"done": [0, 1]}, {"done": [1, -1]}, {"done": [1]}, {"": [1, 1]}, {"done": ["a", 1]}],
)
def test_damaged_transitions_are_dropped(outcomes):
    assert Transitions({"top": {"x": {"a": outcomes}}}).table == {}


def begin(table=None, **arguments):
    rig = Rig(rover_config() | {"transitions": {"top": table} if table else {}})
    rig.define("a"), rig.define("b")
    arguments = {
        "steps": [{"do": "a"}, {"do": "b"}],
        "context": AREA,
        "look_ahead": True,
    } | arguments
    rig.order("add", compose(goal("top", "choose", arguments=arguments), rig.config, rig.behaviors))
    rig.run(1)
    return rig


def learned(rig):
    return rig.controller.capability("missions").records.transitions.table.get("top")


@pytest.mark.parametrize(("route", "outcome"), [(True, "=bay"), (["hall", "bay"], ">bay")])
def test_each_change_of_context_is_recorded_with_its_method_and_seconds(route, outcome):
    rig = begin(look_ahead=route)
    rig.readings["battery"] = [0.2]
    rig.run(3)
    rig.behaviors["a"].act = lambda self, robot: self.fail("no luck")
    rig.run(0.5)
    rig.behaviors["b"].finished = True
    rig.run(0.1)
    once = [pytest.approx([1, seconds], abs=0.1) for seconds in (2, 2, 0.5)]
    bay = {"a": {"failed": once[1]}, "b": {"done": once[2]}}
    assert (rig.state("top"), learned(rig)) == (
        "done",
        {"hall": {"a": {outcome: once[0]}}, "bay": bay},
    )


@pytest.mark.parametrize("cause", ["rival", "stop"])
def test_a_change_that_the_method_did_not_bring_about_is_not_recorded(cause):
    rig = begin()
    rival = rig.post("rival", {"priority": 5}) if cause == "rival" else rig.order("stop", "test")
    rig.run(0.5)
    rig.readings["battery"] = [0.2]
    rig.run(0.5)
    rig.order("resume") if rival is None else setattr(rival, "finished", True)
    assert rig.run(2)[-1] == "a act" and not learned(rig)
    rig.readings["battery"] = [0.8]
    rig.run(1.5)
    assert list(learned(rig)) == ["bay"]


def test_the_last_method_goes_on_while_a_long_choice_is_made(monkeypatch):
    monkeypatch.setattr(look_ahead, "TERMS_PER_TICK", 1)
    rig = begin({"bay": {"a": {"done": [9, 90]}, "b": {"done": [9, 9]}}})
    rig.readings["battery"] = [0.2]
    acts = [line for line in rig.run(2) if line.endswith("act")]
    assert len(acts) == 100 and acts[55] == "a act" and acts[-1] == "b act"


def test_a_method_may_end_while_a_choice_is_made(monkeypatch):
    monkeypatch.setattr(look_ahead, "TERMS_PER_TICK", 1)
    rig = begin()
    rig.readings["battery"] = [0.2]
    rig.run(1.1)
    rig.behaviors["a"].act = lambda self, robot: self.fail("no luck")
    assert rig.run(1)[-1] == "b act" and list(learned(rig)["bay"]["a"]) == ["failed"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"look_ahead": "yes"}, "true, false, or a list of 1 to 32 areas"),
        ({"look_ahead": ["hall", "bay"] * 17}, "1 to 32 areas"),
        ({"look_ahead": [[1, 2]]}, "whole numbers, or short names"),
        ({"look_ahead": ["hall", "hall"]}, "twice in a row"),
        ({"look_ahead": ["hal"]}, 'Did you mean "hall"'),
        ({"look_ahead": ["hall"], "context": []}, 'needs a "context"'),
    ],
)
def test_a_bad_route_is_refused(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        begin(**arguments)


@pytest.mark.slow
def test_the_scenario_learns_that_the_best_method_here_is_the_wrong_one(tmp_path):
    flight = Flight("look_ahead", 3)
    last = flight.find("method", context="hall")[-1]
    straight, round_about = last["costs"]["straight"], last["costs"]["by_the_aisle"]
    assert flight.summary["passed"] and last["method"] == "by_the_aisle"
    assert straight[0] < round_about[0] and straight[1] > round_about[1]
    path, text = tmp_path / "plain.toml", find("scenario", "look_ahead").read_text()
    path.write_text(text.replace("look_ahead = true", ""))
    assert "!= 'bay') was violated" in " ".join(Flight(path, 3).summary["complaints"])


def test_a_replay_with_a_robot_file_starts_from_the_recorded_transitions():
    robot, table = load_scenario(find("scenario", "look_ahead")).robot, {"top": {}}
    launch = {"config": robot.config | {"transitions": table}}
    assert _rebuild(launch, robot, None, "python").config["transitions"] == table


def test_a_choose_that_does_not_ask_loads_none_of_it():
    code = (
        "import sys, host_tools; host_tools.simulate('tests/fixtures/missions/scenario.toml');"
        "print(*(name for name in sys.modules if name.startswith('onboard.missions.')))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert "choose" in loaded
    assert not any(name in loaded for name in ("look_ahead", "transitions", "value_iteration"))
