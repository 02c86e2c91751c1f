"""What the fuzzer has found, and what is of the same kind."""

import copy
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from host_tools.cli import main
from host_tools.commands import log, status
from host_tools.view.picture import Layer, Picture
from onboard.catalog import assemble
from tests.fuzz.page import run_for, viewing
from tests.fuzz.seeds import mission

_ROW = {"part": 1, "size": 9, "began": 1.0, "ended": 2.0}


def _answering(monkeypatch, module, answer):
    calls = iter(range(20_000))  # A listing without an end fails here, and does not hang.
    robot = SimpleNamespace(call=lambda op, **fields: (next(calls), answer(**fields))[1])
    monkeypatch.setattr(module, "connect", lambda options: nullcontext(robot))


@pytest.mark.parametrize("odd", [{"size": None}, {"part": "x"}, {"ended": []}, {"size": 1e999}])
def test_an_odd_list_of_parts_is_a_failure_of_the_link(monkeypatch, capsys, tmp_path, odd):
    _answering(monkeypatch, log, lambda offset: {"parts": [] if offset else [_ROW | odd]})
    assert main(["log", "--port", str(tmp_path / "mock")]) == 3
    assert "not understood" in capsys.readouterr().err


def test_so_is_an_odd_reply_to_another_command(monkeypatch, capsys, tmp_path):
    _answering(monkeypatch, status, dict)
    assert main(["status", "--port", str(tmp_path / "mock")]) == 3
    assert "not understood" in capsys.readouterr().err


@pytest.mark.parametrize("step", [0, 1])
def test_a_list_of_parts_without_an_end_is_given_up(monkeypatch, capsys, tmp_path, step):
    def parts(offset):
        return {"parts": [_ROW | {"part": offset * step + i} for i in range(10)]}

    _answering(monkeypatch, log, parts)
    assert main(["log", "--port", str(tmp_path / "mock")]) == 3
    assert "has no end" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "odd"),
    [
        ("look", {"scan": {"cm": "fff"}}),
        ("map", {"width": None}),
        ("map", {"width": 10**15}),
        ("map", {"count": 10**15}),
        ("status", {"mates": [1]}),
        ("pose", {"y": None}),
        ("state", {"percepts": []}),
    ],
)
def test_the_page_tells_of_an_odd_message_and_still_stops_the_robot(tmp_path, name, odd):
    with viewing(tmp_path) as (desk, client, view):
        ask, keep = client._ask, client._keep
        client._ask = lambda op, *rest: ask(op, *rest) | (odd if op == name else {})
        client._keep = lambda n, told: keep(n, told | (odd if told["topic"] == name else {}))
        run_for(desk, view, 2)
        assert 1 <= str(view.frame(0)).count("not understood") <= 2
        view.obey({"do": "stop"})
        run_for(desk, view, 0.3)
        assert desk.service.controller.gate.emergency


def test_a_recorded_map_reserves_no_memory_on_its_word():
    spec = {"width": 10**8, "height": 10**7, "resolution": 0.1, "origin": [0, 0], "cells": "BA=="}
    with pytest.raises(ValueError, match="no map has"):
        Layer.of(spec)


def test_a_moment_that_cannot_be_drawn_keeps_its_state():
    state = {"percepts": {}, "stopped": True}
    frame = Picture(state=state, pose={"x": 0, "y": 0, "uncertainty": "x"}).frame()
    assert frame["state"] == state
    assert frame["pose"] is None
    assert "not understood" in frame["lost"]


@pytest.mark.parametrize(
    "tree",
    [
        [">"],
        ["rest", 1],
        [">", 1, 2, 3],
        ["+", ["fact", "time"], "text"],
        ["or", True],
        ["fact", {}],
        ["fact", "working", "no_such_sensor"],
        ["fact", "percept", "pose"],
    ],
)
def test_a_malformed_chronicle_is_refused_before_any_tick_reaches_it(tmp_path, tree):
    config = copy.deepcopy(mission(tmp_path, "advice")[1])
    assemble(config)
    late = ["and", [">", ["fact", "time"], 60], tree]  # Long after a flash's trial.
    config["chronicles"]["rested"]["throughout"] = {"low": [{"text": "late", "tree": late}]}
    with pytest.raises(ValueError, match="a formula is malformed"):
        assemble(config)
