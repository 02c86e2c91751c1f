"""Past a limit the refusal is clear, within 1 GB; and ten times the job is ten times the work."""

import cProfile
import gzip
import pstats
import resource
import struct
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pytest

from firmware.recording.mcap import Message, Reader, Writer
from host_tools import simulate
from host_tools.files import find
from host_tools.maps.png import MAGIC, encode_png
from host_tools.survey import banded, graph, limits
from host_tools.survey.graph import Edge, Graph
from host_tools.survey.loops import Loops
from host_tools.survey.poses import between, compose
from host_tools.survey.scan import Cloud
from host_tools.survey.surveyor import Surveyor
from tests.bench import sizes
from tests.bench.growth import capped
from tests.missions import go_to, to_toml, write_scenario

ROVER = find("robot", "rover").read_text()
ARENA = 'robot = "rover"\nworld.size = [9, 9]\n'


def bomb(width, height, megabytes, depth=8, color=0):
    packer = zlib.compressobj(1)
    block = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, depth, color, 0, 0, 0),
        b"IDAT" + block + block[2:] * megabytes,
        b"IEND",
    )
    return MAGIC + b"".join(
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks
    )


def repeated(form, count):
    return "".join(form.format(i) for i in range(count))


IMAGES = {
    "25,000,000 in all": lambda: bomb(60_000, 60_000, 4000),
    "would start in a wall": lambda: bomb(100, 100, 4000),  # The excess is never inflated.
    "start in a wall": lambda: bomb(
        5000, 5000, 200, depth=16, color=6
    ),  # The most that is allowed.
    "cell edges": lambda: encode_png((np.indices((2000, 2000)).sum(axis=0) % 2 * 255).astype("B")),
}
TEXTS = {
    "limit of 16 MB": lambda: ARENA + "#" * (17 << 20),
    "nested too deeply": lambda: ARENA + "goals = " + "[" * 100_000,
    "64 parts": lambda: ARENA + "a." * 500_000 + "a = 1",
    "at most 2000 goals": lambda: ARENA + repeated('[[goals]]\ndo = "wander"\n', 3000),
    "at most 10000 entries": lambda: ARENA + repeated("[[faults]]\n", 20_000),
    "1000 terms": lambda: ARENA + f'expect.holds = "always({"stuck or " * 500_000}stuck)"',
    "at most 1000 entries": lambda: ROVER + repeated('[sensors.s{}]\nkind = "imu"\n', 1001),
    "at most 1000 behaviors": lambda: 'behaviors = ["many.py"]\n' + ROVER,
    "max_memory": lambda: ROVER.replace("resolution = 0.05", "blank = 10000"),
}


def test_past_each_limit_the_refusal_is_clear_within_1_gb(tmp_path):
    classes = repeated("class B{}(Behavior): pass\n", 1001)
    (tmp_path / "many.py").write_text("from onboard import Behavior\n" + classes)
    for i, make in enumerate([*IMAGES.values(), *TEXTS.values()]):
        if isinstance(text := make(), bytes):
            (tmp_path / f"{i}.png").write_bytes(text)
            (tmp_path / f"{i}.yaml").write_text(f"image: {i}.png\nresolution: 1\norigin: [0, 0, 0]")
            text = f'robot = "rover"\nworld.map = "{i}.yaml"'
        (tmp_path / f"{i}.toml").write_text(text)

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
        resource.setrlimit(resource.RLIMIT_CPU, (120, 120))  # Against a hang. It needs about 4.

    causes = [*IMAGES, *TEXTS]
    done = subprocess.run(
        [sys.executable, "-m", "host_tools", "check", *(f"{i}.toml" for i in range(len(causes)))],
        cwd=tmp_path,
        env={"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=cap,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (2, "")
    for cause, line in zip(causes, done.stderr.splitlines(), strict=True):
        assert cause in line and len(line) < 300


def many_goals(folder, size):
    return {"goals": [go_to(f"g{i}", i % 9 - 4, i % 7 - 3) for i in range(20 * size)]}


def a_chain(folder, size):
    count = 20 * size
    return {
        "goals": [go_to(f"g{i}", 1, 1, after=[f"g{i + 1}"][: count - i - 1]) for i in range(count)]
    }


def many_sensors(folder, size):
    extra = '[sensors.s{0}]\nkind = "battery"\nrate = 9\n'
    extra += '[percepts.p{0}]\nkind = "battery"\nchoices = ["s{0}"]\n'
    (folder / "robot.toml").write_text(ROVER + repeated(extra, 10 * size))
    monitors = {f"m{i}": {"holds": f"always p{i}.level > 0"} for i in range(10 * size)}
    return {"robot": "robot.toml", "monitors": monitors}


def a_large_map(folder, size):
    side = round(250 * size**0.5)
    (folder / "m.png").write_bytes(encode_png(np.pad(np.full((side, side), 255, np.uint8), 2)))
    (folder / "m.yaml").write_text(
        f"image: m.png\nresolution: 0.05\norigin: {to_toml([-2, -2, 0])}"
    )
    return {"world": {"map": "m.yaml"}, "goals": [go_to("far", 8, 8)]}


def a_long_run(folder, size):
    return {"duration": size, "goals": [{"do": "wander"}]}


@pytest.mark.parametrize("job", [many_goals, a_chain, many_sensors, a_large_map, a_long_run])
def test_ten_times_the_size_takes_no_more_than_ten_times_the_calls_and_memory(tmp_path, job):
    costs = []
    for size in (1, 1, 10):  # The first loads the modules.
        path, profile = (
            write_scenario(tmp_path, **{"duration": 1} | job(tmp_path, size)),
            cProfile.Profile(),
        )
        tracemalloc.start()
        profile.runcall(simulate, path)
        costs.append((pstats.Stats(profile).total_calls, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    print(job.__name__, [round(large / small, 1) for small, large in zip(*costs[1:], strict=True)])
    assert all(large <= 10.5 * small for small, large in zip(*costs[1:], strict=True))


MB = 1 << 20


def flaser(x=0.0, y=0.0, beams=20):
    """Inside a round tank."""
    ranges = " ".join(f"{2 + i % 7 / 100:g}" for i in range(beams))
    return f"FLASER {beams} {ranges} {x} {y} 0 {x} {y} 0 1 host 0\n"


def log(folder, *pieces):
    """Each piece is a text, and how many times it comes."""
    packed = (gzip.compress(text.encode(), 1) * times for text, times in pieces)
    (folder / "log.gz").write_bytes(b"".join(packed))
    return ["survey", folder / "log.gz", "--map", folder / "map.yaml"]


def diagonal(folder, metres):
    """After its first scan it is blind, so that the odometry is believed."""
    blind = (
        f"FLASER 10 {'0 ' * 10}{x} {x} 0 {x} {x} 0 1 host 0\n" for x in range(10, metres + 1, 10)
    )
    return log(folder, (flaser(beams=90) + "".join(blind), 1))


def with_message(folder, data):
    with sizes.recording(folder, 1).open("rb") as old, (folder / "big.mcap").open("wb") as file:
        writer, config = Writer(file), next(iter(Reader(old)))
        writer.write(config)
        writer.write(Message("/event", b"{}", 0, b'{"topic":"x","ms":0,"x":%b}' % data))
        writer.finish()
    return ["report", folder / "big.mcap"]


def with_tracks(folder, rows):
    arguments = sizes.tracks(folder, 1)
    (folder / "people.csv").write_text("t,person,x,y\n" + rows)
    return arguments


def with_source(folder, size):
    arguments = sizes.code(folder, 1)
    text = (folder / "b0.py").read_text()
    (folder / "b0.py").write_text(text + "x=1\n" * ((size - len(text)) // 4))
    return ["check", arguments[1]]


def with_routes(folder, goals):
    (folder / "route.csv").write_text("x,y\n" + repeated("1,0.{}\n", 1000))
    return [
        "check",
        write_scenario(folder, goals=[{"do": "inspect", "places": "route.csv"}] * goals),
    ]


def explorers(folder, robots):
    return sizes.team(folder, robots, seconds=2, goal={"do": "explore"})


def black(folder, side, resolution):
    return sizes.write_mask(folder, np.zeros((side, side), np.uint8), resolution)


PADDING = "#" * (MB - 1) + "\n"
PAST = {
    "over 1 GB of text": lambda f: log(f, (flaser(), 1), (PADDING, 4000)),
    "over 5,000,000 lines": lambda f: log(f, ("\n" * MB, 4000)),
    "over 16 MB long": lambda f: log(f, (flaser(), 1), ("1 " * MB, 4000)),
    "over 500,000 scans": lambda f: log(f, (flaser() * 1000, 501)),
    "over 10,000 beams": lambda f: log(f, (flaser(beams=10_001), 1)),
    "span over 2,000 m": lambda f: diagonal(f, 2010),
    "over 20,000 key scans": lambda f: log(f, (flaser() + flaser(1), 10_001)),
    "over 2,000,000 values": lambda f: with_message(f, b"[" + b"[]," * 21 * MB + b"0]"),
    "at most 500000 rows": lambda f: with_tracks(f, "1,a,1,1\n" * 500_001),
    "at most 50000 people": lambda f: sizes.tracks(f, 50_001, each=1),
    "over 2000 people": lambda f: sizes.tracks(f, 4002, each=2, apart=0),
    '"x" must be a number': lambda f: with_tracks(f, f"1,a,{'1' * 130_000}x,1"),
    "at most 4,000,000 fit": lambda f: black(f, 5000, 0.05),
    "at most 16 plans": lambda f: sizes.plans(f, 17),
    "over 4096 combinations": lambda f: sizes.cases(f, 4097),
    "search is too large": lambda f: sizes.plans(f, 1, doors=12),
    "1 to 32 poses": lambda f: sizes.team(f, 33),
    "maps of 20 robots": lambda f: explorers(f, 20),
    "a flash takes 64": lambda f: sizes.code(f, 65),
    "at most 1 MB": lambda f: with_source(f, MB + 4),
    "at most 100,000 points": lambda f: with_routes(f, 101),
}
INSIDE = {
    "text": lambda f: log(f, (flaser(), 1), (PADDING, 1023)),
    "lines": lambda f: log(f, (flaser(), 1), ("\n" * 4_999_999, 1)),
    "line": lambda f: log(f, (flaser(), 1), (flaser().strip() + " 11" * (16 * MB // 3 - 99), 1)),
    "beams": lambda f: log(f, (flaser(beams=10_000), 2)),
    "span": lambda f: diagonal(f, 2000),
    "values": lambda f: with_message(f, b"[" + b'{"a":1.5},' * 999_990 + b"0]"),
    "record": lambda f: with_message(f, b'"' + b"a" * (64 * MB - 99) + b'"'),
    "rows and people": lambda f: sizes.tracks(f, 500_000, each=10),
    "people at once": lambda f: sizes.tracks(f, 20_000, each=10, apart=0),
    "mask": lambda f: black(f, 5000, 0.0198),
    "fine mask": lambda f: black(f, 1000, 0.0001),
    "plans": lambda f: sizes.plans(f, 16, doors=3),
    "cases": lambda f: sizes.cases(f, 4096),
    "search": lambda f: sizes.plans(f, 1, doors=7),
    "team": lambda f: sizes.team(f, 32, seconds=1),
    "maps": lambda f: explorers(f, 19),
    "files": lambda f: sizes.code(f, 64),
    "source": lambda f: with_source(f, MB),
    "points": lambda f: with_routes(f, 100),
}


@pytest.mark.slow
@pytest.mark.parametrize("cause", PAST)
def test_input_past_a_limit_is_refused_with_its_cause_within_1_gb(tmp_path, cause):
    print(run := capped(PAST[cause](tmp_path)))
    assert run.status == 2 and cause in run.errors and len(run.errors) < 400


@pytest.mark.slow
@pytest.mark.parametrize("limit", INSIDE)
def test_input_just_inside_a_limit_works_within_1_gb(tmp_path, limit):
    print(run := capped(INSIDE[limit](tmp_path)))
    assert run.status == 0, run.errors


def test_a_log_is_refused_before_any_of_it_is_matched(outbid, tmp_path, monkeypatch):
    monkeypatch.setattr(Surveyor, "take", lambda *_: pytest.fail("it began to match"))
    status, _, errors = outbid(*diagonal(tmp_path, 2010))
    assert status == 2 and "log.gz: by scan 202 its poses span" in errors


def test_a_survey_stops_when_it_holds_too_many_echoes(outbid, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HELD", 50_000)
    status, _, errors = outbid(*sizes.corridor(tmp_path, 20))
    assert status == 2 and "MB of echoes" in errors


def lapped(laps, keys=100):
    """A graph of laps round a circle, each tied to the first. Its odometry veers. And the truth."""
    dice, angles = np.random.default_rng(3), np.arange(laps * keys) * 2 * np.pi / keys
    truth = np.stack([6 * np.sin(angles), 6 - 6 * np.cos(angles), angles], 1)
    made, information = Graph(), np.eye(3) / 0.005**2
    made.add_pose(truth[0])
    for key in range(1, len(truth)):
        step = between(truth[key - 1], truth[key]) + dice.normal(0, 0.003, 3)
        made.add_pose(compose(truth[key], [0.04, 0.04, 0.02] * np.sin([key / 9 % 11] * 3)))
        made.add_edge(Edge(key - 1, key, step, information))
        if key >= keys and key % 3 == 0:
            made.add_edge(Edge(key % keys, key, dice.normal(0, 0.003, 3), information, True))
    return made, truth


def strain(made):
    ends, steps = graph._ends_of(made.edges), np.array([edge.step for edge in made.edges])
    return (between(steps, between(*made.poses[ends.T])) ** 2).sum()


def test_many_laps_are_solved_nearly_as_well_in_clumps_and_in_a_narrow_band(monkeypatch):
    (clumped, _), (exact, _) = lapped(22), lapped(22)
    exact.optimize(20)
    before, widths = abs(between(exact.poses, clumped.poses)).mean(), []

    def noting(blocks, *rest):
        widths.extend(map(len, blocks))
        return banded.solve(blocks, *rest)

    monkeypatch.setattr(graph, "solve", noting)
    monkeypatch.setattr(graph, "_WIDEST", 36)
    assert graph._width(np.arange(2200), graph._ends_of(clumped.edges)) > 36
    clumped.optimize(20)
    assert abs(between(exact.poses, clumped.poses)).mean() < before / 3 and max(widths) <= 36
    assert strain(clumped) < 1.2 * strain(exact)


def test_the_newest_stretch_takes_a_correction_and_older_poses_stay():
    made, _truth = lapped(4)
    made.optimize(20)
    settled = made.poses.copy()
    made.poses[-30:, 0] += 0.05
    made.optimize_newest(5)
    assert abs(between(settled, made.poses)).max() < 0.005
    assert (made.poses[:200] == settled[:200]).all()


def test_a_key_scan_pays_no_more_to_measure_a_large_graph(monkeypatch):
    made, asked = Graph(), []
    monkeypatch.setattr(
        made, "distances_from", lambda key, limit, most: asked.append(most) or np.zeros(key + 1)
    )
    loops = Loops(made, clouds := [])
    cloud = Cloud(np.zeros((20, 2)), np.zeros((20, 2)))
    monkeypatch.setattr(loops, "_check", lambda *_: None)
    for key in range(4500):
        made.add_pose(np.array([20.0 * key, 0, 0]))
        clouds.append(cloud)
        if key % 3 == 0:
            loops.close()
    assert max(asked) > 4000 and sum(asked) < 1.3 * 400 * 4500
