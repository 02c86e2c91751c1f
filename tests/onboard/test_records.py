import json
from pathlib import Path

import pytest

from host_tools.commands import goal as goal_command
from host_tools.config.robot import load_robot
from host_tools.link.flash import image_of
from onboard import Behavior
from onboard.service.slots import Slots
from tests.on_board.storage import PowerCut


class Bad(Behavior):
    def act(self, robot):
        self.fail("no luck")


def learner(desk):
    desk.installed["mine"] = {"bad": Bad}
    link = desk.connect()
    assert desk.flash(link, behaviors=["mine"])["outcome"] == "kept"
    return link


def trip(desk, link, *options):
    """Posts a goal as the command line does. Returns the methods that it tried."""
    steps = 'steps=[{do="bad"}, {do="wait", until="time > 0"}]'
    goal = goal_command.parse_goal("choose", [steps, "name=trip", *options])
    goal = goal_command._composed(goal, link)
    desk.service.launcher.listeners, tried = [listener := type("Listener", (), {})()], []
    listener.ticked = lambda _, events: tried.extend(e["method"] for e in events if "method" in e)
    link.call("add", goal=goal)
    desk.run(2.5)
    desk.service.launcher.listeners = ()
    return tried


def restarted(desk):
    desk.cables.clear()
    desk.reboot()
    return desk.connect()


def test_a_record_survives_a_restart_and_a_flash(desk):
    assert trip(desk, learner(desk)) == ["bad", "wait"]
    link = restarted(desk)
    assert trip(desk, link) == ["wait"]
    desk.flash(link, "new", behaviors=["mine"])
    assert trip(desk, link) == ["wait"]
    assert desk.service.controller.config["records"]["trip"][""]["wait"][:2] == [2, 2]


def test_a_power_cut_while_saving_keeps_the_earlier_record(desk):
    trip(desk, link := learner(desk))
    for writes in range(3):  # The header, the records, and the stamp.
        desk.storage.cut = (desk.storage.writes + writes, 0.5, b"\xff")
        with pytest.raises(PowerCut):
            trip(desk, link)
        link = restarted(desk)
        assert trip(desk, link) == ["wait"]


def test_records_of_a_newer_format_are_left_alone(desk):
    learner(desk)
    list(Slots(desk.storage, "records").save(json.dumps({"format": 2}).encode()))
    before = dict(desk.storage.files)
    assert trip(desk, restarted(desk)) == ["bad", "wait"]
    assert desk.storage.files == before


AHEAD = "look_ahead=true"


def stored(desk, name):
    slot = Slots(desk.storage, name).newest_first()[0]
    return json.loads(slot.read(0, slot.length))


def test_transitions_survive_a_restart_and_a_flash_in_files_of_their_own(desk):
    trip(desk, link := learner(desk))
    assert "transitions_a" not in desk.storage.files
    assert trip(desk, link, AHEAD) == ["bad", "wait"]
    link = restarted(desk)
    assert trip(desk, link, AHEAD) == ["wait"]
    desk.flash(link, "new", behaviors=["mine"])
    assert trip(desk, link, AHEAD) == ["wait"]
    assert stored(desk, "transitions")["transitions"]["trip"][""]["wait"]["done"][0] == 3
    records = stored(desk, "records")  # As a robot that cannot look ahead reads them.
    assert (records["format"], records["records"]["trip"][""]["wait"][:2]) == (1, [4, 4])


def test_transitions_of_a_newer_format_are_left_alone(desk):
    learner(desk)
    list(Slots(desk.storage, "transitions").save(json.dumps({"format": 2}).encode()))
    assert trip(desk, restarted(desk), AHEAD) == ["bad", "wait"]
    assert stored(desk, "transitions") == {"format": 2}


def test_the_sample_of_stored_transitions_opens_whole_and_decides(desk):
    folder = Path(__file__).parents[1] / "fixtures/transitions"
    for path in (folder / "state").iterdir():
        list(desk.storage.write(path.name, 0, path.read_bytes()))
    list(Slots(desk.storage).save(image_of(load_robot(folder / "robot.toml").config)))
    before = {name: stored(desk, name)[name] for name in ("records", "transitions")}
    assert before["transitions"]["trip"]["early"]["slow"].keys() == {">late"}
    desk.reboot()
    desk.run(0.4)
    records = desk.service.controller.capability("missions").records
    assert {"records": records.table, "transitions": records.transitions.table} == before
    desk.run(4)
    after = stored(desk, "transitions")["transitions"]["trip"]["late"]
    assert after["slow"] == before["transitions"]["trip"]["late"]["slow"]  # It is not tried again.
    assert after["sure"]["done"][0] == 3
