"""Named places: in files, on the command line, and saved into a robot file."""

import codecs
import contextlib
import json
import tomllib

import numpy as np
import pytest

from host_tools.commands import flash, goal, place, status
from host_tools.commands import map as map_command
from host_tools.config.as_text import to_toml
from host_tools.config.origin import as_written, for_narrow_floats
from host_tools.config.place_names import places_for, remember_flash, robot_file_for, save_place
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import InputError, find

ROVER = find("robot", "rover").read_text()
PLACES = '[places]\nkitchen = [2, 1]\ndock = [1, 2, 1.5]\n"big hall" = [3, 3]\n'
WITH_OWN = 'behaviors = ["own.py"]'
OWN = """
from onboard import Behavior
from onboard.parameters import point, points, text
class Carry(Behavior):
    to = point()
    via = points(None)
    say = text(None)
"""


@pytest.fixture(autouse=True)
def _at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def robot(tmp_path):
    def write(more="", top="", places=PLACES, drawn=""):
        (tmp_path / "own.py").write_text(OWN)
        body = ROVER.replace("resolution = 0.05\n", f"resolution = 0.1\n{drawn}\n")
        (path := tmp_path / "bot.toml").write_text(f"{top}\n{body}\n{places}\n{more}")
        return path

    return write


@pytest.fixture
def room(tmp_path):
    """8 m square, with a wall at x = 5 and a zone round (3, 6)."""
    walls, zone = np.full((2, 80, 80), 254, np.uint8)
    walls[:, 48:53], zone[15:25, 25:35] = 0, 0
    for name, pixels in (("room", walls), ("zone", zone)):
        (tmp_path / f"{name}.pgm").write_bytes(b"P5 80 80 255\n" + pixels.tobytes())
        (tmp_path / f"{name}.yaml").write_text(
            f"image: {name}.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\n"
            "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
        )
    return 'file = "room.yaml"\nkeep_out = "zone.yaml"'


@pytest.fixture
def ask(desk, outbid, monkeypatch, robot):
    link = desk.connect()
    desk.installed["own"] = load_robot(robot(top=WITH_OWN)).behaviors
    for module in (flash, goal, place, status, map_command):
        monkeypatch.setattr(module, "connect", lambda _: contextlib.nullcontext(link))
    real, sent = link.call, {}
    monkeypatch.setattr(link, "call", lambda op, *a, **k: sent.update({op: k}) or real(op, *a, **k))

    def run(*words):
        return outbid(*words, *["--trial", 0.1] * (words[0] == "flash"), "--port", "P")

    run.sent = sent
    return run


@pytest.mark.parametrize(
    ("named", "plain"),
    [
        ('do="go_to", at="kitchen"', 'do="go_to", at=[2,1]'),
        ('do="go_to", at="dock"', 'do="go_to", at=[1,2], heading=1.5'),
        ('do="go_to", at="dock", heading=0', 'do="go_to", at=[1,2], heading=0'),
        ('do="recharge", at="dock"', 'do="recharge", at=[1,2], heading=1.5'),
        ('do="patrol", route=["dock", [0,1]]', 'do="patrol", route=[[1,2,1.5], [0,1]]'),
        ('do="inspect", places="big hall"', 'do="inspect", places=[[3,3]]'),
        ('do="inspect", places=[{at="dock"}]', 'do="inspect", places=[[1,2,1.5]]'),
        (
            'do="carry", to="dock", via=["dock"], say="dock"',
            'do="carry", to=[1,2], via=[[1,2]], say="dock"',
        ),
    ],
)
def test_a_name_compiles_to_what_its_numbers_do(robot, named, plain):
    def compiled(step):
        more = f'[[goals]]\ndo = "sequence"\nsteps = [{{{step}}}]\n'
        more += f'[monitors.m]\nholds = "always not stuck"\nrecover = {{{step}}}'
        return load_robot(robot(more, WITH_OWN)).config

    assert compiled(named) == compiled(plain)


def test_names_in_formulas_searches_and_the_start(robot):
    more = '[objects.cup]\nis = "color == color"\nsearch = ["dock"]\n'
    for i, where in enumerate(('"big hall"', "3, 3", "kitchen", "2, 1")):
        more += f"[monitors.m{i}]\nholds = 'always distance({where}) < 9'\n"
    config = load_robot(robot(more, 'start = "dock"')).config
    trees = [monitor["holds"]["tree"] for monitor in config["monitors"].values()]
    assert trees[0] == trees[1] != trees[2] == trees[3]
    assert (config["start"], config["objects"]["cup"]["search"]) == ((1, 2, 1.5), ((1, 2),))
    assert tomllib.loads(to_toml(config))["places"] == tomllib.loads(PLACES)["places"]


@pytest.mark.parametrize(
    ("do", "line"),
    [
        ("go_to", 'at = "kichen"'),
        ("patrol", 'route = "kichen"'),
        ("wait", 'until = "distance(kichen) < 1"'),
    ],
)
def test_a_misspelt_name_gets_its_line_and_a_suggestion(robot, do, line):
    path = robot(f'[[goals]]\ndo = "{do}"\n{line}')
    number = path.read_text().count("\n") + 1
    with pytest.raises(InputError, match=f':{number}: .*Did you mean "kitchen"'):
        load_robot(path)


def test_a_scenario_has_its_robots_places_and_its_own(robot, tmp_path):
    robot()
    written = """robot = "bot.toml"
        world = {size = [10, 10], start = "porch", charger = "dock"}
        operator = [{time = 1, order = "pose", pose = "dock"}]
        goals = [{do = "go_to", at = "kitchen"}]
        [places]
        porch = [-1, 1]
    """
    (path := tmp_path / "run.toml").write_text(written)
    scenario = load_scenario(path)
    assert (scenario.world.start, scenario.world.charger) == ((-1, 1, 0), (1, 2, 1.5))
    assert scenario.orders[-1] == (1, ["place", (1, 2, 1.5)])
    path.write_text(written + "dock = [0, 0]")
    with pytest.raises(InputError, match="already has"):
        load_scenario(path)


def test_far_places_move_to_the_origin_and_back(robot):
    places = "[places]\ntext = [500010, 4000020, 1]\ntree = [500000, 4000000]"
    config = load_robot(robot(places=places)).config
    moved = for_narrow_floats(config)
    assert moved["places"] == {"text": [10, 20, 1], "tree": [0, 0]}
    assert as_written(moved)["places"] == config["places"]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "cp1252"),
    ],
)
@pytest.mark.parametrize(
    "layout",
    [
        "[body]\na = nan<\n\n[places]\nk = [1.0, 2.0]\n>",
        "[places] # x<\nk = [1.0, 2.0]>\n[body]\ns = '''\n[places]\n'''",
        "[body]\n[ 'places' ]\n  a = [0, 0] # x<\n  k = [1.0, 2.0]>\n\n# next\n[gate]",
        "places = {< k = [1.0, 2.0] >}\n[body]",
        "places = { a = [0, 0]<, k = [1.0, 2.0]> } # }\n[body]",
        "places.a = [0, 0]<\nplaces.k = [1.0, 2.0]>\n[body]",
    ],
)
def test_saving_adds_only_the_place(tmp_path, layout, mark, encoding, newline):
    def encoded(written):
        return mark + f"# Küche\n{written}".replace("\n", newline).encode(encoding)

    before, added, after = layout.replace(">", "<").split("<")
    (path := tmp_path / "bot.toml").write_bytes(encoded(before + after))
    save_place(path, "k", (7, 8, 9))
    save_place(path, "k", (1, 2))
    assert path.read_bytes() == encoded(before + added + after)


def test_saving_keeps_links_and_modes_and_refuses_what_it_must(robot, tmp_path):
    (path := robot()).chmod(0o640)
    (link := tmp_path / "link.toml").symlink_to(path)
    save_place(link, name := 'a "b" \\ ü.c', (1, 2))
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert load_robot(path).config["places"][name] == [1, 2]
    before = path.read_bytes()
    for name, spot in (("", (1, 2)), ("a\nb", (1, 2)), ("a", (1,)), ("a", (1, float("nan")))):
        with pytest.raises(InputError):
            save_place(path, name, spot)
    path.chmod(0o440)
    with pytest.raises(InputError, match="read-only"):
        save_place(path, "a", (1, 2))
    assert path.read_bytes() == before


def test_a_name_in_a_code_page_is_replaced_and_not_added_again(tmp_path):
    (path := tmp_path / "bot.toml").write_bytes(b'[body]\n[places]\n"B\xfcro" = [0, 0]\n')
    save_place(path, "Büro", (1, 2))
    save_place(path, "Café", (3, 4))
    assert places_for({}, path) == {"Büro": [1, 2], "Café": [3, 4]}


def test_a_shipped_file_is_never_edited(robot, tmp_path, monkeypatch):
    monkeypatch.setattr("host_tools.config.place_names.SHIPPED", tmp_path)
    with pytest.raises(InputError, match="Copy it"):
        save_place(robot(), "a", (1, 2))


def test_the_robot_file_is_the_one_flashed_or_else_the_one_here(robot, tmp_path):
    config = {"name": "rover", "places": {"old": [0, 0], "dock": [9, 9]}}
    assert robot_file_for(config) is None
    assert robot() == robot_file_for(config)
    (tmp_path / "far").mkdir()
    (far := tmp_path / "far" / "other.toml").write_text(ROVER)
    remember_flash(config, str(far))
    assert robot_file_for(config) == far
    far.write_text(ROVER.replace('"rover"', '"renamed"'))
    assert places_for(config) == {"old": [0, 0]} | tomllib.loads(PLACES)["places"]


def test_a_place_is_saved_and_used_before_the_next_flash(robot, ask, desk, monkeypatch):
    path = robot(top=WITH_OWN, places="")
    assert ask("flash", path)[0] == 0
    monkeypatch.chdir(path.parent.parent)
    desk.run(1)
    assert ask("place", "home")[0] == ask("place", "shed", -2, 1)[0] == 0
    assert load_robot(path).config["places"]["home"] == pytest.approx([0, 0, 0], abs=0.1)
    for words, arguments in (
        ("go_to at=shed", {"at": [-2, 1]}),
        ("patrol route=shed,[1,2]", {"route": [[-2, 1], [1, 2]]}),
        ("carry to=shed say=shed", {"to": [-2, 1], "say": "shed"}),
        ("inspect name=round places=[shed]", {"places": [[-2, 1]]}),
    ):
        assert ask("goal", "add", *words.split())[::2] == (0, "")
        assert ask.sent["add"]["goal"]["arguments"] == arguments
    assert ask("goal", "extend", "round", "shed", "3,4")[0] == 0
    assert ask.sent["extend"]["places"] == [[-2, 1], [3, 4]]
    assert ask("pose", "shed", 1)[0] == 0
    assert ask.sent["place"]["pose"] == [-2, 1, 1]
    assert "no heading" in ask("pose", "shed")[2]
    assert 'Did you mean "shed"' in ask("goal", "add", "go_to", "at=shde")[2]


def test_a_flashed_name_works_without_the_robot_file(robot, ask):
    path = robot(top=WITH_OWN)
    assert ask("flash", path)[0] == 0
    path.unlink()
    assert ask("goal", "add", "sequence", 'steps=[{do="carry", to="dock", say="dock"}]')[0] == 0
    [step] = ask.sent["add"]["goal"]["arguments"]["steps"]
    assert step["arguments"] == {"to": (1, 2), "say": "dock"}
    assert "--robot" in ask("place", "a")[2]


def test_points_where_the_robot_cannot_be_are_warned_of(robot, room, ask, outbid):
    bad = {"in a wall": (5, 1), "off the map": (20, 1), "in a keep-out zone": (3, 6)}
    assert outbid("check", robot(drawn=room))[::2] == (0, "")
    path = robot("".join(f"p{x} = [{x}, {y}]\n" for x, y in bad.values()), drawn=room)
    told = [outbid("check", path), ask("flash", path)]
    for trouble, (x, y) in bad.items():
        added = [ask("goal", "add", "go_to", f"at={at}") for at in (f"{x},{y}", f"p{x}")]
        for code, _, err in (*told, *added, ask("pose", x, y, 0)):
            assert code == 0, err
            assert f'"p{x}", at [{x}, {y}], lies {trouble}' in err
    assert ask("goal", "add", "go_to", "at=kitchen")[::2] == (0, "")


def test_a_target_off_a_drawn_map_is_warned_of(robot, ask):
    assert ask("flash", robot(drawn="blank = 8"))[0] == 0
    assert "off the map" in ask("goal", "add", "go_to", "at=9,0")[2]
    assert ask("goal", "add", "go_to", "at=1,0")[::2] == (0, "")


def test_status_gives_the_pose_and_a_lost_robot_gives_none(robot, ask, desk):
    path = robot()
    assert ask("flash", path)[0] == 0
    desk.run(1.5)
    pose = json.loads(ask("status", "--json")[1])["pose"]
    assert [pose[key] for key in ("x", "y", "uncertainty")] == pytest.approx([0] * 3, abs=0.1)
    assert "battery   100%" in ask("status")[1]
    desk.service.controller.perception.feeds["pose"].percept.lost = "it was carried"
    desk.run(0.1)
    pose, before = json.loads(ask("status", "--json")[1])["pose"], path.read_bytes()
    assert pose["x"] is pose["uncertainty"] is None
    assert "it was carried" in pose["why"]
    assert ask("place", "here")[0] == 2
    assert path.read_bytes() == before
