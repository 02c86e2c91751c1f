import pytest

from host_tools.files import find
from tests.missions import Flight, write_scenario


def shipped(name, folder, old="", new=""):
    text = find("scenario", name).read_text()
    assert old in text
    (folder / "s.toml").write_text(text.replace(old, new, 1))
    return folder / "s.toml"


@pytest.mark.parametrize("seed", range(3))
def test_the_look_alike_fools_it_only_without_prediction(tmp_path, seed):
    assert Flight("look_alike", seed).summary["passed"]
    blind = shipped("look_alike", tmp_path, 'is = "red"', 'is = "red"\npredict = false')
    [complaint] = Flight(blind, seed).summary["complaints"]
    assert "m from cart" in complaint


def test_the_nearer_suitcase_gets_a_close_look_and_is_passed_over():
    flight = Flight("suitcases", seed=2)
    assert flight.summary["passed"]
    assert min(abs(complex(x + 0.5, y + 1)) for _, x, y, _, _ in flight.track) < 1
    assert flight.find("anchor")[0]["state"] == "ambiguous"


def scene(folder, things, goals, walls=(), faults=(), **description):
    world = {"size": [12, 12], "objects": things, "walls": walls}
    objects = {"it": {"is": "red"} | description}
    options = {"world": world, "objects": objects, "goals": goals, "faults": faults}
    return Flight(write_scenario(folder, robot="scout", **options))


def red(x, y, **options):
    return {"at": [x, y], "color": "red"} | options


APPROACH = [{"do": "approach", "object": "it"}]


def test_the_tie_outlasts_a_change_of_camera_and_a_nearer_twin(tmp_path):
    things = [red(3.8, 0, name="it"), red(2.2, 0.7, time=1)]
    flight = scene(
        tmp_path, things, APPROACH, faults=[{"sensor": "camera", "mode": "off", "time": 0.6}]
    )
    assert flight.summary["passed"]
    assert flight.find("percept", sensors=["spare_camera"])
    assert {event["state"] for event in flight.find("anchor")} <= {"seen", "hidden"}


def test_an_unfound_object_is_searched_for_where_it_may_be(tmp_path):
    walls, search = [[1.5, -2, 1.5, 2]], [[-3, 0], [3, 3]]
    assert scene(tmp_path, [red(3, 0, name="it")], APPROACH, walls, search=search).summary["passed"]
    assert "nowhere" in scene(tmp_path, [], APPROACH, search=[[1, 0]]).goals["approach"]["reason"]


def test_the_object_with_a_true_twin_is_never_guessed(tmp_path):
    twins = [red(3, 0.8), red(3, -0.8)]
    assert scene(tmp_path, twins, APPROACH).summary["passed"]
    assert (
        "2 objects may be it"
        in scene(tmp_path, twins, APPROACH, unique=True).goals["approach"]["reason"]
    )


@pytest.mark.parametrize(("heading", "last"), [(0, "unfound"), (3, "hidden")])
def test_a_miss_counts_only_while_a_camera_is_looking(tmp_path, heading, last):
    turn = {"do": "go_to", "at": [0, 0], "heading": heading}
    steps = [{"do": "find", "object": "it"}, turn, {"do": "wait", "seconds": 10}]
    flight = scene(tmp_path, [red(3, 0, until=4)], [{"do": "sequence", "steps": steps}])
    assert flight.find("anchor")[-1]["state"] == last


def test_it_follows_something_that_turns_corners(tmp_path):
    cart = red(2, 0, route=[[4, 0], [4, 3], [0, 3]], speed=0.25, name="it")
    flight = scene(tmp_path, [cart], [{"do": "follow", "object": "it", "duration": 32}], speed=0.3)
    truth = flight.mission.physics
    assert flight.summary["passed"]
    assert truth.sight_of(truth.discs[0])[1] < 1.5


def test_following_nothing_is_not_following(tmp_path):
    goals = [{"do": "follow", "object": "it", "duration": 2}]
    assert scene(tmp_path, [], goals, search=[[1, 0]]).goals["follow"]["state"] == "failed"
