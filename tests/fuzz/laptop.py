"""What the laptop reads. Each target must give a result or a clear refusal."""

import contextlib
import io
import json
import struct
import zlib
from functools import cache

from firmware.recording.mcap import Message, Reader, Writer
from host_tools.cli import main
from host_tools.config.places import read_places
from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED, InputError
from host_tools.formula import parse
from host_tools.maps import png
from host_tools.maps.ros_map import load_map
from host_tools.sim.mission import Mission
from onboard.monitors import Monitor
from tests.fuzz.mutations import spoil_bytes, spoil_data
from tests.missions import go_to, write_scenario

_FORMULAS = [
    "always((lab and not last lab) -> eventually[0,2] always[0,100] b)",
    "if(x > 1, min(x, 2) / abs(-x), sqrt(x * 1e3)) <= 3 until[1,inf] done('a b') or c == 'red'",
    "historically[0.1,0.5] (a since b) -> next once distance(1, x) != x",
]
_YAML = b"image: m.png\nresolution: 0.05\norigin: [-1, 2.5, 0.1]\nnegate: 0\nmode: scale\n"


def formulas(dice, folder):
    text = spoil_bytes(dice, dice.choice(_FORMULAS).encode()).decode(errors="replace")
    with contextlib.suppress(InputError):
        monitor = Monitor(parse(text), 0.1)
        for _ in range(10):
            monitor.step(
                {name: dice.choice([None, True, 0, -2.5]) for name in ("a", "b", "x", "lab")}
            )
        return True


def toml_files(dice, folder):
    texts = [
        (SHIPPED / name).read_bytes() for name in ("robots/scout.toml", "scenarios/errand.toml")
    ]
    if dice.random() < 0.3:
        texts = [
            (SHIPPED / name).read_bytes()
            for name in ("robots/pico.toml", "scenarios/pico_room.toml")
        ]
    texts[i] = spoil_bytes(dice, texts[(i := dice.randrange(2))])
    for name in ("scout", "pico"):
        (folder / name).write_bytes(texts[0])
    (folder / "s.toml").write_bytes(texts[1])
    with contextlib.suppress(InputError):
        mission = Mission(load_scenario(folder / "s.toml"))
        for _ in range(5):
            mission.step()
        return True


def waypoints(dice, folder):
    (folder / "p.csv").write_bytes(
        spoil_bytes(dice, b'Round\nname;x;y;visits\n"a";1,5;-2;1\nb;3;4;2\n')
    )
    with contextlib.suppress(InputError):
        return read_places(folder / "p.csv")


def _spoiled_png(dice):
    """With sound checksums, so that the damage reaches the decoder."""
    depth, color = dice.choice([1, 2, 4, 8, 8, 16]), dice.choice([0, 2, 3, 4, 6])
    chunks = {
        b"IHDR": struct.pack(
            ">IIBBBBB", *dice.choices(range(1, 9), k=2), depth, color, 0, 0, dice.random() < 0.5
        ),
        b"PLTE": dice.randbytes(dice.choice([0, 12, 768])),
        b"tRNS": dice.randbytes(dice.choice([0, 2, 6, 300])),
        b"IDAT": zlib.compress(bytes(dice.choices(range(5), k=700))),
    }
    name = dice.choice([*chunks, b"tEXt", b"tEXt"])
    chunks[name] = spoil_bytes(dice, chunks.get(name, b""))
    return png.MAGIC + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks.items()
    )


def maps(dice, folder):
    images = [b"P2 # c\n3 2 255\n0 205 254\n100 50 255\n", b"P6 2 1 65535\n" + bytes(12)]
    image = _spoiled_png(dice) if dice.random() < 0.6 else spoil_bytes(dice, dice.choice(images))
    (folder / "m.png").write_bytes(image)
    (folder / "m.yaml").write_bytes(spoil_bytes(dice, _YAML) if dice.random() < 0.3 else _YAML)
    with contextlib.suppress(InputError):
        return load_map(folder / "m.yaml")


@cache
def _recording(folder):
    goals = [{"do": "sequence", "steps": [go_to("far", 1, 1)]}]
    path = write_scenario(folder, robot="scout", goals=goals, duration=0.5)
    main(["sim", str(path), "--record", str(folder / "whole.mcap")])
    return (folder / "whole.mcap").read_bytes()


def recordings(dice, folder):
    data = spoil_bytes(dice, _recording(folder))
    if dice.random() < 0.6:
        messages, file = list(Reader(io.BytesIO(_recording(folder)))), io.BytesIO()
        old = messages[i := dice.choice([0, 1, *range(len(messages))])]
        text = json.dumps(spoil_data(dice, json.loads(old.data)))
        messages[i], writer = (
            Message(old.topic, old.schema, old.time_ns, text.encode()),
            Writer(file),
        )
        for message in messages:
            writer.write(message)
        data = file.getvalue()
    (folder / "r.mcap").write_bytes(data)
    command, *more = dice.choice(
        [["tail"], ["report"], ["export"], ["replay"], ["verify", "always pose.x < 1"]]
    )
    return main([command, str(folder / "r.mcap"), *more]) != 2


QUICK = [formulas, waypoints, maps]
TARGETS = [*QUICK, toml_files, recordings]
