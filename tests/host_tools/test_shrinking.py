"""What deploying does to Outbid's code must never change what that code does."""

import ast
import re
import subprocess

import pytest

from host_tools.deploy.linking import link
from host_tools.deploy.modules import loaded_with, own_files, own_modules
from host_tools.deploy.names import Names
from host_tools.deploy.slimming import slim
from host_tools.deploy.staging import stage_sources
from host_tools.deploy.texts import without_texts
from host_tools.hil.targets import find_program

_WORDY = '''
KEPT = "a text outside of any function"
def speak(name: "a long annotation", size=2.345):
    """A docstring with spaces."""
    told: "an annotation too" = [f"{name!r} is {size:.1f} m {{wide}}, größe", "plain {} text"]
    told += [("one text " f"in {name} " "parts"), f"{size:>{len(name) + 5}} padded out", "x " * 200]
    return told + ["text number " + str(i) for i in range(2)] + [f"{name, size} as a tuple"]
print(speak("it"), KEPT)
'''


@pytest.fixture
def output(micropython, tmp_path):
    """What some code prints on MicroPython, among the files in `tmp_path`."""

    def run(code):
        command = [find_program("micropython"), "-X", "heapsize=8m", "-c", code]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_texts_read_the_same_from_their_file_and_its_loss_raises_nothing(output, tmp_path):
    printed = []
    exec(_WORDY, {"print": lambda *values: printed.append(" ".join(map(str, values)))})
    source, texts = without_texts(_WORDY)
    assert "plain" not in source and "padded" not in source and b"annotation" not in texts
    (tmp_path / "wordy.py").write_text(source)
    assert b"of _outbid.txt" in output("import wordy")
    (tmp_path / "wordy.txt").write_bytes(texts)
    assert output("import wordy").decode("unicode_escape").strip() == printed[0]


@pytest.mark.slow
def test_slimming_changes_words_and_never_the_shape_of_the_code():
    names = Names(linked=list(own_modules()))
    for module, path in own_files().items():
        assert _punctuation(path.read_text()) == _punctuation(slim(module, names)), module


def test_any_mix_of_built_in_parts_can_be_linked_and_loads(output, tmp_path):
    kinds = ("behaviors", "percepts", "drivers", "board")
    parts = [m for m in own_modules() if m.split(".")[-2:][0] in kinds or m.endswith("_twin")]
    for place, text in link(own_modules(), Names(linked=loaded_with(*parts))):
        (tmp_path / place).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / place).write_bytes(text)
    for first in ("firmware.drivers", "onboard.behaviors.go_to"):
        output(f"import {first}\nfor name in {parts}: __import__(name)")


def _punctuation(source):
    """Of its functions and classes, with each name or number and any brackets round it as one."""
    spans = [n for n in ast.parse(source).body if isinstance(n, ast.FunctionDef | ast.ClassDef)]
    lines = source.split("\n")
    text = "".join("\n".join(lines[node.lineno - 1 : node.end_lineno]) for node in spans)
    text = re.sub(r"(?m)^ *(from \S+ import .*|\w+ = _import\(.*|pass)$", "", text)
    text = re.sub(r"\de[+-]\d+|\(-\d[\w.+]*\)|\('\w+'\)|[\w.]", "w", text)
    while (shorter := re.sub(r"\(w+\)|ww+", "w", text)) != text:
        text = shorter
    return text


def test_a_deployed_robot_has_every_name_that_users_are_promised(output, tmp_path):
    stage_sources(tmp_path, [])
    code = """
from firmware.drivers import Driver, SerialDriver
from onboard import Behavior, Percept, Robot
from onboard.behaviors.go_to import GoTo
from onboard.monitors import Monitor
from onboard.navigation import GridPlanner, visit_order
from onboard.parameters import flag, integer, number, point, points, text
from onboard.percepts.pose import Pose
from onboard.sensing import Allocator, information_value, measured, ranked
assert visit_order(start=(0, 0), points=[(5, 0), (1, 0)], policy="tour", closed=False) == [1, 0]
assert GridPlanner(width=3, height=3, blocked=bytes(9)).distance(start=(0, 0), goal=(2, 0)) == 2
assert Allocator(sensors={"a": 1}, percepts={"p": ranked(sets=[("a",)])}).request(percept="p")
assert measured(true_positive=1, true_negative=1) and number(default=1, above=0, most=2)
"""
    output(code)
