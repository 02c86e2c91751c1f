import gc
import hmac
import json
import random
import sys
import tracemalloc
import zlib

import pytest

from host_tools.link.client import Client, Rebooted, Refused
from host_tools.link.port import LinkError
from onboard.link.frames import MAX_BODY, Decoder, encode
from onboard.link.messages import COMMAND, HELLO, pack, to_json, unpack, verified
from onboard.link.signing import Signer
from onboard.service.slots import digest_of
from tests.desk import image
from tests.on_board.scripts import play_bytes

KEY = b"correct horse battery staple"
FAR = {"do": "go_to", "arguments": {"at": [12, 0]}}


def goals(desk):
    return [goal.name for goal in desk.service.controller.agenda.goals if not goal.standing]


def test_a_frame_is_as_documented():
    body = b"a\x03\xc0\xdb"
    assert encode(body) == b"\xc0a\xdb\xde\xdb\xdc\xdb\xdd" + zlib.crc32(body).to_bytes(4) + b"\xc0"


def test_frames_survive_noise_and_any_chunking_and_never_carry_control_c():
    rng, decoder, found = random.Random(0), Decoder(), []
    bodies = [
        bytes(rng.choices(b"\x03\xc0\xdb\xdc\xdd\xdeab", k=rng.randint(1, 99))) for _ in range(500)
    ]
    bodies.append(b"\xc0" * MAX_BODY)
    assert not any(b"\x03" in encode(body) for body in bodies)
    line = b"".join(rng.randbytes(rng.choice([0, 9, 300])) + encode(body) for body in bodies)
    while line:
        size = rng.randint(1, 200)
        found += decoder.feed(line[:size])
        line = line[size:]
    assert found == bodies


@pytest.mark.parametrize("size", [16, 64, 65, 200])
def test_signatures_are_standard_hmac(size):
    key = random.Random(size).randbytes(size)
    assert Signer(key).sign(b"message") == hmac.digest(key, b"message", "sha256")


@pytest.mark.parametrize("loss", ["reply", "cable"])
def test_a_retried_command_takes_effect_once(desk, loss):
    link = desk.ready()
    until = desk.now + 1
    if loss == "reply":
        link.port.spoil = lambda data: data if data[1:2] == b"C" or desk.now > until else b""
    else:
        link.port.out_until = 0
        desk.each_tick = lambda: setattr(link.port, "out_until", until)
    before = len(link.port.sent)
    assert link.call("add", goal=FAR) == {"name": "go_to"}
    assert len(link.port.sent) > before + 1 and goals(desk) == ["go_to"]


def test_a_reboot_is_noticed_and_the_command_is_not_repeated_blindly(desk):
    link = desk.ready()
    desk.reboot()
    with pytest.raises(Rebooted):
        link.call("add", goal=FAR)
    assert goals(desk) == []


def test_another_robot_on_the_port_is_not_commanded(desk):
    link = desk.ready()
    del desk.storage.files["identity"]
    desk.reboot()
    with pytest.raises(LinkError, match="not the one"):
        link.call("status")


@pytest.mark.parametrize(
    ("ours", "theirs", "cause"),
    [
        (KEY + b"!", KEY, "does not accept this key"),
        (None, KEY, "needs a key"),
        (KEY, None, "has no key"),
    ],
)
def test_keys_must_match(desk, ours, theirs, cause):
    desk.key = theirs
    desk.reboot()
    with pytest.raises(LinkError, match=cause):
        desk.connect(ours)


def test_forged_and_replayed_commands_do_nothing(desk):
    desk.key = KEY
    desk.reboot()
    link = desk.ready()
    link.call("resume")
    overheard, resume = list(link.port.sent), Decoder().feed(link.port.sent[-1])[0]
    link.call("stop")
    renumbered = encode(resume[:1] + (10**6).to_bytes(4) + resume[5:])
    unsigned = pack(COMMAND, 10**6, to_json({"op": "resume"}))
    assert KEY not in b"".join(overheard)
    for cable in (link.port, desk.plug(), None):
        if cable is None:
            desk.reboot()
        for frame in [overheard[-1], renumbered, unsigned, *overheard]:
            (cable or link.port).up += frame
            desk.run(0.04)
            assert desk.service.controller.gate.emergency


def test_no_command_of_any_shape_crashes_the_robot(desk):
    link, rng = desk.ready(), random.Random(0)
    odd = [
        None,
        True,
        -1,
        0,
        1e99,
        "",
        "x",
        "go_to",
        "motor",
        [],
        ["motor"],
        [[]],
        {},
        {"motor": 1},
        {"do": 3},
        FAR,
    ]
    ops = [
        "add",
        "cancel",
        "join",
        "bid",
        "leave",
        "begin",
        "chunk",
        "commit",
        "confirm",
        "read",
        "goals",
        "watch",
        "nonesuch",
    ]
    keys = [
        "goal",
        "name",
        "digest",
        "offset",
        "size",
        "topics",
        "mutexes",
        "percepts",
        "distances",
        "values",
        "commands",
        "lease",
        "at_ms",
    ]
    refused = 0
    for _ in range(1500):
        fields = {"name": "x"} | {
            key: rng.choice(odd) for key in rng.sample(keys, rng.randint(0, 3))
        }
        try:
            link.call(rng.choice(ops), **fields)
        except Refused:
            refused += 1
    assert (desk.name, desk.service.problem) == ("old", None) and 500 < refused < 1500


@pytest.mark.parametrize("nuisance", ["stalled reader", "garbage", "endless frame", "greetings"])
@pytest.mark.slow
def test_a_nuisance_grows_nothing_and_keeps_nobody_from_stopping_the_robot(desk, nuisance):
    link, rng = desk.ready(), random.Random(0)
    link.call("add", goal={"do": "patrol", "arguments": {"route": [[1, 0], [0, 0]], "laps": 999}})
    cable, sequence = link.port, iter(range(1000, 10**6))
    floods = {
        "stalled reader": lambda: pack(
            COMMAND, next(sequence), to_json({"op": rng.choice(["watch", "status"])})
        ),
        "garbage": lambda: rng.randbytes(4096),
        "endless frame": lambda: b"x" * 4096,
        "greetings": lambda: (
            pack(HELLO, 0, to_json({"client": str(rng.random()), "nonce": ""})) * 70
        ),
    }
    desk.each_tick = lambda: setattr(cable, "up", floods[nuisance]())
    tracemalloc.start()
    sizes = []
    for seconds in (10, 30):
        desk.run(seconds)
        sys._clear_type_cache()  # It keeps the names of attributes that were looked up.
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 30_000  # A partial frame and a full queue, or 20 bytes a tick.
    desk.connect().call("stop")
    assert desk.speed == 0 and desk.physics.distance > 3


def test_idle_connections_never_keep_an_operator_out(desk):
    link = desk.connect(baud=0)
    for _ in range(30):
        desk.plug(baud=0)
    assert len(desk.service.server.peers) == 8
    assert link.call("ping") and desk.connect(baud=0).call("ping")


def watch(desk, link, seconds):
    until, stream, seen = desk.now + seconds, link.follow(), []
    while desk.now < until:
        seen.append(next(stream))
    return list(filter(None, seen))


def test_a_busy_mission_is_told_whole_within_115200_baud(desk):
    link, rng, told = desk.ready(), random.Random(0), []
    for _ in range(6):
        link.call(
            "add",
            goal={"do": "go_to", "arguments": {"at": [rng.uniform(-3, 3), rng.uniform(-3, 3)]}},
        )
    link.port.spoil = lambda data: told.append(len(data)) or data
    seen = watch(desk, link, 40)
    topics = [message["topic"] for message in seen]
    assert sum(message.get("state") == "done" for message in seen) == 6
    assert "dropped" not in topics and topics.count("state") >= 75
    assert max(told) <= 2 * 11520 / 50 + 64 and sum(told) < 40 * 11520


def test_what_does_not_fit_the_line_is_dropped_and_counted(desk):
    link = desk.ready()
    link.call("watch", topics=["gate"])
    for _ in range(500):
        desk.service.controller.events.emit("gate", limit="x" * 100)
    desk.run(0.02)
    dropped = link.call("status")["dropped"]
    seen = watch(desk, link, 2)
    assert sum(m["count"] for m in seen if m["topic"] == "dropped") == dropped > 400
    assert sum(m["topic"] == "gate" for m in seen) == 500 - dropped


def test_a_tail_tells_of_an_outage_and_of_a_restart(desk):
    link = desk.ready()
    link.patience, link.port.out_until = 1, desk.now + 3
    stream = (message for message in link.follow() if message)
    assert [next(stream)["state"], next(stream)["state"]] == ["lost", "back"]
    desk.reboot()
    assert next(m for m in stream if m["topic"] == "link")["state"] == "restarted"
    assert next(m for m in stream if m["topic"] == "state")["name"] == "old"


def test_a_silent_robot_is_given_up_on(desk):
    cable = desk.plug()
    cable.spoil = lambda data: b""
    with pytest.raises(LinkError, match="does not answer"):
        Client(cable).__enter__()


def test_micropython_takes_a_signed_flash_as_cpython_does(micropython):
    signer, data = Signer(KEY).for_session("c", "n", "00" * 12), image("né")
    digest = {"digest": digest_of(data)}
    commands = [
        to_json({"op": "watch"}),
        to_json({"op": "begin", "size": len(data), **digest}),
        to_json({"op": "chunk", **digest}) + b"\n" + data,
        to_json({"op": "commit", "trial": 0, **digest}),
        *[to_json({"op": "ping"})] * 10,
        to_json({"op": "confirm", **digest}),
        *[to_json({"op": "ping"})] * 5,
        to_json({"op": "add", "goal": FAR}),
        to_json({"op": "add", "goal": {"do": "go_to"}}),
        to_json({"op": "join", "name": "r", "mutexes": ["motor"], "percepts": ["contact"]}),
        to_json({"op": "read", **digest}),
        to_json({"op": "status"}),
    ]
    frames = [pack(HELLO, 0, to_json({"client": "c", "nonce": "n"}))]
    frames += [pack(COMMAND, i, command, signer) for i, command in enumerate(commands, 1)]
    case = {"key": KEY.decode(), "frames": [frame.hex() for frame in frames]}

    def heard(said):
        found = [unpack(verified(body, signer)) for body in Decoder().feed(bytes.fromhex(said))[1:]]
        return [
            (
                n,
                json.loads(
                    json.dumps(f | {"core": 0, "free_memory": 0}),
                    parse_float=lambda t: round(float(t), 6),
                ),
                d,
            )
            for n, f, d in found
        ]

    on_board = heard(micropython(play_bytes, case))
    assert on_board == heard(play_bytes(case))
    assert any(
        fields.get("name") == "né" and fields.get("slot") == "slot_a" for _, fields, _ in on_board
    )


def test_many_long_names_do_not_crowd_the_state_off_the_line(desk):
    link = desk.ready()
    for i in range(30):
        link.call("add", goal=FAR | {"name": f"deliver_to_the_room_{i}"})
    topics = [message["topic"] for message in watch(desk, link, 10)]
    assert topics.count("state") >= 10 and topics.count("pose") >= 10
