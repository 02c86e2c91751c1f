"""Past a limit the refusal is clear, within 1 GB; and ten times the job is ten times the work."""

import cProfile
import pstats
import resource
import struct
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pytest

from host_tools import simulate
from host_tools.files import find
from host_tools.maps.png import MAGIC, encode_png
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
