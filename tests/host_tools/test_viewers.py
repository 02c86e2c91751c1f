"""What a viewer finds in a recording, read as a viewer reads it."""

import base64
import io
import json
import math
import os
import struct
import tracemalloc
from collections import defaultdict
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from foxglove import messages as published
from google.protobuf import descriptor_pb2, descriptor_pool
from mcap.reader import SeekingReader

from firmware.recording import mcap
from firmware.recording.black_box import BlackBox, RecordingFile, parts_in
from firmware.recording.lending import Lender
from firmware.recording.mcap import Message, Reader, Writer
from firmware.recording.picture import Stored, picture
from firmware.recording.recorder import Recorder
from host_tools.config.scenario import load_scenario
from host_tools.maps import ros_map
from host_tools.recordings.reading import read_recording
from host_tools.sim.mission import Mission
from host_tools.sim.recording import recording
from onboard.navigation.cells import FREE, UNKNOWN, WALL
from tests.host_tools.test_recordings import independently_read
from tests.missions import go_to, write_scenario

FIXTURES = Path(__file__).parents[1] / "fixtures"
ROBOT = """
format = 1
name = "askew"
rate = 20
map = { blank = 12, resolution = 0.05 }
body = { radius = 0.15, max_speed = 0.4 }
mutexes.motor.kind = "drive"
sensors.gps = { kind = "gps", rate = 20, noise = 0.001 }
percepts.obstacles.choices = ["lidar"]
percepts.pose.choices = ["gps"]
[sensors.lidar]
kind = "ranger"
rate = 10
range = 3.0
beams = 120
fov = 5.0
facing = 0.4
at = [0.1, -0.07]
"""
NAMES = {
    "tf": "FrameTransform",
    "pose": "PoseInFrame",
    "scan/lidar": "LaserScan",
    "map": "Grid",
    "path": "PosesInFrame",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """In a room of 5 by 3 m, with a lidar that is off center and askew. With a black box."""
    folder = tmp_path_factory.mktemp("viewers")
    (folder / "robot.toml").write_text(ROBOT)
    world = {"size": [5, 3], "start": [-1.2, -0.5, 0.7]}
    path = write_scenario(folder, robot="robot.toml", world=world, goals=[go_to("a", 1.3, 0.6)])
    mission = Mission(load_scenario(path))
    with (
        (folder / "run.mcap").open("wb") as file,
        recording(mission, file),
        BlackBox(folder / "box", part_size=100_000) as box,
    ):
        (recorder := Recorder([box.put])).launched(mission.controller)
        mission.watchers.append(recorder.ticked)
        assert mission.run()["passed"]
    return folder / "run.mcap"


def views(path):
    found = defaultdict(list)
    for _, channel, message in independently_read(path, viewers=True):
        if channel.topic.startswith("/viewer/"):
            found[channel.topic.removeprefix("/viewer/")].append(json.loads(message.data))
    return found


def rewritten(source, target):
    """Without the viewers' channels."""
    with source.open("rb") as old, target.open("wb") as new:
        writer = Writer(new)
        for message in Reader(old):
            if not message.topic.startswith("/viewer/"):
                writer.write(message)
        writer.finish()
    return target


def placed(points, position, turn):
    """Points are complex numbers."""
    return complex(position["x"], position["y"]) + points * complex(turn["w"], turn["z"]) ** 2


def cells(grid):
    """The centers of the dark cells, and of the light ones."""
    data, at = base64.b64decode(grid["data"]), {f["name"]: f["offset"] for f in grid["fields"]}
    rows = np.frombuffer(data, np.uint8).reshape(-1, grid["row_stride"])
    red, alpha = (rows[:, at[name] :: grid["cell_stride"]] for name in ("red", "alpha"))
    assert red.shape[1] == grid["column_count"]
    y, x = np.indices(red.shape) + 0.5
    size = grid["cell_size"]
    centers = placed(x * size["x"] + 1j * y * size["y"], *grid["pose"].values())
    return centers[(alpha == 255) & (red < 100)], centers[(alpha == 255) & (red > 200)]


def off_the_walls(points):
    return abs(np.maximum(abs(points.real) - 2.5, abs(points.imag) - 1.5))


def json_schema(described):
    """Foxglove's package has its definitions as protobuf descriptors. Every field is required."""
    if described.name == "Timestamp":
        fields = {key: {"type": "integer", "minimum": 0} for key in ("sec", "nsec")}
        return {"type": "object", "properties": fields, "required": list(fields)}
    fields = {}
    for field in described.fields:
        kinds = {field.TYPE_DOUBLE: "number", field.TYPE_STRING: "string"}
        one = {"type": (kinds | {field.TYPE_BYTES: "string"}).get(field.type, "integer")}
        one = json_schema(field.message_type) if field.message_type else one
        fields[field.name] = {"type": "array", "items": one} if field.is_repeated else one
    return {"type": "object", "properties": fields, "required": list(fields)}


def test_messages_have_the_names_and_fields_that_foxglove_publishes(run):
    found = independently_read(run, viewers=True)
    for topic, name in NAMES.items():
        theirs, pool = getattr(published, name).get_schema(), descriptor_pool.DescriptorPool()
        for file in descriptor_pb2.FileDescriptorSet.FromString(theirs.data).file:
            pool.Add(file)
        wanted = json_schema(pool.FindMessageTypeByName(theirs.name))
        rows = [row for row in found if row[1].topic == f"/viewer/{topic}"]
        for schema, _, message in [*rows[::10], rows[-1]]:
            ours, fields = json.loads(schema.data), json.loads(message.data)
            assert schema.name == theirs.name and set(ours["properties"]) == set(wanted["required"])
            for each in (wanted, ours):
                jsonschema.Draft7Validator(each).validate(fields)
        assert name != "Grid" or ours["properties"]["data"]["contentEncoding"] == "base64"


@pytest.mark.parametrize("upgraded", [False, True])
def test_scan_map_and_path_are_where_the_room_is(outbid, run, tmp_path, upgraded):
    recorded = views(run)
    if upgraded:
        old = rewritten(run, tmp_path / "old.mcap")
        run = tmp_path / "new.mcap"
        assert outbid("export", old, "-o", run) == (0, "", "")
    found = views(run)
    frames, misses = {tf["ms"]: tf for tf in found["tf"]}, []
    for scan in found["scan/lidar"]:
        around = [frames.get(scan["ms"] + ms) for ms in (-50, 50)]
        if all(around):  # A viewer interpolates between them.
            assert {(tf["parent_frame_id"], tf["child_frame_id"]) for tf in around} == {
                (found["map"][0]["frame_id"], scan["frame_id"])
            }
            ranges = np.array(scan["ranges"])
            echoes = ranges * np.exp(1j * np.linspace(scan["start_angle"], scan["end_angle"], 120))
            echoes = placed(echoes[ranges > 0], *scan["pose"].values())
            echoes = sum(placed(echoes, tf["translation"], tf["rotation"]) for tf in around) / 2
            misses.extend(off_the_walls(echoes))
    assert len(misses) > 2000 and np.median(misses) < 0.015 and max(misses) < 0.3
    (early, _), (walls, floor) = cells(found["map"][0]), cells(found["map"][-1])
    assert len(early) < len(walls) > 200 and np.quantile(off_the_walls(walls), 0.9) < 0.08
    assert len(floor) * 0.05**2 == pytest.approx(15, rel=0.15)
    end = [path for path in found["path"] if path["poses"]][-1]["poses"][-1]["position"]
    assert math.dist((end["x"], end["y"]), (1.3, 0.6)) < 0.2
    assert all(found[topic] == recorded[topic] for topic in NAMES if topic != "map")


def test_a_large_map_is_cropped_and_merged_and_keeps_its_thinnest_wall():
    state = np.full((700, 901), UNKNOWN, np.uint8)
    state[100:650, 50:], state[333, 777] = FREE, WALL
    fields, data = picture(Stored(901, 700, 0.1, (-3, 8), bytearray(state), False), 60_000)
    walls, floor = cells(fields | {"data": b"".join(data)})
    assert len(floor) < 60_000 and len(walls) == 1 and abs(walls[0] - (74.75 + 41.35j)) < 0.15


def test_a_tail_has_the_given_map_that_the_robot_has(outbid, tmp_path):
    world = {"map": "house/map.yaml", "start": [3.5, 3.8, 0]}
    scenario = write_scenario(tmp_path, world=world, goals=[go_to("a", 3.8, 3.8)])
    run = tmp_path / "run.mcap"
    assert outbid("sim", scenario, "--record", run)[0] == 0
    config, *rest = read_recording(run)
    with RecordingFile(tmp_path / "tail.mcap") as file:
        (recorder := Recorder([file.put])).write_config(config["config"], 0)
        for message in rest:
            if message["topic"] == "pose":
                recorder.write(message)
    (own,), (tailed,) = views(run)["map"], views(tmp_path / "tail.mcap")["map"]
    source = load_scenario(scenario).world.walls.grid
    assert own["data"] == tailed["data"] and own["pose"] == tailed["pose"]
    for centers, is_free in zip(cells(own), (False, True), strict=True):
        at = (centers - complex(*source.origin[:2])) / source.resolution
        under = source.cells[at.imag.astype(int), at.real.astype(int)]
        assert len(under) > 1000 and all((under == ros_map.FREE) == is_free)


def test_each_part_of_the_black_box_is_drawn_and_export_gives_every_scan(outbid, run, tmp_path):
    parts, lean, full = parts_in(run.with_name("box")), 0, 0
    for part in parts:
        assert outbid("export", part, "-o", tmp_path / "new.mcap")[0] == 0
        before, after = views(part), views(tmp_path / "new.mcap")
        assert part == parts[-1] or set(before) == set(NAMES)
        assert (before["map"], before["path"]) == (after["map"], after["path"])
        lean, full = lean + len(before["scan/lidar"]), full + len(after["scan/lidar"])
    assert len(parts) > 1 and 0 < 5 * lean < full == len(views(run)["scan/lidar"])


def test_a_mended_part_keeps_when_it_began_and_ended(run, tmp_path):
    data = parts_in(run.with_name("box"))[1].read_bytes()
    (part := tmp_path / "00000001.mcap").write_bytes(data[: len(data) // 2])
    os.utime(part, (1e9, 1e9))
    whole, before = list(Reader(io.BytesIO(part.read_bytes()))), Lender(tmp_path)._list(1)[0]
    with BlackBox(tmp_path):
        pass
    after = Lender(tmp_path)._list(1)[0]
    assert (after["began"], after["ended"]) == (before["began"], 1e9) and after["began"]
    found = independently_read(part, viewers=True)
    assert [m.data for _, _, m in found] == [m.data for m in whole] and len(whole) > 10
    assert "foxglove.Grid" in {schema.name for schema, _, _ in found}


@pytest.mark.parametrize("old", sorted(FIXTURES.rglob("*.mcap")), ids=lambda path: path.parent.name)
def test_every_sample_upgrades_and_tells_the_same(outbid, tmp_path, old):
    new = tmp_path / "new.mcap"
    cut = f"warning: {old} was cut short. All its whole records were read\n"
    is_growing = old.with_suffix(".growing").exists()  # Fetched while the robot still wrote it.
    assert outbid("export", old, "-o", new) == (0, "", cut * is_growing)
    told = list(read_recording(new))
    assert told == list(read_recording(old)) and "viewer" not in {m["topic"] for m in told}
    assert views(new)["tf"] and bool(views(new)["map"]) == bool(told[0]["config"].get("map"))
    outbid("export", new, "-o", again := tmp_path / "again.mcap")
    assert views(again) == {topic: found for topic, found in views(new).items() if found}


def test_the_indexed_sample_says_its_layout_and_has_all_that_is_drawn():
    with (path := FIXTURES / "indexed/run.mcap").open("rb") as file:
        assert SeekingReader(file).get_header().library == "outbid layout 2"
    assert set(views(path)) == set(NAMES)


def test_indexes_lead_to_their_messages_and_any_cut_spares_the_whole_ones(monkeypatch):
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    monkeypatch.setattr(mcap, "_CHUNK_SIZE", 300)
    sent = [Message(f"/{i % 3}", b"{}", i ^ 1, b"<%d>" % i) for i in range(30)]
    writers = [Writer(file := io.BytesIO()), Writer(pipe := Pipe())]
    for i, message in enumerate(sent):
        for writer in writers:
            writer.write(message)
        assert list(Reader(io.BytesIO(file.getvalue()))) == sent[: i + 1]  # As after a crash.
    for writer in writers:
        writer.finish()
    data = file.getvalue()
    assert data == pipe.getvalue()
    ends = [data.index(message.data) + len(message.data) for message in sent]
    for size in range(8, len(data)):
        assert list(Reader(io.BytesIO(data[:size]))) == sent[: sum(end <= size for end in ends)]
    reader, indexed = SeekingReader(io.BytesIO(data)), 0
    assert [m.log_time for _, _, m in reader.iter_messages(["/0"])][3:6] == [8, 13, 14]
    for chunk in reader.get_summary().chunk_indexes:
        for channel, at in chunk.message_index_offsets.items():
            opcode, _, named, size = struct.unpack_from("<BQHI", data, at)
            assert (opcode, named) == (7, channel)
            for time, offset in struct.iter_unpack("<QQ", data[at + 15 : at + 15 + size]):
                record = struct.unpack_from("<BQHIQ", data, chunk.chunk_start_offset + 49 + offset)
                assert record[::2] == (5, channel, time)
                indexed += 1
    assert indexed == len(sent)


def test_the_writers_memory_does_not_grow_with_its_chunks(monkeypatch, tmp_path):
    monkeypatch.setattr(mcap, "_CHUNK_SIZE", 1)
    with (tmp_path / "long.mcap").open("wb") as file:
        tracemalloc.start()
        writer = Writer(file)
        for i in range(6000):
            writer.write(Message("/tick", b"{}", i, b"{}"))
        writer.finish()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 300_000
    with (tmp_path / "long.mcap").open("rb") as file:
        assert len(SeekingReader(file).get_summary().chunk_indexes) == 6000
