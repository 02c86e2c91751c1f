import pytest

from host_tools.config.scenario import load_scenario
from onboard.arbitration.roster import Roster
from onboard.gate import Gate
from tests.campaign import day
from tests.campaign.missions import fly
from tests.campaign.rules import without
from tests.campaign.trial import Trial
from tests.marks import slow_except
from tests.missions import Flight, go_to, write_scenario

MENDED = {
    9: "a walker behind a robot that backs",
    77: "a walker who crosses",
    229: "a walker whom only sonars hear",
    743: "a sonar that sticks beside a wall",
    671: "a lidar that reads 7 cm long",
    419: "a lidar that reads 10 cm long, on a map",
    187: "a gps that jumps 16 cm",
    222: "a gps that jumps, and stays there while the pose drifts",
    153: "a gyro's bias, and then no gps",
    84: "a track that is off, and then no gyro or gps",
    3111: "sonars that all miss their echoes once",
    1374: "fixes that come late",
}


@pytest.mark.parametrize("seed", slow_except(MENDED, [*MENDED, *range(2000, 2012)]))
def test_a_mission_in_trouble_hits_nothing_and_truly_arrives(seed):
    run = fly(seed, both_rangers=2000 <= seed < 2004)
    assert run["outcome"] in ("done", "helped"), run


@pytest.mark.parametrize(
    ("rule", "seed", "outcome"),
    [("walkers", 9, "hit"), ("witnesses", 671, "hit"), ("arrival", 187, "misplaced")],
)
def test_without_a_rule_the_same_mission_fails(rule, seed, outcome):
    with without(rule):
        assert fly(seed)["outcome"] == outcome


def test_on_dead_reckoning_a_wide_tolerance_still_keeps_its_distance(tmp_path):
    goals, faults = [go_to("near", 3, 0, tolerance=2)], [{"sensor": "gps", "mode": "off"}]
    flight = Flight(write_scenario(tmp_path, goals=goals, faults=faults))
    assert flight.summary["passed"] and flight.summary["pose"][0] < 2.2


def test_the_audit_notices_a_lost_stop_and_a_stale_command(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Roster, "stop", lambda *_, **__: None)
        with pytest.raises(AssertionError, match=r"share a mutex|twice|never stopped"):
            fly(0)
    drive = Gate._drive
    monkeypatch.setattr(Gate, "_drive", lambda self, wish, dt: drive(self, wish or (0.1, 0), dt))
    with pytest.raises(AssertionError, match="stale"):
        fly(0)


def test_memory_is_flat_across_the_tick_wrap():
    (_, _), (early, _), (late, counts) = day.live(3, 40)
    assert late - early < 300
    assert counts["done"] > 3 and counts["collisions"] == 0


def test_a_remote_bid_that_waited_out_a_late_tick_is_not_obeyed(tmp_path):
    trial = Trial(load_scenario(write_scenario(tmp_path)))
    trial.send(op="join", name="remote", mutexes="motor")
    for late in [0.0] * 30 + [1.0, 0.0]:
        trial.tick(late)
        trial.drive(0.3, 0.0)
        assert late == 0 or trial.service.controller.gate.speed > 0
    assert trial.service.controller.gate.speed == 0


def rangers_fail(folder, *faults, **options):
    keys = ("sensor", "mode", "time", "until")
    faults = [dict(zip(keys, fault, strict=False)) for fault in faults]
    world = {"size": [5, 3], "start": [-2, 0, 0], "objects": [{"at": [0.5, 0], "radius": 0.3}]}
    goals = [go_to("far", 2, 0)]
    return Flight(
        write_scenario(folder, world=world, goals=goals, faults=faults, duration=25, **options)
    )


@pytest.mark.parametrize("wrong_at", [0, 3])
def test_a_ranger_that_reads_too_far_stays_out_though_its_witness_is_dead(tmp_path, wrong_at):
    flight = rangers_fail(tmp_path, ("sonar", "wrong", wrong_at), ("lidar", "off", 1.5))
    assert flight.summary["collisions"] == 0
    assert "no sensor is left for obstacles" in flight.goals["far"]["reason"]


def test_it_returns_when_it_reads_true_again_or_the_operator_says_so(tmp_path):
    assert rangers_fail(tmp_path, ("sonar", "wrong", 2, 5), ("lidar", "off", 1)).summary["passed"]
    operator = [{"time": 10, "order": "resume"}]
    flight = rangers_fail(tmp_path, ("sonar", "wrong", 2), ("lidar", "off", 1), operator=operator)
    assert flight.find("sensor", sensor="sonar", fault=None)[0]["ms"] > 10_000


def test_two_rangers_that_read_too_far_do_not_clear_each_other(tmp_path):
    flight = rangers_fail(tmp_path, ("sonar", "wrong", 0.5), ("lidar", "wrong", 1.5))
    assert flight.summary["collisions"] == 0 and not flight.find("sensor", fault=None)
