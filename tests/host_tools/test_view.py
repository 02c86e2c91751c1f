"""What `outbid view` does behind its page."""

import json
import math
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED, InputError, find
from host_tools.link.flash import flash, image_of
from host_tools.view import driving, live
from host_tools.view.playback import Playback
from host_tools.view.server import PageServer
from onboard.navigation.cells import FREE, WALL
from onboard.service.rare_commands import RareCommands
from onboard.service.sights import thinned

FIXTURES = Path(__file__).parent.parent / "fixtures"
LINE = 115200 / 11  # Bytes a second.
BLANK = {"width": 300, "height": 300, "origin": [-7.5, -7.5], "cells": None}


class Viewer:
    """A view of the desk's robot, on the desk's clock."""

    def __init__(self, desk, monkeypatch, **changes):
        for module in (live, driving):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: desk.now))
        self.desk, client = desk, desk.connect()
        config = load_scenario("demo").config | {"start": [0, 0, 0]}
        config["goals"] = config["goals"][:1]
        config["map"] = config["map"] | changes.pop("map", BLANK)
        assert flash(client, image_of(config | changes), 0.3, lambda _: None)["outcome"] == "kept"
        client.patience = 1.0
        self.cable, self.live = desk.cables[-1], live.Live(client, 115200)

    def run(self, seconds, each=lambda: None):
        until = self.desk.now + seconds
        while self.desk.now < until:
            each()
            self.live.step()
        return self.live.frame(0)

    def serving(self, ask):
        with ThreadPoolExecutor(1) as pool:
            asked = pool.submit(ask)
            while not asked.done():
                if self.live._orders:
                    self.live.step()
                time.sleep(0.001)
            return asked.result()

    def order(self, **order):
        return self.serving(lambda: self.live.obey(order))

    def hold(self, press):
        self.live.obey({"do": "drive", "press": press, "keys": [1, 0]})


@pytest.fixture
def viewer(desk, monkeypatch):
    return lambda **changes: Viewer(desk, monkeypatch, **changes)


def request(server, path, body=None, **headers):
    connection = HTTPConnection(server.host, timeout=30)
    headers = {"Content-Type": "application/json"} | headers
    connection.request("GET" if body is None else "POST", path, body, headers)
    with connection.getresponse() as reply:
        return reply.status, reply.read(), reply.headers


def test_only_the_page_itself_moves_the_robot(viewer, desk):
    view, go = viewer(), json.dumps({"do": "go", "at": [2, 0]})
    view.run(2)
    with PageServer(view.live) as server:
        own = f"/{server.token}/order"

        def post(path, body=go, **headers):
            return view.serving(lambda: request(server, path, body, **headers))[0]

        assert server.server_address[0] == "127.0.0.1"
        for path in ("/order", "//order", "/wrong/order", f"/{server.token[:-1]}/order"):
            assert post(path) == 403
        for origin in ("http://other.test", "null", "http://127.0.0.1:1"):
            assert post(own, Origin=origin) == 403
        assert post(own, Host="other.test") == 403
        assert post(own, **{"Content-Type": "text/plain"}) == 400
        for body in (go + " " * 3000, "[]", "{", "[" * 2000):
            assert post(own, body) == 400
        for at in ("[NaN, 0]", "[1e999, 0]", "[1]", '["1", 0]', "[true, 0]", "null"):
            assert post(own, f'{{"do": "go", "at": {at}}}') == 409
        assert [request(server, path)[0] for path in ("/", "/frame/0", own)] == [403, 403, 404]
        assert request(server, f"/{server.token}/server.py")[0] == 404
        policy = request(server, f"/{server.token}/")[2]["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert view.run(1)["pose"]["x"] == pytest.approx(0, abs=0.1)
        assert desk.speed == 0
        assert post(own, Origin=f"http://{server.host}") == 200
        assert view.run(2)["pose"]["x"] > 0.3


def test_the_whole_view_fits_the_line_and_a_stop_overtakes_the_map(viewer, desk):
    view, sizes = viewer(), []
    view.run(2)
    view.order(do="go", at=[7, 0])
    view.cable.spoil = lambda data: sizes.append(len(data)) or data
    frame = view.run(8)
    print(f"{sum(sizes) / 8:.0f} bytes a second, both ways")
    assert sum(sizes) / 8 < 0.9 * LINE
    assert not any(peer.dropped for peer in desk.service.server.peers)
    assert math.dist(frame["path"][-1], (7, 0)) < 0.2
    assert 0 < frame["battery"] <= 1
    assert FREE in view.live.cells(frame["map"]["name"])
    view.cable.sent.clear()
    view.live.obey({"do": "stop"})
    view.live.step()
    assert b'"stop"' in view.cable.sent[0]
    assert desk.service.controller.gate.emergency


def test_a_stop_does_not_wait_for_the_config_to_be_read(viewer, desk):
    view = viewer(map={})
    assert view.run(0.3)["loading"]
    view.live.obey({"do": "stop"})
    view.live.step()
    assert desk.service.controller.gate.emergency
    assert view.live.frame(0)["loading"]
    assert view.run(4)["map"]["width"] > 200


def test_keys_drive_only_while_the_page_renews_them(viewer, desk):
    view = viewer()
    view.run(2)
    view.run(1, lambda: view.hold("first"))
    assert desk.speed == pytest.approx(0.25)
    view.run(0.9)
    assert desk.speed == 0
    with pytest.raises(InputError, match="Press the key again"):
        view.hold("first")
    view.run(1, lambda: view.hold("second"))
    assert desk.speed > 0
    view.cable.out_until = desk.now + 5
    desk.run(0.9)
    assert desk.speed == 0


def test_only_a_stop_outlasts_an_outage(viewer, desk):
    view = viewer()
    view.run(2)
    view.cable.out_until = desk.now + 5
    assert view.run(2)["outage"]
    with pytest.raises(InputError, match="no link"):
        view.order(do="go", at=[2, 0])
    view.live.obey({"do": "stop"})
    assert view.run(1)["stopping"]
    frame = view.run(5)
    assert (frame["outage"], frame["stopping"], frame["state"]["stopped"]) == (None, False, 1)
    assert len(frame["state"]["goals"]) == 1
    desk.reboot()
    frame = view.run(4)
    assert (frame["outage"], frame["loading"]) == (None, False)
    assert frame["state"]["ms"] < 5000


def test_a_new_click_replaces_the_last_and_mistakes_are_told(viewer):
    view = viewer(places={"kitchen": [1, 1]})
    view.run(2)
    assert "off the map" in view.order(do="go", at=[9, 0])
    with pytest.raises(InputError, match='Did you mean "kitchen"'):
        view.order(do="go", place="kitchn")
    view.order(do="go", place="kitchen")
    states = {goal["name"]: goal["state"] for goal in view.run(1)["state"]["goals"]}
    assert (states["go_to"], states["go_to_2"]) == ("failed", "pending")
    assert "off the map" in view.order(do="pose", at=[9, 0, 1])


def test_a_robot_with_an_origin_is_shown_and_sent_in_the_users_coordinates(viewer):
    east, north = origin = [512300, 5403700]
    view = viewer(format=4, origin=origin, unmoved={"format": 1, "keys": []})
    view.run(2)
    view.order(do="go", at=[east + 7, north])
    frame = view.run(2)
    assert frame["map"]["origin"] == [east - 7.5, north - 7.5]
    assert math.dist(frame["path"][-1], (east + 7, north)) < 0.2
    assert 0.3 < frame["pose"]["x"] - east < 3


def test_a_lost_robot_is_shown_as_lost(viewer, desk):
    view = viewer()
    assert view.run(2)["lost"] is None
    desk.each_tick = lambda: setattr(desk.service.controller.robot.pose, "lost", "it was carried")
    assert "it was carried" in view.run(1)["lost"]


@pytest.mark.parametrize("is_older", [False, True])
def test_echoes_lie_on_the_wall_also_for_an_older_robot(viewer, desk, monkeypatch, is_older):
    if is_older:
        monkeypatch.delattr(RareCommands, "_on_look")
    desk.physics.x = 13.0  # The room ends at 15.
    view = viewer()
    frame = view.run(4)
    ahead = [x for x, y in frame["scan"] if abs(y) < 3]
    assert len(ahead) > 30
    assert ahead == pytest.approx([ahead[0]] * len(ahead), abs=0.2)
    assert frame["battery"]


def test_a_scan_is_thinned_and_keeps_only_echoes():
    spec = {"range": 8.0, "fov": math.tau, "facing": 0.0, "beams": 2000}
    assert len(thinned(spec, [1.0] * 2000)["cm"]) <= 540
    assert thinned(spec, [2.55, 8.0, math.nan, math.inf, None, -1])["cm"] == "0ff" + "000" * 5


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("**/*.mcap")), ids=lambda p: p.parent.name)
def test_every_stored_recording_plays_and_takes_no_command(path):
    with PageServer(Playback(path, None)) as server:
        frame = json.loads(request(server, f"/{server.token}/frame/999999999")[1])
        assert frame["state"]
        assert request(server, f"/{server.token}/order", '{"do": "stop"}')[0] == 409


def test_a_recording_far_from_zero_shows_the_path_and_the_map_as_it_is_drawn(outbid, tmp_path):
    east, north = 512300, 5403700
    rover = find("robot", "rover").read_text().replace("[map]", "[map]\nblank = 8")
    (tmp_path / "robot.toml").write_text(f"start = [{east}, {north}, 0]\n{rover}")
    (tmp_path / "far.toml").write_text(
        f'robot = "robot.toml"\nworld = {{ map = "map.yaml", start = [{east}, {north}, 0] }}\n'
        f'goals = [{{ do = "go_to", at = [{east + 2}, {north}] }}]\n'
    )
    house = SHIPPED / "maps" / "house"
    (tmp_path / "map.png").write_bytes((house / "map.png").read_bytes())
    moved = (house / "map.yaml").read_text().replace("-0.3, -0.3", f"{east - 1.8}, {north - 1.1}")
    (tmp_path / "map.yaml").write_text(moved)
    assert outbid("sim", tmp_path / "far.toml", "--record", tmp_path / "run.mcap")[::2] == (0, "")
    playback = Playback(tmp_path / "run.mcap", None)
    frame = playback.frame(2500)
    assert math.dist(frame["path"][-1], (east + 2, north)) < 0.2
    shape, cells = frame["map"], playback.cells(frame["map"]["name"])
    x, y = (int((v - shape["origin"][i]) / 0.05) for i, v in enumerate((east, north)))
    assert cells[y * shape["width"] + x] == FREE
    assert WALL in cells


def test_bad_input_is_refused_before_anything_is_served(outbid, tmp_path):
    (tmp_path / "not.mcap").write_text("no")
    assert outbid("view")[0] == 2
    assert outbid("view", tmp_path / "not.mcap", "--no-browser")[:2] == (2, "")
    assert outbid("view", "--port", tmp_path / "absent", "--no-browser")[:2] == (3, "")
