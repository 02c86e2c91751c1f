import json

import pytest

from host_tools.commands import goal as goal_command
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


def trip(desk, link):
    """Posts a goal as the command line does. Returns the methods that it tried."""
    steps = 'steps=[{do="bad"}, {do="wait", until="time > 0"}]'
    goal = goal_command._composed(goal_command.parse_goal("choose", [steps, "name=trip"]), link)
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
