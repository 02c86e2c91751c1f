"""What people write, type or bring from other tools. Each gives a result or a clear refusal."""

import contextlib
import gzip
import math
import tomllib

from host_tools.cli import main
from host_tools.clock import parse_duration, parse_moment, shown
from host_tools.config.place_names import places_for, save_place
from host_tools.config.places import read_places
from host_tools.config.scenario import load_scenario
from host_tools.files import InputError, read_text
from host_tools.sim.team import mission_for
from tests.fuzz.mutations import reshape, spoil_bytes, spoil_text, spoil_words
from tests.fuzz.seeds import DRAWING, MISSIONS, write_run

_TRACKS = "t,person,x,y\n0,1,1.0,1.0\n0.2,1,0.8,0.9\n0.1,2,-1.0,0.5\n4,1,0.0,0.1\n2,2,1.0,0.5\n"
_MASK = (
    "image: k.pgm\nresolution: 0.1\norigin: [0.3, -0.2, 0.1]\nnegate: 0\noccupied_thresh: 0.65\n"
)
_NAV2 = """waypoints:
  waypoint0:
    pose:
      - 1.5  # m
      - -2
      - 0
    orientation: [0.707, 0, 0, 0.707]
  "waypoint1": {pose: [3e0, 4, 0], orientation: [1, 0, 0, 0]}
"""
_PLACES = [
    '[body]\nradius = 0.1\n[places] # A.\ndock = [\n 1,  # x\n 2]\n"caf\xe9" = [0, 1, 3]\n[gate]',
    'places = { dock = [1, 2], "a]" = [3, 4] }\nname = """\n[places]\n"""\n[body]\n',
    "places.dock = [1, 2]\nbody.radius = 0.1\n[[goals]]\nplaces = [[1, 2]]\nname = 'a#b'\n",
    "body = { radius = 0.1 }\n# [places]\nstart = [0, 0, 0]",
]
_TIMES = [
    *("14:30", "2:30:15.5pm", "yesterday at 14:30", "fri", "3 May 14:30", "2026-05-03T10:00+02:00"),
    *("1h30m ago", "0001-01-01", "9999-12-31 23:59", "29.2.2024", "90s", "1.5 weeks 2d"),
]


def _runs(path, steps):
    try:
        mission = mission_for(load_scenario(path))
    except InputError:
        return False
    for _ in range(steps):
        mission.step()
    mission.summary()
    return True


def _carmen(is_old):
    """A robot drives down the middle of a square room."""
    lines = ["PARAM robot_frontlaser_offset 0.1", "PARAM laser_front_laser_resolution 6"]
    for i in range(4):
        angles = (math.radians(6 * beam - 90) for beam in range(31))
        ranges = " ".join(
            f"{1 / max(math.cos(a) / (3 - 0.4 * i), abs(math.sin(a)) / 2):.2f}" for a in angles
        )
        poses, end = f"{0.4 * i:.1f} 0 0 " * 2, f"{100 + i}.5 host {i}.5"
        lines.append(
            f"FLASER 31 {ranges} {poses}{end}"
            if is_old
            else f"ROBOTLASER1 0 -1.571 3.142 0.105 8 0.01 0 31 {ranges} 0 {poses}0 0 0 0 0 {end}"
        )
    return "\n".join(lines) + "\n"


def carmen_logs(dice, folder):
    lines = _carmen(dice.random() < 0.5).split("\n")
    if dice.random() < 0.5:  # Most numbers are ranges, and the few at either end matter more.
        words = lines[i := dice.randrange(2, 6)].split()
        j = dice.choice([*range(1, 9), *range(-14, 0)])
        words[j] = spoil_words(dice, words[j])
        lines[i] = " ".join(words)
        data = "\n".join(lines).encode()
    else:
        data = spoil_text(dice, "\n".join(lines))
    packed = gzip.compress(data, mtime=0)
    (folder / "log").write_bytes(dice.choice([data, data, packed, spoil_bytes(dice, packed)]))
    return main(["survey", str(folder / "log"), "--map", str(folder / "m.yaml")]) == 0


def tracks(dice, folder):
    text = dice.choice([_TRACKS, _TRACKS.replace(",", ";").replace(".", ",")])
    (folder / "t.csv").write_bytes(spoil_text(dice, text))
    return _runs(write_run(folder, MISSIONS["routes"], {"people": "t.csv"}), 5)


def masks(dice, folder):
    image = "P2 4 3 255\n" + " ".join(dice.choices(["0", "254", "205"], k=12)) + "\n"
    texts = {"k.pgm": image.encode(), "k.yaml": _MASK.encode()}
    name = dice.choice(["k.pgm", "k.yaml", "k.yaml", "k.yaml"])
    texts[name] = spoil_text(dice, texts[name].decode())
    for name, data in texts.items():
        (folder / name).write_bytes(data)
    robot = DRAWING | MISSIONS["routes"] | {"map": DRAWING["map"] | {"keep_out": "k.yaml"}}
    return _runs(write_run(folder, robot), 4)


def nav2_waypoints(dice, folder):
    (folder / "w.yaml").write_bytes(spoil_text(dice, _NAV2))
    with contextlib.suppress(InputError):
        places = read_places(folder / "w.yaml")
        assert all(math.isfinite(v) for p in places for v in (*p["at"], p["heading"]))
        return True


def place_edits(dice, folder):
    """The place is saved and nothing else changes, or else no byte does."""
    (path := folder / "r.toml").write_bytes(data := spoil_text(dice, dice.choice(_PLACES)))
    name = dice.choice(["dock", "new", "caf\xe9", 'a "b\\'])
    if dice.random() < 0.2:
        name = spoil_bytes(dice, name.encode()).decode(errors="surrogateescape")
    before = None
    with contextlib.suppress(ValueError):
        before = tomllib.loads(read_text(path))
    try:
        save_place(path, name, [1.5, -2])
    except InputError:
        assert path.read_bytes() == data
        return False
    before.setdefault("places", {})[name] = [1.5, -2.0]
    assert repr(sorted(tomllib.loads(read_text(path)).items())) == repr(sorted(before.items()))
    assert places_for({}, path)[name] == [1.5, -2]
    return True


def mission_files(dice, folder):
    kind = dice.choice(list(MISSIONS))
    if kind == "shares" and dice.random() < 0.5:
        team = {"starts": [[0.0, 0.0, 0.0], [1.0, 1.0, 0.0]], "loss": 0.3, "delay": 0.1}
        team["deaths"] = [{"robot": 1, "time": 0.4}]
        team["splits"] = [{"groups": [[0], [1]], "time": 0.1, "until": 0.3}]
        return _runs(write_run(folder, MISSIONS[kind], team=reshape(dice, team)), 6)
    return _runs(write_run(folder, reshape(dice, MISSIONS[kind])), 12)


def times(dice, folder):
    text = dice.choice(_TIMES)
    text = dice.choice([spoil_words(dice, text), spoil_text(dice, text).decode(errors="replace")])
    now, accepted = dice.choice([0.0, 1.8e9, 1.8e9, 2.6e11]), False
    with contextlib.suppress(InputError):
        accepted = 0 <= parse_duration(text, "--last") < math.inf
        assert accepted
    with contextlib.suppress(InputError):
        begin, end = parse_moment(text, "--at", now, dice.choice([None, now - 9e4]))
        assert begin <= end
        accepted = bool(shown(begin))
    return accepted


SLOW = [carmen_logs, tracks, masks]
TARGETS = [nav2_waypoints, times, place_edits, mission_files, *SLOW]
