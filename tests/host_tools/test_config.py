import random
import re
import tomllib

import pytest

from host_tools.config.lines import find_lines
from host_tools.files import SHIPPED

SCENARIO = """robot = "robot.toml"

[world]
size = [8, 8]

[[goals]]
name = "a"
do = "go_to"
at = [1, 1]

[[goals]]
name = "b"
do = "go_to"
after = "a"
at = [2, 1]

[[faults]]
sensor = "lidar"
mode = "off"
time = 5
"""


@pytest.fixture
def project(outbid, tmp_path):
    outbid("init", tmp_path)
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path


# What is replaced, by what, and the cause. The error must point at the line that has "@".
MISTAKES = {
    "scenario.toml": [
        ('"robot.toml"', '"rovr"@', 'Did you mean "rover"?'),
        ("[world]", "[wrold]@", 'Did you mean "world"?'),
        ("size = [8, 8]", "size = [8, 8]\nstart = [9, 0, 0]@", "would start in a wall"),
        ("size = [8, 8]", 'map = "nowhere.yaml"@', "there is no map file"),
        ("size = [8, 8]", "size = [8, -8]@", "above 0"),
        ("at = [2, 1]", "at = [2, nan]@", "must be [x, y]"),
        ("at = [2, 1]", "at = [2, 1]\ntolerance = 0@", "must be above 0, not 0"),
        ("at = [2, 1]", "at = [2, 1]\ntolerence = 1@", 'Did you mean "tolerance"?'),
        ("at = [2, 1]", "at = [2, 1]\npriority = true@", "a whole number, not true"),
        ("at = [2, 1]", "at = 2 1@", "not valid TOML"),
        (
            '[[goals]]\nname = "a"\ndo = "go_to"\nat = [1, 1]',
            '[[goals]]@\ndo = "go_to"',
            'needs "at"',
        ),
        ('do = "go_to"', 'do = "goto"@', 'Did you mean "go_to"?'),
        ('do = "go_to"', 'od = "go_to"@', 'Did you mean "do"?'),
        ('do = "go_to"\nat = [1, 1]', 'do = "face"\ncolor = "teal"@', 'no camera color "teal"'),
        ('name = "b"', 'name = "a"@', "already a goal"),
        ('after = "a"', 'after = "c"@', 'no goal "c"'),
        ('after = "a"', 'after = "b"@', "cycle: b -> b"),
        ('after = "a"', 'after = "escape"@', "standing goal"),
        (
            '[1, 1]\n\n[[goals]]\nname = "b"\ndo = "go_to"\nafter = "a"',
            '[1, 1]\nafter = "b"\n[[goals]]\nname = "b"\ndo = "go_to"\nafter = "a"@',
            "a -> b -> a",
        ),
        ('after = "a"', 'during = "a"@', "both need motor"),
        ('"lidar"', '"lidr"@', 'Did you mean "lidar"?'),
        ('"off"', '"dead"@', 'must be one of "off"'),
        ("time = 5", "time = 5\nuntil = 4@", "later than"),
        ("time = 5", 'time = 5\n[expect]\norder = ["z"]@', 'no goal "z"'),
        ("[[faults]]", "[faults]@", "written [[faults]]"),
    ],
    "robot.toml": [
        ("format = 1", "format = 2@", "newer than this Outbid"),
        ("rate = 50", 'rate = "fast"@', 'must be a number, not "fast"'),
        ("rate = 50", "rate = 0@", "at least 1"),
        (
            "range = 8.0",
            "rnage = 8.0@",
            '[sensors.lidar] has no option "rnage". Did you mean "range"?',
        ),
        ("range = 8.0", "range = 8.0\ntimeout = 0.05@", "fails between readings"),
        ('["lidar", "sonar"]', '[\n"lidar",\n"radar"]@', 'no sensor "radar"'),
        ('["lidar", "sonar"]', '["lidar", "gps"]@', "cannot serve obstacles"),
        (
            '["lidar", "sonar"]',
            '[{sensors = "lidar", utility = 1}, "sonar"]@',
            "every choice a utility",
        ),
        ("[percepts.obstacles]", '[percepts.ranges]@\nkind = "obstacles"', "safety relies on it"),
        ("resolution = 0.0002", "resolution = 0.000001@", "could wrap"),
        ("[percepts.blobs]", "[percepts.drive]@", "cannot be a percept"),
        ('kind = "pan"', 'kind = "drive"@', 'the mutex "motor"'),
        ('"behaviors.py"]', '"mine.py"]@', "there is no behavior file"),
    ],
    "behaviors.py": [
        ("from math import pi", "import nonesuch@", "ModuleNotFoundError"),
        ("return self.left <= 0", "return self.left <=@", "SyntaxError"),
        ("number(1.0, above=0)", "number(-1.0, above=0)@", "must be above 0"),
        (
            'class Spin(Behavior):\n    mutexes = ("motor",)',
            'class Spin(Behavior):@\n    mutexes = ("motor")',
            "with its comma",
        ),
        ("class Spin(Behavior):", "class Spin(Behavior):@\n    timeout = number(1)", "already use"),
    ],
}


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"), [(f, *m) for f in MISTAKES for m in MISTAKES[f]]
)
def test_a_mistake_gives_file_line_and_cause(outbid, project, file, old, new, cause):
    text = (project / file).read_text()
    assert old in text
    text = text.replace(old, new, 1)
    line = text.count("\n", 0, text.index("@")) + 1
    (project / file).write_text(text.replace("@", ""))
    for command in ("check", "sim"):
        status, out, err = outbid(command, project / "scenario.toml")
        assert (status, out) == (2, "")
        assert err.startswith(f"{project / file}:{line}: ") and cause in err


@pytest.mark.slow
def test_no_value_of_any_type_in_any_place_causes_a_traceback(outbid, project):
    odd = [
        "true",
        "-1",
        "0",
        "1e308",
        "inf",
        "9" * 400,
        '""',
        '"x"',
        "[]",
        "[[]]",
        "[{}]",
        "{}",
        '["x", 1]',
        "1979-05-27",
        '"\\u0000"',
    ]
    rng = random.Random(0)
    (project / "scenario.toml").write_text((SHIPPED / "scenarios/night_watch.toml").read_text())
    refused = 0
    for path in (project / "robot.toml", project / "scenario.toml"):
        text = path.read_text()
        for match in re.finditer(r"(?m)^\w+ = (.*)$", text):
            for value in rng.sample(odd, 6):
                path.write_text(text[: match.start(1)] + value + text[match.end(1) :])
                status, _, err = outbid("check", path)
                assert status == 0 or re.match(rf"{re.escape(str(path))}:\d+: ", err)
                refused += status == 2
    assert refused > 400


def test_measured_utilities_reorder_the_choices(outbid, project):
    robot = project / "robot.toml"
    choices = '[{sensors = "lidar", true_positive = 0.9, true_negative = 0.5},'
    choices += '{sensors = "sonar", utility = 0.46}]'
    robot.write_text(robot.read_text().replace('["lidar", "sonar"]', choices))
    assert "0.00 s  obstacles is served by sonar" in outbid("sim", project / "scenario.toml")[1]


def test_every_key_is_found_on_its_line():
    text = '''a = """ [x]
y = \\""" # """  # 1
"b.c" . 'd' = [ # ] =
  [1, 2], "],#",
  { e = 1979-05-27 07:32:00, f.g = \'\'\'
\'\'\'},
]
[[h]]
[[ h ]]
[[h.i]]
j = ""
[h.k]
'''
    tomllib.loads(text)
    lines = find_lines(text)
    assert ("y",) not in lines
    assert [lines["b.c", "d", 1], lines["b.c", "d", 2, "f", "g"], lines["h", 1]] == [4, 5, 9]
    assert [lines["h", 1, "i", 0, "j"], lines["h", 1, "k"]] == [11, 12]
