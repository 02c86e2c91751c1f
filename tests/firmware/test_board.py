"""The board's entry point and its pin drivers, against a fake `machine`."""

import random
import select
import sys

import pytest

from firmware.board.console import Console
from firmware.board.uart import Uart
from firmware.drivers._pins import Pulses
from firmware.drivers.hc_sr04 import HcSr04
from firmware.drivers.rack import Rack
from host_tools.config.robot import load_robot
from host_tools.files import find
from host_tools.link.client import Client
from onboard.link.frames import Decoder, encode
from onboard.link.peer import Peer
from tests.bench.pico import on_pico
from tests.on_board import littlefs
from tests.on_board.pico import Body


class Pins:
    def __init__(self, config):
        HcSr04._line.clear()
        Pulses.in_use.clear()
        self.body = Body()
        self.chip = self.body.chip
        self.rack = Rack(self.chip, Uart)
        self.sensors, self.actuators = self.rack.configure(config, {})
        self.seen = {name: [] for name in self.sensors}

    def run(self, seconds, command=(0, 0)):
        for _ in range(round(seconds * 25)):
            self.chip.sleep_us(40_000)
            before = self.chip.now
            self.rack.poll()
            assert self.chip.ticks_diff(self.chip.now, before) <= 30  # Nothing waits for an echo.
            for name, sensor in self.sensors.items():
                self.seen[name] += filter(None, [sensor.read()])
            self.actuators["motor"].write(command)


@pytest.fixture
def config():
    yield load_robot(find("robot", "pico")).config
    sys.modules.pop("machine", None)


@pytest.mark.parametrize("speed", [0.2, -0.2])
def test_the_speed_loop_evens_out_unlike_motors_and_counts_wrap_both_ways(config, speed):
    pins = Pins(config)
    assert pins.chip.duties == dict.fromkeys((2, 3, 4, 5), 0)
    pins.run(3, (speed, 0))
    assert pins.body.speeds == pytest.approx([speed, speed], rel=0.05)
    assert sum(pins.seen["encoders"][-1]) / 2 == pytest.approx(pins.body.x / 0.0003 % 65536, abs=15)


def test_a_stop_clears_the_speed_loops_target_and_integrator(config):
    pins = Pins(config)
    pins.run(0.04, (0.05, 0))
    from_rest = dict(pins.chip.duties)
    pins.body.gains = [0, 0]
    pins.run(3, (0.05, 0))
    assert max(pins.chip.duties.values()) <= 0.05 / 0.5 + 0.35  # Stalled, yet far from full duty.
    pins.run(0.04)
    assert not any(pins.chip.duties.values())
    pins.run(0.04, (0.05, 0))
    assert pins.chip.duties == pytest.approx(from_rest, abs=0.001)


def test_a_reversed_encoder_stops_the_motors(config):
    pins = Pins(config)
    pins.body.encoder_signs[1] = -1
    with pytest.raises(OSError, match="right wheel turns the wrong way"):
        pins.run(1, (0.1, 0))
    assert not any(pins.chip.duties.values())


def test_sonars_take_turns_and_no_echo_differs_from_a_dead_sensor(config):
    pins = Pins(config)
    pins.body.x, pins.body.y, pins.body.theta, pins.body.dead_sonars = -1.9, 1.5, 0.0, ["right"]
    pins.run(3)
    assert pins.seen["right"] == [] and set(pins.seen["front"]) == {(2.0,)}
    assert len(pins.seen["left"]) >= 3 * config["sensors"]["left"]["rate"] and pins.seen["left"][
        -1
    ] == pytest.approx([0.78], abs=0.02)


def test_bumper_battery_and_servo(config):
    config["devices"]["neck"] = {"driver": "servo", "signal": 22}
    config["mutexes"]["camera"] = {"kind": "pan", "device": "neck"}
    pins = Pins(config)
    pins.chip.drive_pin(17, 0)
    pins.run(0.04)
    assert (pins.seen["bumper"], pins.chip.duties[22]) == ([(0, 1)], 0)
    assert pins.seen["battery"][0] == pytest.approx([(7.8 - 6.4) / 2], abs=0.001)
    for command, pulse_us in [((0.5,), 1800), (None, 1800), ((-9.0,), 400)]:
        pins.actuators["camera"].write(command)
        assert pins.chip.duties[22] == pytest.approx(pulse_us / 20_000)


def test_a_serial_driver_works_on_a_uart(config, public_data):
    config = load_robot(find("robot", "create2")).config
    config["devices"]["base"] |= {"port": "uart0"}
    config["devices"]["lidar"] |= {"port": "uart1", "tx": 4, "rx": 5}
    pins, capture = Pins(config), (public_data / "captures/ld06_example3.0.bin").read_bytes()
    for start in range(0, 30 * 920, 920):
        pins.chip.uarts[1].received += capture[start : start + 920]
        pins.run(0.04)
    assert pins.chip.uarts[1].baudrate == 230400 and len(pins.seen["lidar"]) >= 10
    assert bytes([128, 148, 12, 7]) in pins.chip.uarts[0].sent


@pytest.mark.parametrize(("body", "heap_kb"), [("pinless", 272), ("pico", 320)])
@pytest.mark.slow
def test_the_pico_robot_fits_its_heap_and_its_memory_stays_flat(micropython, body, heap_kb):
    result = on_pico(body, "soak", heap_kb, ticks=3000)
    assert max(result["live"][5:]) - max(result["live"][1:5]) < 3000
    assert result["reached"] > 12 and result["farthest"] < 1.5 and result["telemetry"] > 1500


def test_a_hung_board_lets_go_of_its_wheels_and_restarts_stopped(micropython):
    let_go_ms, reset_ms, stopped = on_pico("mishaps", "hang", 512)
    assert let_go_ms <= 300 and reset_ms <= 4000 and stopped


def test_control_c_leads_to_a_repl_without_a_watchdog(micropython):
    assert on_pico("mishaps", "interrupt", 512) == [
        ["reset", 4_000_000],
        ["repl", None],
        ["reset", 4_000_000],
    ]


@pytest.mark.parametrize("size", [100, 3000, 9000])
def test_the_config_store_survives_cuts_on_littlefs(micropython, size):
    outcomes = micropython(littlefs.cut_everywhere, size)
    assert (
        outcomes == sorted(outcomes)
        and outcomes[0] == 0
        and outcomes[-1] == 1
        and len(outcomes) > 3
    )


def test_on_an_rp2040_a_servo_may_not_share_a_motors_pwm(config, monkeypatch):
    monkeypatch.setattr(Pulses, "shared", True)
    config["devices"]["wrist"] = {"driver": "servo", "signal": 18}
    pins = Pins(config)
    assert (
        "GP18 shares its PWM with GP2" in pins.rack.devices["wrist"].trouble
        and 18 not in pins.chip.duties
    )


def test_a_pin_cannot_be_used_twice(outbid, tmp_path):
    (tmp_path / "r.toml").write_text(
        find("robot", "pico").read_text().replace("left = 16", "left = 2")
    )
    assert "pin 2 is also used by wheels's left_forward" in outbid("check", tmp_path / "r.toml")[2]


def test_slow_ticks_are_not_taken_for_a_hang(micropython):
    assert on_pico("mishaps", "slow", 512) == 0


def test_each_deployed_interrupt_handler_runs_with_the_heap_locked(micropython):
    hard, fired, faults, x, _ = on_pico("mishaps", "interrupts", 340)
    assert hard == fired == [6, 8, 11, 13, 15]
    assert faults == {} and x == pytest.approx(0.5, abs=0.2)


@pytest.mark.slow
def test_no_collection_falls_inside_a_tick(micropython):
    assert on_pico("mishaps", "interrupts", 400)[-1] == 0


@pytest.mark.slow
def test_gaps_low_in_the_heap_do_not_bring_on_needless_collections(micropython):
    assert 0 < on_pico("mishaps", "riddled", 500)[0] < 15


def test_slow_decay_holds_one_input_high_and_lets_go_at_rest(config):
    config["devices"]["wheels"]["slow_decay"] = True
    pins = Pins(config)
    pins.actuators["motor"].write((0.1, 0))
    assert (pins.chip.duties[2], pins.chip.duties[3]) == (1, pytest.approx(0.7, abs=0.01))
    pins.actuators["motor"].write((0, 0))
    assert not any(pins.chip.duties.values())


class Usb:
    """As MicroPython's: ready while one byte is free, and a write that does not fit waits."""

    def __init__(self):
        self.buffer, self.held, self.carried = self, b"", b""

    def ipoll(self, timeout):
        return [(self, select.POLLOUT)] if len(self.held) < 256 else []

    def write(self, data):
        assert len(self.held) + len(data) <= 256, "this write would wait for 500 ms"
        self.held += data
        return len(data)


def test_a_host_that_stops_reading_never_blocks_the_console():
    console, usb, rng = Console.__new__(Console), Usb(), random.Random(0)
    console._output = console._writable = usb
    peer, sent = Peer(console, 0), []
    for i in range(300):
        if i < 200 and i % 9 == 0:
            sent.append(rng.randbytes(rng.randint(1, 200)))
            peer.reply(encode(sent[-1]))
        peer.flush(rng.choice([1, 300, 40_000]))
        if i % 30 > 10:  # The host takes a packet.
            usb.carried, usb.held = usb.carried + usb.held[:64], usb.held[64:]
    decoder = Decoder()
    assert decoder.feed(usb.carried) == sent and decoder.errors == 0


def test_a_config_reaches_a_board_that_buffers_260_bytes(desk):
    cable = desk.plug()
    cable.robots_end.room, read = 250, cable.robots_end.read
    cable.robots_end.read = lambda size: read(size)[:260]
    with Client(cable) as link:
        assert desk.flash(link)["outcome"] == "kept"
