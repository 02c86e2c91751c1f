"""Messages between teammates: the wire, the links, the service, and real processes."""

import json
import math
import random
import signal
import socket
import sys
import tomllib
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from firmware import team_options
from firmware.board.team_post import BoardPost
from firmware.linux.team_post import MOST_PER_TICK, LinuxPost, UdpLink
from firmware.linux.transports import PseudoTerminal
from host_tools.commands.status import _describe_team
from host_tools.config.as_text import to_toml
from host_tools.config.robot import load_robot
from host_tools.files import InputError, find
from host_tools.link.client import Client
from host_tools.link.port import Line, Port
from onboard.catalog import assemble
from onboard.link import team_wire
from onboard.link.team_stream import StreamLink
from onboard.link.team_wire import Wire
from onboard.snapshot import Snapshot
from onboard.team import team
from tests.desk import Desk
from tests.missions import write_scenario
from tests.processes import eventually

KEY = b"the porters' own secret"
NOTE = {"kind": "note"}
RADIO = {"id": 0, "name": "team", "port": "uart1"}


def wire(own_id, seed, key=KEY, name="team"):
    return Wire(name, own_id, key, random.Random(seed).randbytes)


def introduce(sender, receiver, ms=0):
    """Returns all that the sender said."""
    said = [sender.pack(NOTE)]
    assert receiver.unpack(said[0], ms) is None
    sender.unpack(receiver.greeting(ms), ms)
    said.append(sender.greeting(ms))
    receiver.unpack(said[1], ms)
    return said


def pair():
    introduce(a := wire(0, 1), b := wire(1, 2))
    b.counts.clear()
    return a, b


def robot_file(folder, **table):
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
    (path := folder / "member.toml").write_text(
        f"{find('robot', 'rover').read_text()}\n[team]\n{lines}"
    )
    return path


def free_addresses(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [f"127.0.0.1:{each.getsockname()[1]}" for each in sockets]


def test_the_floors_agree_on_the_limits():
    assert team_wire.MOST_IDS == team.MOST_ROBOTS == team_options.LAST_ID + 1
    assert team_wire.LARGEST_BODY == team.MOST_BYTES
    a, b = pair()
    assert b.unpack(a.pack(largest := {"kind": "x" * 889}), 0) == (0, largest)
    assert a.pack({"kind": "x" * 890}) is None and a.counts["too_large"] == 1


def test_each_packet_is_taken_once_in_whatever_order_it_comes():
    (a, b), dice = pair(), random.Random(3)
    packets = [a.pack(NOTE | {"n": n}) for n in range(300)]
    arrivals = sorted((n + dice.uniform(0, 25), n) for n in range(300) for _ in range(2))
    heard = [b.unpack(packets[n], 0) for _, n in arrivals]
    assert sorted(each[1]["n"] for each in heard if each) == list(range(300))
    assert not any(b.unpack(packet, 0) for packet in packets)
    assert b.counts == {"heard": 300, "replayed": 600}


@pytest.mark.parametrize("restarted", ["sender", "receiver", "both"])
def test_nothing_old_is_taken_after_a_restart(restarted):
    a, b = wire(0, 1), wire(1, 2)
    old = [*introduce(a, b), a.pack(NOTE), a.pack(NOTE)]
    assert b.unpack(old[2], 0) == (0, NOTE)
    a = a if restarted == "receiver" else wire(0, 3)
    if restarted != "sender":
        b = wire(1, 4)
        assert not any(b.unpack(packet, 500) for packet in old * 2)
    introduce(a, b, 1000)
    assert not any(b.unpack(packet, 1000) for packet in old * 2)
    assert b.unpack(a.pack(NOTE), 1000) == (0, NOTE)


def test_a_proof_that_was_held_back_is_worthless():
    a, b = wire(0, 1), wire(1, 2)
    b.unpack(a.pack(NOTE), 0)
    a.unpack(b.greeting(0), 0)
    assert not any(b.unpack(packet, 6000) for packet in (a.greeting(0), a.pack(NOTE)))


def test_strangers_and_twins_are_dropped_and_counted():
    a, b = pair()
    for other in (wire(0, 1, b"another key"), wire(0, 1, None), wire(0, 1, name="rivals")):
        assert b.unpack(other.pack(NOTE), 0) is None
    assert b.unpack(b"\2" + a.pack(NOTE)[1:], 0) is None and a.unpack(a.pack(NOTE), 0) is None
    assert b.counts == {"forged": 2, "other_team": 1, "other_version": 1} and a.twin_ms is None
    introduce(twin := wire(1, 9), b, 500)
    assert b.unpack(twin.pack(NOTE), 500) is None and b.twin_ms == 500


def test_no_spoiled_packet_is_taken_and_no_signed_nonsense_raises():
    (a, b), dice = pair(), random.Random(5)
    good = a.pack(NOTE)
    for i in range(len(good)):
        flipped = good[:i] + bytes([good[i] ^ 1 << dice.randrange(8)]) + good[i + 1 :]
        assert b.unpack(flipped, 0) is None and b.unpack(good[:i], 0) is None
    values = [
        b"NaN",
        b"1e999",
        b"9" * 400,
        b'"\\ud800"',
        b"[" * 9 + b"]" * 9,
        b"[" * 800,
        b'"\xff"',
    ]
    for payload in [b"", b"[]", b'{"kind":[]}', *(b'{"kind":"a","v":%s}' % v for v in values)]:
        assert b.unpack(a._packet(b"B", payload), 0) is None, payload
    for ms in range(3000):
        payload = bytearray(b'{"kind":"hello","pose":[1.5,2e3,-3],"a":{"b":null}}')
        for _ in range(dice.randrange(4)):
            payload[dice.randrange(len(payload))] = dice.choice(b'[]{}",:e9-\\?!\1\xc3')
        if heard := b.unpack(a._packet(dice.choice([b"B", b"G", b"Z"]), bytes(payload)), ms):
            assert json.loads(json.dumps(heard[1], allow_nan=False)) == heard[1]
    assert b.counts["heard"] > 200 < b.counts["malformed"]


def test_an_unsound_message_is_refused_and_never_used(tmp_path):
    controller = assemble(load_robot(robot_file(tmp_path)).config)
    mates, snapshot = controller.capability("team"), Snapshot()
    mates.listen("note", lambda sender, body: 1 / body["n"])
    hellos = [{"pose": p} for p in ([1, 2], "abc", [1, 2, None], [1e300, 0, 0], {}, 0)]
    hellos += [{"speed": s} for s in (None, "1", True, float("nan"))]
    bodies = [{"kind": "hello"} | h for h in hellos] + [[], {}, {"kind": []}, NOTE]
    bodies += [NOTE | {"n": n} for n in (0, "a")]
    snapshot.orders = [("heard", 1, body) for body in bodies] + [("heard",)]
    snapshot.orders += [("heard", who, {"kind": "hello"}) for who in (0, 32, True, 2.0, [], None)]
    controller.tick(snapshot)
    assert all(controller.refusals) and list(mates.peers) == [1] and not mates.peers[1].hello
    assert mates.report()["team"]["unsound"] == len(snapshot.orders)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"id": 32}, "at most 31"),
        ({"peers": ["robot.invalid:7900"]}, "IPv4"),
        ({"peers": ["127.0.0.1:0"]}, "IPv4"),
        ({"peers": ["127.0.0.1:7", "localhost:7"]}, "twice"),
        ({"peers": ["127.0.0.1:7"], "id": 1}, "no address for robot 1"),
        ({"peers": ["127.0.0.1:7"], "port": "uart1"}, "Remove one"),
        ({"baud": 9600}, 'only with "port"'),
        ({"key": "secret"}, 'no option "key"'),
    ],
)
def test_a_bad_team_is_refused_with_its_line(tmp_path, table, cause):
    with pytest.raises(InputError, match=rf"member.toml:\d+.*{cause}"):
        load_robot(robot_file(tmp_path, **table))


def test_a_radio_cannot_have_a_motors_pin(tmp_path):
    pico = find("robot", "pico")
    pin = next(d for d in load_robot(pico).config["devices"].values() if "left_forward" in d)
    lines = f'[team]\nport = "uart1"\ntx = {pin["left_forward"]}\n'
    (tmp_path / "pico.toml").write_text(f"{pico.read_text()}\n{lines}")
    with pytest.raises(InputError, match="is also used by"):
        load_robot(tmp_path / "pico.toml")


def test_only_loopback_does_without_the_key(tmp_path):
    config = load_robot(robot_file(tmp_path, peers=["127.0.0.1:7"])).config
    assert config["format"] == 4 and tomllib.loads(to_toml(config))["team"] == config["team"]
    LinuxPost(None, None).vet(near := config["team"])  # Vetting opens nothing.
    for far in (
        near | {"listen": "0.0.0.0:7"},
        near | {"peers": ["127.0.0.1:7", "192.0.2.1:7"]},
        RADIO,
    ):
        LinuxPost(None, KEY).vet(far)
        with pytest.raises(ValueError, match="needs its key"):
            LinuxPost(None, None).vet(far)


def test_a_flood_is_read_a_little_at_a_time():
    own, other = ((host, int(port)) for host, port in (a.split(":") for a in free_addresses(2)))
    ours, theirs = UdpLink(own, [other]), UdpLink(other, [own])
    assert all(theirs.send(b"x") for _ in range(MOST_PER_TICK + 5))
    assert [len(ours.exchange(20)) for _ in range(3)] == [MOST_PER_TICK, 5, 0]
    with pytest.raises(OSError, match="cannot listen"):
        UdpLink(own, [])
    ours.close()
    theirs.close()


def test_a_serial_port_is_paced_bounded_and_recovers_from_noise():
    terminal = PseudoTerminal(57600)
    ours, theirs = LinuxPost(None, KEY).connect({"port": terminal.path}), StreamLink(terminal)
    terminal.write(b"crackle")
    assert [theirs.send(bytes([n]) * 900) for n in (1, 2, 4)] == [True, True, False]
    heard = []
    for _ in range(8):  # Too little time for the line to carry one.
        heard += theirs.exchange(20) + ours.exchange(20)
    assert not any(heard)
    eventually(lambda: heard.extend(theirs.exchange(20) + ours.exchange(20)) or len(heard) == 3)
    assert heard == [b"", b"\1" * 900, b"\2" * 900]
    ours.close()
    theirs.close()


class Air:
    """Stands in for `machine`, with a UART that all others hear."""

    Pin = int

    def __init__(self):
        self.buffers = []

    def UART(self, *_, **__):
        self.buffers.append(own := bytearray())

        def read(size):
            data, own[:size] = bytes(own[:size]), b""
            return data

        def write(data):
            for buffer in self.buffers:
                buffer += data
            return len(data)

        return SimpleNamespace(any=own.__len__, read=read, write=write)


def test_boards_hear_each_other_through_flashes_and_restarts(monkeypatch):
    monkeypatch.setitem(sys.modules, "machine", Air())
    monkeypatch.setattr(Desk, "team_post", lambda desk: BoardPost(desk.storage), raising=False)
    other, desk = Desk(monkeypatch), Desk(monkeypatch)
    desk.each_tick = lambda: other.run(desk.now - other.now)
    for number, each in enumerate((other, desk)):
        each.random = random.Random(number).randbytes
        list(each.storage.write("team_id", 0, b"%d" % (number + 4)))
    link = desk.ready()
    assert "team's key" in desk.flash(link, team=RADIO)["reason"] and desk.name == "old"
    for each in (other, desk):
        list(each.storage.write("team_key", 0, KEY))
    assert desk.flash(link, team=RADIO)["outcome"] == "kept"
    list(other.service.slots.save(link.read_config()))
    other.reboot()
    desk.run(1)
    mates = other.service.controller.capability("team")
    assert mates.alive() == [5] and KEY not in link.read_config()
    assert "robot 5, hearing 4" in next(_describe_team(link.call("status")["team"]))

    unproven, gaps = mates.radio["counts"].get("unproven", 0), []
    desk.each_tick = lambda: (
        other.run(desk.now - other.now),
        gaps.append(other.service.controller.robot.now_ms - mates.peers[5].heard_ms),
    )
    assert desk.flash(link, "next", team=RADIO)["outcome"] == "kept"
    assert max(gaps) < 600 and mates.radio["counts"].get("unproven", 0) == unproven
    desk.reboot()
    desk.run(1.5)
    assert gaps[-1] < 300 and mates.radio["counts"]["unproven"] > unproven
    link = desk.connect()
    assert desk.flash(link, team=RADIO | {"name": "rivals"}, trial=1)["outcome"] == "kept"
    assert mates.radio["counts"].get("other_team", 0) <= 1
    desk.run(1)
    assert mates.radio["counts"]["other_team"] > 2


def test_deploy_stores_the_id_and_the_key(outbid, tmp_path, monkeypatch):
    monkeypatch.setenv("OUTBID_TEAM_KEY", KEY.decode())
    monkeypatch.setattr("host_tools.deploy.staging._write_library", lambda *_: [])
    options = ("--output", tmp_path / "board", "--source", "--team-id", 0)
    assert outbid("deploy", robot_file(tmp_path, port="uart1"), *options)[0] == 0
    stored = {path.name: path.read_bytes() for path in (tmp_path / "board/state").iterdir()}
    assert stored == {"team_id": b"0", "team_key": KEY}


@pytest.mark.slow
def test_three_processes_finish_a_job_while_one_is_killed(outbid, virtual, micropython, tmp_path):
    (key := tmp_path / "team.key").write_bytes(KEY)
    starts, places = [[0, -1, 0], [0, 0, 0], [0, 1, 0]], [(0.8, -0.8), (1.5, 0), (0.8, 0.8)]
    robot = robot_file(tmp_path, peers=free_addresses(3))
    scenario = write_scenario(tmp_path, robot=robot.name, team={"starts": starts})
    extras = [("--target", "micropython"), (), ("--record", tmp_path / "two.mcap")]
    robots = [
        virtual(
            "--team-id",
            i,
            "--team-key-file",
            key,
            *extra,
            scenario=scenario,
            state=tmp_path / str(i),
        )
        for i, extra in enumerate(extras)
    ]
    with ExitStack() as stack:
        links = [stack.enter_context(Client(Port(r.port, Line()), patience=20)) for r in robots]
        eventually(lambda: all(len(link.call("status")["team"]["alive"]) == 2 for link in links))
        job = {"name": "job", "do": "share", "arguments": {"places": places, "visits": 2}}
        for link in links:
            link.call("add", goal=job)

        def position(link):
            pose = link.call("status")["pose"]
            return pose["x"], pose["y"]

        eventually(lambda: math.dist(position(links[1]), starts[1][:2]) > 0.1)
        robots[1].kill()  # On its way to a place that it has won.
        visited = set()

        def is_over():
            for i in (0, 2):
                here = position(links[i])
                visited.update((i, at) for at in places if math.dist(here, at) < 0.3)
            rows = [links[i].call("goals")["goals"] for i in (0, 2)]
            states = [row["state"] for own in rows for row in own if row["name"] == "job"]
            return "pending" not in states and states

        assert eventually(is_over, 90) == ["done", "done"]
        assert visited == {(i, at) for i in (0, 2) for at in places}
    assert "robot 0, hearing 2\n" in outbid("status", "--port", robots[0].port)[1]
    robots[2].kill(signal.SIGTERM)
    assert KEY not in (tmp_path / "two.mcap").read_bytes()
    assert outbid("replay", tmp_path / "two.mcap")[0] == 0
