import csv
import json
import math
import os
import pty
import subprocess
import sys
from html.parser import HTMLParser

import pytest

from host_tools.files import find, shipped_names
from onboard import kernels
from tests.missions import go_to, write_scenario


@pytest.fixture
def scenario(tmp_path):
    faults = [{"sensor": "lidar", "mode": "off", "time": 1}]
    return write_scenario(tmp_path, goals=[go_to("a", 2, 1), go_to("b", -1, 0)], faults=faults)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_demo_passes_and_writes_a_self_contained_report(outbid, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, _ = outbid("demo")
    assert status == 0 and "outbid-demo.html" in out
    page = Page(tmp_path / "outbid-demo.html")
    assert page.links and all(link.startswith("data:") for link in page.links)
    assert {"motor", "kitchen", "sonar", "Activations"} <= set(page.texts)
    assert "Happiness: the utility of the sensors in use" in page.texts


def test_the_summary_agrees_with_the_trace(outbid, scenario, tmp_path, core):
    status, out, _ = outbid(
        "sim", scenario, "--json", "--trace", tmp_path / "t.csv", "--core", core
    )
    summary = json.loads(out)
    assert (status, summary["passed"], summary["core"], summary["reallocations"]) == (
        0,
        True,
        core,
        1,
    )
    with (tmp_path / "t.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == ["t", "x", "y", "theta"]
    places = {round(float(t), 2): (float(x), float(y)) for t, x, y, _ in rows}
    assert len(places) == round(summary["time"] * 50) + 1
    path = list(places.values())
    assert sum(map(math.dist, path, path[1:])) == pytest.approx(summary["distance"], abs=0.01)
    for goal, at in zip(summary["goals"], [(2, 1), (-1, 0)], strict=True):
        assert math.dist(places[goal["time"]], at) <= 0.2


@pytest.mark.slow
def test_same_seed_same_run_in_another_process(scenario, tmp_path):
    def trace(seed, hash_seed):
        command = [
            sys.executable,
            "-m",
            "host_tools",
            "sim",
            scenario,
            "--seed",
            seed,
            "--trace",
            tmp_path / "t.csv",
        ]
        subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": hash_seed})
        return (tmp_path / "t.csv").read_text()

    assert trace("7", "1") == trace("7", "2") != trace("8", "1")


def test_a_failed_mission_exits_1_and_says_why(outbid, tmp_path):
    status, out, _ = outbid("sim", write_scenario(tmp_path, duration=1, goals=[go_to("far", 5, 5)]))
    assert status == 1 and "far is pending, not done: running go_to" in out


def test_what_a_behavior_prints_stays_out_of_the_json(outbid, tmp_path):
    outbid("init", tmp_path)
    with (tmp_path / "behaviors.py").open("a") as file:
        file.write('        print("wheee")\nprint("loaded")\n')
    _, out, err = outbid("sim", tmp_path / "scenario.toml", "--json")
    assert json.loads(out)["passed"] and "wheee" in err


def test_names_stay_text_in_the_report(outbid, tmp_path):
    name = '"><script>alert(1)</script>'
    outbid(
        "sim", write_scenario(tmp_path, goals=[go_to(name, 1, 0)]), "--report", tmp_path / "r.html"
    )
    page = Page(tmp_path / "r.html")
    assert "script" not in page.tags and name in page.texts


def test_a_run_of_one_tick_with_no_goals_still_has_a_report(outbid, tmp_path):
    assert (
        outbid("sim", write_scenario(tmp_path, duration=0.001), "--report", tmp_path / "r.html")[0]
        == 0
    )
    assert "svg" in Page(tmp_path / "r.html").tags


def test_outputs_never_replace_inputs_and_bad_paths_are_refused(outbid, scenario):
    before = scenario.read_text()
    for path in (scenario, scenario.parent, scenario / "under_a_file.html"):
        status, _, err = outbid("sim", scenario, "--report", path)
        assert status == 2 and err.startswith(str(path))
    assert scenario.read_text() == before


@pytest.mark.slow
def test_the_starter_passes_its_own_test_and_is_never_overwritten(outbid, tmp_path):
    folder = tmp_path / "my robot"
    assert outbid("init", folder)[0] == 0
    subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=folder, check=True)
    (folder / "robot.toml").write_text("mine")
    assert outbid("init", folder)[0] == 2
    assert (folder / "robot.toml").read_text() == "mine"


def test_check_goes_on_past_a_bad_file(outbid):
    names = [*shipped_names("robot"), *shipped_names("scenario")]
    status, out, err = outbid("check", "missing.toml", *names)
    assert (status, out.count(": ok"), err) == (2, len(names), "there is no file missing.toml\n")


def test_without_the_c_kernels_the_twins_run_and_say_so(outbid, scenario, monkeypatch):
    monkeypatch.setattr(kernels, "lib", None)
    status, out, err = outbid("sim", scenario, "--json")
    assert (status, json.loads(out)["core"]) == (0, "python") and "not built" in err
    assert outbid("sim", scenario, "--core", "c")[0] == 2


def test_a_long_run_shows_progress_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    path = write_scenario(tmp_path, duration=1e6, goals=[{"do": "wander"}])
    command = [sys.executable, "-m", "host_tools", "sim", path, "--json"]
    with subprocess.Popen(command, stderr=theirs) as process:
        os.close(theirs)
        try:
            seen = b""
            while b"goals ended" not in seen:
                seen += os.read(ours, 1000)
        finally:
            process.kill()
            os.close(ours)
    assert b"\rsimulated " in seen


def test_a_behaviors_mistake_is_told_with_its_line(outbid, tmp_path):
    outbid("init", tmp_path)
    source = (tmp_path / "behaviors.py").read_text()
    (tmp_path / "behaviors.py").write_text(source.replace("robot.drive", "robot.drve"))
    told = f"there is no robot.drve in act() at behaviors.py:{len(source.splitlines())}"
    assert told in outbid("sim", tmp_path / "scenario.toml")[1]


def test_a_duration_is_the_same_at_any_rate(outbid, tmp_path):
    outbid("init", tmp_path)
    robot = tmp_path / "robot.toml"
    robot.write_text(robot.read_text().replace("rate = 50", "rate = 400", 1))
    path = write_scenario(
        tmp_path, robot="robot.toml", goals=[{"do": "camera_sweep", "duration": 1}]
    )
    assert json.loads(outbid("sim", path, "--json")[1])["time"] == pytest.approx(1, abs=0.01)


def test_a_refused_goal_does_not_spoil_a_test(mission):
    run = mission("towle_nearer")
    with pytest.raises(ValueError, match="no parameter"):
        run.add_goal("go_to", at=(0, 0), speed=1)
    assert run.finish()["passed"]


def test_flashing_warns_of_a_lost_map_and_a_scenario_keeps_it(outbid, virtual):
    port = virtual(scenario="demo").port
    assert "loses its map" in outbid("flash", "rover", "--dry-run", "--port", port)[2]
    assert "already runs" in outbid("flash", find("scenario", "demo"), "--port", port)[1]
