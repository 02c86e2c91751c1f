"""A blocked way is waited on, and told apart from none at all."""

import math

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.files import find
from host_tools.narration import is_notable, narrate
from host_tools.sim.mission import Mission
from onboard.behaviors.patrol import Patrol
from tests.missions import Flight, go_to, write_scenario

DOOR, FAR_DOOR = (3.05, 1.0), (3.05, 7.0)
BEYOND = (4.5, 1.0)


def person(at=DOOR, **options):
    return {"at": list(at), "radius": 0.2, **options}


def two_rooms(folder, objects, goals, doors=(DOOR,), robot="create2", start=(1, 2, 0), **options):
    """6 m by 8 m, with a wall down the middle whose doors are 0.8 m wide."""

    def is_wall(x, y):
        is_door = any(abs(y - door[1]) < 0.4 for door in doors)
        return not (0.1 < x < 5.9 and 0.1 < y < 7.9) or (3.0 < x < 3.1 and not is_door)

    places = [((x + 0.5) / 20, (159.5 - y) / 20) for y in range(160) for x in range(120)]
    pixels = bytes(0 if is_wall(*place) else 254 for place in places)
    (folder / "m.pgm").write_bytes(b"P5 120 160 255\n" + pixels)
    (folder / "m.yaml").write_text("image: m.pgm\nresolution: 0.05\norigin: [0, 0, 0]\n")
    text = find("robot", "create2").read_text()
    (folder / "blank.toml").write_text(text.replace("\n[map]", "\n[map]\nblank = 16"))
    world = {"map": "m.yaml", "start": start, "objects": objects}
    return write_scenario(folder, robot=robot, world=world, goals=goals, **options)


def states(flight):
    return [event["state"] for event in flight.find("way")]


def where(flight, time):
    return next(row[1:3] for row in flight.track if row[0] >= time)


@pytest.mark.parametrize("robot", ["create2", "blank.toml"])
def test_it_waits_at_a_polite_distance_and_goes_on_once_the_door_is_free(tmp_path, robot):
    flight = Flight(two_rooms(tmp_path, [person(until=45)], [go_to("a", *BEYOND)], robot=robot))
    assert flight.summary["passed"] and states(flight)[0] == "blocked"
    assert 0.4 < math.dist(where(flight, 44), DOOR) - 0.375 < 0.9
    assert states(flight)[-1] == "clear" and 45 < flight.find("way")[-1]["ms"] / 1000 < 48
    event = flight.find("way")[0]
    assert is_notable(event) and "a is blocked at [" in narrate(event)


def test_the_list_of_goals_says_that_it_is_blocked(tmp_path):
    flight = Flight(two_rooms(tmp_path, [person()], [go_to("a", *BEYOND)], duration=15))
    assert flight.goals["a"]["state"] == "pending"
    assert flight.goals["a"]["reason"].startswith("blocked")


@pytest.mark.parametrize("wait", [0, 25])
@pytest.mark.parametrize("at", [DOOR, BEYOND])
def test_it_gives_up_after_its_wait_at_a_door_or_a_target_that_is_stood_on(tmp_path, wait, at):
    flight = Flight(two_rooms(tmp_path, [person(at)], [go_to("a", *BEYOND, wait=wait)]))
    goal, began = flight.goals["a"], flight.find("way", state="blocked")[0]["ms"] / 1000
    assert "still blocked" in goal["reason"] and wait < goal["time"] - began < wait + 12
    assert math.dist(flight.track[-1][1:3], at) > 0.75 and flight.summary["collisions"] == 0


def test_a_room_without_a_door_is_not_waited_for(tmp_path):
    flight = Flight(two_rooms(tmp_path, [], [go_to("a", *BEYOND)], doors=()))
    assert states(flight) == ["none"] and flight.goals["a"]["time"] < 10
    assert "no way there on the map" in flight.goals["a"]["reason"]


def test_it_goes_round_without_waiting_if_it_can(tmp_path):
    flight = Flight(two_rooms(tmp_path, [person()], [go_to("a", *BEYOND)], (DOOR, FAR_DOOR)))
    assert flight.summary["passed"] and states(flight) == []


@pytest.mark.parametrize("until", [(35, 999), (999, 45), (999, 999)])
@pytest.mark.slow
def test_of_two_blocked_doors_it_finds_the_one_that_was_left_out_of_sight(tmp_path, until):
    people = [person(until=until[0]), person(FAR_DOOR, until=until[1])]
    flight = Flight(two_rooms(tmp_path, people, [go_to("a", *BEYOND)], (DOOR, FAR_DOOR)))
    assert flight.goals["a"]["state"] == ("done" if min(until) < 999 else "failed")
    assert flight.summary["collisions"] == 0


@pytest.mark.slow
def test_without_a_map_it_keeps_trying_for_as_long_as_it_may_wait(tmp_path):
    def outcome(wait):
        world = {"size": [3, 2], "start": [-1, 0, 0], "objects": [person((0.5, 0), until=70)]}
        goals = [go_to("a", 0.5, 0, wait=wait)]
        return Flight(write_scenario(tmp_path, world=world, goals=goals)).goals["a"]["state"]

    assert (outcome(0), outcome(90)) == ("failed", "done")


def patrol(folder, route=(BEYOND, (1, 3)), **options):
    goal = {"name": "p", "do": "patrol", "route": route, "wait": 1, **options}
    return two_rooms(folder, [person(until=25)], [goal])


@pytest.mark.slow
def test_a_patrol_skips_a_blocked_point_says_so_and_visits_it_on_a_later_lap(tmp_path):
    flight = Flight(patrol(tmp_path, laps=3))
    skip = flight.find("way", state="skipped")[0]
    assert flight.summary["passed"] and narrate(skip).startswith("p skips the point at [4.5, 1]")
    assert any(math.dist(row[1:3], BEYOND) < 0.2 for row in flight.track)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"skip": False}, "still blocked"),
        ({"route": [BEYOND]}, "every point was blocked"),
        ({"route": [(1, 3), (9, 9)]}, "no way there"),
    ],
)
def test_a_patrol_fails_where_skipping_will_not_do(tmp_path, options, reason):
    assert reason in Flight(patrol(tmp_path, **options)).goals["p"]["reason"]


def test_the_judge_refuses_a_silent_skip(tmp_path, monkeypatch):
    monkeypatch.setattr(Patrol, "note_skip", lambda self, visit: None)
    assert "it missed a point" in Flight(patrol(tmp_path)).goals["p"]["reason"]


def test_the_judge_refuses_a_patrol_that_skipped_everything(tmp_path):
    judge = Mission(load_scenario(patrol(tmp_path))).judge
    judge.watch([{"topic": "way", "goal": "p", "visit": visit} for visit in (0, 1)])
    claim = {"topic": "goal", "goal": "p", "state": "done", "behavior": "patrol", "reason": None}
    assert "reached no point" in judge.watch([claim | {"ms": 0}])[0]["reason"]
