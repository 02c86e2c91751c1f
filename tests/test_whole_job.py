"""An owner's whole job, in real time: emulated devices, the real service, and only commands."""

import json

import pytest

from host_tools.files import find
from tests.missions import write_scenario
from tests.onboard.test_localizing import room
from tests.processes import Process, eventually

DOCK = [0.35, 0.9, 3.14]


@pytest.mark.slow
def test_explore_survey_flash_name_restart_elsewhere_go_dock_and_fetch_the_log(outbid, tmp_path):
    flat = room(tmp_path, "flat.yaml", 4.6, 3.2, [(2.3, 0, 2.4, 1.9), (0, 2.5, 0.8, 3.2)])
    robot, running = tmp_path / "robot.toml", []
    text = find("robot", "create2").read_text()
    text = text.replace("/dev/ttyUSB0", f"{tmp_path}/dev/base")
    text = text.replace('"/dev/serial0"', f'"{tmp_path}/dev/lidar"')
    robot.write_text("start = [1.2, 0.9, 0]\n" + text.replace("[map]", "[map]\nblank = 12"))

    def switch_on(start):
        world = {"map": flat, "start": start, "charger": DOCK, "battery": 0.7, "charge_time": 20}
        scenario = write_scenario(tmp_path, robot="create2", world=world)
        running.append(Process("host_tools", "emulate", scenario, "--dir", tmp_path / "dev"))
        state = ("--state", tmp_path / "state", "--listen", "127.0.0.1:0")
        running.append(Process("firmware.linux.main", *state))

    def switch_off():
        while running:
            running.pop().kill()

    def run(*words):
        status, out, err = outbid(*words, "--port", running[-1].port, "--timeout", 20)
        assert status == 0, (words, out, err)
        return out

    def do(behavior, *arguments):
        run("goal", "add", behavior, *arguments)

        def ended():
            goals = map(json.loads, run("goal", "list", "--json").splitlines())
            return [g for g in goals if g["name"] == behavior and g["state"] != "pending"]

        goal = eventually(ended, 240)[0]
        assert goal["state"] == "done", goal

    def status():
        return json.loads(run("status", "--json"))

    try:
        switch_on([1.2, 0.9, 0])
        run("flash", robot)
        do("explore")
        run("survey", "--map", tmp_path / "home.yaml")
        robot.write_text(text.replace("[map]", '[map]\nfile = "home.yaml"'))
        run("place", "dock", *DOCK, "--robot", robot)
        run("place", "hall", 1.5, 1.6, "--robot", robot)
        run("flash", robot)
        switch_off()

        switch_on([3.6, 0.8, 2.0])
        do("go_to", "at=hall")
        pose = status()["pose"]
        assert (pose["x"], pose["y"]) == pytest.approx((1.5, 1.6), abs=0.2)
        do("recharge", "at=dock", "full=0.8")  # The emulated dock charges only within 4 cm.
        assert status()["battery"]["level"] > 0.78
        run("log", "-o", tmp_path / "log")
    finally:
        switch_off()
    code, out, _ = outbid("tail", tmp_path / "log")
    assert code == 0 and "explore is done" in out and "recharge is done" in out
    assert outbid("report", tmp_path / "log", "-o", tmp_path / "report.html")[0] == 0
