import statistics

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.sim.mission import Mission
from host_tools.testing import Run
from onboard.sensing import information_value
from tests.bench import kristensen
from tests.missions import Flight, go_to, write_scenario

LOTTERY, DOOR = [[50, 50], [106, -90]], [[15, -30], [-15, 15]]


@pytest.mark.parametrize(
    ("prior", "likelihood", "utility", "value"),
    [
        ([0.7, 0.3], [[1, 0], [0, 1]], LOTTERY, 39.2),
        ([0.7, 0.3], [[0.8, 0.1], [0.2, 0.9]], LOTTERY, 27.16),
        ([0.5, 0.5], [[0, 0.4], [1, 0.6]], DOOR, 1.5),
        ([0.5, 0.5], [[0.02, 0.95], [0.98, 0.05]], DOOR, 13.575),
        ([0.5, 0.5], [[0.95, 0.95], [0.05, 0.05]], DOOR, 0),
    ],
)
def test_reports_are_worth_what_the_thesis_says(prior, likelihood, utility, value):
    assert information_value(prior, likelihood, utility) == pytest.approx(value)


@pytest.mark.parametrize(
    ("prior", "likelihood", "cause"),
    [
        ([0.5, 0.6], [[1, 0], [0, 1]], "add up to 1"),
        ([0.5, 0.5], [[0.8, 0.2], [0.1, 0.9]], "given state 0"),
        ([0.5, 0.5], [[1], [0]], "one for each state"),
        ([float("nan"), 1], [[1, 0], [0, 1]], "from 0 to 1"),
    ],
)
def test_what_is_not_probabilities_is_refused(prior, likelihood, cause):
    with pytest.raises(ValueError, match=cause):
        information_value(prior, likelihood, DOOR)


def test_the_nine_runs_sense_and_end_as_published(tmp_path):
    runs = [run[:2] for run in kristensen.nine_runs(tmp_path)]
    assert runs == [run[2:] for run in kristensen.PUBLISHED]


@pytest.mark.slow
def test_planning_earns_more_than_all_or_nothing():
    means = {k: statistics.mean(v) for k, v in kristensen.random_doors(8).items()}
    assert means.pop("planner") > max(means.values())


def module(sensors, time, accuracy=0.9, **options):
    rows = {
        "yes": {"wet": accuracy, "dry": 1 - accuracy},
        "no": {"wet": 1 - accuracy, "dry": accuracy},
    }
    return {"sensors": sensors, "time": time, "report": "yes", "likelihood": rows} | options


def weather(folder, modules, delta=0.01, **options):
    actions = {
        "stay": {"utility": {"wet": 10, "dry": -10}},
        "go": {"utility": {"wet": -10, "dry": 11}},
    }
    task = {"modules": list(modules), "delta": delta, "priors": [{"wet": 0.5, "dry": 0.5}]}
    return write_scenario(
        folder,
        modules=modules,
        tasks={"rain": task | {"actions": actions}},
        **{"goals": [{"do": "decide", "task": "rain"}]} | options,
    )


def story(flight):
    return [
        (round(e["ms"] / 1000), e.get("module") or e["action"], e.get("state"))
        for e in flight.events
        if e["topic"] in ("module", "decision")
    ]


def test_a_set_is_granted_whole_and_costs_the_sum(tmp_path):
    modules = {
        "pair": module(["sonar", "camera"], 2, grants=1),
        "one": module(["camera"], 1, 0.8, grants=1),
        "free": module(["battery"], 3, 0.99, grants=1),
    }
    flight = Flight(weather(tmp_path, modules))
    by_hand = {
        "one": (3 + 3.4 - 0.5) / 1,
        "free": (4.9 + 5.395 - 0.5) / 3,
        "pair": (4 + 4.45 - 0.5) / 4,
    }
    assert flight.find("module")[0]["values"] == pytest.approx(by_hand, abs=0.001)
    assert story(flight)[:4] == [
        (0, "one", "granted"),
        (0, "free", "granted"),
        (1, "one", "reported"),
        (1, "pair", "granted"),
    ]


@pytest.mark.parametrize(("arrives", "preempts"), [(1, True), (9, False)])
def test_a_running_grant_is_judged_on_the_time_that_it_has_left(tmp_path, arrives, preempts):
    modules = {
        "slow": module(["camera"], 10),
        "late": module(["camera"], 4, when=f"time > {arrives}"),
    }
    assert ((arrives, "slow", "preempted") in story(Flight(weather(tmp_path, modules)))) == preempts


def test_a_grant_ends_when_another_report_makes_it_worthless(tmp_path):
    modules = {"slow": module(["camera"], 10), "sure": module(["sonar"], 1, 1.0)}
    assert story(Flight(weather(tmp_path, modules)))[2:] == [
        (1, "sure", "reported"),
        (1, "slow", "preempted"),
        (1, "stay", None),
    ]


def test_grants_are_capped(tmp_path):
    flight = Flight(weather(tmp_path, {"m": module(["camera"], 1, grants=4)}, delta=-1))
    assert len(flight.find("module", state="granted")) == 4
    assert flight.find("decision")[0]["belief"]["wet"] == 1


def test_safety_takes_its_sensor_back_and_the_task_decides_without(tmp_path):
    faults = [{"sensor": "lidar", "mode": "off", "time": 1}]
    flight = Flight(weather(tmp_path, {"m": module(["sonar"], 5)}, faults=faults))
    assert flight.find("percept", percept="obstacles", sensors=["sonar"])
    assert story(flight) == [
        (0, "m", "granted"),
        (1, "m", "lost"),
        (11, "m", "refused"),
        (11, "go", None),
    ]


def test_a_paused_or_canceled_task_holds_no_token(tmp_path):
    run = Run(mission := Mission(load_scenario(weather(tmp_path, {"m": module(["camera"], 5)}))))
    held = mission.controller.perception.allocator.assigned
    run.run(1)
    assert held("module m")
    run.stop()
    assert not held("module m")
    run.resume()
    run.run(0.1)
    assert held("module m")
    run.cancel("decide")
    assert not held("module m")


def test_formulas_that_stop_being_probabilities_fail_the_goal(tmp_path):
    broken = module(["camera"], 5)
    broken["likelihood"]["yes"]["wet"] = "if(time < 1, 0.9, 0.5)"
    assert "add up to 1" in Flight(weather(tmp_path, {"m": broken})).goals["decide"]["reason"]


@pytest.mark.parametrize("priority", [-1, 80])
def test_a_module_reports_only_from_its_view(tmp_path, priority):
    door = {"hinge": [1, 0.45], "latch": [1, -0.45], "angle": 1.57}
    goals = [{"do": "decide", "task": "door"}, go_to("away", -2, 1, priority=priority, time=2)]
    world = {"size": [8, 6], "doors": [door]}
    flight = Flight(write_scenario(tmp_path, robot="scout", world=world, goals=goals))
    assert story(flight)[-1][1] == "go"
    assert len(flight.find("module", state="lost")) == (priority > 0)


def test_a_standing_task_does_not_decide_at_every_tick(tmp_path):
    goals = [{"do": "decide", "task": "rain", "standing": True}]
    assert 4 <= len(Flight(weather(tmp_path, {}, goals=goals, duration=5)).find("decision")) <= 6


def test_a_module_that_would_starve_its_own_percept_is_refused(tmp_path):
    with pytest.raises(ValueError, match="capacity of 2"):
        load_scenario(
            weather(tmp_path, {"m": module(["camera"], 1, report="if(sees(red), yes, no)")})
        )


def test_each_sensor_costs_its_own_time_and_goes_back_when_that_is_up(tmp_path):
    modules = {
        "pair": module(["sonar", "camera"], 4, grants=1, sensor_time={"camera": 1}),
        "next": module(["camera"], 9, 0.99, grants=1),
    }
    flight = Flight(weather(tmp_path, modules))
    assert flight.find("module")[0]["values"]["pair"] == pytest.approx(7.95 / (4 + 1), abs=0.001)
    assert story(flight)[:4] == [
        (0, "pair", "granted"),
        (1, "pair", "sensing"),
        (1, "next", "granted"),
        (4, "pair", "reported"),
    ]
    assert flight.find("module", module="next")[0]["values"]["pair"] == pytest.approx(
        7.95 / 3, 0.02
    )


def test_a_sensor_that_has_gone_back_leaves_its_reading_and_may_fail(tmp_path):
    report = "if(reading(battery) > 0, yes, no)"
    brief = module(["camera", "battery"], 6, grants=1, report=report, sensor_time={"battery": 1})
    faults = [{"sensor": "battery", "mode": "off", "time": 2}]
    flight = Flight(weather(tmp_path, {"m": brief}, faults=faults))
    assert flight.find("sensor", sensor="battery")
    assert flight.find("module", state="reported", report="yes")


def test_what_is_left_of_a_set_can_be_preempted_and_is_freed_by_a_stop(tmp_path):
    modules = {
        "slow": module(["camera", "sonar", "battery"], 20, sensor_time={"battery": 1}),
        "late": module(["camera"], 1, 0.6, grants=1, when="time > 2"),
    }
    run = Run(mission := Mission(load_scenario(weather(tmp_path, modules))))
    held = mission.controller.perception.allocator.assigned
    for seconds, is_held in ((1.8, True), (0.6, False), (2.5, True)):
        run.run(seconds)
        assert bool(held("module slow\nsonar")) == is_held
    run.stop()
    assert not held("module slow\nsonar") and not held("module slow\ncamera")


def waiting(folder, modules, wait, linger, **options):
    path = weather(folder, modules, **options)
    timing = f'"wait" = {wait}, "linger" = {linger}, "delta"'
    path.write_text(path.read_text().replace('"delta"', timing))
    return path


@pytest.mark.parametrize(("linger", "first"), [(1, (2, "poor")), (3, (5, "good"))])
def test_the_planner_waits_for_as_long_as_requests_keep_coming(tmp_path, linger, first):
    modules = {
        "poor": module(["camera"], 1, 0.7, delay=1),
        "fair": module(["camera"], 1, 0.8, delay=3),
        "good": module(["camera"], 1, 0.9, delay=5),
    }
    told = story(Flight(waiting(tmp_path, modules, 2, linger)))
    assert next(line[:2] for line in told if line[2] == "granted") == first


def test_a_module_that_never_asks_does_not_halt_the_task(tmp_path):
    flight = Flight(waiting(tmp_path, {"m": module(["camera"], 1, when="time > 9")}, 3, 1))
    assert story(flight) == [(3, "m", "unheard"), (3, "go", None)]


def test_a_module_asks_when_its_chance_comes_and_again_after_its_delay(tmp_path):
    modules = {"m": module(["camera"], 1, grants=2, delay=2, when="time > 4")}
    told = story(Flight(waiting(tmp_path, modules, 5, 1, delta=-1)))
    assert [time for time, _, state in told if state == "granted"] == [4, 7]
    assert told[-1] == (8, "stay", None)


def test_a_stop_does_not_use_up_the_wait(tmp_path):
    operator = [{"time": 1, "order": "stop"}, {"time": 6, "order": "resume"}]
    modules = {"m": module(["camera"], 1, delay=9)}
    assert story(Flight(waiting(tmp_path, modules, 3, 1, operator=operator)))[-1] == (8, "go", None)


def test_a_task_that_waits_for_requests_still_gives_up_on_failed_sensors(tmp_path):
    faults = [{"sensor": "camera", "mode": "off"}]
    modules = {"m": module(["camera"], 1, delay=2)}
    told = story(Flight(waiting(tmp_path, modules, 3, 1, faults=faults)))
    assert told[-2][1:] == ("m", "refused") and 10 <= told[-1][0] <= 14


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensor_time": {"camrea": 1}}, 'Did you mean "camera"'),
        ({"sensor_time": {"camera": 3}}, "at most the module's"),
        ({"sensor_time": {"camera": 0}}, "above 0"),
        ({"sensor_time": 1}, "must be a table"),
        ({"delay": -1}, "at least 0"),
        ({"delay": 1}, 'Add "wait" and "linger"'),
    ],
)
def test_times_that_make_no_sense_are_refused(tmp_path, options, cause):
    with pytest.raises(ValueError, match=cause):
        load_scenario(weather(tmp_path, {"m": module(["camera"], 2, **options)}))


def test_a_file_without_the_timing_options_compiles_without_them(tmp_path):
    config = load_scenario(weather(tmp_path, {"m": module(["camera"], 2)})).config
    keys = {*config["modules"]["m"], *config["tasks"]["rain"]}
    assert not keys & {"sensor_time", "delay", "wait", "linger"}
