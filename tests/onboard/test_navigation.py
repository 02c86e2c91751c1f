"""Missions on maps, judged by the simulator."""

import json
import math

import numpy as np
import pytest
from scipy import ndimage

from host_tools.files import SHIPPED, find
from host_tools.link.client import Refused
from host_tools.maps.ros_map import FREE, load_map
from tests.bench import logs
from tests.buildings import building
from tests.marks import slow_except
from tests.missions import Flight, go_to, write_scenario
from tests.onboard.test_finding import without_search

NO_GPS = [{"sensor": "gps", "mode": "off"}]


@pytest.fixture
def fly(tmp_path):
    def fly(start=(3.5, 3.9, 0), world=None, **options):
        return Flight(
            write_scenario(
                tmp_path, world={"map": "house/map.yaml", "start": start} | (world or {}), **options
            )
        )

    return fly


@pytest.mark.parametrize(
    "name", ["aws_small_house", "nav2_depot", "nobleo_basement", "rosbot_abs_path", "willow_garage"]
)
@pytest.mark.slow
def test_a_mission_in_a_real_building_without_gps(tmp_path, public_data, name):
    place = building(next(public_data.glob(f"maps/{name}/*.yaml")))
    flight = Flight(place.mission(tmp_path, 100, count=2))
    assert flight.summary["complaints"] == [] and place.detour(100, flight.summary) <= 1.25
    assert "lidar" in flight.find("percept", percept="pose")[-1]["sensors"]


@pytest.mark.slow
def test_the_intel_log(public_data):
    median, worst = logs.tracking(public_data)
    assert median <= 0.08 and worst <= 0.5


def test_bids_are_path_lengths(fly):
    goals = [go_to("behind_the_wall", 5.2, 5.6), go_to("across_the_room", 2.8, 7.4)]
    assert fly(
        (3.6, 5.5, 0), goals=goals, expect={"order": ["across_the_room", "behind_the_wall"]}
    ).summary["passed"]


def test_a_door_that_closes_is_gone_round_and_used_again_once_open(fly):
    door = {"at": [7.0, 1.45], "radius": 0.5, "time": 2, "until": 25}
    goals = [go_to("in", 8.2, 1.4), go_to("out", 5.8, 1.4, after="in", time=27)]
    flight = fly((3.5, 1.4, 0), {"objects": [door]}, goals=goals, faults=NO_GPS)
    assert flight.summary["passed"] and flight.find("plan", again=True)
    assert max(y for time, _, y, *_ in flight.track if time < 27) > 3.2
    assert max(y for time, _, y, *_ in flight.track if time > 27) < 2.2


@pytest.mark.parametrize("speed", slow_except([1.4], [0.4, 0.8, 1.1, 1.4]))
def test_it_never_drives_into_a_person_crossing(fly, speed):
    people = [
        {"at": [x, 0.9], "radius": 0.25, "route": [[x, 4.4]], "speed": speed} for x in (3.6, 6.0)
    ]
    goals = [{"do": "patrol", "route": [[6.5, 3.9], [1.5, 3.9]], "laps": 2}]
    assert fly((1.5, 3.9, 0), {"objects": people}, goals=goals, faults=NO_GPS).summary["passed"]


@pytest.mark.parametrize(
    ("target", "reason"),
    [((1.0, 6.5), "no way there"), ((6.5, 6.3), "still blocked"), ((40, 40), "no way there")],
)
def test_an_unreachable_target_fails_with_a_reason(fly, target, reason):
    flight = fly(
        world={"objects": [{"at": [6.45, 4.8], "radius": 0.5}]}, goals=[go_to("a", *target)]
    )
    assert reason in flight.goals["a"]["reason"] and flight.summary["collisions"] == 0


@pytest.mark.parametrize("faults", [[], [{"sensor": "bumper", "mode": "off"}]])
def test_what_stops_it_unseen_is_backed_out_of_and_planned_round(fly, faults):
    world = {"objects": [{"at": [3.2, 1.2], "radius": 0.12, "low": True}]}
    flight = fly(
        (1.5, 1.2, 0), world, goals=[go_to("a", 5.5, 1.2)], faults=faults, expect={"collisions": 4}
    )
    assert flight.summary["passed"] and flight.summary["collisions"] > 0


def test_with_no_search_a_robot_waits_for_its_start_and_one_misled_stops_as_lost(fly, tmp_path):
    (tmp_path / "mine.toml").write_text(without_search(find("robot", "rover").read_text()))
    operator = [
        {"time": 2, "order": "pose", "pose": [9.5, 6.0, 2.0]},
        {"time": 12, "order": "pose", "pose": [3.6, 3.8, 0.1]},
    ]
    flight = fly(
        world={"withhold": ["start"]},
        goals=[go_to("a", 1.5, 0.8, time=0)],
        faults=NO_GPS,
        operator=operator,
        robot="mine.toml",
        duration=11,
    )
    reasons = [event["reason"] for event in flight.find("waiting", goal="a")]
    assert "for the operator" in reasons[1] and "lost: its scans do not fit" in reasons[-1]
    assert flight.track[-1][-1] == 0 and flight.summary["distance"] < 1.2
    flight = fly(
        world={"withhold": ["start"]},
        goals=[go_to("a", 1.5, 0.8)],
        faults=NO_GPS,
        operator=operator[1:],
        robot="mine.toml",
    )
    assert flight.summary["passed"]


@pytest.mark.slow
def test_with_neither_fix_nor_lidar_it_reckons_for_a_while_and_then_stops(fly):
    faults = [*NO_GPS, {"sensor": "lidar", "mode": "off", "time": 3}]
    flight = fly(
        goals=[{"do": "patrol", "route": [[10, 4], [2, 4]], "laps": 9}], faults=faults, duration=150
    )
    assert "uncertain by over 0.5 m" in flight.goals["patrol"]["reason"]
    assert flight.summary["distance"] > 10 and flight.summary["collisions"] == 0


@pytest.mark.slow
def test_exploring_maps_the_house_and_ends(outbid, tmp_path, public_data, record_property):
    place = building(public_data / "maps/aws_small_house/map.yaml", 0.21)
    path = write_scenario(
        tmp_path,
        duration=900,
        world={"map": str(place.path), "start": [0, 0, 0]},
        goals=[{"do": "explore"}],
    )
    status, out, _ = outbid("sim", path, "--json", "--save-map", tmp_path / "drawn.yaml")
    assert status == 0, out
    drawn, free = load_map(tmp_path / "drawn.yaml"), place.grid.cells == FREE
    reachable = free & (ndimage.distance_transform_edt(~place.roomy) * 0.05 <= 0.21)
    share = np.mean(
        drawn.cells_at(*place.grid.to_world(*(np.argwhere(reachable).T[::-1] + 0.5))) == FREE
    )
    record_property("coverage", (float(share), json.loads(out)["time"]))
    invented = (
        place.grid.cells_at(*drawn.to_world(*(np.argwhere(drawn.cells == FREE).T[::-1] + 0.5)))
        != FREE
    )
    assert share >= 0.95 and invented.mean() < 0.03


def visits(flight):
    where = {round(time * 1000) + 20: (x, y) for time, x, y, *_ in flight.track}
    return [where[event["ms"]] for event in flight.find("goal", state="done", behavior="visit")]


def test_inspect_orders_repeats_dwells_and_takes_late_places(fly):
    places = [
        [6, 4],
        {"at": [10, 4], "dwell": 3},
        {"at": [8, 4], "visits": 2},
        {"at": [1.5, 4], "time": 40},
    ]
    flight = fly(goals=[{"do": "inspect", "places": places}])
    assert flight.summary["passed"] and [round(x * 2) / 2 for x, _ in visits(flight)] == [
        6,
        8,
        10,
        8,
        1.5,
    ]
    assert (
        140
        < sum(math.dist((x, y), (10, 4)) < 0.2 and speed == 0 for _, x, y, _, speed in flight.track)
        < 250
    )


def test_inspect_goes_by_paths_and_finishes_its_round_past_a_place_it_cannot_reach(fly):
    places = [[5.2, 5.6], [2.8, 7.4], [1.0, 6.5], [6.5, 6.5]]
    flight = fly((3.6, 5.5, 0), goals=[{"do": "inspect", "places": places}])
    assert "could not reach [1, 6.5]" in flight.goals["inspect"]["reason"]
    assert len(visits(flight)) == 3 and math.dist(visits(flight)[0], (2.8, 7.4)) < 0.2


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2,3\n-1,0\n",
        "Rounds for Monday\n\nName;X (m);Y;DWELL\nhall;1,5;2;3\n;;;\nden;-1;0;\n",
        "\ufeffy\tx\tdwell\r\n2\t1.5\t3\r\n0\t-1\r\n",
    ],
)
def test_places_come_from_a_csv_as_people_save_it(tmp_path, text):
    (tmp_path / "places.csv").write_text(text, "utf-8")
    flight = Flight(write_scenario(tmp_path, goals=[{"do": "inspect", "places": "places.csv"}]))
    assert flight.summary["passed"] and visits(flight) == [
        pytest.approx(p, abs=0.2) for p in [(-1, 0), (1.5, 2)]
    ]


def test_the_operator_adds_places_while_it_runs(desk):
    link = desk.ready()
    link.call("add", goal={"do": "inspect", "arguments": {"places": [[1, 0]]}})
    link.call("extend", name="inspect", places=[[2, 1]])
    with pytest.raises(Refused, match="bad place"):
        link.call("extend", name="inspect", places=["here"])
    desk.run(15)
    assert link.call("goals")["goals"][-1]["state"] == "done" and desk.physics.y > 0.8


def test_goals_keep_to_their_windows_and_a_late_one_fails(tmp_path):
    goals = [
        go_to("near", 1, 0, window=[[0, 1], [30, 40]], takes=[6, 30]),
        go_to("far", -4, 0, window=[2, 4], takes=10),
        go_to("slow", 5, 5, window=[50, 51], takes=[1, 2]),
    ]
    flight = Flight(write_scenario(tmp_path, goals=goals, expect={"failed": ["slow"]}))
    began = {
        name: flight.find("start", goal=name)[0]["ms"] / 1000 for name in ("far", "near", "slow")
    }
    assert flight.summary["passed"] and began == pytest.approx(
        {"far": 2, "near": 30, "slow": 50}, abs=0.1
    )


def test_slack_feeds_the_bid(tmp_path):
    goals = [go_to("near", 2, 0), go_to("far", -4, 0, window=[0, 5])]
    assert Flight(write_scenario(tmp_path, goals=goals, expect={"order": ["far", "near"]})).summary[
        "passed"
    ]


def test_a_goal_that_cannot_fit_is_refused_with_the_conflict(outbid, tmp_path, desk):
    times = {"a": [10, 12], "other": [100, 110], "b": [11, 14]}
    goals = [go_to(name, 1, 0, window=window, takes=20) for name, window in times.items()]
    status, _, err = outbid("check", write_scenario(tmp_path, goals=goals))
    assert status == 2 and err.endswith("b cannot fit in time with a\n")
    link = desk.ready()
    with pytest.raises(Refused, match=r"b cannot fit in time with a$"):
        for name, window in times.items():
            link.call("add", goal={"do": "wander", "name": name, "window": window, "takes": 20})


def test_a_map_is_flashed_compactly_read_back_and_refused_if_too_large(outbid, virtual, tmp_path):
    rover = (
        (SHIPPED / "robots/rover.toml")
        .read_text()
        .replace("resolution = 0.05", 'file = "house/map.yaml"\nresolution = 0.05')
    )
    (tmp_path / "r.toml").write_text(rover)
    port = ("--port", virtual().port, "--timeout", 20)
    assert outbid("flash", tmp_path / "r.toml", "--trial", 0, *port)[0] == 0
    assert (tmp_path / "state/slot_b").stat().st_size < 6000
    assert (
        outbid("map", tmp_path / "back.yaml", *port)[0] == outbid("pose", 1, -2, 0.5, *port)[0] == 0
    )
    back, house = load_map(tmp_path / "back.yaml"), load_map(SHIPPED / "maps/house/map.yaml")
    assert (
        house.cells_at(*back.to_world(*(np.indices(back.cells.shape)[::-1] + 0.5))) == back.cells
    ).all()
    (tmp_path / "r.toml").write_text(
        rover.replace("resolution = 0.05", "resolution = 0.05\nmax_memory = 0.2")
    )
    status, _, err = outbid("check", tmp_path / "r.toml")
    assert status == 2 and "244 by 164 cells and needs 2.12 MB" in err


def test_unreachable_goals_neither_thrash_nor_starve_the_rest(fly):
    goals = [go_to("a", 3, 0.05), go_to("b", 2, 0.05), go_to("c", 6, 4)]
    flight = fly((1.5, 0.8, 0), goals=goals, expect={"failed": ["a", "b"], "preemptions": 6})
    assert flight.summary["complaints"] == []


def test_goals_that_take_turns_under_the_papers_policy_still_arrive(fly):
    goals = [go_to("a", 10.2, 6.6), go_to("b", 3, 6.6)]
    assert fly((6.6, 6.3, 0), goals=goals, auction={"policy": "paper"}, duration=150).summary[
        "passed"
    ]


def test_a_dwell_that_is_interrupted_is_done_again_at_its_place(fly):
    goals = [
        {"do": "inspect", "places": [[4.5, 4]], "dwell": 6},
        go_to("b", 7, 4, time=5, priority=5),
    ]
    summary = fly(goals=goals).summary
    assert summary["passed"] and summary["pose"][:2] == pytest.approx([4.5, 4], abs=0.2)


@pytest.mark.parametrize("roaming", ["explore", "wander"])
def test_roaming_yields_to_a_goal_that_is_getting_somewhere(fly, roaming):
    goals = [{"do": roaming, "standing": True}, go_to("a", 4.5, 4, time=2)]
    assert fly(goals=goals, duration=20).summary["passed"]


def test_exploring_says_when_it_has_no_lidar_or_has_run_out_of_map(fly, tmp_path):
    flight = fly(goals=[{"do": "explore"}], faults=[{"sensor": "lidar", "mode": "off"}], duration=3)
    assert "no lidar" in flight.goals["explore"]["reason"]
    rover = (SHIPPED / "robots/rover.toml").read_text().replace("resolution = 0.05", "blank = 4")
    (tmp_path / "r.toml").write_text(rover)
    assert (
        "past the edge"
        in fly((1.5, 0.8, 0), robot="r.toml", goals=[{"do": "explore"}]).goals["explore"]["reason"]
    )
