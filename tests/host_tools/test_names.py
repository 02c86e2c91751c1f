"""What users name, and what their behaviors say, stays text wherever it is shown."""

import csv
import io
import re
import tomllib
from html.parser import HTMLParser

import pytest

from host_tools.config.as_text import changes, to_toml
from host_tools.config.robot import load_robot
from host_tools.files import find
from tests.missions import write_scenario

NAME = '=1+1;@x<script>"\N{RIGHT-TO-LEFT OVERRIDE}'
NOISE = "\x1b[2J\x9b\x07\r\n-2+3\t=4</svg><img src=x>"
OBEYED = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\N{RIGHT-TO-LEFT OVERRIDE}]")


@pytest.fixture
def run(outbid, tmp_path):
    outbid("init", tmp_path)
    (tmp_path / "behaviors.py").write_text(
        f"from onboard import Behavior\nclass Rude(Behavior):\n mutexes = ('motor',)\n"
        f" def act(self, robot): robot.now_ms > 300 and self.fail({NOISE!a})"
    )
    goals = [{"name": NAME, "do": "choose", "steps": {"name": NAME, "do": "rude"}}]
    monitors = {"-" + NAME: {"holds": f"always not pending('{NAME}')"}}
    path = write_scenario(tmp_path, robot="robot.toml", goals=goals, monitors=monitors)
    return outbid("sim", path, "--verbose", "--record", tmp_path / "r", "--report", tmp_path / "h")


def test_on_the_terminal(outbid, run, tmp_path):
    recording = tmp_path / "r"
    for _, out, err in [
        run,
        outbid("tail", recording),
        outbid("tail", recording, "--json"),
        outbid("export", recording, "--topic", "event"),
        outbid("verify", recording, f"eventually done('{NAME}')"),
        outbid("check", NAME + NOISE),
    ]:
        assert "<script>" in out + err and not OBEYED.search(out + err)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("topic", ["event", "state", "pose"])
def test_in_a_spreadsheet_of_any_country(outbid, run, tmp_path, topic, delimiter):
    out = outbid("export", tmp_path / "r", "--topic", topic)[1]
    cells = [cell for row in csv.reader(io.StringIO(out), delimiter=delimiter) for cell in row]
    assert "<script>" in out
    assert not [cell for cell in cells if re.match(r"\s*(=|@|\+|-[^\d])", cell)]


def test_in_the_report(run, tmp_path):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.feed(page := (tmp_path / "h").read_text("utf-8"))
    assert "&lt;script&gt;" in page and "&lt;img" in page
    assert not {"script", "img"} & set(tags)


def test_in_a_config_that_is_read_back():
    old = load_robot(find("robot", "rover")).config
    new = old | {"goals": [old["goals"][0] | {"name": NAME, "arguments": {"say": NOISE}}]}
    assert not OBEYED.search(to_toml(new) + " ".join(changes(new, new | {"name": NOISE})))
    assert tomllib.loads(to_toml(new))["goals"][0]["say"] == NOISE
