"""outbid log, and reading a black box: what happened, when and where."""

import json
import math
import os
import re
import time
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from firmware.recording.black_box import part_name
from firmware.recording.lending import Lender
from firmware.recording.mcap import Reader, Writer
from host_tools.cli import main
from host_tools.clock import parse_duration, parse_moment
from host_tools.files import InputError, find
from host_tools.recordings.reading import read_recording
from host_tools.report.history import History
from host_tools.report.page import render
from tests.processes import eventually

NOON = datetime(2026, 5, 6, 12).timestamp()  # A Wednesday.
SCENARIO = """robot = "robot.toml"
duration = 14
[world]
map = "flat.yaml"
start = [1.0, 1.0, 0.4]
[[goals]]
do = "go_to"
name = "errand"
at = [5.2, 3.2]
[[operator]]
time = 3
order = "carry"
pose = [5.0, 0.9, 2.0]
"""


def write_map(path, cells):
    path.with_suffix(".pgm").write_bytes(b"P5 120 80 255\n" + cells[::-1].tobytes())
    path.write_text(
        f"image: {path.stem}.pgm\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.2\n"
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The messages of a robot that is carried off, without what only a simulator knows."""
    folder = tmp_path_factory.mktemp("carried")
    cells, mask = np.zeros((80, 120), np.uint8), np.full((80, 120), 254, np.uint8)
    cells[2:-2, 2:-2] = 254
    cells[:34, 70:73] = cells[56:, :26] = cells[62:, 48:51] = mask[4:14, 44:64] = 0
    write_map(folder / "flat.yaml", cells)
    write_map(folder / "mask.yaml", mask)
    options = '[map]\nfile = "flat.yaml"\nkeep_out = "mask.yaml"'
    robot = re.sub(r"(?m)^\[map\].*", options, find("robot", "rover").read_text())
    (folder / "robot.toml").write_text(robot)
    (folder / "s.toml").write_text(SCENARIO)
    assert main(["sim", str(folder / "s.toml"), "--record", str(folder / "run.mcap")]) in (0, 1)
    with (folder / "run.mcap").open("rb") as file:
        return [
            m for m in Reader(file) if m.topic in ("/config", "/tick", "/pose", "/state", "/event")
        ]


def write_run(box, run, first, began, cuts=(2, 4)):
    """In parts, as the robot does. `cuts` are seconds."""
    box.mkdir(parents=True, exist_ok=True)
    ticks = [(i, m.time_ns) for i, m in enumerate(run) if m.topic == "/tick"]
    starts = [next(i for i, ns in ticks if ns >= cut * 1e9) for cut in cuts]
    for number, (begin, end) in enumerate(pairwise([1, *starts, len(run)]), first):
        with (box / part_name(number)).open("wb") as file:
            writer = Writer(file)
            for message in [replace(run[0], time_ns=run[begin].time_ns), *run[begin:end]]:
                writer.write(replace(message, time_ns=message.time_ns + int(began) * 10**9))
            writer.finish()
        ended = began + run[end - 1].time_ns / 1e9
        os.utime(box / part_name(number), (ended, ended))


@pytest.fixture
def box(run, tmp_path):
    """Two runs of three parts, an hour apart."""
    write_run(folder := tmp_path / "state" / "black_box", run, 1, NOON)
    write_run(folder, run, 4, NOON + 3600)
    return folder


@pytest.fixture
def log(outbid, box, monkeypatch):
    """The command, on the robot's own reader of its black box."""
    lender = Lender(box)

    def call(op, offset, part=0, size=0):
        answer = lender.parts(offset) if op == "parts" else lender.page(part, offset, size)
        time.sleep(0)
        return {"busy": True} if answer is None else {"parts" if op == "parts" else "data": answer}

    client = SimpleNamespace(call=call, robot="a", port=SimpleNamespace(seconds_for=lambda _: 0))
    monkeypatch.setattr("host_tools.commands.log.connect", lambda _: nullcontext(client))

    def command(*options, robot="a"):
        client.robot = robot
        return outbid("log", "--port", "P", *options)

    return command


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.mcap")}


@pytest.mark.parametrize(
    ("text", "moment", "seconds"),
    [
        ("9:05", "2026-05-06 09:05", 60),
        ("14:30:10", "2026-05-05 14:30:10", 1),
        ("12 AM", "2026-05-06 00:00", 60),
        ("yesterday at 2:30pm", "2026-05-05 14:30", 60),
        ("Friday", "2026-05-01", 86400),
        ("sat 8:00", "2026-05-02 08:00", 60),
        ("Dec 24, 18:00", "2025-12-24 18:00", 60),
        ("2026-05-03T07:08:09", "2026-05-03 07:08:09", 1),
        ("1h 30m ago", "2026-05-06 10:30", 0),
    ],
)
def test_times_as_people_type_them(text, moment, seconds):
    begin = datetime.fromisoformat(moment).timestamp()
    assert parse_moment(text, "--at", NOON) == (begin, begin + seconds)


@pytest.mark.parametrize("text", ["", "10", "25:00", "5/6", "-3m", "2026-02-30", "3 moons ago"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="Try"):
        parse_moment(text, "--at", NOON)
    with pytest.raises(InputError, match="Try"):
        parse_duration(text, "--last")


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ((), [1, 2, 3, 4, 5, 6]),
        (("--last", "10m"), [4, 5, 6]),
        (("--at", "12:00"), [1, 2, 3]),
        (("--since", "12:00:05", "--until", "13:00:00"), [3, 4]),
    ],
)
def test_parts_are_chosen_by_the_robots_clock(log, options, parts):
    _, out, err = log("--json", *options)
    assert [json.loads(line)["number"] for line in out.splitlines()] == parts
    assert "the robot's clock is" in err


def test_last_leaves_out_what_came_before_the_clock_was_set_back(log, box, run):
    write_run(box, run, 7, NOON - 9999, cuts=())
    assert log("--last", "1h")[1].count("MB") == 1
    status, _, err = log("--at", "2020-01-01")
    assert status == 2 and "nothing of that time" in err


def test_a_fetch_goes_on_from_what_is_there(log, box, tmp_path):
    copy = tmp_path / "copy"
    assert log("-o", copy, "--last", "1m")[0] == 0
    whole = contents(box)
    for number, size in ((4, 40), (5, 30_000)):
        (copy / part_name(number)).write_bytes(whole[part_name(number)][:size])
    # As it was before the robot mended it.
    (copy / part_name(6)).write_bytes(whole[part_name(6)][:50_000] + bytes(99))
    assert log("-o", copy)[0] == 0 and contents(copy) == whole
    (box / part_name(1)).unlink()
    assert "Fetched 0.0 MB" in log("-o", copy)[1] and contents(copy) == whole


def test_a_part_that_was_still_growing_is_fetched_anew(log, box, run, tmp_path):
    whole = (last := box / part_name(6)).read_bytes()
    last.write_bytes(whole[:50_000].replace(b'"number"', b'"NUMBER"', 1))
    log("-o", tmp_path / "copy", "--last", "1s")
    last.write_bytes(whole)
    write_run(box, run, 7, NOON + 3700, cuts=())
    log("-o", tmp_path / "copy")
    assert (tmp_path / "copy" / last.name).read_bytes() == whole


def test_a_fetch_never_harms_other_data(log, box, run, tmp_path):
    write_run(other := tmp_path / "other", run, 6, NOON + 5)
    write_run(apart := tmp_path / "apart", run, 20, NOON)
    log("-o", fetched := tmp_path / "fetched", "--at", "12:00", robot="b")
    for folder in (other, apart, fetched):
        before = contents(folder)
        status, _, err = log("-o", folder)
        assert status == 2 and "another" in err and contents(folder) == before


def test_a_folder_is_one_story(outbid, box, run):
    story = list(read_recording(box.parent))
    assert all(a["ms"] <= b["ms"] for a, b in pairwise(m for m in story if m["topic"] == "tick"))
    assert len(story) == 2 * len(run) + 1
    [gap] = [m for m in story if m["topic"] == "gap"]
    assert gap["state"] == "restarted" and gap["clock"] == pytest.approx(NOON + 3600, abs=0.1)
    out = outbid("tail", box)[1]
    assert re.search(r"2026-05-06 13:00:00\.\d\d  the robot has restarted", out)
    assert "the robot is lost: " in out and "knows where it is again" in out


def test_missing_cut_and_damaged_parts_are_told_of(outbid, box, tmp_path):
    (box / part_name(1)).unlink()
    (box / part_name(5)).unlink()
    (cut := box / part_name(3)).write_bytes(cut.read_bytes()[:90_000])
    (box / part_name(7)).write_bytes(b"junk")
    story = list(read_recording(box, warn=False))
    assert story[0]["topic"] == "config" and story[0]["clock"] == pytest.approx(NOON + 2, abs=0.1)
    assert [m["state"] for m in story if m["topic"] == "gap"] == [
        "cut",
        "restarted",
        "missing",
        "cut",
    ]
    status, _, err = outbid("report", box)
    assert status == 0 and "part 5 is not" in err and "00000007.mcap: cannot be read" in err
    assert outbid("export", box, "-o", tmp_path / "one.mcap")[0] == 0
    joined = [m["clock"] for m in read_recording(tmp_path / "one.mcap") if m["topic"] == "pose"]
    assert joined == [m["clock"] for m in story if m["topic"] == "pose"]
    assert "holds no black box" in outbid("tail", tmp_path)[2]


@pytest.mark.parametrize("absent", [(), (1,)])
def test_verify_says_when_by_the_clock(outbid, box, absent):
    for number in (*absent, 4, 5, 6):
        (box / part_name(number)).unlink()
    status, out, _ = outbid("verify", box, "always time < 5")
    assert status == 1 and "(2026-05-06 12:00:05)" in out


@pytest.mark.parametrize("is_old", [False, True])
def test_the_report_shows_the_loss_and_no_line_across_it(outbid, run, tmp_path, is_old):
    kept = [m for m in run if not (is_old and b'"topic":"lost"' in m.data)]
    assert (len(kept) < len(run)) == is_old
    write_run(tmp_path / "box", kept, 1, NOON)
    assert outbid("report", tmp_path / "box")[0] == 0
    page = (tmp_path / "box.html").read_text("utf-8")
    for text in ("the flashed map", "keep-out zone", "x (m)", "When it was lost", "lost 12:00:0"):
        assert text in page
    plan = page[page.index("<svg") : page.index("</svg>")]
    lines = [line.split() for line in re.findall('points="(.*?)"', plan)]
    steps = [[list(map(float, p.split(","))) for p in pair] for n in lines for pair in pairwise(n)]
    assert "found 12:00:" in plan and 0 < max(math.dist(*step) for step in steps) < 50


@pytest.mark.parametrize("has_origin", [False, True])
def test_map_places_and_axes_agree_far_from_zero(run, has_origin):
    config, far = json.loads(run[0].data)["config"], [512300, 5403200]
    x, y = (0, 0) if has_origin else far
    config["map"]["origin"], config["keep_out"] = [x, y], None
    config |= {"places": {"<k>": [x + 2, y + 1, 0.5]}, "origin": far if has_origin else None}
    (history := History()).add({"topic": "config", "ms": 0, "config": config})
    page = render("far", history)
    tick = float(re.search(r'<text x="([\d.]+)"[^>]*>512302<', page)[1])
    left, width = map(float, re.search(r'<image.*? x="(.*?)".*? width="(.*?)"', page).groups())
    assert float(re.search(r'<text x="([\d.]+)"[^>]*>&lt;k&gt;<', page)[1]) == tick
    assert left + width / 3 == pytest.approx(tick, abs=0.1) and ">5403202<" in page


def test_an_old_state_folder_and_a_drawn_map_are_reported(outbid, run, tmp_path):
    old = Path(__file__).parents[1] / "fixtures"
    assert outbid("report", old / "first" / "state", "-o", tmp_path / "r.html")[0] == 0
    config = json.loads(run[0].data)["config"]
    config["drawn"] = config["map"] | {"counted_from": [70, 0]}
    config["map"]["cells"] = None
    (history := History()).add({"topic": "config", "ms": 0, "config": config})
    assert "the drawn map" in render("drawn", history) and history.site.map().low == (70, 0)


def test_from_a_running_robot(outbid, virtual, tmp_path):
    port = virtual("--listen", "127.0.0.1:0").line()

    def fetch():
        status, _, err = outbid("log", "--port", port, "--timeout", 30, "-o", tmp_path / "box")
        assert status == 0 and "clock" not in err
        return outbid("tail", tmp_path / "box", "--topic", "pose")[1].count("theta")

    count = eventually(fetch)
    assert eventually(lambda: fetch() > count)
