import pytest

from onboard.loop import Loop
from tests.on_board.fake_machine import WRAP, Chip


class Clock(Chip):
    """Its `now` goes on past the wrap."""

    def __init__(self):
        self.now = WRAP - 50_000

    def ticks_us(self):
        return self.now % WRAP

    def sleep_us(self, duration):
        assert duration >= 0
        self.now += duration


class Device:
    age = 0.0

    def __init__(self, reading=None):
        self.reading, self.written, self.error = reading, [], None

    def read(self):
        if self.error:
            raise self.error
        return self.reading

    def write(self, command):
        self.read()
        self.written.append(command)


@pytest.fixture
def bench(rig):
    rig.clock, rig.motor, rig.camera, rig.lidar = Clock(), Device(), Device(), Device([8.0] * 360)
    rig.loop = Loop(
        rig.controller, rig.clock, {"lidar": rig.lidar}, {"motor": rig.motor, "camera": rig.camera}
    )
    return rig


def periods(bench, work):
    seen = []
    for duration in work:
        seen.append(bench.loop.step().elapsed_us)
        bench.clock.now += duration
        bench.loop.wait()
    return seen


def test_the_rate_holds_across_a_tick_wrap_whatever_the_work(bench):
    assert periods(bench, [0, 7000, 19_000, 300, 0, 0]) == [20_000] * 6
    assert bench.clock.now > WRAP
    assert bench.loop.overruns == 0


def test_missed_ticks_are_counted_and_not_made_up(bench):
    assert periods(bench, [0, 95_000, 0, 0]) == [20_000, 20_000, 95_000, 20_000]
    assert bench.loop.overruns == 1


def test_each_actuator_is_written_once_a_tick(bench):
    bench.loop.step()
    assert (bench.motor.written, bench.camera.written) == ([(0, 0)], [None])


def test_chores_take_turns_in_spare_time_and_delay_no_tick(bench):
    slices = []

    def chore(name):
        for _ in range(6):
            bench.clock.now += 4000
            slices.append(name)
            yield

    bench.loop.chores += [chore("a"), chore("b")]
    assert periods(bench, [0] * 6) == [20_000] * 6
    assert (slices, bench.loop.chores) == (["a", "b"] * 6, [])


def test_any_exit_leaves_the_motor_safe(desk):
    desk.ready().call("add", goal={"do": "wander"})
    desk.run(1)
    assert desk.physics.commands["drive"][0] > 0.4

    def interrupt(config=None):
        if config is None:
            raise KeyboardInterrupt

    desk.service.wait = desk.open_devices = interrupt
    with pytest.raises(KeyboardInterrupt):
        desk.service.run()
    assert desk.physics.commands["drive"] == (0, 0)


def test_a_driver_that_raises_costs_only_its_own_device(bench):
    bench.lidar.error = bench.camera.error = OSError("unplugged")
    bench.loop.step()
    assert bench.loop.step().broken == {"camera": "unplugged"}
    assert bench.fault("lidar") == "its driver reports: unplugged"
    assert len(bench.motor.written) == 2


def test_nothing_lingers_in_the_snapshot_and_what_a_listener_kept_stays(bench):
    def tables(snapshot):
        return [snapshot.readings, snapshot.ages, snapshot.errors, snapshot.broken, snapshot.orders]

    bench.lidar.age, bench.camera.error = 0.01, OSError("jammed")
    bench.loop.orders.append(("resume",))
    first = tables(bench.loop.step())
    bench.lidar.error, bench.camera.error = OSError("unplugged"), None
    second = tables(bench.loop.step())
    bench.lidar.error = bench.lidar.reading = None
    assert not any(tables(bench.loop.step()))
    assert (list(first[0]), first[1], first[4]) == (["lidar"], {"lidar": 0.01}, [("resume",)])
    assert second[2:4] == [{"lidar": "unplugged"}, {"camera": "jammed"}]
