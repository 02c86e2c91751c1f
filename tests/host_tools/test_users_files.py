"""Files as people save them give the same result."""

import unicodedata

import numpy as np
import png
import pytest
from PIL import Image

from host_tools.config.places import read_places
from host_tools.config.scenario import load_scenario
from host_tools.files import InputError, find
from host_tools.maps.ros_map import load_map

GRAY = np.pad(np.full((30, 40), 254, np.uint8), 2)
GRAY[:8, :8] = 205
YAML = "# Étage\nimage: plan é.png\nresolution: 0.1\norigin: [0, 0, 0]\n"
FILES = {
    "mon rôbot.toml": find("robot", "rover").read_text().replace('"rover"', '"Röver"'),
    "cartes à moi/étage.yaml": YAML,
    "arrêts.csv": "name,x,y\nCafé,1.5,2.25\n",
    "scène.toml": """robot = "mon rôbot.toml"
        world = { map = 'cartes à moi\\étage.yaml', start = [2, 1, 0] }
        goals = [{ name = "Tournée €", do = "inspect", places = "arrêts.csv" }]
    """,
}


def project(folder, encoding="utf-8", newline="\n", form="NFC"):
    def path_of(name):
        return folder / unicodedata.normalize(form, name)

    path_of("cartes à moi").mkdir(parents=True)
    Image.fromarray(GRAY).save(path_of("cartes à moi/plan é.png"))
    for name, text in FILES.items():
        path_of(name).write_bytes(text.replace("\n", newline).encode(encoding))
    return path_of("scène.toml")


@pytest.mark.parametrize(
    "how",
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r\n"),
        ("utf-8", "\r", "NFD"),
    ],
)
def test_encodings_line_ends_and_paths_change_nothing(tmp_path, monkeypatch, capsys, how):
    plain, path = load_scenario(project(tmp_path / "plain")), project(tmp_path / "my files", *how)
    monkeypatch.chdir(tmp_path / "plain")
    saved = load_scenario(".." / path.relative_to(tmp_path))
    assert (saved.config, saved.goals) == (plain.config, plain.goals)
    assert saved.goals[1]["name"] == "Tournée €"
    assert capsys.readouterr().err.count("read as Windows-1252") == 4 * (how[0] == "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2.25\n-3,4",
        "X;Y\r\n1,5;2,25\r\n;\r\n-3;4\r\n",
        "Round one\n\nName\tY (m)\tx\nA\t2.25\t1.5\n\n\nB\t4\t\N{MINUS SIGN}3\n",
        'sep=,\n"x","y"\n"1,5","2,25"\n-3,4',
    ],
)
def test_waypoints_as_spreadsheets_save_them(tmp_path, text):
    (path := tmp_path / "p.csv").write_text(text, "utf-8")
    assert [place["at"] for place in read_places(path)] == [(1.5, 2.25), (-3, 4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1,5,2,25", ":2: .*decimal commas"),
        ("x,y\n1,2\n#DIV/0!,2", ":3: x must be a plain number"),
        ('x,y\n"1,200",2', ":2: x must be a plain number"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6", ":4: .*a total"),
    ],
)
def test_ambiguous_waypoints_are_refused_with_the_cause(tmp_path, text, cause):
    (path := tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_places(path)


def write_png(path, rows, **options):
    with path.open("wb") as file:
        png.Writer(44, 34, **options).write(file, rows.tolist())


SAVERS = {
    "palette": lambda path: Image.fromarray(GRAY).convert("P").save(path),
    "P6": lambda path: Image.fromarray(GRAY).convert("RGB").save(path, "PPM"),
    "16-bit": lambda path: write_png(path, GRAY.astype(int) * 257, bitdepth=16),
    "1-bit": lambda path: write_png(path, (GRAY > 250).astype(int), bitdepth=1),
}


@pytest.mark.parametrize("mode", ["trinary", "scale", "raw"])
@pytest.mark.parametrize("kind", SAVERS)
def test_every_kind_of_image_gives_the_cells_of_map_servers_rules(tmp_path, kind, mode):
    (tmp_path / "m.yaml").write_text(f'{YAML}mode: {mode}\nfree_thresh: "0.1"', "utf-8")
    SAVERS[kind](tmp_path / "plan é.png")
    black, gray, white = {"trinary": (100, -1, 0), "scale": (100, 17, 0), "raw": (0, -1, -1)}[mode]
    expected = np.select(
        [GRAY == 0, GRAY == 205], [black, black if kind == "1-bit" else gray], white
    )
    assert (load_map(tmp_path / "m.yaml").cells[::-1] == expected).all()


def test_a_transparent_color_is_unknown_on_a_scale(tmp_path):
    (tmp_path / "m.yaml").write_text(YAML + "mode: scale", "utf-8")
    write_png(tmp_path / "plan é.png", GRAY, transparent=205)
    assert ((load_map(tmp_path / "m.yaml").cells[::-1] == -1) == (GRAY == 205)).all()
