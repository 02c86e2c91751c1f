"""The server of `outbid view`, started here on loopback, with a simulated robot behind it."""

import json
import select
import socket
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from types import SimpleNamespace
from unittest import mock

from host_tools.link.flash import image_of
from host_tools.view import driving, live
from host_tools.view.server import PageServer
from tests.desk import Desk
from tests.fuzz.capabilities import POST
from tests.fuzz.mutations import reshape, spoil_bytes
from tests.fuzz.robot import stored
from tests.fuzz.seeds import DRAWING, ROBOT, compiled, write_toml

_PATIENCE = 60  # Seconds for a reply that takes milliseconds.
_ROBOT = DRAWING | {"places": {"desk": [1.0, 0.0, 0.5]}, "team": {"id": 0}}
_ORDERS = [
    {"do": "go", "at": [1.0, 0.5]},
    {"do": "go", "place": "desk"},
    {"do": "drive", "press": "a", "keys": [1, 0.5]},
    {"do": "pose", "at": [0.2, 0.1, 1.0]},
    {"do": "name", "name": "door", "at": [0.5, 0.5]},
    {"do": "cancel", "name": "go_to"},
    {"do": "resume"},
    {"do": "stop"},
]
_PATHS = ["", "page.js", "frame/100", "cells/0123456789abcdef"]


@cache
def _image(folder):
    return image_of(compiled(folder, _ROBOT)[1])


@cache
def _server():
    server = PageServer(None)
    server.token, server.errors = "token-for-the-fuzzer", []
    server.handle_error = lambda *_: server.errors.append(sys.exception())
    return server


@contextmanager
def viewing(folder):
    with ExitStack() as stack:
        patch = SimpleNamespace(setattr=lambda *to: stack.enter_context(mock.patch.object(*to)))
        desk = Desk(patch)
        for module in (live, driving):
            patch.setattr(module, "time", SimpleNamespace(monotonic=lambda: desk.now))
        desk.storage, desk.team_post = stored(_image(folder)), lambda: POST
        desk.reboot()
        assert desk.service.problem is None, desk.service.problem
        client = desk.connect()
        yield desk, client, live.Live(client, 10**6, write_toml(folder / "r.toml", ROBOT | _ROBOT))


def run_for(desk, view, seconds, each=lambda: None):
    until = desk.now + seconds
    while desk.now < until:
        view.step()
        each()


def _exchange(server, view, request):
    """The reply's bytes. Meanwhile this thread is the one that talks to the robot."""
    reply, deadline = b"", time.monotonic() + _PATIENCE
    with socket.create_connection(server.server_address) as connection:
        try:
            connection.sendall(request)
            connection.shutdown(socket.SHUT_WR)
            while True:
                assert time.monotonic() < deadline, "the server hangs"
                if view._orders:
                    view.step()
                if select.select([connection], [], [], 0.002)[0]:
                    if not (data := connection.recv(1 << 16)):
                        break
                    reply += data
        except OSError:
            pass  # It has hung up on what it would not read.
    errors, server.errors = [e for e in server.errors if not isinstance(e, OSError)], []
    if errors:
        raise errors[0]
    return reply


def _request(dice, server):
    order, way = dice.choice(_ORDERS), dice.randrange(5)
    if way < 2:
        order = reshape(dice, order) | ({"do": order["do"]} if dice.random() < 0.8 else {})
    body = json.dumps(order).encode()
    body = spoil_bytes(dice, body) if way == 2 else body
    first = f"POST /{server.token}/order"
    if way > 2 and dice.random() < 0.4:
        first, body = f"GET /{server.token}/{dice.choice(_PATHS)}", b""
    lines = [f"{first} HTTP/1.1", f"Host: {server.host}", f"Origin: http://{server.host}"]
    lines += ["Content-Type: application/json", f"Content-Length: {len(body)}"]
    lines = [line.encode() for line in lines]
    if way == 3:
        lines[i] = spoil_bytes(dice, lines[(i := dice.randrange(len(lines)))])
    request = b"\r\n".join([*lines, b"", body])
    return spoil_bytes(dice, request) if way == 4 else request


def page_requests(dice, folder):
    """Five requests. Only one with the token and the host is obeyed, and only that can drive."""
    server, obeyed, taken = _server(), [], 0

    def obey(order):
        assert server.token.encode() in request and server.host.encode() in request
        said = view.obey(order)
        obeyed.append(order["do"])
        return said

    def check():
        assert not desk.speed or {"go", "drive"} & {*obeyed}, "the robot was told to move"

    with viewing(folder) as (desk, _, view):
        while view.frame(0)["loading"]:
            view.step()
        server.source = SimpleNamespace(frame=view.frame, cells=view.cells, obey=obey)
        for _ in range(5):
            request = _request(dice, server)
            taken += _exchange(server, view, request).startswith(b"HTTP/1.0 200")
            run_for(desk, view, 0.1, check)
        if "drive" in obeyed and "go" not in obeyed:
            run_for(desk, view, 2)
            assert not desk.speed, "a press has outlasted its lease"
        assert desk.service.problem is None, desk.service.problem
    return taken / 5


def page_replies(dice, folder):
    """A robot of another version, or a faulty one. The page stays up, and its stop works."""
    odd = dice.choice(["ping", "look", "look", "status", "map", "map", "read", "pose", "state"])
    with viewing(folder) as (desk, client, view):
        ask, keep, seed = client._ask, client._keep, dice.random()

        def spoiled(name, fields):
            if name != odd:
                return fields
            if "data" in fields:
                return fields | {"data": spoil_bytes(type(dice)(seed), fields["data"])}
            return reshape(type(dice)(seed), fields)

        client._ask = lambda op, data, fields: spoiled(op, ask(op, data, fields))
        client._keep = lambda number, message: keep(number, spoiled(message["topic"], message))
        for _ in range(8):
            run_for(desk, view, 0.15)
            json.dumps(view.frame(0))
        frame = view.frame(0)
        view.obey({"do": "stop"})
        run_for(desk, view, 0.2)
        assert desk.service.controller.gate.emergency, "the stop did not arrive"
    return not frame["loading"] and "not understood" not in str(frame)


SLOW = TARGETS = [page_requests, page_replies]
