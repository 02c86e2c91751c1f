"""The page in a real browser, on a virtual robot."""

import math
import re
import shutil
import signal
import tomllib
from contextlib import ExitStack

import pytest

from host_tools.files import find
from host_tools.recordings.reading import read_recording
from tests.browser import chromium
from tests.processes import Process, eventually

pytestmark = pytest.mark.slow
ENTER, END, HOME = "\ue007", "\ue010", "\ue011"
MARKUP = "<b>den</b>"


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromedriver"):
        pytest.skip("there is no chromedriver on PATH. Install chromium and chromium-driver")
    with chromium() as started:
        yield started


@pytest.fixture
def view(browser):
    with ExitStack() as stack:

        def start(*options):
            process = Process("host_tools", "view", *options, "--no-browser")
            stack.callback(process.kill)
            browser.ask("/url", url=process.port.split()[-1])
            eventually(lambda: where(browser) and "Reading" not in browser.text("#alerts"))
            return process

        yield start


def house(folder, goals=""):
    shutil.copy(find("robot", "rover"), folder / "robot.toml")
    world = '[world]\nmap = "house/map.yaml"\nstart = [1.5, 0.8, 0.0]\n'
    (folder / "house.toml").write_text(f'robot = "robot.toml"\n{world}{goals}')
    return folder / "house.toml"


def where(browser):
    found = re.match(r"(\S+), (\S+) .* (\S+)°", browser.text("#pose"))
    return found and [float(number) for number in found.groups()]


def is_at(browser, point):
    return (pose := where(browser)) and math.dist(pose[:2], point) < 0.25


def test_a_person_runs_the_robot_from_the_page(browser, view, virtual, outbid, tmp_path):
    robot = virtual("--listen", "0", scenario=house(tmp_path))
    other = robot.line()
    page = view("--port", robot.port, "--robot", tmp_path / "robot.toml")

    def shows(selector, text):
        eventually(lambda: text in browser.text(selector))

    def status():
        return outbid("status", "--port", other)[1]

    def placings():
        messages = read_recording(tmp_path / "state", warn=False)
        return [order[1] for m in messages for order in m.get("orders", ()) if order[0] == "place"]

    browser.point((2.7, 0.8))
    shows("#bids", "go_to")
    shows("#percepts", "lidar")
    shows("#goals", "done")
    assert is_at(browser, (2.7, 0.8))
    assert "go_to: done" in status()

    browser.click("#tool-name")
    browser.point((3.6, 0.8))
    browser.type("#place-name", MARKUP + ENTER)
    shows("#places", MARKUP)
    saved = tomllib.loads((tmp_path / "robot.toml").read_text())["places"]
    assert saved == {MARKUP: pytest.approx([3.6, 0.8], abs=0.05)}
    browser.click("#places button")
    eventually(lambda: browser.text("#goals").count("done") == 2)
    assert is_at(browser, (3.6, 0.8))
    assert browser.run("return document.querySelector('b')") is None

    browser.click("#tool-go")
    browser.point((10.2, 6.6))
    eventually(lambda: where(browser)[0] > 3.8)
    browser.click("#stop")
    shows("#alerts", "Stopped")
    eventually(lambda: "STOPPED" in (told := status()) and "+0.00 m/s" in told)
    browser.click("#goals button")
    shows("#goals", "canceled")

    browser.click("#tool-pose")
    x, y, _ = where(browser)
    browser.point((x, y), (x, y + 1))
    shows("#said", "The pose is set")
    assert eventually(placings) == [pytest.approx([x, y, math.pi / 2], abs=0.05)]
    browser.click("#resume")
    eventually(lambda: "Stopped" not in browser.text("#alerts"))

    browser.key("keyDown", "a")
    eventually(lambda: "+1.00 rad/s" in status())
    browser.key("keyUp", "a")
    shows("#goals", "making no bid")

    robot.process.send_signal(signal.SIGSTOP)
    shows("#alerts", "No link")
    assert browser.run("return document.body.className") == "stale"
    browser.key("keyDown", " ")
    browser.key("keyUp", " ")
    shows("#alerts", "NOT reached")
    robot.process.send_signal(signal.SIGCONT)
    shows("#link", "live")
    shows("#alerts", "Stopped")

    robot.kill()
    shows("#alerts", "No link")
    assert page.kill(signal.SIGTERM) == 0
    shows("#alerts", "outbid view does not answer")


def test_a_recording_plays_and_scrubs_in_a_narrow_window(browser, view, outbid, tmp_path):
    scenario = house(tmp_path, '[[goals]]\ndo = "go_to"\nat = [3.5, 0.8]\n')
    assert outbid("sim", scenario, "--record", tmp_path / "run.mcap")[0] == 0
    browser.resize(360, 700)
    view(tmp_path / "run.mcap")
    assert is_at(browser, (1.5, 0.8))
    assert browser.run("return document.documentElement.scrollWidth") <= 360
    assert not browser.run("return document.getElementById('stop').checkVisibility()")
    browser.type("#time", END)
    eventually(lambda: is_at(browser, (3.5, 0.8)) and "is done" in browser.text("#decisions"))
    browser.type("#time", HOME)
    eventually(lambda: is_at(browser, (1.5, 0.8)) and "is done" not in browser.text("#decisions"))
    browser.click("#play")
    eventually(lambda: where(browser)[0] > 1.8)
    browser.resize(1280, 760)
