import pytest

from onboard.sensing import Allocator, measured, ranked


def singles(**preferences):
    return {
        name: ranked([(sensor,) for sensor in sensors]) for name, sensors in preferences.items()
    }


def build(core, policy="mch+", importance=None, **preferences):
    sensors = dict.fromkeys("".join(preferences.values()), 1)
    return Allocator(sensors, singles(**preferences), policy, importance=importance, core=core)


def test_a_percept_fails_over_and_returns_only_when_improved(core):
    depth = {"depth": [(("sonar",), 1.0), (("laser",), 0.66)]}
    sensors = Allocator({"sonar": 1, "laser": 1}, depth, policy="mch+", core=core)
    assert sensors.request("depth")
    sensors.fail("sonar")
    sensors.restore("sonar")
    assert (sensors.assigned("depth"), sensors.happiness()) == (("laser",), 0.66)
    assert sensors.improve()
    assert sensors.assigned("depth") == ("sonar",)
    sensors.release("depth")
    assert (sensors.assigned("depth"), sensors.happiness()) == (None, 0)


def test_plain_mch_does_not_improve(core):
    sensors = build(core, "mch", a="xy")
    sensors.fail("x")
    sensors.request("a")
    sensors.restore("x")
    assert not sensors.improve()
    assert sensors.assigned("a") == ("y",)


@pytest.mark.parametrize(("policy", "served"), [("mch", True), ("greedy", False)])
def test_figures_9_and_10_need_global_repair(core, policy, served):
    sensors = build(core, policy, a="x", b="xy", c="yz")
    assert sensors.request("b") and sensors.request("c")
    assert sensors.request("a") == served
    expected = [("x",), ("y",), ("z",)] if served else [None, ("x",), ("y",)]
    assert [sensors.assigned(p) for p in "abc"] == expected


def test_local_repair_moves_the_most_flexible(core):
    percepts = singles(stiff="xy", supple="xyz", newcomer="x")
    sensors = Allocator({"x": 2, "y": 1, "z": 1}, percepts, core=core)
    assert all(sensors.request(name) for name in percepts)
    assert (sensors.assigned("stiff"), sensors.assigned("supple")) == (("x",), ("y",))


def test_the_least_happy_improves_first(core):
    percepts = {"a": [(("x",), 1), (("y",), 0.8)], "b": [(("x",), 0.5), (("z",), 0.4)]}
    sensors = Allocator(dict.fromkeys("xyz", 1), percepts, core=core)
    sensors.fail("x")
    assert sensors.request("a") and sensors.request("b")
    sensors.restore("x")
    sensors.improve()
    assert sensors.assigned("b") == ("x",)


def test_the_least_important_gives_way_and_returns(core):
    sensors = build(core, importance={"vital": 2, "useful": 1}, vital="xy", useful="yz", extra="z")
    assert all(sensors.request(name) for name in ("extra", "useful", "vital"))
    sensors.fail("x")
    assert [sensors.assigned(p) for p in ("vital", "useful", "extra")] == [("y",), ("z",), None]
    sensors.restore("x")
    assert sensors.assigned("extra") == ("z",)


def test_a_refused_request_is_forgotten_but_a_demand_waits(core):
    sensors = build(core, a="x", b="x", c="x")
    assert sensors.request("a")
    assert not sensors.request("b") and not sensors.demand("c")
    sensors.release("a")
    assert (sensors.assigned("b"), sensors.assigned("c")) == (None, ("x",))


def test_a_sensor_too_slow_for_the_speed_is_left_out(core):
    rates, travel = {"x": 2, "y": 20}, {"a": 0.1}
    sensors = Allocator(
        {"x": 1, "y": 1}, singles(a="xy"), rates=rates, max_travel=travel, core=core
    )
    sensors.request("a")
    assert not sensors.set_speed(0.2)
    assert sensors.set_speed(-0.21)
    assert sensors.assigned("a") == ("y",)


def test_an_impossible_request_among_single_sensors_is_refused_without_search(core):
    names = [(f"s{i}",) for i in range(30)]
    percepts = {f"p{i}": ranked(names) for i in range(31)}
    sensors = Allocator({name: 1 for (name,) in names}, percepts, budget=1, core=core)
    assert [sensors.request(name) for name in percepts] == [True] * 30 + [False]
    assert not sensors.exhausted()


def test_the_longest_possible_chain_is_repaired(core):
    percepts = {f"p{i}": ranked([(f"s{i}",), (f"s{i + 1}",)]) for i in range(512)}
    sensors = Allocator({f"s{i}": 1 for i in range(513)}, percepts, core=core)
    assert all(sensors.request(name) for name in percepts)
    sensors.fail("s0")
    assert all(sensors.assigned(f"p{i}") == (f"s{i + 1}",) for i in range(512))


def test_utilities_follow_the_paper():
    assert [u for _, u in ranked([("a",), ("b",), ("c",)])] == pytest.approx([1, 2 / 3, 1 / 3])
    assert measured(0.9, 0.8) == pytest.approx(0.72)


@pytest.mark.parametrize(
    ("sensors", "choices", "options", "cause"),
    [
        ({"x": 1}, [(("y",), 1)], {}, "no sensor 'y'"),
        ({"x": 0}, [], {}, "capacity of 'x' must be at least 1"),
        ({"x": 1}, [("x", 1)], {}, "must be a pair"),
        ({"x": 1}, [(("x", "x"), 1)], {}, "distinct"),
        ({"x": 1}, [(("x",), float("nan"))], {}, "utility of 'p' must be a number"),
        ({"x": 1}, [], {"policy": "best"}, "policy must be one of"),
        ({"x": 1}, [], {"importance": {"q": 1}}, "no percept 'q'"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(sensors, choices, options, cause):
    with pytest.raises(ValueError, match=cause):
        Allocator(sensors, {"p": choices}, **options)
