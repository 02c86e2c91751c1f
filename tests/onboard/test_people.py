"""People who give way to nobody: the simulator's, and how the robot tracks and avoids them."""

import math
import random

import pytest

from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.config.tracks import read_tracks
from host_tools.files import SHIPPED, InputError
from host_tools.sim.mission import Mission
from host_tools.sim.people import Crowd
from onboard.catalog import Catalog
from onboard.people.fuzzy import deviation
from tests.bench.crowds import ROBOTS
from tests.bench.fuzzy_rules import evolve
from tests.missions import go_to, write_scenario

HEAD_ON = [(0, "a", 5, 0), (10, "a", -7, 0)]
FROM_THE_SIDE = [(0, "a", -1, -5.6), (8, "a", -1, 5.6)]
POSTS = [{"at": [x, y], "radius": 0.2} for x in (-2, -0.5, 1, 2.5) for y in (-0.9, 0.7, 2)]


def mission_with(folder, rows, robot="plain", avoid=None, core=None, world=None, **options):
    people = f'[people]\navoid = "{avoid}"\n' if avoid else ""
    (folder / "robot.toml").write_text(ROBOTS[robot] + people)
    world = {"size": [14, 14], "start": [-4, 0, 0]} | (world or {})
    if rows:
        lines = ["t,person,x,y", *(",".join(map(str, row)) for row in rows)]
        (folder / "tracks.csv").write_text("\n".join(lines))
        world["people"] = "tracks.csv"
    options = {
        "goals": [go_to("there", 4, 0, tolerance=1.0 if robot == "no_gps" else 0.4)],
        "duration": 40,
    } | options
    path = write_scenario(folder, robot="robot.toml", world=world, **options)
    return Mission(load_scenario(path), 1, core)


def watching(mission, look):
    seen = []
    mission.watchers.append(lambda *_: seen.append(look(mission.controller.capabilities["people"])))
    return seen


@pytest.mark.parametrize(
    ("robot", "rows"),
    [(robot, HEAD_ON) for robot in ("plain", "no_gps", "mapping", "fast_rover")]
    + [(robot, FROM_THE_SIDE) for robot in ("plain", "no_gps", "fast_rover")],
)
def test_it_keeps_clear_of_someone_whom_braking_alone_would_meet(tmp_path, rows, robot):
    braking = mission_with(tmp_path, rows, robot, "none").run()
    assert braking["contacts"] + braking["collisions"] == 1
    assert braking["goals"][0]["state"] == "done"
    summary = mission_with(tmp_path, rows, robot).run()
    assert summary["passed"] and summary["contacts"] == 0


def test_a_track_has_the_walkers_place_and_velocity(tmp_path):
    mission = mission_with(tmp_path, [(0, "a", 0, -3), (6, "a", 0, 3)], duration=2)
    seen = watching(mission, lambda people: people.walkers())
    mission.run()
    ((x, y, vx, vy, _),), p = seen[-1], mission.physics
    c, s = math.cos(p.theta), math.sin(p.theta)
    assert (p.x + x * c - y * s, p.y + x * s + y * c) == pytest.approx((0, p.time - 3), abs=0.1)
    assert (vx * c - vy * s, vx * s + vy * c) == pytest.approx((0, 1), abs=0.15)


@pytest.mark.parametrize("truth", [{}, {"spin": True, "dropout": 0.05, "wheel": 1.03, "lag": 0.1}])
@pytest.mark.slow
def test_among_things_that_stand_it_tracks_nothing_and_decides_as_before(tmp_path, truth):
    goals = [go_to("a", 4, 1.4), go_to("b", -3, 3), go_to("c", 0, -3)]
    options = {"world": {"objects": POSTS, "size": [10, 8]}, "truth": truth, "goals": goals}
    mission = mission_with(tmp_path, [], "mapping", **options)
    seen = watching(mission, lambda people: len(people.movers))
    summary = mission.run()
    assert not any(seen) and summary["distance"] > 10
    assert summary == mission_with(tmp_path, [], "mapping", "none", **options).run()


def test_walkers_stay_off_the_grid_and_someone_who_stops_is_an_obstacle(tmp_path):
    rows = [(10, "a", -1, -3), (14, "a", -1, -1), (30, "a", -1, -1)]
    mission = mission_with(tmp_path, rows, "mapping", goals=[go_to("far", 6, 0)], duration=17)
    mission.controller.gate._max_speed = 0.05  # It stays to watch.
    grid = mission.controller.capabilities["navigation"].grid

    def drawn_near(person):
        around = [
            (person.x + i / 20, person.y + j / 20) for i in range(-5, 6) for j in range(-5, 6)
        ]
        return any(grid.evidence[grid.cell_at(point)] for point in around)

    seen = watching(mission, lambda _: any(map(drawn_near, mission.physics.crowd.present)))
    mission.run()
    assert not any(seen[230:278]) and seen[-1]
    assert not mission.controller.capabilities["people"].movers


def test_the_twins_decide_as_the_kernels_do(tmp_path):
    rows = [(0, "a", 0, 0), (4, "a", -5, 0), (0, "b", -2, -3), (4, "b", -2, 2)]
    runs = []
    for core in ("c", "python"):
        mission = mission_with(tmp_path, rows, core=core, world={"objects": POSTS}, duration=2.5)
        runs.append(watching(mission, lambda people: (people.walkers(), people._course)))
        mission.run()
    assert runs[0] == runs[1] and any(course for _, course in runs[0])


def test_someone_who_stops_on_the_robot_does_not_pin_it(tmp_path):
    rows = [(0, "a", -4, 2), (2, "a", -4, 0.3), (99, "a", -4, 0.3)]
    summary = mission_with(tmp_path, rows, goals=[go_to("there", 0, 0, time=3)]).run()
    assert summary["passed"] and summary["contacts"] == 1


def test_a_lidar_that_fails_among_people_is_still_caught(tmp_path):
    faults = [{"sensor": "lidar", "mode": "wrong", "time": 2}]
    mission = mission_with(tmp_path, FROM_THE_SIDE, faults=faults, duration=3)
    mission.run()
    assert "leapt" in mission.controller.perception.witnesses.accused["lidar"]


def test_people_who_leave_an_open_place_do_not_cost_it_its_lidar(tmp_path):
    rows = [(t, i, -3 + t / 2, y) for i, y in enumerate((-1.4, -0.9, 0.9, 1.4)) for t in (0, 3)]
    assert mission_with(tmp_path, rows, world={"size": [40, 40]}).run()["passed"]


@pytest.mark.parametrize(
    ("speed", "collisions", "contacts"), [(0, 0, 1), (-0.2, 0, 1), (0.3, 1, 0)]
)
def test_a_touch_is_the_robots_collision_only_if_it_drives_that_way(speed, collisions, contacts):
    crowd = Crowd([[(0, 2, 0), (4, -2, 0)]])
    hits = sum(crowd.advance(i / 50, (speed * i / 50, 0), (speed, 0), 0.17) for i in range(250))
    assert (hits, crowd.contacts, crowd.present) == (collisions, contacts, [])


def test_nobody_appears_on_top_of_the_robot():
    crowd = Crowd([[(1, 0.1, 0), (3, 2.1, 0)]])
    for i in range(100):
        crowd.advance(i / 50, (0, 0), (0.5, 0), 0.17)
    assert not crowd.touches and len(crowd.present) == 1


def test_tracks_are_read_as_a_spreadsheet_saves_them(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "Hall\r\nPerson;T;X;Y\r\nb;1;2,5;3\r\n\r\nb;0;1;1\r\n", "utf-16"
    )
    assert read_tracks(path).people == [[(0, 1, 1), (1, 2.5, 3)]]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("0,1,2,3", ":1: it needs a header"),
        ("t,person,x,y", "no row"),
        ("t,person,x,y\n#N/A,1,2,3", ':2: "t" must be a number'),
        ("t,person,x,y\n0,1,nan,3", ':2: "x" must be a number'),
        ("t,person,x,y\n0,1,2,5,3", ":2: this row has 5 values"),
        ("t,person,x,y\n0,1,2,3\n0,1,2,4", ":3: person 1 is in two places"),
    ],
)
def test_bad_tracks_are_refused_with_their_line(tmp_path, text, error):
    (path := tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=error):
        read_tracks(path)


def test_only_a_robot_with_a_sharp_lidar_loads_it(tmp_path):
    for name, loads in (("rover", True), ("pico", False)):
        config = load_robot(SHIPPED / f"robots/{name}.toml").config
        assert "people" not in config and ("people" in Catalog({}).needed_by(config)) == loads
    (path := tmp_path / "r.toml").write_text(
        ROBOTS["plain"] + 'people = {avoid="fuzzy", rules="1"}'
    )
    with pytest.raises(InputError, match="20 digits"):
        load_robot(path)


def test_the_fuzzy_rules_are_the_papers():
    aside = math.pi / 4
    assert deviation(0.5, aside, "1" * 20) == -aside  # Very near and ahead left: go ahead right.
    assert deviation(1.5, 0, "1" * 20) == aside  # Near and ahead: go ahead left.
    assert deviation(1.5, aside / 2, "1" * 20) == aside / 2
    assert deviation(1.5, 0, "1" * 7 + "0" + "1" * 12) == 0


def test_the_fuzzy_method_steers(tmp_path):
    mission = mission_with(tmp_path, HEAD_ON, avoid="fuzzy")
    seen = watching(mission, lambda _: abs(mission.physics.y))
    assert mission.run()["goals"][0]["state"] == "done" and max(seen[:100]) > 0.1


def test_the_genetic_algorithm_finds_a_good_string():
    wanted = "01101000111010010110"
    assert evolve(lambda s: sum(map(str.__ne__, s, wanted)), 60, 40, random.Random(1)) == wanted
