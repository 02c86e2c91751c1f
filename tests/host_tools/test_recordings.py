import csv
import io
import json
import random

import jsonschema
import pytest
from mcap.reader import NonSeekingReader, SeekingReader, make_reader
from mcap.writer import CompressionType, Writer

from firmware.recording.black_box import BlackBox
from firmware.recording.mcap import Message, Reader
from firmware.recording.recorder import VERSION
from host_tools.files import SHIPPED
from tests.missions import go_to, write_scenario


def independently_read(path, viewers=False):
    """As the mcap package reads it, checked against the file's own summary and indexes."""
    with path.open("rb") as file:
        summary = make_reader(file).get_summary()
        file.seek(0)
        found = list(NonSeekingReader(file, validate_crcs=True).iter_messages(log_time_order=False))
        file.seek(0)
        sought = SeekingReader(file, validate_crcs=True).iter_messages()
        assert sorted(m.data for _, _, m in sought) == sorted(m.data for _, _, m in found)
    assert summary.statistics.message_count == len(found)
    assert summary.statistics.chunk_count == len(summary.chunk_indexes) >= bool(found)
    assert {channel.id for _, channel, _ in found} == set(summary.channels)
    return [row for row in found if viewers or not row[1].topic.startswith("/viewer/")]


@pytest.fixture
def recording(outbid, tmp_path):
    faults = [{"sensor": "lidar", "mode": "garbage", "time": 1, "until": 2}]
    path = write_scenario(tmp_path, goals=[go_to("=a", 2, 1), go_to("b", -1, 0)], faults=faults)
    assert outbid("sim", path, "--record", tmp_path / "run.mcap")[0] == 0
    return tmp_path / "run.mcap"


def without_nulls(value):
    if isinstance(value, dict):
        return {key: without_nulls(item) for key, item in value.items() if item is not None}
    return (
        [without_nulls(item) for item in value if item is not None]
        if isinstance(value, list)
        else value
    )


def test_the_mcap_package_reads_strict_json_that_fits_its_schemas(recording):
    found = independently_read(recording)
    topics = {channel.topic for _, channel, _ in found}
    assert topics == {
        "/config",
        "/scene",
        "/tick",
        "/event",
        "/truth",
        "/pose",
        "/state",
        "/summary",
    }
    assert json.loads(found[0][2].data)["config"]["name"] == "rover"
    for schema, channel, message in found[:400]:
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        fields = json.loads(message.data, parse_constant=pytest.fail)
        jsonschema.Draft7Validator(json.loads(schema.data)).validate(without_nulls(fields))


def test_a_recording_cut_anywhere_gives_all_its_whole_records(outbid, recording, tmp_path):
    data, cut = recording.read_bytes(), tmp_path / "cut.mcap"
    payloads = [message.data for _, _, message in independently_read(recording)]
    ends = [0]
    for payload in payloads:
        ends.append(data.index(payload, ends[-1]) + len(payload))
    for size in [
        8,
        30,
        ends[5],
        ends[5] - 1,
        len(data) - 1,
        *random.Random(0).sample(range(len(data)), 8),
    ]:
        cut.write_bytes(data[:size])
        whole = [json.loads(p) for p, end in zip(payloads, ends[1:], strict=True) if end <= size]
        poses = [message for message in whole if message["topic"] == "pose"]
        status, out, err = outbid("tail", cut, "--json", "--topic", "pose")
        assert (status, list(map(json.loads, out.splitlines()))) == (
            0,
            poses,
        ) and "cut short" in err
        assert outbid("export", cut)[1].count("\n") == len(poses) + 1
        assert (
            outbid("report", cut)[0]
            == outbid("export", cut, "-o", tmp_path / "mended.mcap")[0]
            == 0
        )
        assert len(independently_read(tmp_path / "mended.mcap")) == len(whole)


def test_a_file_rewritten_by_another_tool_still_replays(outbid, recording, tmp_path):
    with (tmp_path / "other.mcap").open("wb") as file:
        writer, channels = Writer(file, chunk_size=9999, compression=CompressionType.NONE), {}
        writer.start()
        for _, channel, message in independently_read(recording):
            if channel.id not in channels:
                channels[channel.id] = writer.register_channel(channel.topic, "json", 0)
            writer.add_message(channels[channel.id], message.log_time, message.data, 0)
        writer.finish()
    assert outbid("replay", tmp_path / "other.mcap")[0] == 0


def test_a_report_from_a_recording_is_the_report_of_the_run(outbid, recording, tmp_path):
    outbid("sim", tmp_path / "scenario.toml", "--report", tmp_path / "direct.html")
    outbid("report", recording.rename(tmp_path / "scenario.mcap"))
    assert (tmp_path / "scenario.html").read_text() == (tmp_path / "direct.html").read_text()


def test_export_flattens_a_topic_and_keeps_names_from_being_formulas(outbid, recording):
    rows = list(csv.DictReader(io.StringIO(outbid("export", recording, "--topic", "goal")[1])))
    assert [(row["goal"], row["arguments.at.0"]) for row in rows[1:3]] == [
        ("'=a", "2.0"),
        ("b", "-1.0"),
    ]


def test_tail_tells_who_won_by_which_terms(outbid, recording):
    out = outbid("tail", recording)[1]
    assert (
        "motor goes to b [position 0.5" in out and "beats =a [position 0.00] by activation" in out
    )
    assert "lidar failed: a reading out of range" in out


@pytest.mark.slow
def test_a_ten_minute_run_replays_at_every_tick_on_the_other_core(outbid, tmp_path):
    modes = ["off", "garbage", "delayed", "wrong", "stuck", "intermittent", "slow"]
    sensors = ["lidar", "gps", "imu", "encoders"]
    faults = [
        {"sensor": sensors[i % 4], "mode": modes[i % 7], "time": 20 * i + 5, "until": 20 * i + 10}
        for i in range(28)
    ]
    path = write_scenario(
        tmp_path,
        duration=600,
        world={"map": "house/map.yaml", "start": [3.5, 3.8, 0], "withhold": ["map"]},
        goals=[{"do": "wander"}, go_to("a", 8.6, 2.2, time=100), go_to("b", 3, 6.6, time=300)],
        operator=[{"time": 200, "order": "stop"}, {"time": 210, "order": "resume"}],
        faults=faults,
    )
    outbid("sim", path, "--record", tmp_path / "long.mcap")
    status, out, _ = outbid("replay", tmp_path / "long.mcap", "--json", "--core", "python")
    assert (status, json.loads(out)) == (0, {"matched": True, "ticks": 30_001, "version": VERSION})


@pytest.mark.slow
def test_a_run_on_a_map_replays_on_the_twins(outbid, tmp_path):
    world, faults = (
        {"map": "house/map.yaml", "start": [3.5, 3.8, 0]},
        [{"sensor": "gps", "mode": "off"}],
    )
    path = write_scenario(
        tmp_path, world=world, faults=faults, goals=[go_to("a", 3.4, 5.6), go_to("b", 5, 4)]
    )
    assert outbid("sim", path, "--record", tmp_path / "run.mcap")[0] == 0
    assert outbid("replay", tmp_path / "run.mcap", "--core", "python")[0] == 0


def test_replay_names_the_first_tick_that_a_changed_config_decides_otherwise(
    outbid, recording, tmp_path
):
    assert outbid("replay", recording, "--robot", "rover")[0] == 0
    rover = (SHIPPED / "robots/rover.toml").read_text()
    (tmp_path / "r.toml").write_text(rover.replace('policy = "mch+"', 'policy = "mch"'))
    status, out, _ = outbid("replay", recording, "--robot", tmp_path / "r.toml", "--json")
    result = json.loads(out)
    moves = outbid("tail", recording, "--json", "--topic", "percept")[1].splitlines()
    back_to_lidar = json.loads(moves[-1])["ms"]
    assert (status, result["tick"] + 1) == (1, back_to_lidar / 20)
    assert result["recorded"]["decisions"][0] == "percept obstacles lidar"


def test_replay_runs_a_behavior_file_only_as_it_was_recorded(outbid, tmp_path):
    outbid("init", tmp_path)
    outbid("sim", tmp_path / "scenario.toml", "--record", run := tmp_path / "run.mcap")
    assert outbid("replay", run)[0] == 0
    source = tmp_path / "behaviors.py"
    source.write_text(source.read_text().replace("0.0, 1.5", "0.0, 1.0"))
    assert outbid("replay", run)[0] == 2
    assert outbid("replay", run, "--robot", tmp_path / "robot.toml")[0] == 1


@pytest.mark.parametrize("command", ["tail", "report", "export", "replay"])
def test_what_is_not_a_recording_of_ours_is_refused(outbid, recording, command):
    newer = recording.read_bytes().replace(b'"format":1', b'"format":2', 1)
    for data, cause in [
        (b"", "not an MCAP"),
        (b"hello, world", "not an MCAP"),
        (newer, "format 2"),
    ]:
        recording.write_bytes(data)
        status, _, err = outbid(command, recording)
        assert status == 2 and cause in err


def test_the_black_box_is_bounded_keeps_the_latest_and_mends_a_cut_part(tmp_path):
    def fly(first):
        with BlackBox(tmp_path, part_size=10_000, total_size=50_000) as box:
            box.put(Message("/config", b"{}", 0, b"{}"))
            for i in range(first, first + 3000):
                box.put(Message("/tick", b"{}", i, b"%50d" % i))
        return sorted(tmp_path.iterdir())

    last = fly(0)[-1]
    last.write_bytes(last.read_bytes()[:-500])
    with BlackBox(tmp_path):
        pass
    with last.open("rb") as file:
        assert len(list(Reader(file))) == len(independently_read(last)) > 1
    parts = [independently_read(path) for path in fly(3000)]
    assert 30_000 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 51_000
    assert all(part[0][1].topic == "/config" for part in parts)
    assert int(parts[-1][-1][2].data) == 5999
